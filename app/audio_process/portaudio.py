"""The only module that touches sounddevice, its "expert mode" included. It runs in the audio process."""

import ctypes
import sys
from typing import Any

from ..devices.latency import Buffering
from ..devices.listing import ALSA, WASAPI, Device, with_unique_names
from ..devices.stream_plans import Format, Pair


class PortAudioError(Exception):
    def __init__(self, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.code = code


class LibraryMissing(PortAudioError):
    pass


def _sounddevice() -> Any:
    try:
        import sounddevice
    except (OSError, ImportError) as error:
        raise LibraryMissing(str(error)) from error
    except Exception as error:  # its own error class, which a failed import leaves out of reach
        raise PortAudioError(str(error)) from error
    return sounddevice


def _translated(error: Exception) -> PortAudioError:
    code = error.args[1] if len(error.args) > 1 else None
    return PortAudioError(str(error).removeprefix("Error opening _StreamBase: "), code)


def version() -> str:
    return _sounddevice().get_portaudio_version()[1]


def shut_down() -> None:
    """Leave in good order: a JACK server counts a client that vanishes as a dropout for all the others."""
    sounddevice: Any = sys.modules.get("sounddevice")
    if sounddevice and sounddevice._initialized:
        sounddevice._terminate()


def scan() -> list[Device]:
    """List the devices that are here now. No stream may be open."""
    is_stale = "sounddevice" in sys.modules
    sounddevice = _sounddevice()
    try:
        if is_stale:  # PortAudio makes its list once, when it is initialised
            shut_down()
            sounddevice._initialize()
        host_apis, infos = sounddevice.query_hostapis(), sounddevice.query_devices()
    except sounddevice.PortAudioError as error:
        raise _translated(error) from error
    return with_unique_names(
        Device(
            index=index,
            name=info["name"],
            host_api=host_apis[info["hostapi"]]["name"],
            input_channels=info["max_input_channels"],
            output_channels=info["max_output_channels"],
            sample_rate=info["default_samplerate"],
            is_default_input=index == host_apis[info["hostapi"]]["default_input_device"],
            is_default_output=index == host_apis[info["hostapi"]]["default_output_device"],
        )
        for index, info in enumerate(infos)
    )


class Stream:
    """One PortAudio stream that calls compiled code directly. Any method may hang if its server has died."""

    def __init__(self, pair: Pair, format: Format, buffering: Buffering, callback: int, userdata: int) -> None:
        sounddevice = self._sounddevice = _sounddevice()
        kind = "duplex" if pair.input and pair.output else "input" if pair.input else "output"

        def per_side(*values: Any) -> Any:
            return values if kind == "duplex" else values[kind == "output"]

        try:
            self._stream = sounddevice._StreamBase(
                kind,
                device=per_side(*(device.index if device else None for device in pair)),
                channels=per_side(format.input_channels, format.output_channels),
                samplerate=format.sample_rate,
                blocksize=buffering.block_frames,
                latency=buffering.latency_s,
                dtype="float32",
                # In shared mode WASAPI otherwise refuses any rate but its mixer's.
                extra_settings=sounddevice.WasapiSettings(auto_convert=True) if pair.host_api == WASAPI else None,
                callback=sounddevice._ffi.cast("void *", callback),
                userdata=sounddevice._ffi.cast("void *", userdata),
            )
        except sounddevice.PortAudioError as error:
            raise _translated(error) from error
        self.sample_rate: float = self._stream.samplerate
        self.latency_s: float = sum(self._stream.latency) if kind == "duplex" else self._stream.latency
        if pair.host_api == ALSA:
            self._ask_for_realtime_priority()

    def _ask_for_realtime_priority(self) -> None:
        """Only ALSA needs asking, and sounddevice does not wrap the call. Without permission it changes nothing."""
        try:
            enable = ctypes.CDLL(self._sounddevice._libname).PaAlsa_EnableRealtimeScheduling
        except (OSError, AttributeError):
            return
        enable(ctypes.c_void_p(int(self._sounddevice._ffi.cast("uintptr_t", self._stream._ptr))), 1)

    @property
    def is_active(self) -> bool:
        try:
            return self._stream.active
        except self._sounddevice.PortAudioError:
            return False

    def start(self) -> None:
        try:
            self._stream.start()
        except self._sounddevice.PortAudioError as error:
            raise _translated(error) from error

    def close(self) -> None:
        self._stream.close()
