"""Asks macOS whether the devices of a running stream still exist.

When a Core Audio device is unplugged, its stream can move to the default device and keep running. PortAudio does not
report that, so the microphone would be heard on the loudspeakers.
"""

import ctypes

from ..devices.listing import DIRECTIONS
from ..devices.stream_plans import Pair

FRAMEWORK = "/System/Library/Frameworks/CoreAudio.framework/CoreAudio"
# An AudioObjectPropertyAddress: kAudioDevicePropertyDeviceIsAlive, the global scope, and the main element.
IS_ALIVE_ADDRESS = (ctypes.c_uint32 * 3)(int.from_bytes(b"livn", "big"), int.from_bytes(b"glob", "big"), 0)


class CoreAudioDevices:
    """The Core Audio devices on which one PortAudio stream was opened. [audio process, main thread]"""

    def __init__(self, portaudio_library: str, stream: ctypes.c_void_p, pair: Pair) -> None:
        portaudio = ctypes.CDLL(portaudio_library)
        self._read_property = ctypes.CDLL(FRAMEWORK).AudioObjectGetPropertyData
        sides = [side for side, device in zip(DIRECTIONS, pair, strict=True) if device]
        self._ids = {portaudio[f"PaMacCore_GetStream{side.title()}Device"](stream) for side in sides}

    def are_alive(self) -> bool:
        return all(map(self._is_alive, self._ids))

    def _is_alive(self, device_id: int) -> bool:
        is_alive, size = ctypes.c_uint32(), ctypes.c_uint32(4)
        # The call fails once the system has removed the device.
        error = self._read_property(device_id, IS_ALIVE_ADDRESS, 0, None, ctypes.byref(size), ctypes.byref(is_alive))
        return not error and bool(is_alive.value)
