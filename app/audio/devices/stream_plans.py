"""Turns the user's request into an ordered list of device pairs to try. Pure functions over a device list."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import InvalidValue
from .listing import JACK, NO_INPUT, Device, DeviceName, Direction, Node, find, usable

CARD_RATE_RANGE_HZ = (8000, 192_000)
BLOCK_RANGE_FRAMES = (16, 8192)
LATENCY_RANGE_MS = (1, 1000)
# Trying a device takes time, and a long list is mostly aliases of the first few.
MOST_DEVICES_TRIED = 3


@dataclass(frozen=True)
class Request:
    """The devices and the stream format that the user asked for. A field that is None is chosen automatically."""

    input: DeviceName | None = None
    output: DeviceName | None = None
    sample_rate: float | None = None
    block_frames: int | None = None
    latency_ms: float | None = None
    # Output channels from a command-line flag, counted from 1. They apply to the first output device that opens.
    output_channels: tuple[int, ...] | None = None


class Pair(NamedTuple):
    """A device pair: the input device and the output device of one stream. Either may be None."""

    input: Device | None
    output: Device | None

    @property
    def devices(self) -> list[Device]:
        return [device for device in self if device]

    @property
    def host_api(self) -> str:
        return self.devices[0].host_api

    @property
    def nodes(self) -> tuple[Node | None, Node | None]:
        """The sound server's entries for the input and the output device. Each is None if the server has none."""
        return self.input and self.input.node("input"), self.output and self.output.node("output")

    @property
    def is_own_monitor(self) -> bool:
        """True if the input device captures what the output device plays, so that the sound feeds straight back."""
        source, sink = self.nodes
        return source is not None and sink is not None and source.monitor_of == sink.name

    def __str__(self) -> str:
        return " and ".join(dict.fromkeys(f"“{device.full_name}”" for device in self.devices))


NO_DEVICES = Pair(None, None)


class Format(NamedTuple):
    """The sample rate and the channels of a stream."""

    sample_rate: float
    input_channels: int
    output_channels: int
    outputs_used: tuple[int, ...] = (1, 2)  # output channels, counted from 1: left and right, or one for mono


class Opened(NamedTuple):
    """Describes a stream that has been opened: its devices, its format and its latency."""

    pair: Pair
    format: Format  # Its sample rate is the one that the stream really has.
    latency_s: float | None
    buffer_ms: float
    # What PortAudio opened. For a sound server's devices, this differs from `pair`.
    portaudio_devices: Pair = NO_DEVICES
    is_latency_trusted: bool = True

    @property
    def inputs_available(self) -> int:
        """The number of input channels that really come from the device. A stream can have more channels than that."""
        return min(self.format.input_channels, self.pair.input.input_channels) if self.pair.input else 0

    @property
    def is_on_jack(self) -> bool:
        return bool(self.portaudio_devices.devices) and self.portaudio_devices.host_api == JACK


def _choices(devices: Sequence[Device], wanted: DeviceName | None, direction: Direction) -> list[Device]:
    """Return the devices to try as the input or the output, best first."""
    if wanted == NO_INPUT and direction == "input":
        return []
    if wanted:
        return find(devices, wanted, direction)
    has_server_devices = any(device.is_listed_by_server for device in devices)

    def may_be_chosen_automatically(device: Device) -> bool:
        is_a_program = has_server_devices and device.is_pipewire_jack and not device.nodes
        return not is_a_program and not (direction == "input" and device.is_monitor)

    choices = filter(may_be_chosen_automatically, usable(devices, direction))
    # A virtual cable comes last, because it may be carrying lowcut's filtered sound to a call.
    return sorted(choices, key=lambda device: (device.is_cable, direction == "input" and device.is_headset_microphone))


def plan_pairs(devices: Sequence[Device], request: Request) -> list[Pair]:
    """Return the device pairs to try for a request, best first.

    Duplex pairs, each on one host API, generally come first. Output-only and input-only pairs follow, unless they would
    leave out a device that the user named.
    """
    inputs, outputs = _choices(devices, request.input, "input"), _choices(devices, request.output, "output")

    def on(host_api: str, choices: list[Device]) -> list[Device]:
        return [device for device in choices if device.host_api == host_api][:MOST_DEVICES_TRIED]

    host_apis = dict.fromkeys(device.host_api for device in sorted(devices, key=lambda device: device.rank))
    pairs = [Pair(source, sink) for api in host_apis for sink in on(api, outputs) for source in on(api, inputs)]
    if inputs and outputs and not pairs:
        # The sound server can join two of its devices across host APIs, such as “default” and a device that it lists.
        mixed_pair = Pair(inputs[0], outputs[0])
        if all(mixed_pair.nodes):
            pairs = [mixed_pair]
    input_is_named = request.input not in (None, NO_INPUT)
    if input_is_named and request.output and not pairs:
        raise InvalidValue(
            f"“{inputs[0].full_name}” and “{outputs[0].full_name}” cannot be used together, because they are on "
            "different host APIs (the audio systems named in brackets). Choose two devices with the same host API, or "
            "name only one device."
        )
    if not input_is_named:
        output_only = [Pair(None, sink) for api in host_apis for sink in on(api, outputs)]
        # If the sound server has no microphone, use its output alone. Do not bypass the server to look for a
        # microphone.
        server_outputs = [half for half in output_only if half.devices[0].is_listed_by_server]
        pairs = sorted(pairs + server_outputs, key=lambda pair: pair.devices[-1].rank)
        pairs += [half for half in output_only if half not in server_outputs]
    if not request.output:
        pairs += [Pair(source, None) for api in host_apis for source in on(api, inputs)]
    return pairs
