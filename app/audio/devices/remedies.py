"""Messages that tell the user why an audio device failed, and what to do about it."""

import sys
from collections.abc import Sequence

from ...errors import LowcutError
from ...state.quantities import format_hz
from ...system.packages import PIPEWIRE_JACK_NEED, SOUND_NEEDS, how_to_install
from .listing import ALSA, TRUE_RATE_APIS, DeviceMissing, DeviceName, Direction
from .stream_plans import Opened, Pair

# From portaudio.h
PA_INVALID_CHANNEL_COUNT, PA_INVALID_SAMPLE_RATE, PA_SAMPLE_FORMAT_NOT_SUPPORTED = -9998, -9997, -9994
PA_BAD_DEVICE_COMBINATION, PA_DEVICE_UNAVAILABLE = -9993, -9985
FORMAT_ERRORS = (PA_INVALID_CHANNEL_COUNT, PA_INVALID_SAMPLE_RATE, PA_SAMPLE_FORMAT_NOT_SUPPORTED)

NO_CACHE = (
    "lowcut starts slowly, because it cannot save its compiled code. "
    "Set the environment variable NUMBA_CACHE_DIR to a folder that is writable."
)
NO_CARD = "No sound card was found. Plug one in, or start your sound server (such as PipeWire)."
NO_PERMISSION = (
    "You are not allowed to use the sound card, because your account is not in the group “audio”. "
    "Run “sudo usermod -aG audio $USER”, then log out and in again."
)
NO_PLUGIN = (
    "lowcut cannot reach your sound devices, because an ALSA plugin is missing. Install the package “pipewire-alsa” "
    "if you use PipeWire, or “libasound2-plugins” if you use PulseAudio."
)
RESCAN = " Then rescan: F5, or R in a terminal."
OTHER_COPY_HAS_MICROPHONE = (
    "Another copy of lowcut already provides “lowcut microphone”. Use that copy, or turn off “Use in calls” there."
)
EXPORT_HAS_MICROPHONE = (
    "An exported filter already provides “lowcut microphone”. "
    "To replace it, delete ~/.config/pipewire/pipewire.conf.d/lowcut.conf and restart PipeWire."
)
NO_SERVER_FOR_CALLS = (
    "“Use in calls” is waiting for PipeWire or PulseAudio. Start one of them; PipeWire also needs “pipewire-pulse”."
)
NO_MICROPHONE_FOR_CALLS = "Your call gets silence, because lowcut has no microphone. Plug one in, or choose an input."
CABLE_IS_IN_USE = (
    "Your call gets no sound from lowcut, because the virtual cable is lowcut's input or output. "
    "Choose your microphone and your headphones instead."
)


def no_cable() -> str:
    cable = "BlackHole" if sys.platform == "darwin" else "VB-Cable"
    return f"“Use in calls” needs a virtual audio cable. Install {cable}, and then turn the switch on again."


def call_is_silent(microphone: DeviceName) -> str:
    return f"Your call gets silence, because “{microphone.name}” is unplugged. Plug it in, or choose another input."


def not_on_server(microphone: DeviceName) -> str:
    return f"Your call gets silence, because “{microphone}” is not on PipeWire or PulseAudio. Choose an input that is."


def missing_portaudio() -> str:
    if sys.platform != "linux":
        return "The PortAudio library did not load. Install lowcut again, into a new Python environment."
    return f"The PortAudio library is missing. {how_to_install(SOUND_NEEDS)}, then rescan."


def portaudio_failed(detail: str) -> str:
    if "PulseAudio" in detail:
        return (
            "The installed PortAudio library needs a running PulseAudio server, even if you use JACK or ALSA. Run "
            "“systemctl --user start pipewire-pulse” or “pulseaudio --start”, then rescan the devices."
        )
    return (
        f"The PortAudio library could not start ({detail}). Check that your sound server (such as PipeWire) is "
        "running, then rescan the devices."
    )


def missing_pipewire_jack() -> str:
    return (
        "PipeWire's JACK library would cut the sound's delay from 13 ms or more to about 5 ms. "
        f"{how_to_install([PIPEWIRE_JACK_NEED])}, then rescan."
    )


def costs_of_microphone(opened: Opened) -> str:
    """Return a message on how the open microphone limits the sound quality, or "" if it does not."""
    device = opened.pair.input
    if not (device and opened.format.input_channels):
        return ""
    costs = []
    if device.is_headset_microphone:
        costs.append(
            f"“{device.name}” is a Bluetooth microphone, so the headset plays in mono at telephone quality. "
            "Choose another microphone to avoid this."
        )
    if device.host_api in TRUE_RATE_APIS and device.sample_rate < opened.format.sample_rate:
        rate, top = format_hz(device.sample_rate, 5), format_hz(device.sample_rate / 2, 5)
        costs.append(
            f"“{device.name}” has a sample rate of {rate}. It captures no sound above {top}, even if the plot shows "
            "higher frequencies."
        )
    return " ".join(costs)


def default_is_busy(direction: Direction) -> str:
    return f"Another program is using the default {direction}. Close that program, then rescan."


def refused(pair: Pair, code: int | None, detail: str) -> str:
    """Return the message for a device pair that did not open. `code` and `detail` come from PortAudio's error."""
    if code == PA_DEVICE_UNAVAILABLE:
        return f"{pair} is in use or unplugged. Close the program that uses it or choose another device, then rescan."
    if code == PA_BAD_DEVICE_COMBINATION:  # On ALSA, PortAudio gives this code for almost every failure to open.
        return f"{pair} could not be opened. Check that it is plugged in and that you may use it, then rescan."
    if code in FORMAT_ERRORS:
        return (
            f"{pair} did not accept any sample rate and channel count. Set the input and the output to the same rate "
            "in the system's sound settings, or choose another device."
        )
    return (
        f"{pair} refused to open ({detail}). Close other audio programs, check the microphone permission, "
        "or choose another device, then rescan."
    )


def all_zero_input(platform: str = sys.platform) -> str:
    """Return the message for an input that delivers only zeros, with the remedy for this operating system."""
    remedies = {
        "darwin": "Allow your terminal in System Settings › Privacy & Security › Microphone, then start lowcut again",
        "win32": "Allow desktop apps in Settings › Privacy & security › Microphone, and check that it is not muted",
    }
    remedy = remedies.get(platform, "Check that the microphone is connected, not muted, and has permission")
    return f"The input is completely silent (all zeros). {remedy}, or choose another input."


def explain_fallback(errors: Sequence[LowcutError], opened: Pair) -> str:
    """Return a message on why the chosen devices are not the ones in use. `errors` come from the failed attempts."""
    missing = {error.direction: error.wanted for error in errors if isinstance(error, DeviceMissing)}
    if not isinstance(errors[0], DeviceMissing):
        return f"Using {opened}. {errors[0]}"
    names = list(dict.fromkeys(wanted.name for wanted in missing.values()))
    # ALSA does not list a card that another program holds.
    state = "unplugged or in use" if any(wanted.host_api == ALSA for wanted in missing.values()) else "unplugged"
    text = f"{' and '.join(names)} {'is' if len(names) == 1 else 'are'} {state}."
    substitutes = dict.fromkeys(device.name for direction in missing if (device := getattr(opened, direction)))
    return f"{text} Using {' and '.join(substitutes)}." if substitutes else text


def explain_loss(lost: Pair) -> str:
    """Return the message for a stream that has stopped. `lost` is empty if it is not known which device caused that."""
    if lost.devices:
        return f"Lost {lost}. Plug it in again, or choose another device."
    return "Lost the connection to the sound card. Wait for it to return, or choose another device."
