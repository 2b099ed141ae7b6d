"""Scans for devices and opens streams through the audio process, and replaces that process whenever it fails."""

import contextlib
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...dsp.theory.constants import USUAL_RATE_HZ
from ..errors import LowcutError
from ..system.folders import log_file
from ..system.spawn import Helper
from ..system.workers import ShuttingDown
from .devices import remedies
from .devices.formats import MOST_CHANNELS, first_outputs, plan_formats
from .devices.latency import Buffering, buffering_for, least_buffer_ms
from .devices.listing import DIRECTIONS, JACK, Device
from .devices.routing import gone_from
from .devices.server_devices import portaudio_pairs, with_server_devices
from .devices.stream_plans import NO_DEVICES, Format, Opened, Pair, Request
from .process.alsa import are_cards_forbidden
from .process.jack_links import NO_PATCHES, Patches
from .process.libjack import libjack_to_load
from .process.portaudio import LibraryMissing, PortAudioError
from .process.sound_server import ServerState

# Loading can be slow: it may import from a cold disk, or compile on a slow machine.
LOADING_TIMEOUT_S = 180.0
SLOW_AFTER_S = 3.0


class PipeFailed(Exception):
    """The audio process died or did not answer. It has been killed."""


class AudioPipe(Helper):
    """Starts one audio process, and calls its methods over a pipe.

    Only one thread may use `call`. Another thread may use `stop` to end a call in progress.
    """

    def __init__(self, will_play: bool, on_compiling: Callable[[], None] = lambda: None) -> None:
        self._on_compiling = on_compiling
        self._replies: queue.SimpleQueue[tuple[str, Any] | None] = queue.SimpleQueue()
        self._is_ready = False
        super().__init__("lowcut.app.audio.process.main", "play" if will_play else "scan", receive=self._replies.put)

    def call(self, command: str, *arguments: Any, timeout_s: float, on_slow: Callable[[], None] | None = None) -> Any:
        """Run a method of `AudioProcess` and return its result. Raises the method's PortAudioError, or PipeFailed."""
        if not self._is_ready:
            self._await_reply(LOADING_TIMEOUT_S)
            self._is_ready = True
        self.send((command, arguments))
        return self._await_reply(timeout_s, on_slow)

    def _await_reply(self, timeout_s: float, on_slow: Callable[[], None] | None = None) -> Any:
        try:
            reply = self._replies.get(timeout=min(timeout_s, SLOW_AFTER_S) if on_slow else timeout_s)
        except queue.Empty:
            if on_slow and timeout_s > SLOW_AFTER_S:
                on_slow()
                return self._await_reply(timeout_s - SLOW_AFTER_S)
            self.stop()
            raise PipeFailed("it did not answer") from None
        match reply:
            case "result", result:
                return result
            case "error", error:
                raise error
            case "compiling", _:
                self._on_compiling()
                return self._await_reply(timeout_s, on_slow)
        self.stop()
        raise PipeFailed("it stopped unexpectedly")


# The timeout is long until a stream has run, because a driver may be slow, and Windows and macOS may be asking the user
# for permission to use the microphone. After that it is short, so that a hang costs little. It doubles after each
# failure, in case the device is only slow.
STARTING_TIMEOUT_S = 30.0 if sys.platform == "linux" else 180.0
USUAL_TIMEOUT_S, LONGEST_TIMEOUT_S = 2.5, 20.0
CLOSE_TIMEOUT_S, CLOSE_TIMEOUT_AFTER_LOSS_S = 1.2, 0.4
SHUTDOWN_TIMEOUT_S = 0.7


class SoundSystemFailed(LowcutError):
    """The audio process died or hung, so the device indices from its scan are no longer valid."""


class DeviceGone(LowcutError):
    """A device disappeared while its stream was being opened or started."""

    def __init__(self, gone: Pair) -> None:
        super().__init__(f"{gone} has gone. Plug it in, or choose another device.")
        self.gone = gone


class Wiring(NamedTuple):
    """The input channels, output channels and JACK port connections that a new stream must have."""

    inputs_needed: int = 0
    outputs: tuple[int, ...] = ()  # Output channels, counted from 1. Empty means the first two.
    patches: Patches = NO_PATCHES


class SoundSystem:
    """Lists devices, and opens and closes streams, by sending commands to the audio process.

    Only one thread may call its methods, apart from `note_server_state` and `shut_down`. Any thread may read
    `server_state`. Failures raise LowcutError.
    """

    def __init__(self, will_play: bool = True, starts_now: bool = True) -> None:
        self._will_play = will_play
        self._scanned: list[Device] = []
        self.server_state = ServerState()
        self._server_returned_s = 0.0  # when the sound server last went from no devices to some
        self._has_scanned = self._has_scanned_server = False  # Both refer to the current audio process.
        self._libjack: Path | None = None
        self._watched = NO_DEVICES  # the devices whose stream is being opened, started or closed
        self.patches = NO_PATCHES  # the user's changes to the links of the latest stream
        self._pair = NO_DEVICES  # the devices of the latest stream
        self._scan_process: AudioPipe | None = None
        self.on_compiling: Callable[[], None] = lambda: None
        self.on_slow: Callable[[], None] = lambda: None
        self._lock = threading.Lock()
        self._pipe: AudioPipe | None = self._spawn() if starts_now else None
        self._is_loaded = self._is_open = self._is_shut_down = False
        self.has_cache = True
        self._timeout_s = STARTING_TIMEOUT_S

    def scan(self) -> list[Device]:
        """Close any stream, and return a fresh list of all devices."""
        self.close()
        started_s = time.monotonic()
        before, self._libjack = self._libjack, libjack_to_load()
        if self._has_scanned and self._libjack != before:  # A process cannot change its libjack.
            self.discard()
        try:
            self._has_scanned = True
            self._scanned, server_state = self._call("scan", self._libjack)
        except LibraryMissing as error:
            raise LowcutError(remedies.missing_portaudio()) from error
        except PortAudioError as error:
            raise LowcutError(remedies.portaudio_failed(str(error))) from error
        self._has_scanned_server = bool(server_state.nodes)
        devices = self.relist(server_state)
        # Scan again if the sound server came back during the scan. PortAudio leaves out any ALSA plugin whose server
        # was not running when PortAudio tried it.
        return self.scan() if self._server_returned_s > started_s else devices

    def scan_server(self) -> list[Device]:
        """Close any stream and list the devices, asking only the sound server if possible.

        This avoids PortAudio's slow scan. Use it when the next stream will use devices of the sound server, as the last
        did.
        """
        self.close()
        devices = self.ask_server() if self._has_scanned_server else []
        return devices if any(device.is_listed_by_server for device in devices) else self.scan()

    def note_server_state(self, server_state: ServerState) -> None:
        """Store the sound server's state, unless a newer one is known. [any thread]

        If the audio process is opening, starting or closing a stream on a device that has now gone, stop that process.
        PortAudio would otherwise wait for the device for ever.
        """
        with self._lock:
            before = self.server_state
            if server_state.read_s >= before.read_s:
                self.server_state = server_state
            if before.read_s and not before.nodes and self.server_state.nodes:
                self._server_returned_s = self.server_state.read_s
            if self._pipe and gone_from(self._watched, self.server_state.nodes).devices:
                self._pipe.stop()

    def relist(self, server_state: ServerState) -> list[Device]:
        """Return the devices of the latest scan, updated with the sound server's state.

        A running stream is not disturbed.
        """
        self.note_server_state(server_state)
        nodes = [node for node in self.server_state.nodes if not node.is_lowcuts_own]
        devices = with_server_devices(self._scanned, nodes)
        # If the sound server has no devices, its ALSA plugins lead nowhere.
        if self.server_state.has_server and not nodes:
            return [device for device in devices if not device.is_server_plugin]
        return devices

    def has_server(self) -> bool:
        return self.server_state.has_server

    def why_no_devices(self) -> str:
        """Return a message for the user that explains why no device was found."""
        if self.server_state.nodes and not self._scanned:
            return remedies.NO_PLUGIN
        return remedies.NO_PERMISSION if are_cards_forbidden() else remedies.NO_CARD

    def is_unplugged(self, pair: Pair) -> bool:
        """True if the sound server is running but does not list one of these devices."""
        nodes, has_server = self.server_state.nodes, self.server_state.has_server
        return has_server and not {node.name for node in pair.nodes if node} <= {node.name for node in nodes}

    def ask_server(self) -> list[Device]:
        """Ask the sound server for its devices now, and return the updated device list."""
        return self.relist(self._call("query_server"))

    def start_scan_process(self) -> None:
        """Start the second process in which `scan_while_running` lists devices, so that its first scan is quick."""
        with self._lock:
            if not self._is_shut_down and not (self._scan_process and self._scan_process.is_alive):
                self._scan_process = AudioPipe(will_play=False)

    def scan_while_running(self) -> list[Device] | None:
        """List the devices without closing the stream, or return None if that fails.

        This uses a second process, because PortAudio cannot scan in a process that has an open stream.
        """
        self.start_scan_process()
        try:
            return self._scan_process.call("scan", timeout_s=LONGEST_TIMEOUT_S)[0] if self._scan_process else None
        except (PipeFailed, PortAudioError):
            return None

    def portaudio_version(self) -> str:
        return self._call("portaudio_version")

    def load(self, shared_name: str) -> None:
        """Load the compiled callback into the audio process, unless it is already loaded."""
        if not self._is_loaded:
            self.has_cache = self._call("load", shared_name, timeout_s=LOADING_TIMEOUT_S)
            self._is_loaded = True

    def open(self, pair: Pair, request: Request, wiring: Wiring, buffer_ms: float) -> Opened:
        """Open a stream in the first format that the device pair accepts. The stream is not started."""
        for device, direction in zip(pair, DIRECTIONS, strict=True):
            if device and direction in device.busy_directions:
                raise LowcutError(remedies.default_is_busy(direction))
        errors: list[PortAudioError] = []
        portaudio_choices = portaudio_pairs(pair, self._scanned)
        outputs = wiring.outputs or first_outputs(pair.output)
        for portaudio_pair in portaudio_choices:
            usable_ms = max(buffer_ms, least_buffer_ms(portaudio_pair))
            # JACK runs only at its own rate, but an ALSA plugin accepts any. So if there is another choice after JACK,
            # use JACK only at the requested rate.
            needed_hz = (
                request.sample_rate
                if portaudio_pair.host_api == JACK and portaudio_pair is not portaudio_choices[-1]
                else None
            )
            for format in plan_formats(pair, portaudio_pair, request.sample_rate, wiring.inputs_needed, outputs):
                if needed_hz not in (None, format.sample_rate):
                    continue
                buffering = buffering_for(portaudio_pair, request, usable_ms, format.sample_rate)
                try:
                    return self._open(pair, portaudio_pair, format, buffering, usable_ms, wiring.patches)
                except PortAudioError as error:
                    errors.append(error)
                    is_final = portaudio_pair.host_api == JACK and error.code != remedies.PA_INVALID_SAMPLE_RATE
                    if is_final or error.code == remedies.PA_DEVICE_UNAVAILABLE:
                        break
        if not errors:
            raise LowcutError(remedies.NO_PLUGIN + remedies.RESCAN)
        raise LowcutError(remedies.refused(pair, errors[-1].code, str(errors[-1])))

    def open_pipewire_filter(self, pair: Pair) -> Opened:
        """Open a stream from the input of `pair` to lowcut's virtual microphone on PipeWire. It is not started."""
        microphone = pair.nodes[0]
        assert microphone and pair.output
        format = Format(0, min(microphone.channels, MOST_CHANNELS), 2, (1, 2)[: pair.output.input_channels])
        self._pair = pair
        with self._watching(pair):
            sample_rate = self._call("open_pipewire_filter", microphone, format, timeout_s=LONGEST_TIMEOUT_S)
            self._is_open = True
        return Opened(pair, format._replace(sample_rate=sample_rate), None, 0)

    def open_clock(self, request: Request) -> Opened:
        """Open a silent stream that is driven by a timer and has no devices."""
        format = Format(request.sample_rate or USUAL_RATE_HZ, 0, 0, ())
        return self._open(NO_DEVICES, NO_DEVICES, format, Buffering(request.block_frames or 0, 0), 0, NO_PATCHES)

    def start(self, pair: Pair) -> None:
        try:
            with self._watching(pair):
                self._call("start")
        except PortAudioError as error:
            self.close()
            raise LowcutError(remedies.refused(pair, error.code, str(error))) from error
        self._timeout_s = USUAL_TIMEOUT_S

    def read_patches(self) -> None:
        """Ask the audio process which JACK port connections the user has changed, and store them in `self.patches`."""
        with contextlib.suppress(LowcutError):  # If the audio process has died, StreamWatch will notice.
            if self._is_open:
                self.patches = self._call("patches")

    def is_active(self) -> bool:
        """True if the audio process answers and says that its stream is running."""
        try:
            return self._call("is_active", timeout_s=0.5)
        except LowcutError:
            return False

    def close(self) -> None:
        """Fade out and close any stream. If that hangs, kill the audio process, so that a new one replaces it."""
        if self._is_open:
            self._is_open = False
            is_lost = bool(gone_from(self._pair, self.server_state.nodes).devices)
            timeout_s = CLOSE_TIMEOUT_AFTER_LOSS_S if is_lost else CLOSE_TIMEOUT_S
            try:
                with self._watching(NO_DEVICES if is_lost else self._pair):
                    self.patches = self._call("close", timeout_s=timeout_s)
            except LowcutError:
                self.discard()

    def discard(self) -> None:
        """Kill the audio process. The next command starts a new one.

        Use this after a stream has died, because nothing in its process can be trusted then.
        """
        with self._lock:
            pipe, self._pipe = self._pipe, None
        self._is_loaded = self._is_open = self._has_scanned = self._has_scanned_server = False
        if pipe:
            pipe.stop()

    def shut_down(self) -> None:
        """End the audio process permanently, with a fade-out if its stream is still running. [any thread]"""
        with self._lock:
            self._is_shut_down = True
            pipe, scan_process = self._pipe, self._scan_process
        if scan_process:
            scan_process.stop()
        if pipe:
            pipe.stop(SHUTDOWN_TIMEOUT_S if self._is_loaded else 0)

    def _spawn(self) -> AudioPipe:
        return AudioPipe(self._will_play, lambda: self.on_compiling())

    def _open(
        self, pair: Pair, portaudio_pair: Pair, format: Format, buffering: Buffering, buffer_ms: float, patches: Patches
    ) -> Opened:
        self.patches, self._pair = patches, pair
        with self._watching(pair):
            sample_rate, latency_s, is_trusted = self._call("open", pair, portaudio_pair, format, buffering, patches)
            self._is_open = True
        return Opened(pair, format._replace(sample_rate=sample_rate), latency_s, buffer_ms, portaudio_pair, is_trusted)

    @contextlib.contextmanager
    def _watching(self, pair: Pair) -> Iterator[None]:
        """Raise DeviceGone if a device of `pair` is missing when the `with` block starts.

        If the block fails with an audio error, check again, and raise DeviceGone instead if a device has gone.
        """
        self._watched = pair
        try:
            self._check_present(pair)
            yield
        except (PortAudioError, SoundSystemFailed) as error:
            self._watched = NO_DEVICES
            if any(pair.nodes) and isinstance(error, PortAudioError):
                self.ask_server()
            self._check_present(pair)
            raise
        finally:
            self._watched = NO_DEVICES

    def _check_present(self, pair: Pair) -> None:
        if (gone := gone_from(pair, self.server_state.nodes)).devices:
            raise DeviceGone(gone)

    def _call(self, command: str, *arguments: Any, timeout_s: float | None = None) -> Any:
        """Run a command in the audio process, and start that process first if necessary."""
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
                f"The sound system failed: {error} (see {log_file()}). Restart your sound server or plug the device "
                "in again, then rescan."
            ) from error
