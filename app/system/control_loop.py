"""The control loop: the one thread that changes the program's state.

Other threads send it commands and results, and read the snapshots that it publishes. It never waits for a device, a
disk or another thread, so a command that waits for its turn does not wait long.
"""

import contextlib
import functools
import queue
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Concatenate, ParamSpec, TypeVar

from ..notices import Notices
from .workers import Result, ShuttingDown, Worker, fulfil, in_background

Clock = Callable[[], float]  # in seconds
Arguments = ParamSpec("Arguments")
Owner = TypeVar("Owner", bound="Controlled")

LONGEST_SLEEP_S = 1.0
# A thread waits this long for the GIL each time it comes back from Qt or NumPy, which the window does a hundred times
# a frame. With Python's usual 5 ms, a background job could delay Esc by most of a second.
GIL_SWITCH_INTERVAL_S = 0.0005


@dataclass
class _Timer:
    interval_s: float
    action: Callable[[], object]
    due_s: float


class ControlLoop:
    """Runs commands and timers, one at a time and in the order of their arrival.

    Until `start`, the loop has no thread of its own. The thread that made it is then the control thread, calls
    `run_pending`, and does the background jobs too. Handouts and tests use it in that way, with a clock of their own.
    """

    def __init__(self, notices: Notices, clock: Clock = time.monotonic) -> None:
        self.notices, self.clock = notices, clock
        self._tasks: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._timers: list[_Timer] = []
        self._thread: threading.Thread | None = threading.current_thread()
        self._worker = Worker("the controls", notices)
        self._closing, self._is_closed = threading.Lock(), False

    @property
    def is_current(self) -> bool:
        """True on the control thread."""
        return threading.current_thread() is self._thread

    def start(self) -> None:
        sys.setswitchinterval(GIL_SWITCH_INTERVAL_S)
        self._thread = None
        self._worker.run(self._serve)

    def stop(self) -> None:
        """Finish the waiting commands, and make the caller the control thread. Others then get `ShuttingDown`."""
        with self._closing:
            self._is_closed = True
        self.post(self._worker.stop)
        self._worker.join()
        self._thread, self._timers = threading.current_thread(), []
        self.run_pending()

    def post(self, task: Callable[[], object]) -> None:
        """Queue `task` for the control thread, and return at once. [any thread]"""
        self._tasks.put(task)

    def call(self, task: Callable[[], Result]) -> Result:
        """Run `task` on the control thread, and return its result or raise its error. [any thread]"""
        if self.is_current:
            return task()
        outcome: Future[Result] = Future()
        with self._closing:  # so that a task is either refused, or queued before the loop stops
            if self._is_closed:
                raise ShuttingDown
            self.post(lambda: fulfil(outcome, task))
        return outcome.result()

    def every(self, interval_s: float, action: Callable[[], object]) -> None:
        """Run `action` on the control thread at each interval. [any thread]"""
        self.call(lambda: self._timers.append(_Timer(interval_s, action, self.clock() + interval_s)))

    def submit(self, compute: Callable[[], Result]) -> Future[Result]:
        """Run `compute` away from the control thread, or at once if the loop has no thread of its own."""
        if self._worker.is_running:
            return in_background(compute)
        fulfil(future := Future(), compute)
        return future

    def run_pending(self, timeout_s: float = 0.0) -> None:
        """Wait up to `timeout_s` for a task. Then run the tasks that are waiting, and the timers that are due."""
        for _ in range(max(1, self._tasks.qsize())):  # and no more, so that a flood cannot starve the timers
            with self._worker.catching(), contextlib.suppress(queue.Empty):
                self._tasks.get(timeout=timeout_s)()
        for timer in self._timers:
            if timer.due_s <= self.clock():
                timer.due_s = self.clock() + timer.interval_s
                with self._worker.catching():
                    timer.action()

    def _serve(self) -> None:
        self._thread = threading.current_thread()
        while not self._worker.stopping.is_set():
            sleep_s = min((timer.due_s - self.clock() for timer in self._timers), default=LONGEST_SLEEP_S)
            self.run_pending(max(0.0, sleep_s))


class Controlled:
    """An object that only the control thread changes. The tests check that at every assignment.

    Other threads may call its commands, and read its public attributes, whose values are replaced and never altered.
    """

    def __init__(self, loop: ControlLoop) -> None:
        self.loop = loop


def command(
    method: Callable[Concatenate[Owner, Arguments], Result],
) -> Callable[Concatenate[Owner, Arguments], Result]:
    """Let any thread call a method of a `Controlled` object. The method runs on the control thread."""

    @functools.wraps(method)
    def call(self: Owner, /, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        return self.loop.call(lambda: method(self, *arguments, **keywords))

    return call


class BackgroundJob(Controlled):
    """Runs a long computation in the background, and delivers its result on the control thread.

    `work` names the job in a sentence. If the computation fails, that is reported, and `recover` is called.
    """

    def __init__(self, loop: ControlLoop, work: str, recover: Callable[[], object] = lambda: None) -> None:
        super().__init__(loop)
        self._catching = Worker(work, loop.notices, recover).catching
        self._awaited: Future | None = None

    @property
    def is_running(self) -> bool:
        return self._awaited is not None

    def start(self, compute: Callable[[], Result], deliver: Callable[[Result], object]) -> None:
        """Start `compute`. The result of an earlier one that is still running will be dropped."""
        self._awaited = self.loop.submit(compute)
        self._awaited.add_done_callback(lambda future: self.loop.post(lambda: self._finish(future, deliver)))

    def cancel(self) -> None:
        self._awaited = None

    def _finish(self, future: Future[Result], deliver: Callable[[Result], object]) -> None:
        if future is self._awaited:
            self._awaited = None
            with self._catching():
                deliver(future.result())
