"""Keeps a stream running: opens it, watches it, and brings it back."""

import queue
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from ..devices import fallbacks, latency, remedies
from ..devices.fallbacks import Attempts
from ..devices.listing import NO_INPUT, DeviceName, Direction, count_twins
from ..devices.stream_plans import Pair, Request, plan_pairs
from ..errors import LowcutError
from ..notices import Level, Notices
from ..parameters.quantities import format_hz
from ..realtime.shared import SharedBlock
from .sound_system import NO_DEVICES, Backend, BackendFailed, Dismissed, Opened
from .status import Phase, Status

WATCH_INTERVAL_S = 0.04
RETRY_INTERVAL_S = 0.5
# PortAudio reports no errors once it runs, so a stream is judged by its frame counter.
ASK_AFTER_S, DEAD_AFTER_S = 0.15, 0.5
FIRST_BLOCK_TIMEOUT_S = 3.0  # Bluetooth takes this long to change profile
# A stream that ends sooner was asked for too little latency. One that lasts longer has shown that its latency works.
PROVEN_AFTER_S = 2.0


class Client(Protocol):
    """[supervisor thread]"""

    def channels_needed(self) -> int: ...

    def on_opened(self, opened: Opened, is_output_unasked: bool) -> None:
        """Before the stream starts. A LowcutError from here ends the run."""

    def on_tick(self, opened: Opened) -> None: ...


class Fatal(Exception):
    """Carries a LowcutError past the handlers that would try another device."""


class Supervisor:
    """Its thread does everything that can block. The public members are for [any thread], and return at once."""

    def __init__(self, backend: Backend, shared: SharedBlock, notices: Notices, client: Client) -> None:
        self.status = Status()
        self.request = Request()  # what the user has chosen, whether or not it is here now
        self.proven_latency_ms: dict[str, float] = {}  # by pair of devices
        self._backend, self._shared, self._notices, self._client = backend, shared, notices, client
        self._jobs: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="supervisor", daemon=True)
        self._output_twins = 0
        self._step_ms: float | None = None  # set while stepping up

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
        self._backend.dismiss()
        if self._thread.is_alive():
            self._thread.join(0.2)

    @property
    def _present(self) -> Pair:
        return self.status.opened.pair if self.status.opened else NO_DEVICES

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
            self.status = replace(self.status, phase=Phase.FAILED, error=cause)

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
                self._connect(request)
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
            self._run_from_clock(reason=str(errors[-1]))
        return False

    def _run_from_clock(self, reason: str) -> None:
        self._backend.close()
        self._backend.load(self._shared.name)
        self._play(self._backend.open_clock(self.request), is_output_unasked=False)
        self._notices.post("device", f"Running silently. {reason}", Level.PROBLEM)

    def _connect(self, request: Request) -> None:
        self._backend.close()
        self.status = replace(self.status, devices=tuple(self._backend.scan()))
        if not self.status.portaudio_version:
            self.status = replace(self.status, portaudio_version=self._backend.portaudio_version())
        pairs = plan_pairs(self.status.devices, request)
        if not pairs:
            raise LowcutError(remedies.NO_CARD)
        errors: list[LowcutError] = []
        crashed: list[Pair] = []
        for pair in pairs:
            if any(pair.output == bad.output for bad in crashed):  # each hang costs seconds
                continue
            try:
                self._open(pair, request, is_first_choice=pair.output == pairs[0].output)
            except LowcutError as error:
                errors.append(error)
                if isinstance(error, BackendFailed):
                    crashed.append(pair)
                    if tuple(self._backend.scan()) != self.status.devices:  # the new process numbers them otherwise
                        raise
                continue
            if errors:
                self._notices.post("device", f"Using {pair}. {errors[0]}", Level.WARNING)
            return
        raise errors[0]

    def _open(self, pair: Pair, request: Request, is_first_choice: bool) -> None:
        has_moved = not is_first_choice or self.request.output is not None
        if self.status.opened:
            has_moved = fallbacks.pinned(request, pair).output != fallbacks.pinned(request, self._present).output
        # When one of two like devices goes, the other takes over its name.
        twins = count_twins(self.status.devices, pair.output)
        may_be_twin = twins < self._output_twins and not has_moved
        self._backend.load(self._shared.name)
        step_ms = self._step_ms or self.proven_latency_ms.get(str(pair)) or latency.first_step_ms(pair)
        opened = self._backend.open(pair, request, self._client.channels_needed(), step_ms)
        self._play(opened, is_output_unasked=may_be_twin or (has_moved and request.output is None))
        self._output_twins = twins

    def _play(self, opened: Opened, is_output_unasked: bool) -> None:
        try:
            self._client.on_opened(opened, is_output_unasked)
        except LowcutError as error:
            raise Fatal from error
        self._backend.start(opened.pair)
        self.status = replace(self.status, phase=Phase.RUNNING if opened.pair.devices else Phase.CLOCKED, opened=opened)
        self._notices.clear("compiling", "device", "choice", "rate", "latency")
        if not self._backend.has_cache:
            self._notices.post("cache", remedies.NO_CACHE, Level.WARNING)
        asked_hz, opened_hz = self.request.sample_rate, opened.format.sample_rate
        if asked_hz and abs(asked_hz - opened_hz) > 1:
            text = f"{opened.pair} does not run at {format_hz(asked_hz)}, so the rate is {format_hz(opened_hz)}."
            self._notices.post("rate", text, Level.WARNING)

    def _watch(self) -> None:
        """Returns when there is a job, or after dealing with trouble."""
        opened, counters = self.status.opened, self._shared.counters
        assert opened
        is_adjustable = bool(opened.pair.devices) and latency.is_adjustable(opened.pair, self.request)
        next_step_ms = latency.next_step_ms(opened.step_ms) if is_adjustable else None
        dropouts = latency.DropoutWatch(counters["dropouts"], opened.step_ms, time.monotonic())
        frames = first_frames = counters["frames"]
        advanced_s = time.monotonic()
        is_proven = False
        while self._jobs.empty():
            time.sleep(WATCH_INTERVAL_S)
            now_s = time.monotonic()
            if counters["frames"] != frames:
                frames, advanced_s = counters["frames"], now_s
                self._client.on_tick(opened)
            if not is_proven and frames - first_frames > PROVEN_AFTER_S * opened.format.sample_rate:
                is_proven = True
                if is_adjustable:
                    self._remember_latency(opened.step_ms)
            if is_adjustable and dropouts.has_room_to_spare(now_s):
                self._remember_latency(opened.step_ms / 2)
            limit_s = FIRST_BLOCK_TIMEOUT_S if frames == first_frames else DEAD_AFTER_S
            block_s = counters["block_frames"] / opened.format.sample_rate
            stalled_s = now_s - advanced_s - max(block_s, (opened.latency_s or 0) / 2)
            if stalled_s > limit_s or (stalled_s > ASK_AFTER_S and not self._backend.is_active()):
                if next_step_ms and not is_proven:
                    return self._step_up(next_step_ms)
                return self._lose_device()
            if dropouts.recur(counters["dropouts"], now_s) and next_step_ms:
                return self._step_up(next_step_ms)

    def _remember_latency(self, step_ms: float) -> None:
        self.proven_latency_ms = self.proven_latency_ms | {str(self._present): step_ms}

    def _step_up(self, step_ms: float) -> None:
        self._step_ms = step_ms
        self._notices.post("device", f"{self._present} is failing. Trying again with more latency…", Level.WARNING)
        try:
            self._connect(fallbacks.pinned(self.request, self._present))
        except LowcutError:  # it was the device that failed, not the latency
            self._lose_device()
        else:
            self._notices.post("latency", "The device could not keep up, so the latency has been raised.")

    def _lose_device(self) -> None:
        self._step_ms = None
        if self._present.devices:
            self.status = replace(self.status, phase=Phase.WAITING)
            self._notices.post(
                "device",
                f"Lost {self._present}. The sound returns by itself when the device does, or you can choose another.",
                Level.PROBLEM,
            )
        self._backend.discard()
        if not self._present.devices:
            self._switch(fallbacks.on_rescan(self.request, NO_DEVICES))

    def _look_for_lost_device(self) -> None:
        try:
            self._backend.load(self._shared.name)  # while waiting, so that the return is quick
            self._connect(fallbacks.pinned(self.request, self._present))
        except LowcutError:
            time.sleep(RETRY_INTERVAL_S)
