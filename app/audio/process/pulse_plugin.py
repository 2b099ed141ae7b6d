"""Patches ALSA's `pulse` plugin, which has no settings for three things that lowcut needs.

- A stream must stay on its device. When an output device disappears, PulseAudio moves its streams to another one before
  any client is notified. Only the flag PA_STREAM_DONT_MOVE prevents that.
- A stream must have its device's channel layout. The plugin uses a fixed loudspeaker layout, such as 5.1 for six
  channels, and PulseAudio remixes the channels if the device has a different one.
- PortAudio must not see unread input. When a buffer's worth of input is waiting and the output is not ready, PortAudio
  tries to drop some input instead of waiting. On this plugin that drops nothing, so the audio thread loops at full
  speed, and with real-time priority it starves the sound server. So the input's latency is reported as 0, and libpulse
  is told to limit the unread input.

In this process, the plugin's pointers to three libpulse functions are redirected to wrappers. The wrappers are native
code and not Python, because the plugin calls them on the audio thread.
"""

import ctypes
import functools
import mmap
import sys
from pathlib import Path
from typing import Any

from ..devices.listing import Node

PLUGIN = "libasound_module_pcm_pulse.so"
PA_STREAM_DONT_MOVE, PA_CHANNELS_MAX = 0x200, 32
# libpulse keeps at most this many times the plugin's buffer of unread input. Without a limit, the delay would grow for
# as long as the input's clock runs faster than the output's.
BUFFERS_OF_UNREAD_INPUT = 4
CONNECT_FUNCTIONS = {"output": "pa_stream_connect_playback", "input": "pa_stream_connect_record"}
LATENCY_FUNCTION = "pa_stream_get_latency"
# This wrapper adds PA_STREAM_DONT_MOVE. It also replaces the stream's channel map with the device's, if both have the
# same number of channels.
CONNECT_WRAPPER = """
@{name}_real = global ptr null
@{name}_get_map = global ptr null
@{name}_devices_map = global ptr null
define i32 @wrapped_{name}(ptr %stream, ptr %device, ptr %buffering, i32 %flags{rest}) {{
  %get_map = load ptr, ptr @{name}_get_map
  %map = call ptr %get_map(ptr %stream)
  %devices_map = load ptr, ptr @{name}_devices_map
  %count = load i8, ptr %map
  %devices_count = load i8, ptr %devices_map
  %fits = icmp eq i8 %count, %devices_count
  %chosen = select i1 %fits, ptr %devices_map, ptr %map
  %content = load [33 x i32], ptr %chosen
  store [33 x i32] %content, ptr %map
  {own_steps}
  %pinned = or i32 %flags, {flag}
  %real = load ptr, ptr @{name}_real
  %result = call i32 %real(ptr %stream, ptr %device, ptr %buffering, i32 %pinned{rest})
  ret i32 %result
}}
"""
# `buffering` is a `pa_buffer_attr`. Its first field is the limit, `maxlength`, and its second is the buffer, `tlength`.
INPUT_STEPS = f"""
  store ptr %stream, ptr @pulse_input_stream
  %buffer_field = getelementptr i32, ptr %buffering, i64 1
  %buffer_bytes = load i32, ptr %buffer_field
  %limit_bytes = mul i32 %buffer_bytes, {BUFFERS_OF_UNREAD_INPUT}
  store i32 %limit_bytes, ptr %buffering
"""
LATENCY_WRAPPER = f"""
@pulse_input_stream = internal global ptr null
@{LATENCY_FUNCTION}_real = global ptr null
define i32 @wrapped_{LATENCY_FUNCTION}(ptr %stream, ptr %microseconds, ptr %is_negative) {{
  %input_stream = load ptr, ptr @pulse_input_stream
  %is_input = icmp eq ptr %stream, %input_stream
  br i1 %is_input, label %input, label %output
input:
  store i64 0, ptr %microseconds
  ret i32 0
output:
  %real = load ptr, ptr @{LATENCY_FUNCTION}_real
  %result = call i32 %real(ptr %stream, ptr %microseconds, ptr %is_negative)
  ret i32 %result
}}
"""
_connect_wrapper = functools.partial(CONNECT_WRAPPER.format, flag=PA_STREAM_DONT_MOVE)
ASSEMBLY = (
    _connect_wrapper(name=CONNECT_FUNCTIONS["output"], rest=", ptr %volume, ptr %sync", own_steps="")
    + _connect_wrapper(name=CONNECT_FUNCTIONS["input"], rest="", own_steps=INPUT_STEPS)
    + LATENCY_WRAPPER
)


class ChannelMap(ctypes.Structure):
    """The C struct `pa_channel_map` of libpulse."""

    _fields_ = (("count", ctypes.c_uint8), ("positions", ctypes.c_int * PA_CHANNELS_MAX))


DEVICES_MAPS = {direction: ChannelMap() for direction in CONNECT_FUNCTIONS}


def pin_pulse_streams(node: Node) -> None:
    """Stop PulseAudio from moving or remixing the next streams that ALSA's `pulse` plugin opens.

    The streams get the channel layout of `node`, the device that they will use. Call this before opening a stream to
    that device, and only while no stream is running.
    """
    devices_map = DEVICES_MAPS[node.direction]
    devices_map.count = len(node.positions)
    devices_map.positions[: len(node.positions)] = node.positions
    _wrap_plugin()


def _plugin_mappings() -> list[tuple[range, str, str]]:
    """Return the address range, the permissions and the file of each memory mapping of the `pulse` plugin."""
    rows = [line.split(maxsplit=5) for line in Path("/proc/self/maps").read_text().splitlines() if PLUGIN in line]
    return [(range(*(int(end, 16) for end in row[0].split("-"))), row[1], row[5]) for row in rows]


def _redirect(addresses: range, is_writable: bool, targets: dict[int, int]) -> int:
    """Replace each pointer in this memory range that is a key of `targets` with its value. Return how many changed."""
    words = (ctypes.c_size_t * (len(addresses) // ctypes.sizeof(ctypes.c_size_t))).from_address(addresses.start)
    slots = [index for index, word in enumerate(words) if word in targets]
    protect = functools.partial(ctypes.CDLL(None).mprotect, *map(ctypes.c_size_t, (addresses.start, len(addresses))))
    if not slots or protect(mmap.PROT_READ | mmap.PROT_WRITE) != 0:
        return 0
    for index in slots:
        words[index] = targets[words[index]]
    protect((mmap.PROT_READ | mmap.PROT_WRITE) if is_writable else mmap.PROT_READ)
    return len(slots)


@functools.cache
def _wrap_plugin() -> Any:
    """Redirect the calls from ALSA's `pulse` plugin to three libpulse functions, so that they go to the wrappers.

    Call this after PortAudio has scanned the devices, because the scan loads the plugin. `functools.cache` makes this
    run once per process, and keeps the returned plugin library loaded.
    """
    from ..realtime.atomics import native_code

    mappings = _plugin_mappings()
    if not mappings:
        return None
    plugin = ctypes.CDLL(mappings[0][2])

    def address_of(name: str) -> int:
        return ctypes.cast(plugin[name], ctypes.c_void_p).value or 0

    wrappers = native_code(ASSEMBLY)
    names = (*CONNECT_FUNCTIONS.values(), LATENCY_FUNCTION)
    variables = {f"{name}_real": address_of(name) for name in names}
    for direction, name in CONNECT_FUNCTIONS.items():
        variables[f"{name}_get_map"] = address_of("pa_stream_get_channel_map")
        variables[f"{name}_devices_map"] = ctypes.addressof(DEVICES_MAPS[direction])
    for variable, address in variables.items():
        ctypes.c_void_p.from_address(wrappers(variable)).value = address
    targets = {address_of(name): wrappers(f"wrapped_{name}") for name in names}
    data = [(addresses, "w" in modes) for addresses, modes, _ in mappings if modes[0] == "r" and "x" not in modes]
    if sum(_redirect(addresses, is_writable, targets) for addresses, is_writable in data) < len(targets):
        print(
            "Could not patch ALSA's pulse plugin. The sound server may move lowcut's sound to another device or mix "
            "its channels, and the sound may drop out.",
            file=sys.stderr,
        )
    return plugin
