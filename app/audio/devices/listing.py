"""Sound devices, and finding one by name. Pure functions over a device list."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ...errors import InvalidValue
from ...state.quantities import format_hz, shorten

Direction = Literal["input", "output"]
DIRECTIONS: tuple[Direction, Direction] = ("input", "output")

JACK, ALSA, WASAPI, MME = "JACK Audio Connection Kit", "ALSA", "Windows WASAPI", "MME"
CORE_AUDIO = "Core Audio"
# The sound server's devices are listed under the server's name, whichever plugin PortAudio uses to reach them.
PIPEWIRE, PULSEAUDIO = "PipeWire", "PulseAudio"
# Best first. ASIO is listed only when the user has enabled it. WDM-KS comes last because it locks others out.
HOST_API_RANKING = (JACK, "ASIO", CORE_AUDIO, WASAPI, PIPEWIRE, PULSEAUDIO, ALSA, "Windows DirectSound", MME, "OSS")
# ALSA's plugins for the sound server. They claim dozens of channels and 44.1 kHz, whatever device is behind them.
SOUND_SERVER_NAMES = ("pipewire", "pulse", "default")
SERVED_RATE_HZ = 48_000  # A sound server accepts any rate, and nearly always runs at this one.
# These host APIs report a device's native rate, and silently resample it to the stream's rate.
TRUE_RATE_APIS = (CORE_AUDIO, WASAPI)
MME_NAME_LENGTH = 31
# The sound server's names for the microphone that lowcut gives to other programs, and for PulseAudio's output behind
# it.
VIRTUAL_MICROPHONE, VIRTUAL_MICROPHONE_FEED = "lowcut_microphone", "lowcut_microphone_feed"
VIRTUAL_MICROPHONE_LABEL = "lowcut microphone"
# A virtual cable is a pair of devices that a user installs on Windows or macOS. Its input gives what its output plays.
CABLE = re.compile(r"^CABLE(-\w)? (In|Out)put|^VB-Cable|^BlackHole|^Soundflower", re.I)


@dataclass(frozen=True)
class DeviceName:
    """The name by which a device is requested and saved.

    If `host_api` is None, `name` is text that the user typed, and may be only part of a device's name.
    """

    name: str
    host_api: str | None = None

    def __str__(self) -> str:
        return f"{self.name} [{short_api_name(self.host_api)}]" if self.host_api else self.name


NO_INPUT = NO_OUTPUT = DeviceName("none")


class DeviceMissing(InvalidValue):
    """No device has the name that was asked for."""

    def __init__(self, message: str, wanted: DeviceName, direction: Direction) -> None:
        super().__init__(message)
        self.wanted, self.direction = wanted, direction


@dataclass(frozen=True)
class Node:
    """An input (source) or an output (sink) of the sound server."""

    name: str  # the server's unique name for the node
    description: str  # the name that the system's sound settings show
    direction: Direction
    channels: int
    is_default: bool = False
    monitor_of: str | None = None  # If this source is a monitor, the name of the sink that it captures.
    port: str = ""  # the socket or loudspeaker in use, such as "analog-output-headphones"
    is_on_pipewire: bool = False
    serial: str = ""  # PipeWire's serial number, which changes each time that the device is plugged in
    positions: tuple[int, ...] = ()  # the loudspeaker position of each channel, in PulseAudio's numbering
    # For a virtual output, such as an equaliser: the name and the port of each output that it may play through.
    plays_through: tuple[tuple[str, str], ...] = ()

    @property
    def is_bluetooth(self) -> bool:
        return self.name.startswith("bluez_")

    @property
    def is_lowcuts_own(self) -> bool:
        """True if this is lowcut's virtual microphone or a part of it. lowcut never lists it as an input or output."""
        return self.name.startswith(VIRTUAL_MICROPHONE)


@dataclass(frozen=True)
class Device:
    """An audio device, as listed by PortAudio or by the sound server."""

    index: int  # PortAudio's index, valid until the next scan. It is −1 for a device that the sound server lists.
    name: str
    host_api: str
    input_channels: int
    output_channels: int
    sample_rate: float
    is_default_input: bool = False
    is_default_output: bool = False
    is_pipewire_jack: bool = False
    is_server_plugin: bool = False  # an ALSA name that leads to PipeWire or PulseAudio
    nodes: tuple[Node, ...] = ()  # the sound server's nodes behind this device, if they are known
    busy_directions: tuple[Direction, ...] = ()  # the directions in which another program holds ALSA's default device

    @property
    def full_name(self) -> DeviceName:
        return DeviceName(self.name, self.host_api)

    @property
    def is_sound_server(self) -> bool:
        """True if this is ALSA's `pipewire`, `pulse` or `default` device.

        `default` counts even if no sound server is running, because ALSA then mixes the sound of several programs
        itself, much as a sound server does.
        """
        return self.host_api == ALSA and self.name in SOUND_SERVER_NAMES

    @property
    def uses_libjack(self) -> bool:
        return self.host_api == JACK or (self.host_api, self.name) == (ALSA, "jack")

    @property
    def is_listed_by_server(self) -> bool:
        return self.index < 0

    @property
    def is_alias(self) -> bool:
        """True if this PortAudio device is only another name for devices that the sound server lists."""
        return bool(self.nodes) and not self.is_listed_by_server

    @property
    def is_monitor(self) -> bool:
        """True if this device's input captures what an output is playing."""
        return any(node.monitor_of for node in self.nodes)

    @property
    def is_cable(self) -> bool:
        """True if this is either end of a virtual cable, such as VB-Cable or BlackHole."""
        return bool(CABLE.match(self.name))

    @property
    def name_as_input(self) -> str:
        """The name under which other programs find the sound that lowcut sends into this device."""
        return self.name.replace(" Input", " Output") if self.is_cable else VIRTUAL_MICROPHONE_LABEL

    @property
    def is_headset_microphone(self) -> bool:
        """True if this is the microphone of a Bluetooth headset.

        Opening such a microphone lowers the headset's playback to telephone quality, because Bluetooth cannot do better
        while it carries sound in both directions.
        """
        if node := self.node("input"):
            return node.is_bluetooth and not node.monitor_of
        return self.input_channels > 0 and bool(re.search(r"hands-?free|airpods|bluetooth", self.name, re.I))

    @property
    def rank(self) -> int:
        """The rank of this device's host API in lowcut's order of preference. Lower is better.

        A real JACK server ranks first. PipeWire's emulation of JACK ranks just after PipeWire itself, because it only
        offers PipeWire's devices again.
        """
        api = self.host_api
        position = HOST_API_RANKING.index(api) if api in HOST_API_RANKING else len(HOST_API_RANKING)
        return 2 * HOST_API_RANKING.index(PIPEWIRE) + 1 if self.is_pipewire_jack else 2 * position

    def node(self, direction: Direction) -> Node | None:
        return next((node for node in self.nodes if node.direction == direction), None)

    def channels(self, direction: Direction) -> int:
        return self.input_channels if direction == "input" else self.output_channels

    def is_default(self, direction: Direction) -> bool:
        return self.is_default_input if direction == "input" else self.is_default_output


def short_api_name(host_api: str) -> str:
    return "JACK" if host_api == JACK else host_api.removeprefix("Windows ")


def with_unique_names(devices: Iterable[Device]) -> list[Device]:
    """Return the devices with duplicate names numbered: the second of one model becomes "name #2"."""
    seen: Counter[tuple[DeviceName, bool]] = Counter()
    unique = []
    for device in devices:
        key = device.full_name, device.input_channels > 0
        seen[key] += 1
        unique.append(replace(device, name=f"{device.name} #{seen[key]}") if seen[key] > 1 else device)
    return unique


def usable(devices: Sequence[Device], direction: Direction) -> list[Device]:
    """Return the devices that have channels in `direction`, the most preferred first."""

    def rank(device: Device) -> tuple[int, bool, bool, bool]:
        is_monitor = direction == "input" and device.is_monitor
        return device.rank, is_monitor, not device.is_default(direction), not device.is_sound_server

    return sorted((device for device in devices if device.channels(direction) > 0), key=rank)


def without_port_number(name: str) -> str:
    """Remove from a device name the number that can change when the device is plugged in again.

    That is ALSA's card number, or the "2- " that Windows adds.
    """
    return re.sub(r"(?<=\()\d+- ", "", re.sub(r"\(hw:\d+,", "(hw:", name))


def has_name(device: Device, name: DeviceName | None) -> bool:
    """True if `name` names this device, even if the device has had another card number or USB port since."""
    return name is not None and without_port_number(str(device.full_name)) == without_port_number(str(name))


def saved_name(output: Device) -> str:
    """Return the name under which the settings of an output device are saved.

    The device called `default` can lead to different hardware at any time. So the result is the sound server's name for
    the hardware, if that is known.
    """
    return node.name if (node := output.node("output")) else without_port_number(str(output.full_name))


def count_twins(devices: Sequence[Device], output: Device | None) -> int:
    """Count the output devices of the same model as `output`, including `output` itself."""

    def model(device: Device) -> tuple[str, str]:
        return device.host_api, re.sub(r" #\d+$", "", without_port_number(device.name))

    return sum(model(device) == model(output) for device in usable(devices, "output")) if output else 0


def _are_one_device(matches: Sequence[Device]) -> bool:
    """True if all the entries in `matches` are the same physical device, listed under different host APIs.

    Windows lists each device once for each host API, and the MME host API cuts long names short.
    """
    longest = max((device.name for device in matches), key=len)
    return len({device.host_api for device in matches}) == len(matches) and all(
        device.name == (longest[:MME_NAME_LENGTH] if device.host_api == MME else longest) for device in matches
    )


def find(devices: Sequence[Device], wanted: DeviceName, direction: Direction) -> list[Device]:
    """Return the entries of the device that `wanted` names: one for each host API that has it, best first.

    Raises DeviceMissing if no device matches, and InvalidValue if several different devices match.
    """
    candidates = usable(devices, direction)
    if wanted.host_api:
        same_api = [device for device in candidates if device.host_api == wanted.host_api]
        tiers = [
            [device for device in same_api if device.name == wanted.name],
            [device for device in same_api if without_port_number(device.name) == without_port_number(wanted.name)],
        ]
    else:
        text = wanted.name.strip().casefold()
        tiers = [
            [device for device in candidates if wanted.name in (device.name, str(device.full_name))],
            [device for device in candidates if text in (device.name.casefold(), str(device.full_name).casefold())],
            [device for device in candidates if text and text in device.name.casefold()],
        ]
    matches = next(filter(None, tiers), [])
    # If several devices match, prefer a microphone to a monitor, and the sound server's device to the raw card behind
    # it.
    microphones = [device for device in matches if not (direction == "input" and device.is_monitor)] or matches
    for narrowed in (microphones, [device for device in microphones if device.is_listed_by_server]):
        if narrowed and _are_one_device(narrowed):
            return narrowed
    shown = shorten(str(wanted))
    if matches:
        raise InvalidValue(f"“{shown}” matches more than one {direction}. Use one of these names: {_listed(matches)}.")
    remedy = (
        f"Use one of these names: {_listed(candidates)}."
        if candidates
        else "Plug the device in, or start your sound server (such as PipeWire)."
    )
    raise DeviceMissing(f"There is no {direction} called “{shown}”, or it is in use. {remedy}", wanted, direction)


def _listed(devices: Iterable[Device]) -> str:
    return ", ".join(f"“{device.full_name}”" for device in devices)


def device_table(devices: Sequence[Device]) -> list[str]:
    """Return the lines of a text table that lists the devices."""
    heading = "Device [host API]"
    width = max(len(heading), *(len(str(device.full_name)) for device in devices))
    lines = [f"{heading:{width}}  Inputs  Outputs  Rate"]
    for device in devices:
        defaults = " and ".join(side for side in ("input", "output") if device.is_default(side))
        lines.append(
            f"{device.full_name!s:{width}}  {device.input_channels:6}  {device.output_channels:7}  "
            + format_hz(device.sample_rate, 5)
            + (f", default {defaults}" if defaults else "")
            + (", in use" if device.busy_directions else "")
            + (", its input is a monitor" if device.is_monitor else "")
        )
    return lines
