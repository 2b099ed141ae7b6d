"""Makes ALSA's `pulse` plugin ask for streams that PulseAudio may not move.

When a sink goes, PulseAudio moves its streams to another before any client can hear of it. Only the flag
PA_STREAM_DONT_MOVE prevents that, and the plugin has no setting for it. So in this process the plugin's two pointers to
libpulse's connect functions are redirected through wrappers that add the flag. The wrappers are native code, because
the plugin connects again from the audio thread after a dropout.
"""

import ctypes
import functools
import mmap
import sys
from pathlib import Path
from typing import Any

PLUGIN = "libasound_module_pcm_pulse.so"
PA_STREAM_DONT_MOVE = 0x200
# The parameters that follow the flags
CONNECT_FUNCTIONS = {"pa_stream_connect_playback": ", ptr %volume, ptr %sync", "pa_stream_connect_record": ""}
WRAPPER = """
define i32 @pinned_{name}(ptr %stream, ptr %device, ptr %buffering, i32 %flags{rest}) {{
  %pinned = or i32 %flags, {flag}
  %real = inttoptr i64 {address} to ptr
  %result = call i32 %real(ptr %stream, ptr %device, ptr %buffering, i32 %pinned{rest})
  ret i32 %result
}}
"""


def _plugin_mappings() -> list[tuple[range, str, str]]:
    """The addresses, permissions and file of each of this process's memory mappings."""
    rows = [line.split(maxsplit=5) for line in Path("/proc/self/maps").read_text().splitlines() if PLUGIN in line]
    return [(range(*(int(end, 16) for end in row[0].split("-"))), row[1], row[5]) for row in rows]


def _redirect(addresses: range, is_writable: bool, targets: dict[int, int]) -> int:
    words = (ctypes.c_size_t * (len(addresses) // ctypes.sizeof(ctypes.c_size_t))).from_address(addresses.start)
    slots = [index for index, word in enumerate(words) if word in targets]
    protect = functools.partial(ctypes.CDLL(None).mprotect, *map(ctypes.c_size_t, (addresses.start, len(addresses))))
    if not slots or protect(mmap.PROT_READ | mmap.PROT_WRITE) != 0:
        return 0
    for index in slots:
        words[index] = targets[words[index]]
    protect(mmap.PROT_READ | mmap.PROT_WRITE * is_writable)
    return len(slots)


@functools.cache
def forbid_pulseaudio_to_move_streams() -> Any:
    """After a scan, which loads the plugin. The cache keeps what is returned, and so the plugin and the wrappers."""
    from ..realtime.atomics import native_code  # it loads NumPy, which `--help` must not wait for

    mappings = _plugin_mappings()
    if not mappings:
        return None
    plugin = ctypes.CDLL(mappings[0][2])
    real = {name: ctypes.cast(plugin[name], ctypes.c_void_p).value or 0 for name in CONNECT_FUNCTIONS}
    wrappers = native_code(
        "".join(
            WRAPPER.format(name=name, rest=rest, flag=PA_STREAM_DONT_MOVE, address=real[name])
            for name, rest in CONNECT_FUNCTIONS.items()
        )
    )
    targets = {address: wrappers.get_function_address(f"pinned_{name}") for name, address in real.items()}
    data = [(addresses, "w" in modes) for addresses, modes, _ in mappings if modes[0] == "r" and "x" not in modes]
    if sum(_redirect(addresses, is_writable, targets) for addresses, is_writable in data) < len(targets):
        print("PulseAudio may move these streams. lowcut then mutes as soon as it is told.", file=sys.stderr)
    return plugin, wrappers
