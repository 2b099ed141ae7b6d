"""Names the streams, and ties each to its device, so that no server can move a live microphone to the loudspeakers.

PortAudio has no words for either. The libraries beneath it take them from the environment when a stream is opened.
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

SND_PCM_STREAM_PLAYBACK, SND_PCM_NONBLOCK = 0, 1
NAME = "lowcut"
NAMES = f"application.name={NAME} application.icon-name={NAME} node.name={NAME} node.description={NAME}"
# WirePlumber 0.4 goes by the first and the last of these, and 0.5 by all.
PINS = "node.dont-reconnect=true node.dont-fallback=true node.dont-move=true state.restore-target=false"
# ALSA evaluates this at each opening. It builds on the system's own `pipewire`, and so is absent where that is.
ALSA_DEFINITION = f"""
pcm.{PINNED_PIPEWIRE} {{
    type asym
    capture.pcm {{ @func getenv vars [ LOWCUT_CAPTURE ] default "pipewire" }}
    playback.pcm {{ @func getenv vars [ LOWCUT_PLAYBACK ] default "pipewire" }}
}}
"""


def _with_properties(variable: str, properties: str) -> str:
    """The user's own are kept. PipeWire wants braces around them, and PulseAudio none."""
    joined = f"{os.environ.get(variable, '').strip().removeprefix('{').removesuffix('}')} {properties}".strip()
    return joined if variable.startswith("PULSE") else f"{{ {joined} }}"


def prepare_environment() -> None:
    """Before PortAudio is first loaded."""
    if sys.platform != "linux":
        return
    os.environ["PIPEWIRE_PROPS"] = _with_properties("PIPEWIRE_PROPS", f"application.name={NAME}")
    os.environ["PIPEWIRE_ALSA"] = _with_properties("PIPEWIRE_ALSA", NAMES)
    os.environ["PULSE_PROP_OVERRIDE"] = _with_properties("PULSE_PROP_OVERRIDE", f"application.name={NAME}")
    with contextlib.suppress(OSError, AttributeError):
        top_folder = ctypes.CDLL("libasound.so.2").snd_config_topdir
        top_folder.restype = ctypes.c_char_p
        files = os.environ.get("ALSA_CONFIG_PATH") or f"{os.fsdecode(top_folder())}/alsa.conf"
        # ALSA splits this list at spaces too, so a file in the program's own folder would not do.
        os.write(descriptor := os.memfd_create(NAME), ALSA_DEFINITION.encode())
        os.environ["ALSA_CONFIG_PATH"] = f"{files}:/proc/self/fd/{descriptor}"


def without_self_links() -> contextlib.AbstractContextManager[None]:
    """A client of PipeWire's JACK that opens inside this cannot link its own ports. `jack_links.py` does that."""
    return environment({"PIPEWIRE_PROPS": _with_properties("PIPEWIRE_PROPS", "jack.self-connect-mode=ignore-all")})


def pinned_to_nodes(pair: Pair, portaudio_devices: Pair) -> contextlib.AbstractContextManager[None]:
    """A stream that is opened inside this goes to the desktop's devices in `pair`, and nowhere else."""
    variables: dict[str, str] = {}
    pins = PINS + " stream.dont-remix=true" * has_many_channels(pair)
    for node, device, pulse_variable, pipewire_variable in zip(
        pair.nodes,
        portaudio_devices,
        ("PULSE_SOURCE", "PULSE_SINK"),
        ("LOWCUT_CAPTURE", "LOWCUT_PLAYBACK"),
        strict=True,
    ):
        if node and device and device.name == PULSE_PLUGIN:
            variables |= {pulse_variable: node.name, "PULSE_PROP": _with_properties("PULSE_PROP", pins)}
            pin_pulse_streams(node)
        elif node and device and device.name == PINNED_PIPEWIRE:
            # To PipeWire a monitor is no node, but a way of listening to a sink.
            target = (node.monitor_of or node.name).replace("\\", "\\\\").replace('"', '\\"')
            variables[pipewire_variable] = f'pipewire:NODE="{target}"'
            properties = pins + " stream.capture.sink=true" * (pair.input is not None and pair.input.is_monitor)
            variables["PIPEWIRE_ALSA"] = _with_properties("PIPEWIRE_ALSA", properties)
    return environment(variables)


@contextlib.contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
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


def leads_to_server(pcm_name: str) -> bool:
    """Whether an ALSA name, such as `default`, ends at either server's plugin. ALSA's own description of it tells."""
    alsa = ctypes.CDLL("libasound.so.2")
    alsa.snd_output_buffer_string.restype = ctypes.c_size_t
    pcm, output, text = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_void_p()
    if alsa.snd_pcm_open(ctypes.byref(pcm), pcm_name.encode(), SND_PCM_STREAM_PLAYBACK, SND_PCM_NONBLOCK) < 0:
        return False
    alsa.snd_output_buffer_open(ctypes.byref(output))
    alsa.snd_pcm_dump(pcm, output)
    length = alsa.snd_output_buffer_string(output, ctypes.byref(text))
    description = ctypes.string_at(text, length)
    alsa.snd_output_close(output)
    alsa.snd_pcm_close(pcm)
    return b"<-> PipeWire" in description or b"<-> PulseAudio" in description
