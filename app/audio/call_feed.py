"""The stream that carries the filtered microphone to other programs, such as a call.

The feed has its own audio process and shared memory, so it keeps running when the stream that the user listens to is
muted, reopened or lost. The feed does stop if the user listens on the virtual cable that it sends to.
"""

import contextlib
import queue
import sys
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from ..errors import LowcutError
from ..notices import Level, Notices
from ..system.folders import config_folder
from ..system.spawn import Helper
from ..system.workers import Worker
from .connection import Connection
from .devices import latency, remedies
from .devices.call_route import CallRefused, pair_on_server, pair_with_cable
from .devices.listing import NO_INPUT, VIRTUAL_MICROPHONE, DeviceMissing, DeviceName, find
from .devices.routing import gone_from
from .devices.stream_plans import Opened, Pair, Request
from .health import StreamWatch
from .process.sound_server import ServerState, query_server
from .realtime.shared import SharedBlock
from .server_watch import ServerWatch
from .sound_system import SoundSystem, Wiring

TOPIC = "call"
POLL_INTERVAL_S, RETRY_INTERVAL_S = 0.25, 1.0
DEVICE_TIMEOUT_S = 30.0
HAS_SOUND_SERVER = sys.platform == "linux"  # Elsewhere, the feed goes into a virtual cable.


class CallStatus(NamedTuple):
    """A snapshot of the feed to other programs."""

    opened: Opened | None = None  # the running stream, or None while silence is sent
    recorders: tuple[str, ...] = ()  # the names of the programs that record from the virtual microphone


class CallFeed:
    """Provides the virtual microphone while it is switched on, and keeps a stream running into it.

    The microphone is always the one that is chosen in `connection`. Any thread may read `status` and call the public
    methods. The rest runs on the feed's thread, and so do the callbacks. `on_opened` must set the filter of a stream
    that is about to start. `on_refused` must turn the switch off.
    """

    def __init__(
        self,
        connection: Connection,
        notices: Notices,
        is_on: Callable[[], bool],
        is_stereo: Callable[[], bool],
        on_opened: Callable[[SharedBlock, Opened], None],
        on_refused: Callable[[CallRefused], None],
    ) -> None:
        self._connection, self._notices, self._is_stereo = connection, notices, is_stereo
        self._is_on, self._on_opened, self._on_refused = is_on, on_opened, on_refused
        self.status = CallStatus()
        self._worker, self._woken = Worker("the virtual microphone", notices), threading.Event()
        self._resources: contextlib.ExitStack | None = None  # None while the switch is off
        self._sound_system: SoundSystem | None = None
        self._device_process: Helper | None = None
        self._is_device_stereo = False
        self._known_nodes: dict[DeviceName, str] = {}  # the sound server's name for each microphone that was chosen
        self._microphone: DeviceName | None = None
        self._watch: StreamWatch | None = None
        self._buffer_ms: float = latency.SOUND_SERVER_FIRST_MS
        self._next_try_s = 0.0

    def start(self) -> None:
        self._worker.repeat(self._step)

    def wake(self) -> None:
        """Make the feed's thread look at the switch and the devices now."""
        self._next_try_s = 0.0
        self._woken.set()

    def stop(self) -> None:
        """End the feed, and remove the virtual microphone."""
        self._worker.stop()
        self.wake()
        if self._sound_system:
            self._sound_system.shut_down()
        self._worker.join(1.0)

    def _step(self) -> None:
        self._woken.wait(POLL_INTERVAL_S if self._is_on() else None)
        self._woken.clear()
        try:
            if self._is_on() and not self._worker.stopping.is_set():
                self._keep_running()
        except CallRefused as error:
            self._on_refused(error)
        except LowcutError as error:
            self._next_try_s = time.monotonic() + RETRY_INTERVAL_S
            self._close_stream()
            self._notices.post(TOPIC, str(error), Level.PROBLEM)
        finally:
            if self._resources and (not self._is_on() or self._worker.stopping.is_set() or sys.exc_info()[0]):
                self._release(self._resources)

    def _acquire(self) -> SoundSystem:
        """Take the lock that only one copy of lowcut can hold, and start the audio process and the server's watcher."""
        from filelock import FileLock, Timeout

        self._resources = resources = contextlib.ExitStack()
        with contextlib.suppress(PermissionError):  # The sound server also shows whether another copy has the device.
            try:
                resources.enter_context(FileLock(config_folder() / ".call.lock", timeout=0))
            except Timeout:
                raise CallRefused(remedies.OTHER_COPY_HAS_MICROPHONE) from None
        self._shared = SharedBlock()
        resources.callback(self._shared.unlink)
        self._sound_system = sound_system = SoundSystem()
        resources.callback(self._remove_device)
        resources.callback(sound_system.shut_down)
        self._on_server_change(query_server())
        watch = ServerWatch(self._on_server_change, Worker("the virtual microphone's server", self._notices))
        watch.start()
        resources.callback(watch.stop)
        return sound_system

    def _release(self, resources: contextlib.ExitStack) -> None:
        self._resources = self._sound_system = self._watch = None
        self.status, self._buffer_ms = CallStatus(), latency.SOUND_SERVER_FIRST_MS
        self._known_nodes = {}
        self._notices.clear(TOPIC)
        resources.close()

    def _on_server_change(self, state: ServerState) -> None:
        """Note the sound server's new state. [any thread]"""
        if sound_system := self._sound_system:
            sound_system.note_server_state(state)
        self.wake()

    def _keep_running(self) -> None:
        sound_system = self._sound_system or self._acquire()
        state = sound_system.server_state
        self.status = self.status._replace(recorders=state.recorders)
        microphone, opened = self._connection.chosen.input, self.status.opened
        if self._has_wrong_layout(state) and not state.recorders:  # A call must not lose its device.
            self._close_stream()
            self._remove_device()
        elif opened and (microphone != self._microphone or not self._is_healthy(opened, state)):
            self._close_stream()
        if self.status.opened or time.monotonic() < self._next_try_s:
            return
        if HAS_SOUND_SERVER:
            self._provide_device(sound_system)
        if microphone in (None, NO_INPUT):
            status = self._connection.status
            if status.opened and not status.opened.pair.input:
                raise LowcutError(remedies.NO_MICROPHONE_FOR_CALLS)
        elif microphone and self._connection.status.opened:
            try:
                self._open_stream(sound_system, self._pair_for(microphone, sound_system))
            except DeviceMissing:
                raise LowcutError(remedies.call_is_silent(microphone)) from None
            self._microphone = microphone

    def _has_wrong_layout(self, state: ServerState) -> bool:
        """True if this copy's device on PipeWire is mono while the input channel is stereo, or the reverse."""
        is_own = self._device_process is not None and any(node.is_on_pipewire for node in state.nodes)
        return is_own and self._is_device_stereo != self._is_stereo()

    def _is_healthy(self, opened: Opened, state: ServerState) -> bool:
        """True if the stream can keep running as it is. After repeated dropouts, the next one gets more latency."""
        assert self._watch
        self._watch.update()
        if state.has_server and gone_from(opened.pair, state.nodes).devices:
            return False
        if self._watch.keeps_dropping_out() and (longer_ms := latency.next_buffer_ms(self._buffer_ms)):
            self._buffer_ms = longer_ms
            return False
        heard_on = self._connection.status.opened and self._connection.status.opened.pair.output
        is_cable_shared = heard_on and heard_on.is_cable and not HAS_SOUND_SERVER
        return not (is_cable_shared or self._watch.has_rate_changed() or self._watch.is_dead())

    def _provide_device(self, sound_system: SoundSystem) -> None:
        """Create the virtual microphone in the sound server, unless this copy of lowcut has done so already."""
        if not sound_system.server_state.has_server:
            raise LowcutError(remedies.NO_SERVER_FOR_CALLS)
        if self._is_device_listed(sound_system) and self._device_process and self._device_process.is_alive:
            return
        self._remove_device()
        answers: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._is_device_stereo = self._is_stereo()
        layout = "stereo" if self._is_device_stereo else "mono"
        self._device_process = Helper(f"{__package__}.process.virtual_device", layout, receive=answers.put)
        with contextlib.suppress(queue.Empty):
            if refusal := answers.get(timeout=DEVICE_TIMEOUT_S):
                raise CallRefused(refusal)
        # PipeWire takes a moment to list the device.
        deadline_s = time.monotonic() + RETRY_INTERVAL_S
        while True:
            sound_system.note_server_state(query_server())
            if self._is_device_listed(sound_system) or time.monotonic() > deadline_s:
                return
            time.sleep(0.01)

    @staticmethod
    def _is_device_listed(sound_system: SoundSystem) -> bool:
        return any(node.name == VIRTUAL_MICROPHONE for node in sound_system.server_state.nodes)

    def _remove_device(self) -> None:
        if self._device_process:
            self._device_process.stop(timeout_s=1.0)
        self._device_process = None

    def _pair_for(self, microphone: DeviceName, sound_system: SoundSystem) -> Pair:
        """Return the devices of the feed's stream. Raises DeviceMissing while the microphone is missing."""
        status = self._connection.status
        if not HAS_SOUND_SERVER:
            return pair_with_cable(sound_system.scan(), microphone, status.opened and status.opened.pair.output)
        # Look the node up only once. A name such as “default” would lead to another microphone when this one goes.
        if microphone not in self._known_nodes:
            if not (node := find(status.devices, microphone, "input")[0].node("input")):
                raise LowcutError(remedies.not_on_server(microphone))
            self._known_nodes = {microphone: node.name}
        pair = pair_on_server(sound_system.server_state.nodes, self._known_nodes[microphone])
        if not pair.output:
            raise LowcutError(remedies.NO_SERVER_FOR_CALLS)
        if not pair.input:
            raise DeviceMissing("", microphone, "input")
        return pair

    def _open_stream(self, sound_system: SoundSystem, pair: Pair) -> None:
        assert pair.input
        sound_system.load(self._shared.name)
        if (node := pair.nodes[0]) and node.is_on_pipewire:
            opened = sound_system.open_pipewire_filter(pair)
        else:
            if node:
                sound_system.scan_server()
            opened = sound_system.open(pair, Request(), Wiring(pair.input.input_channels), self._buffer_ms)
        self._on_opened(self._shared, opened)
        sound_system.start(pair)
        self._watch = StreamWatch(opened, self._shared, sound_system.is_active, time.monotonic)
        self.status = self.status._replace(opened=opened)
        self._notices.clear(TOPIC)

    def _close_stream(self) -> None:
        self.status = self.status._replace(opened=None)
        if self._sound_system:
            self._sound_system.close()
