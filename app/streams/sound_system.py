"""Scanning and opening through an audio process that is replaced whenever it fails."""

import threading
from collections.abc import Callable
from typing import Any

from ..audio_process.portaudio import LibraryMissing, PortAudioError
from ..audio_process.sound_server import Desktop
from ..devices import remedies
from ..devices.desktop import leads_to_server, portaudio_pairs, with_desktop
from ..devices.latency import Buffering, buffering_for, least_step_ms
from ..devices.listing import JACK, Device
from ..devices.stream_plans import NO_DEVICES, Format, Opened, Pair, Request, plan_formats
from ..errors import LowcutError
from ..system.folders import log_file
from .audio_pipe import LOADING_TIMEOUT_S, AudioPipe, PipeFailed

CLOCK_RATE_HZ = 48_000
# Until a stream has run, a slow driver or a question to the user may take minutes. After that the timeout is short, so
# that a hang costs little, and doubles after each one, in case the device is only slow.
STARTING_TIMEOUT_S, USUAL_TIMEOUT_S, LONGEST_TIMEOUT_S = 180.0, 2.5, 20.0
CLOSE_TIMEOUT_S = 1.2
SHUTDOWN_TIMEOUT_S = 0.7


class ShuttingDown(Exception):
    """The program is ending."""


class SoundSystem:
    """For one thread, apart from `shut_down`. Failures are LowcutErrors."""

    def __init__(self, will_play: bool = True) -> None:
        self._will_play = will_play
        self._scanned: list[Device] = []
        self._desktop = Desktop()
        self._nodes_at_scan: set[str] | None = None  # None until the present process has scanned
        self._scan_process: AudioPipe | None = None
        self.on_compiling: Callable[[], None] = lambda: None
        self.on_slow: Callable[[], None] = lambda: None
        self._lock = threading.Lock()
        self._pipe: AudioPipe | None = self._spawn()
        self._is_loaded = self._is_open = self._is_shut_down = False
        self.has_cache = True
        self._timeout_s = STARTING_TIMEOUT_S

    def scan(self) -> list[Device]:
        self.close()
        try:
            self._scanned, desktop = self._call("scan")
            self._nodes_at_scan = {node.name for node in desktop.nodes}
            return self.relist(desktop)
        except LibraryMissing as error:
            raise LowcutError(remedies.missing_portaudio()) from error
        except PortAudioError as error:
            raise LowcutError(f"PortAudio could not start ({error}). Check your sound server, then rescan.") from error

    def scan_desktop(self) -> list[Device]:
        """Like `scan`, for a stream that stays on the desktop. It spares PortAudio's slow scan where it can."""
        self.close()
        if self._nodes_at_scan is None:
            return self.scan()
        devices = self.ask_desktop()
        is_new_to_jack = any(device.is_pipewire_jack for device in devices) and not (
            {node.name for node in self._desktop.nodes} <= self._nodes_at_scan
        )
        return devices if any(device.is_desktops for device in devices) and not is_new_to_jack else self.scan()

    def relist(self, desktop: Desktop) -> list[Device]:
        """The latest scan with the desktop as it is now. It disturbs no stream."""
        self._desktop = max(desktop, self._desktop, key=lambda known: known.read_s)
        if self._desktop.has_server and not self._desktop.nodes:  # the server has no devices, so hide its plugins
            return [device for device in with_desktop(self._scanned, ()) if not leads_to_server(device)]
        return with_desktop(self._scanned, self._desktop.nodes)

    def has_desktop_server(self) -> bool:
        return self._desktop.has_server

    def ask_desktop(self) -> list[Device]:
        """Ask the server for its devices now, without waiting for its next event."""
        return self.relist(self._call("look_at_desktop"))

    def start_scan_process(self) -> None:
        """Start the process that `scan_while_running` needs, so that it is ready by then."""
        with self._lock:
            if not self._is_shut_down and not (self._scan_process and self._scan_process.is_alive):
                self._scan_process = AudioPipe(will_play=False)

    def scan_while_running(self) -> list[Device] | None:
        """A scan beside the running stream. PortAudio cannot do that in the stream's own process."""
        self.start_scan_process()
        try:
            return self._scan_process.call("scan", timeout_s=LONGEST_TIMEOUT_S)[0] if self._scan_process else None
        except (PipeFailed, PortAudioError):
            return None

    def portaudio_version(self) -> str:
        return self._call("portaudio_version")

    def load(self, shared_name: str) -> None:
        """Load the compiled callback into the audio process, unless that is done."""
        if not self._is_loaded:
            self.has_cache = self._call("load", shared_name, timeout_s=LOADING_TIMEOUT_S)
            self._is_loaded = True

    def open(self, pair: Pair, request: Request, channels_needed: int, step_ms: float) -> Opened:
        """The first format that the pair accepts, not yet started."""
        errors: list[PortAudioError] = []
        for portaudio_devices in portaudio_pairs(pair, self._scanned, self.relist(self._desktop)):
            usable_ms = max(step_ms, least_step_ms(portaudio_devices))
            # A plugin claims any format, and JACK has only one.
            for format in plan_formats(
                portaudio_devices if portaudio_devices.host_api == JACK else pair, request.sample_rate, channels_needed
            ):
                buffering = buffering_for(portaudio_devices, request, usable_ms, format.sample_rate)
                try:
                    return self._open(pair, portaudio_devices, format, buffering, usable_ms)
                except PortAudioError as error:
                    errors.append(error)
                    if error.code == remedies.PA_DEVICE_UNAVAILABLE:
                        break
        raise LowcutError(
            remedies.refused(pair, errors[-1].code, str(errors[-1])) if errors else remedies.no_way_to(pair)
        )

    def open_clock(self, request: Request) -> Opened:
        format = Format(request.sample_rate or CLOCK_RATE_HZ, 0, 0)
        return self._open(NO_DEVICES, NO_DEVICES, format, Buffering(request.block_frames or 0, 0), 0)

    def start(self, pair: Pair) -> None:
        try:
            self._call("start")
        except PortAudioError as error:
            self.close()
            raise LowcutError(remedies.refused(pair, error.code, str(error))) from error
        self._timeout_s = USUAL_TIMEOUT_S

    def is_active(self) -> bool:
        try:
            return self._call("is_active", timeout_s=0.5)
        except LowcutError:
            return False

    def close(self) -> None:
        """Fade out and close any stream. If that hangs, the process is replaced."""
        if self._is_open:
            self._is_open = False
            try:
                self._call("close", timeout_s=CLOSE_TIMEOUT_S)
            except LowcutError:
                self.discard()

    def discard(self) -> None:
        """After a stream has died, nothing in its process can be trusted."""
        with self._lock:
            pipe, self._pipe = self._pipe, None
        self._is_loaded = self._is_open = False
        self._nodes_at_scan = None
        if pipe:
            pipe.kill()

    def shut_down(self) -> None:
        """End the audio process for good, with a fade if its stream still runs. [any thread]"""
        with self._lock:
            self._is_shut_down = True
            pipe, scan_process = self._pipe, self._scan_process
        if scan_process:
            scan_process.kill()
        if pipe:
            pipe.shut_down(SHUTDOWN_TIMEOUT_S if self._is_loaded else 0)

    def _spawn(self) -> AudioPipe:
        return AudioPipe(self._will_play, lambda: self.on_compiling())

    def _open(
        self, pair: Pair, portaudio_devices: Pair, format: Format, buffering: Buffering, step_ms: float
    ) -> Opened:
        sample_rate, latency_s, is_trusted = self._call("open", pair, portaudio_devices, format, buffering)
        self._is_open = True
        return Opened(pair, format._replace(sample_rate=sample_rate), latency_s, step_ms, portaudio_devices, is_trusted)

    def _call(self, command: str, *arguments: Any, timeout_s: float | None = None) -> Any:
        with self._lock:
            if self._is_shut_down:
                raise ShuttingDown
            pipe = self._pipe = self._pipe or self._spawn()
        try:
            return pipe.call(
                command,
                *arguments,
                timeout_s=timeout_s or self._timeout_s,
                on_slow=None if timeout_s else self.on_slow,
            )
        except PipeFailed as error:
            if self._is_shut_down:
                raise ShuttingDown from error
            self.discard()
            if timeout_s is None:
                self._timeout_s = min(2 * self._timeout_s, LONGEST_TIMEOUT_S)
            raise SoundSystemFailed(
                f"The sound system failed: {error}. Restart your sound server or plug the device in again, then "
                f"rescan. There may be more in {log_file()}."
            ) from error


class SoundSystemFailed(LowcutError):
    """The process was lost, and its device indices with it."""
