"""Patches ALSA's `pulse` plugin, so that PulseAudio neither moves its streams nor remixes their channels.

When an output device disappears, PulseAudio moves its streams to another one before any client is notified. Only the
flag PA_STREAM_DONT_MOVE prevents that. The plugin also labels a stream's channels with a fixed loudspeaker layout, such
as 5.1 for six channels. PulseAudio remixes the channels if the device has a different layout. The plugin has no setting
for either behaviour.

So, in this process, the plugin's two pointers to libpulse's connect functions are redirected to wrappers, which add the
flag and use the device's layout. The wrappers are native code and not Python, because the plugin reconnects from the
audio thread after a dropout.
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
# For each direction: libpulse's connect function, and the parameters that follow its flags.
CONNECT_FUNCTIONS = {
    "output": ("pa_stream_connect_playback", ", ptr %volume, ptr %sync"),
    "input": ("pa_stream_connect_record", ""),
}
# The wrapper adds PA_STREAM_DONT_MOVE. It also replaces the stream's channel map with the device's, if both have the
# same number of channels.
WRAPPER = """
@{name}_real = global ptr null
@{name}_get_map = global ptr null
@{name}_devices_map = global ptr null
define i32 @pinned_{name}(ptr %stream, ptr %device, ptr %buffering, i32 %flags{rest}) {{
  %get_map = load ptr, ptr @{name}_get_map
  %map = call ptr %get_map(ptr %stream)
  %devices_map = load ptr, ptr @{name}_devices_map
  %count = load i8, ptr %map
  %devices_count = load i8, ptr %devices_map
  %fits = icmp eq i8 %count, %devices_count
  %chosen = select i1 %fits, ptr %devices_map, ptr %map
  %content = load [33 x i32], ptr %chosen
  store [33 x i32] %content, ptr %map
  %pinned = or i32 %flags, {flag}
  %real = load ptr, ptr @{name}_real
  %result = call i32 %real(ptr %stream, ptr %device, ptr %buffering, i32 %pinned{rest})
  ret i32 %result
}}
"""
ASSEMBLY = "".join(
    WRAPPER.format(name=name, rest=rest, flag=PA_STREAM_DONT_MOVE) for name, rest in CONNECT_FUNCTIONS.values()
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
    """Redirect the calls from ALSA's `pulse` plugin to libpulse's connect functions, so that they go to our wrappers.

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
    targets = {}
    for direction, (name, _) in CONNECT_FUNCTIONS.items():
        pointers = {
            "real": address_of(name),
            "get_map": address_of("pa_stream_get_channel_map"),
            "devices_map": ctypes.addressof(DEVICES_MAPS[direction]),
        }
        for variable, address in pointers.items():
            ctypes.c_void_p.from_address(wrappers(f"{name}_{variable}")).value = address
        targets[address_of(name)] = wrappers(f"pinned_{name}")
    data = [(addresses, "w" in modes) for addresses, modes, _ in mappings if modes[0] == "r" and "x" not in modes]
    if sum(_redirect(addresses, is_writable, targets) for addresses, is_writable in data) < len(targets):
        print(
            "Could not patch ALSA's pulse plugin. The sound server may move lowcut's sound to another device, or mix "
            "its channels.",
            file=sys.stderr,
        )
    return plugin
