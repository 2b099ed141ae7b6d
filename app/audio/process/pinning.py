"""Names lowcut's streams, and pins each to its device so that the sound server cannot move it.

Without pinning, the server could move the stream from headphones to loudspeakers while the microphone is audible.
PortAudio has no API for naming or pinning. So both are set in environment variables, which the libraries of ALSA,
PipeWire and PulseAudio read when a stream is opened.
"""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator, Mapping

from ..devices.formats import has_many_channels
from ..devices.server_devices import PINNED_PIPEWIRE, PULSE_PLUGIN
from ..devices.stream_plans import Pair
from .pulse_plugin import pin_pulse_streams

NAME = "lowcut"
NAMES = f"application.name={NAME} application.icon-name={NAME} node.name={NAME} node.description={NAME}"
# WirePlumber 0.4 obeys the first and the last of these properties, and 0.5 obeys all of them.
PINS = "node.dont-reconnect=true node.dont-fallback=true node.dont-move=true state.restore-target=false"
# ALSA evaluates this definition each time the device is opened. It builds on the system's `pipewire` device, so it is
# missing if that is missing.
ALSA_DEFINITION = f"""
pcm.{PINNED_PIPEWIRE} {{
    type asym
    capture.pcm {{ @func getenv vars [ LOWCUT_CAPTURE ] default "pipewire" }}
    playback.pcm {{ @func getenv vars [ LOWCUT_PLAYBACK ] default "pipewire" }}
}}
"""


def _with_properties(variable: str, properties: str) -> str:
    """Return the value of the environment variable `variable`, with the sound server `properties` appended.

    Any properties that the user has set in that variable are kept. PipeWire needs braces around the properties, and
    PulseAudio must not have them.
    """
    joined = f"{os.environ.get(variable, '').strip().removeprefix('{').removesuffix('}')} {properties}".strip()
    return joined if variable.startswith("PULSE") else f"{{ {joined} }}"


def prepare_environment() -> None:
    """Set the environment variables that name lowcut's streams and define its ALSA device.

    Call this before PortAudio is first loaded.
    """
    if sys.platform != "linux":
        return
    os.environ["PIPEWIRE_PROPS"] = _with_properties("PIPEWIRE_PROPS", f"application.name={NAME}")
    os.environ["PIPEWIRE_ALSA"] = _with_properties("PIPEWIRE_ALSA", NAMES)
    os.environ["PULSE_PROP_OVERRIDE"] = _with_properties("PULSE_PROP_OVERRIDE", f"application.name={NAME}")
    with contextlib.suppress(OSError, AttributeError):
        top_folder = ctypes.CDLL("libasound.so.2").snd_config_topdir
        top_folder.restype = ctypes.c_char_p
        files = os.environ.get("ALSA_CONFIG_PATH") or f"{os.fsdecode(top_folder())}/alsa.conf"
        # Use a file in memory. ALSA also splits this list at spaces, and the path of the program's folder may contain
        # one.
        descriptor = os.memfd_create(NAME)
        os.write(descriptor, ALSA_DEFINITION.encode())
        os.environ["ALSA_CONFIG_PATH"] = f"{files}:/proc/self/fd/{descriptor}"


def without_self_links() -> contextlib.AbstractContextManager[None]:
    """Return a context manager in which a new JACK client on PipeWire cannot connect its own ports.

    This stops PortAudio from connecting lowcut's ports, so that `jack_links.py` can connect them instead.
    """
    return environment({"PIPEWIRE_PROPS": _with_properties("PIPEWIRE_PROPS", "jack.self-connect-mode=ignore-all")})


def pinned_to_nodes(
    pair: Pair, portaudio_devices: Pair, dropouts_address: int
) -> contextlib.AbstractContextManager[None]:
    """Return a context manager that ties any stream opened inside it to the sound server's devices in `pair`.

    The sound server then cannot move that stream to another device. `dropouts_address` is for `pin_pulse_streams`.
    """
    variables: dict[str, str] = {}
    pins = f"{PINS} stream.dont-remix=true" if has_many_channels(pair) else PINS
    for node, device, pulse_variable, pipewire_variable in zip(
        pair.nodes,
        portaudio_devices,
        ("PULSE_SOURCE", "PULSE_SINK"),
        ("LOWCUT_CAPTURE", "LOWCUT_PLAYBACK"),
        strict=True,
    ):
        if node and device and device.name == PULSE_PLUGIN:
            variables |= {pulse_variable: node.name, "PULSE_PROP": _with_properties("PULSE_PROP", pins)}
            pin_pulse_streams(node, dropouts_address)
        elif node and device and device.name == PINNED_PIPEWIRE:
            # In PipeWire a monitor is not a node. To record it, a stream targets its sink.
            target = (node.monitor_of or node.name).replace("\\", "\\\\").replace('"', '\\"')
            variables[pipewire_variable] = f'pipewire:NODE="{target}"'
            is_input_monitor = pair.input is not None and pair.input.is_monitor
            properties = f"{pins} stream.capture.sink=true" if is_input_monitor else pins
            variables["PIPEWIRE_ALSA"] = _with_properties("PIPEWIRE_ALSA", properties)
    return environment(variables)


@contextlib.contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set these environment variables for the length of the block, and then restore them."""
    before = {variable: os.environ.get(variable) for variable in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for variable, value in before.items():
            if value is None:
                del os.environ[variable]
            else:
                os.environ[variable] = value
