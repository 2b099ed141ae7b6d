"""The thread that does everything to a stream that can block, and the requests that others may make of it."""

import contextlib
import queue
from collections.abc import Callable
from dataclasses import replace

from ..errors import LowcutError
from ..notices import Notices
from ..state.declarations import LISTEN
from ..state.monitoring import Mute, Report
from ..state.store import Store
from ..system.workers import Worker
from .desktop_watch import DesktopWatch
from .devices import fallbacks
from .devices.fallbacks import Attempts
from .devices.listing import NO_INPUT, DeviceName, Direction
from .devices.stream_plans import Pair, Request
from .opener import Client, Fatal
from .process.sound_server import Desktop
from .realtime.shared import SharedBlock
from .sound_system import ShuttingDown, SoundSystem
from .status import Phase, Status
from .stream_manager import StreamManager

WATCH_INTERVAL_S = 0.04


class Supervisor:
    """The public members are for [any thread], and return at once."""

    def __init__(
        self, sound_system: SoundSystem, shared: SharedBlock, store: Store, notices: Notices, client: Client
    ) -> None:
        self._sound_system, self._store = sound_system, store
        self._manager = manager = StreamManager(sound_system, shared, store, notices, client)
        self.latency_search, self.wirings = manager.search, manager.opener.wirings
        self._jobs: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._worker = Worker("the sound devices", notices, self._recover)
        watcher = Worker("the desktop's devices", notices, lambda: store.handle(Report.WATCHER_FAILED))
        self._desktop_watch = DesktopWatch(self._on_desktop, watcher)

    @property
    def status(self) -> Status:
        return self._manager.status

    @property
    def request(self) -> Request:
        """What the user has chosen, whether or not it is here now."""
        return self._manager.chosen

    def start(self, flags: Request, remembered: Request) -> None:
        self._jobs.put(lambda: self._begin(flags, remembered))
        self._worker.repeat(self._step)

    def wake(self) -> None:
        """Poll now, and not at the next interval."""
        if self._worker.is_running:
            self._jobs.put(lambda: None)

    def choose_device(self, direction: Direction, name: DeviceName | None) -> None:
        """None is the system's default. Choosing the present device again undoes the links made by hand."""

        def job() -> None:
            if (device := getattr(self._present, direction)) and device.full_name == name:
                self._manager.opener.forget_patch(direction)
            if self._manager.switch(fallbacks.on_choice(self.request, self._present, direction, name)):
                other = "output" if direction == "input" else "input"
                kept = getattr(self.request, other)
                is_kept_usable = not (kept and name and kept.host_api) or name.host_api in (kept.host_api, None)
                self._manager.chosen = replace(
                    self.request, **{direction: name, other: kept if is_kept_usable else None}
                )

        self._jobs.put(job)

    def choose_outputs(self, channels: tuple[int, ...]) -> None:
        """Of the present device, counted from 1."""

        def job() -> None:
            if device := self._present.output:
                self.wirings.choose_outputs(device, channels)
                self._manager.opener.forget_patch("output")
                self._manager.reopen()

        self._jobs.put(job)

    def choose_format(self, **fields: float | None) -> None:
        """Any of sample_rate, block_frames and latency_ms. None is automatic, and starts the search afresh."""

        def job() -> None:
            before, self._manager.chosen = self.request, replace(self.request, **fields)
            self.latency_search.forget(self._present)
            attempts = [[fallbacks.with_exact_devices(request, self._present)] for request in (self.request, before)]
            if not self._manager.switch(Attempts(*attempts)) and self.status.phase is Phase.RUNNING:
                self._manager.chosen = before

        self._jobs.put(job)

    def prepare_take(self, then: Callable[[bool], None]) -> None:
        """`then` is told whether the stream was reopened, on the supervisor's thread."""

        def job() -> None:
            is_reopened = False
            try:
                is_reopened = self._manager.prepare_take()
            finally:  # or the take would never start
                then(is_reopened)

        self._jobs.put(job)

    def rescan(self) -> None:
        def job() -> None:
            if not self._store[LISTEN]:
                self._manager.switch(fallbacks.following(self.request))
                self._manager.accept_present_devices()
            else:
                self._manager.switch(fallbacks.on_rescan(self.request, self._present))

        self._jobs.put(job)

    def stop(self) -> None:
        self._worker.stop()
        self._desktop_watch.stop()
        self._sound_system.shut_down()
        self._worker.join(0.2)

    @property
    def _present(self) -> Pair:
        return self._manager.opener.present

    def _on_desktop(self, desktop: Desktop) -> None:
        """[watcher's thread]"""
        self._sound_system.note_desktop(desktop)
        self._jobs.put(lambda: self._manager.on_desktop(desktop))

    def _step(self) -> None:
        try:
            with contextlib.suppress(queue.Empty):
                self._jobs.get(timeout=WATCH_INTERVAL_S)()
            self._manager.poll()
        except ShuttingDown:
            self._worker.stop()
        except (Fatal, LowcutError) as error:
            self._give_up(error.args[0] if isinstance(error, Fatal) else error)

    def _recover(self) -> None:
        self._store.handle(Report.WATCHER_FAILED)
        if self.status.phase is Phase.STARTING:  # there is no stream to carry on with
            self._give_up(LowcutError("The sound could not be started. “lowcut doctor” shows why."))

    def _give_up(self, error: LowcutError) -> None:
        self._store.handle(Mute())
        self._manager.opener.note_loss(error)
        self._worker.stop()

    def _begin(self, flags: Request, remembered: Request) -> None:
        self._desktop_watch.start()
        attempts = fallbacks.at_start(flags, remembered)
        self._manager.chosen = attempts.wanted[0]
        self._manager.switch(attempts, must_open=flags.input not in (None, NO_INPUT) or flags.output is not None)
        found = fallbacks.with_exact_devices(flags, self._present)
        self._manager.chosen = replace(
            self.request,
            input=found.input if flags.input else remembered.input,
            output=found.output if flags.output else remembered.output,
        )
        self._manager.accept_present_devices()
