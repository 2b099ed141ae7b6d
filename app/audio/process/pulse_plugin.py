"""Patches ALSA's `pulse` plugin, so that its streams stay on their devices, keep their channels and run steadily.

The plugin has no settings for that. So, in this process, its pointers to some functions of libpulse are redirected to
wrappers. `pulse_wrappers.py` says what each wrapper does, and why.
"""

import ctypes
import functools
import mmap
import sys
from pathlib import Path
from typing import Any

from ..devices.listing import Node
from .pulse_wrappers import ASSEMBLY, CALLED_FUNCTIONS, CONNECT_FUNCTIONS, WRAPPED_FUNCTIONS

PLUGIN = "libasound_module_pcm_pulse.so"
PA_CHANNELS_MAX = 32


class ChannelMap(ctypes.Structure):
    """The C struct `pa_channel_map` of libpulse."""

    _fields_ = (("count", ctypes.c_uint8), ("positions", ctypes.c_int * PA_CHANNELS_MAX))


DEVICES_MAPS = {direction: ChannelMap() for direction in CONNECT_FUNCTIONS}


def pin_pulse_streams(node: Node, dropouts_address: int) -> None:
    """Stop PulseAudio from moving or remixing the next streams that ALSA's `pulse` plugin opens.

    The streams get the channel layout of `node`, the device that they will use. Input that must be discarded is counted
    at `dropouts_address`. Call this before opening a stream to that device, and only while no stream is running.
    """
    devices_map = DEVICES_MAPS[node.direction]
    devices_map.count = len(node.positions)
    devices_map.positions[: len(node.positions)] = node.positions
    _set_pointer("pulse_dropouts", dropouts_address)
    _wrap_plugin()


def _address_in_wrappers(name: str) -> int:
    from ..realtime.atomics import native_code  # This loads NumPy, which `lowcut --help` does without.

    return native_code(ASSEMBLY)(name)


def _set_pointer(variable: str, address: int) -> None:
    """Set one of the wrappers' variables."""
    ctypes.c_void_p.from_address(_address_in_wrappers(variable)).value = address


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
    """Redirect the calls from ALSA's `pulse` plugin to libpulse, so that they go to the wrappers.

    Call this after PortAudio has scanned the devices, because the scan loads the plugin. `functools.cache` makes this
    run once per process, and keeps the returned plugin library loaded.
    """
    mappings = _plugin_mappings()
    if not mappings:
        return None
    plugin = ctypes.CDLL(mappings[0][2])

    def address_of(name: str) -> int:
        return ctypes.cast(plugin[name], ctypes.c_void_p).value or 0

    for name in WRAPPED_FUNCTIONS:
        _set_pointer(f"{name}_real", address_of(name))
    for variable, name in CALLED_FUNCTIONS.items():
        _set_pointer(variable, address_of(name))
    for direction, name in CONNECT_FUNCTIONS.items():
        _set_pointer(f"{name}_devices_map", ctypes.addressof(DEVICES_MAPS[direction]))
    targets = {address_of(name): _address_in_wrappers(f"wrapped_{name}") for name in WRAPPED_FUNCTIONS}
    data = [(addresses, "w" in modes) for addresses, modes, _ in mappings if modes[0] == "r" and "x" not in modes]
    if sum(_redirect(addresses, is_writable, targets) for addresses, is_writable in data) < len(targets):
        print(
            "Could not patch ALSA's pulse plugin. The sound server may move lowcut's sound to another device or mix "
            "its channels, and the sound may drop out.",
            file=sys.stderr,
        )
    return plugin
