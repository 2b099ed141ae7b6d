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

Clock = Callable[[], float]  # Returns the time in seconds.
Arguments = ParamSpec("Arguments")
Owner = TypeVar("Owner", bound="Controlled")

LONGEST_SLEEP_S = 1.0
# A thread may wait this long for the GIL each time it returns from Qt or NumPy, which the window does a hundred times a
# frame. With Python's default of 5 ms, a background job could delay Esc by most of a second.
GIL_SWITCH_INTERVAL_S = 0.0005


@dataclass
class Timer:
    """An action that the control loop repeats. [control thread]"""

    interval_s: float
    action: Callable[[], object]
    due_s: float


class ControlLoop:
    """Runs commands and timers on the control thread, one at a time and in the order of their arrival.

    Until `start` is called, the loop has no thread of its own. The thread that created it acts as the control thread:
    it calls `run_pending`, and also runs the background jobs. The tests, and the code that draws a lesson's printed
    handout, use the loop in this way. They can pass their own `clock`.
    """

    def __init__(self, notices: Notices, clock: Clock = time.monotonic) -> None:
        self.notices, self.clock = notices, clock
        self._tasks: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._timers: list[Timer] = []
        self._thread: threading.Thread | None = threading.current_thread()
        self._worker = Worker("the controls", notices)
        self._closing = threading.Lock()
        self._is_closed = False

    @property
    def is_current(self) -> bool:
        """True if the caller is running on the control thread."""
        return threading.current_thread() is self._thread

    def start(self) -> None:
        """Start the loop's own thread, which becomes the control thread."""
        sys.setswitchinterval(GIL_SWITCH_INTERVAL_S)
        self._thread = None
        self._worker.run(self._serve)

    def stop(self) -> None:
        """Stop the loop's thread, finish the queued commands, and make the calling thread the control thread.

        After this, `call` raises `ShuttingDown` on every other thread.
        """
        with self._closing:
            self._is_closed = True
        self.post(self._worker.stop)
        self._worker.join()
        self._thread = threading.current_thread()
        self._timers = []
        self.run_pending()

    def post(self, task: Callable[[], object]) -> None:
        """Queue `task` for the control thread, and return at once. [any thread]"""
        self._tasks.put(task)

    def call(self, task: Callable[[], Result]) -> Result:
        """Run `task` on the control thread, and return its result or raise its error. [any thread]"""
        if self.is_current:
            return task()
        outcome: Future[Result] = Future()
        with self._closing:  # The lock ensures that a task is either refused, or queued before the loop stops.
            if self._is_closed:
                raise ShuttingDown
            self.post(lambda: fulfil(outcome, task))
        return outcome.result()

    def every(self, interval_s: float, action: Callable[[], object]) -> Timer:
        """Run `action` on the control thread every `interval_s` seconds, and return its timer. [any thread]"""
        timer = Timer(interval_s, action, self.clock() + interval_s)
        self.call(lambda: self._timers.append(timer))
        return timer

    def submit(self, compute: Callable[[], Result]) -> Future[Result]:
        """Run `compute` on a background thread, and return a future for its result.

        If the loop has no thread of its own, `compute` runs at once on the calling thread.
        """
        if self._worker.is_running:
            return in_background(compute)
        future: Future[Result] = Future()
        fulfil(future, compute)
        return future

    def run_pending(self, timeout_s: float = 0.0) -> None:
        """Wait up to `timeout_s` for a task. Then run the tasks that are waiting, and the timers that are due."""
        # Run only the tasks that are queued now, so that a flood of new ones cannot starve the timers.
        for _ in range(max(1, self._tasks.qsize())):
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
    """The base class for objects that only the control thread may change.

    Other threads may call an object's `@command` methods and read its public attributes. So the value of such an
    attribute is always replaced, and never modified in place. The test suite checks the thread of every assignment to
    an attribute.
    """

    def __init__(self, loop: ControlLoop) -> None:
        self.loop = loop


def command(
    method: Callable[Concatenate[Owner, Arguments], Result],
) -> Callable[Concatenate[Owner, Arguments], Result]:
    """Decorate a method of a `Controlled` object so that it runs on the control thread, whichever thread calls it."""

    @functools.wraps(method)
    def call(self: Owner, /, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        return self.loop.call(lambda: method(self, *arguments, **keywords))

    return call


class BackgroundJob(Controlled):
    """Runs a long computation in the background, and delivers its result on the control thread.

    `work` is the job's name in error messages. If the computation fails, the error is reported and `recover` is called.
    """

    def __init__(self, loop: ControlLoop, work: str, recover: Callable[[], object] = lambda: None) -> None:
        super().__init__(loop)
        self._catching = Worker(work, loop.notices, recover).catching
        self._awaited: Future | None = None

    @property
    def is_running(self) -> bool:
        return self._awaited is not None

    def start(self, compute: Callable[[], Result], deliver: Callable[[Result], object]) -> None:
        """Run `compute` in the background, and pass its result to `deliver` on the control thread.

        If an earlier computation is still running, its result will be discarded.
        """
        self._awaited = self.loop.submit(compute)
        self._awaited.add_done_callback(lambda future: self.loop.post(lambda: self._finish(future, deliver)))

    def cancel(self) -> None:
        """Discard the result of the running computation. The computation itself is not interrupted."""
        self._awaited = None

    def _finish(self, future: Future[Result], deliver: Callable[[Result], object]) -> None:
        if future is self._awaited:
            self._awaited = None
            with self._catching():
                deliver(future.result())
