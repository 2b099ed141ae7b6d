"""Starts the main program's threads.

A `Worker` logs and reports an unexpected error, and recovers. `in_background` puts the error in its future instead.
"""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import TypeVar

from ..notices import Level, Notices

RETRY_AFTER_S = 0.3
# The same failure is reported at most this often, so that it floods neither the log nor the user.
REPEAT_AFTER_S = 10.0

Result = TypeVar("Result")

_reported_s: dict[str, float] = {}


class ShuttingDown(Exception):
    """Raised when a thread uses something that has already stopped because the program is ending.

    A `Worker` that catches this exception stops without reporting a failure.
    """


def report_failure(work: str, error: BaseException, notices: Notices | None = None) -> str:
    """Log an unexpected error with its traceback, and return a message for the user.

    If `notices` is given, the message is also posted there.
    """
    text = f"Something went wrong with {work} ({error!r}). Please report it, with what “lowcut doctor” prints."
    if time.monotonic() > _reported_s.get(text, -REPEAT_AFTER_S) + REPEAT_AFTER_S:
        _reported_s[text] = time.monotonic()
        logging.getLogger(__name__).error("Failure in %s", work, exc_info=error)
        if notices:
            notices.clear("failure")
    if notices:
        notices.post("failure", text, Level.PROBLEM)
    return text


def fulfil(future: Future[Result], compute: Callable[[], Result]) -> None:
    """Call `compute`, and put its result or its error into `future`."""
    try:
        future.set_result(compute())
    except Exception as error:
        future.set_exception(error)


def in_background(compute: Callable[[], Result]) -> Future[Result]:
    """Run `compute` once on a new thread, and return a future for its result.

    Unlike the threads of a ThreadPoolExecutor, this thread does not delay the program's exit.
    """
    future: Future[Result] = Future()
    threading.Thread(target=fulfil, args=(future, compute), daemon=True).start()
    return future


class Worker:
    """A thread whose failures are reported. After a failure, `recover` runs on the thread that failed.

    `work` is the worker's name in error messages, as in "Something went wrong with MIDI".
    """

    def __init__(self, work: str, notices: Notices | None = None, recover: Callable[[], object] = lambda: None) -> None:
        self._work, self._notices, self._recover = work, notices, recover
        self._thread: threading.Thread | None = None
        self.stopping = threading.Event()

    @property
    def is_running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    @contextlib.contextmanager
    def catching(self) -> Iterator[None]:
        """Catch any error in the block, report it under this worker's name, and call `recover`. [any thread]"""
        try:
            yield
        except ShuttingDown:
            self.stop()
        except Exception as error:
            report_failure(self._work, error, self._notices)
            with Worker(self._work, self._notices).catching():  # An error in `recover` must not end the thread either.
                self._recover()

    def run(self, job: Callable[[], object]) -> None:
        """Run `job` once, on a new thread."""
        self._thread = threading.Thread(target=self.catching()(job), name=self._work, daemon=True)
        self._thread.start()

    def repeat(self, step: Callable[[], object], pause_s: float = 0.0) -> None:
        """Run `step` repeatedly on a new thread until `stop` is called, waiting `pause_s` seconds before each run."""

        def loop() -> None:
            wait_s = pause_s
            while not self.stopping.wait(wait_s):
                wait_s = max(pause_s, RETRY_AFTER_S)
                with self.catching():
                    step()
                    wait_s = pause_s

        self.run(loop)

    def stop(self) -> None:
        self.stopping.set()

    def join(self, timeout_s: float | None = None) -> None:
        if self._thread:
            self._thread.join(timeout_s)
