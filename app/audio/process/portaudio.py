"""Wraps PortAudio for the audio process. No other module uses the sounddevice package or its low-level API."""

import contextlib
import ctypes
import ctypes.util
import functools
import math
import os
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..devices.formats import MOST_CHANNELS
from ..devices.latency import LADDER_MS, Buffering
from ..devices.listing import ALSA, CORE_AUDIO, DIRECTIONS, JACK, WASAPI, Device, Direction, with_unique_names
from ..devices.server_devices import LINKED_JACK, PULSE_PLUGIN
from ..devices.stream_plans import Format, Pair
from . import alsa
from .core_audio import CoreAudioDevices
from .pinning import NAME, environment, prepare_environment, without_self_links

JACK_CLIENT_NAME = NAME.encode()  # This must stay alive, because PortAudio does not copy it.
# From this version, PipeWire's libjack knows serial numbers. `jack_links.py` uses them to find a device's ports.
FIRST_PIPEWIRE_WITH_SERIALS = (0, 3, 64)
HAS_USERS_PERIOD = "PIPEWIRE_LATENCY" in os.environ
# A longer reported latency is not trusted. On JACK, PortAudio subtracts a period from each port's latency in unsigned
# arithmetic, so a short latency wraps around by 2³² frames.
LONGEST_LIKELY_LATENCY_S = 10.0


class PortAudioError(Exception):
    """An error from PortAudio or JACK. `code` is PortAudio's error code, if there is one."""

    def __init__(self, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.code = code


class LibraryMissing(PortAudioError):
    """The PortAudio library could not be loaded."""


@functools.cache
def _library() -> Any:
    """Return the system's PortAudio library, for the calls that sounddevice does not wrap.

    Return None on systems where sounddevice bundles its own PortAudio, which lacks those calls.
    """
    name = ctypes.util.find_library("portaudio") if sys.platform == "linux" else None
    return name and ctypes.CDLL(name)


@functools.cache
def _prepare() -> None:
    """Set the environment variables, PipeWire's block size and the JACK client's name. Only the first call does this.

    This must run before sounddevice is imported, because the import starts PortAudio and its JACK client.
    """
    prepare_environment()
    ask_pipewire_for_period(LADDER_MS[0] / 1000)
    with contextlib.suppress(OSError, AttributeError):
        _library().PaJack_SetClientName(JACK_CLIENT_NAME)


def pipewire_period(latency_s: float) -> str:
    """Return the period (block size) that is nearest to this latency, written as PipeWire needs it: "256/48000"."""
    return f"{2 ** round(math.log2(latency_s * 48_000))}/48000"


def ask_pipewire_for_period(latency_s: float) -> bool:
    """Set the period (block size) that PipeWire's libjack requests for its next client. Return True if it changed."""
    period = pipewire_period(latency_s)
    if HAS_USERS_PERIOD or os.environ.get("PIPEWIRE_LATENCY") == period:
        return False
    os.environ["PIPEWIRE_LATENCY"] = period
    return True


def _pipewire_behind_jack() -> tuple[int, ...]:
    """Return PipeWire's version if the loaded libjack is PipeWire's, or else an empty tuple."""
    try:
        version = ctypes.CDLL("libjack.so.0").jack_get_version_string
    except (OSError, AttributeError):
        return ()
    version.restype = ctypes.c_char_p
    found = re.search(rb"PipeWire (\d+)\.(\d+)\.(\d+)", version() or b"")
    return tuple(map(int, found.groups())) if found else ()


def load_libjack(library: Path) -> None:
    """Load PipeWire's libjack, so that PortAudio uses it. Call this before any other function in this module."""
    with contextlib.suppress(OSError):
        ctypes.CDLL(str(library))
        os.environ.pop("JACK_DEFAULT_SERVER", None)  # PipeWire would read this as the name of a PipeWire server.


def _sounddevice() -> Any:
    """Import and return the sounddevice module."""
    _prepare()
    try:
        import sounddevice
    except (OSError, ImportError) as error:
        raise LibraryMissing(str(error)) from error
    except Exception as error:  # sounddevice's own error class cannot be named here, because the import failed.
        raise PortAudioError(str(error)) from error
    return sounddevice


def _translated(error: Exception) -> PortAudioError:
    """Convert an error from sounddevice to this module's PortAudioError."""
    code = error.args[1] if len(error.args) > 1 else None
    return PortAudioError(str(error).removeprefix("Error opening _StreamBase: "), code)


def version() -> str:
    return _sounddevice().get_portaudio_version()[1]


def shut_down() -> None:
    """Shut PortAudio down cleanly.

    If a client simply vanishes, a JACK server counts that as a dropout for all its other clients.
    """
    sounddevice: Any = sys.modules.get("sounddevice")
    if sounddevice and sounddevice._initialized:
        sounddevice._terminate()


def scan(has_jack_client: bool = True) -> list[Device]:
    """Return the devices that PortAudio finds now. Call this only while no stream is open."""
    _prepare()
    with without_self_links() if has_jack_client else environment({"PIPEWIRE_NOJACK": "1"}):
        devices = _scan()
    linked = [
        Device(device.index, LINKED_JACK, JACK, MOST_CHANNELS, MOST_CHANNELS, device.sample_rate, is_pipewire_jack=True)
        for device in devices
        if device.is_pipewire_jack and _pipewire_behind_jack() >= FIRST_PIPEWIRE_WITH_SERIALS
    ]
    return linked[:1] + (alsa.corrected(devices) if sys.platform == "linux" else devices)


def _scan() -> list[Device]:
    if os.environ.get("LOWCUT_NO_SOUND_CARD"):
        _sounddevice()
        return []
    is_stale = "sounddevice" in sys.modules
    sounddevice = _sounddevice()
    try:
        if is_stale:  # PortAudio builds its device list only when it is initialised.
            shut_down()
            sounddevice._initialize()
        _repair_names(sounddevice)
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
            is_pipewire_jack=host_apis[info["hostapi"]]["name"] == JACK and bool(_pipewire_behind_jack()),
        )
        for index, info in enumerate(infos)
    )


@functools.cache
def _c_string(text: bytes) -> Any:
    """Return `text` as a C string. The cache keeps it alive for as long as PortAudio may use it."""
    return _sounddevice()._ffi.new("char[]", text)


def _device_info(index: int) -> Any:
    """Return PortAudio's own record of a device, in a form that can be changed."""
    return _sounddevice()._ffi.cast("PaDeviceInfo *", _sounddevice()._lib.Pa_GetDeviceInfo(index))


def _repair_names(sounddevice: Any) -> None:
    """Make PortAudio's device names valid UTF-8. sounddevice can neither list nor open a device with another name."""
    for index in range(sounddevice._lib.Pa_GetDeviceCount()):
        info = _device_info(index)
        name = sounddevice._ffi.string(info.name)
        if (repaired := name.decode(errors="replace").encode()) != name:
            info.name = _c_string(repaired)


def as_scanned(pair: Pair, scanned: Sequence[Device]) -> Pair:
    """Return the same device pair with its entries from the latest scan.

    Devices are matched by name, because an index from an earlier scan may now belong to another device.
    """

    def latest(device: Device, direction: Direction) -> Device:
        for listed in scanned:
            if listed.full_name == device.full_name and listed.channels(direction):
                return listed
        raise PortAudioError("it has gone")

    return Pair(*(device and latest(device, side) for device, side in zip(pair, DIRECTIONS, strict=True)))


@contextlib.contextmanager
def _with_all_ports(device: Device) -> Iterator[None]:
    """Give one of PortAudio's JACK devices an empty name and many channels, for the length of the block.

    PortAudio opens a JACK device only if it finds enough ports for it. It searches for them with the device's name as a
    regular expression, which fails if the name has brackets or plus signs. An empty name matches every port. PortAudio
    does not connect to those ports, because `without_self_links` prevents that.
    """
    info = _device_info(device.index)
    before = info.name, info.maxInputChannels, info.maxOutputChannels
    info.name, info.maxInputChannels, info.maxOutputChannels = _c_string(b""), MOST_CHANNELS, MOST_CHANNELS
    try:
        yield
    finally:
        info.name, info.maxInputChannels, info.maxOutputChannels = before


def wasapi_settings() -> Any:
    """Return WASAPI settings that turn on sample rate conversion and ask for a raw, unprocessed stream.

    Without these settings, WASAPI in shared mode accepts only the sample rate of the Windows mixer. It also applies
    noise suppression before lowcut gets the sound. If a device has no raw stream, PortAudio uses the normal one.
    """
    settings = _sounddevice().WasapiSettings(auto_convert=True)
    settings._streaminfo.streamOption = _sounddevice()._lib.eStreamOptionRaw
    return settings


class Stream:
    """One PortAudio stream, whose callback is compiled code. Any method may hang if the sound server has died."""

    def __init__(self, pair: Pair, format: Format, buffering: Buffering, callback: int, userdata: int) -> None:
        sounddevice = self._sounddevice = _sounddevice()
        kind = "duplex" if pair.input and pair.output else "input" if pair.input else "output"

        def per_side(*values: Any) -> Any:
            if kind == "duplex":
                return values
            return values[1] if kind == "output" else values[0]

        linked = next((device for device in pair.devices if device.name == LINKED_JACK), None)
        try:
            with _with_all_ports(linked) if linked else contextlib.nullcontext():
                self._stream = sounddevice._StreamBase(
                    kind,
                    device=per_side(*(device.index if device else None for device in pair)),
                    channels=per_side(format.input_channels, format.output_channels),
                    samplerate=format.sample_rate,
                    blocksize=buffering.block_frames,
                    latency=0 if pair.host_api == JACK else buffering.latency_s,
                    dtype="float32",
                    extra_settings=wasapi_settings() if pair.host_api == WASAPI else None,
                    callback=sounddevice._ffi.cast("void *", callback),
                    userdata=sounddevice._ffi.cast("void *", userdata),
                )
        except sounddevice.PortAudioError as error:
            raise _translated(error) from error
        self.sample_rate: float = self._stream.samplerate
        sides_s = self._stream.latency if kind == "duplex" else [self._stream.latency]
        self.is_latency_trusted = all(0 <= side_s < LONGEST_LIKELY_LATENCY_S for side_s in sides_s)
        self.latency_s: float = sum(sides_s) if self.is_latency_trusted else 0.0
        pointer = ctypes.c_void_p(int(sounddevice._ffi.cast("uintptr_t", self._stream._ptr)))
        self._core_audio = (
            CoreAudioDevices(sounddevice._libname, pointer, pair) if pair.host_api == CORE_AUDIO else None
        )
        # Only ALSA must be asked for real-time priority. Without permission, nothing changes. On the `pulse` plugin,
        # the audio thread loops until a new stream's first input arrives. With that priority it would stall the server.
        if pair.host_api == ALSA and not any(device.name == PULSE_PLUGIN for device in pair.devices):
            with contextlib.suppress(OSError, AttributeError):
                _library().PaAlsa_EnableRealtimeScheduling(pointer, 1)

    @property
    def has_lost_device(self) -> bool:
        """True if macOS says that a device of this stream has gone. On other systems, such a stream stops by itself."""
        return self._core_audio is not None and not self._core_audio.are_alive()

    @property
    def present_rate(self) -> float:
        """The stream's current sample rate. A JACK server can change it while the stream is running."""
        return self._sounddevice._lib.Pa_GetStreamInfo(self._stream._ptr).sampleRate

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
