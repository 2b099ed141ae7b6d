"""Keeps a stream running: decides when to open one, and brings it back when it fails."""

import queue
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import replace

from ..devices import fallbacks, latency
from ..devices.fallbacks import Attempts
from ..devices.listing import NO_INPUT, DeviceName, Direction
from ..devices.stream_plans import NO_DEVICES, Pair, Request
from ..errors import LowcutError
from ..notices import Level, Notices
from ..realtime.shared import SharedBlock
from .opener import Client, Fatal, Opener
from .sound_system import Dismissed, SoundSystem
from .status import Phase, Status
from .watch import StreamWatch

WATCH_INTERVAL_S = 0.04
RETRY_INTERVAL_S = 0.5


class Supervisor:
    """Its thread does everything that can block. The public members are for [any thread], and return at once."""

    def __init__(self, sound_system: SoundSystem, shared: SharedBlock, notices: Notices, client: Client) -> None:
        self.request = Request()  # what the user has chosen, whether or not it is here now
        self.proven_latency_ms: dict[str, float] = {}  # by pair of devices
        self._sound_system, self._shared, self._notices, self._client = sound_system, shared, notices, client
        self._jobs: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="supervisor", daemon=True)
        self._opener = Opener(sound_system, shared.name, notices, client, self._step_ms_for)
        self._step_ms: float | None = None  # set while stepping up

    @property
    def status(self) -> Status:
        return self._opener.status

    def start(self, flags: Request, remembered: Request) -> None:
        self._jobs.put(lambda: self._begin(flags, remembered))
        self._thread.start()

    def choose_device(self, direction: Direction, name: DeviceName) -> None:
        def job() -> None:
            if self._switch(fallbacks.on_choice(self.request, self._present, direction, name)):
                other = "output" if direction == "input" else "input"
                kept = getattr(self.request, other)
                is_kept_usable = kept is None or kept.host_api is None or name.host_api in (kept.host_api, None)
                self.request = replace(self.request, **{direction: name, other: kept if is_kept_usable else None})

        self._jobs.put(job)

    def choose_format(self, **fields: float | None) -> None:
        """Any of sample_rate, block_frames and latency_ms. None is automatic, and starts the search afresh."""

        def job() -> None:
            before, self.request = self.request, replace(self.request, **fields)
            self.proven_latency_ms = {k: v for k, v in self.proven_latency_ms.items() if k != str(self._present)}
            attempts = [[fallbacks.pinned(request, self._present)] for request in (self.request, before)]
            if not self._switch(Attempts(*attempts)) and self.status.phase is Phase.RUNNING:
                self.request = before

        self._jobs.put(job)

    def rescan(self) -> None:
        self._jobs.put(lambda: self._switch(fallbacks.on_rescan(self.request, self._present)))

    def reopen(self) -> None:
        """On the same devices."""
        self._jobs.put(lambda: self._switch(Attempts([fallbacks.pinned(self.request, self._present)], [])))

    def stop(self) -> None:
        def job() -> None:
            raise Dismissed

        self._jobs.put(job)
        self._sound_system.dismiss()
        if self._thread.is_alive():
            self._thread.join(0.2)

    @property
    def _present(self) -> Pair:
        return self._opener.present

    def _run(self) -> None:
        try:
            while True:
                self._jobs.get()()
                while self._jobs.empty():
                    if self.status.phase is Phase.WAITING:
                        self._look_for_lost_device()
                    else:
                        self._watch()
        except Dismissed:
            pass
        except Exception as error:
            cause = error.__cause__ if isinstance(error, Fatal) else error
            if not isinstance(cause, LowcutError):
                traceback.print_exc()
                cause = LowcutError(f"The audio engine stopped ({error!r}). Please report this, with “lowcut doctor”.")
            self._opener.status = replace(self.status, phase=Phase.FAILED, error=cause)

    def _begin(self, flags: Request, remembered: Request) -> None:
        attempts = fallbacks.at_start(flags, remembered)
        self.request = attempts.wanted[0]
        self._switch(attempts, must_open=flags.input not in (None, NO_INPUT) or flags.output is not None)
        found = fallbacks.pinned(flags, self._present)
        self.request = replace(
            self.request,
            input=found.input if flags.input else remembered.input,
            output=found.output if flags.output else remembered.output,
        )

    def _switch(self, attempts: Attempts, must_open: bool = False) -> bool:
        """Open the first request that works, or else the clock. True if it was a wanted one."""
        errors: list[LowcutError] = []
        self._step_ms = None
        for request in dict.fromkeys(attempts.wanted + attempts.fallbacks):
            try:
                self._opener.connect(request, self.request)
            except LowcutError as error:
                errors.append(error)
                continue
            if request not in attempts.wanted:
                self._notices.post("device", f"Using {self._present}. {errors[0]}", Level.WARNING)
            return request in attempts.wanted
        if must_open:
            raise errors[-1]
        if self.status.phase is Phase.WAITING:
            self._notices.post("choice", str(errors[0]), Level.PROBLEM)
        else:
            self._opener.run_from_clock(self.request, reason=str(errors[-1]))
        return False

    def _watch(self) -> None:
        """Returns when there is a job, or after dealing with trouble."""
        opened = self.status.opened
        assert opened
        is_adjustable = bool(opened.pair.devices) and latency.is_adjustable(opened.pair, self.request)
        next_step_ms = latency.next_step_ms(opened.step_ms) if is_adjustable else None
        watch = StreamWatch(opened, self._shared, self._sound_system.is_active)
        while self._jobs.empty():
            time.sleep(WATCH_INTERVAL_S)
            if watch.has_advanced():
                self._client.on_tick(opened)
            if is_adjustable and watch.is_proven():
                self._remember_latency(opened.step_ms / 2 if watch.has_room_to_spare() else opened.step_ms)
            if watch.is_dead():
                return self._step_up(next_step_ms) if next_step_ms and not watch.is_proven() else self._lose_device()
            if watch.keeps_dropping_out() and next_step_ms:
                return self._step_up(next_step_ms)

    def _step_ms_for(self, pair: Pair) -> float:
        return self._step_ms or self.proven_latency_ms.get(str(pair)) or latency.first_step_ms(pair)

    def _remember_latency(self, step_ms: float) -> None:
        self.proven_latency_ms = self.proven_latency_ms | {str(self._present): step_ms}

    def _step_up(self, step_ms: float) -> None:
        self._step_ms = step_ms
        self._notices.post("device", f"{self._present} is failing. Trying again with more latency…", Level.WARNING)
        try:
            self._opener.connect(fallbacks.pinned(self.request, self._present), self.request)
        except LowcutError:  # it was the device that failed, not the latency
            self._lose_device()
        else:
            self._notices.post("latency", "The device could not keep up, so the latency has been raised.")

    def _lose_device(self) -> None:
        self._step_ms = None
        if self._present.devices:
            self._opener.status = replace(self.status, phase=Phase.WAITING)
            self._notices.post(
                "device",
                f"Lost {self._present}. The sound returns by itself when the device does, or you can choose another.",
                Level.PROBLEM,
            )
        self._sound_system.discard()
        if not self._present.devices:
            self._switch(fallbacks.on_rescan(self.request, NO_DEVICES))

    def _look_for_lost_device(self) -> None:
        try:
            self._sound_system.load(self._shared.name)  # while waiting, so that the return is quick
            self._opener.connect(fallbacks.pinned(self.request, self._present), self.request)
        except LowcutError:
            time.sleep(RETRY_INTERVAL_S)
