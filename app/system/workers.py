"""Starts every thread of the program. An unexpected error in one is logged and reported, and the thread recovers."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import TypeVar

from ..notices import Level, Notices

RETRY_AFTER_S = 0.3
REPEAT_AFTER_S = 10.0  # so that a failure that recurs floods neither the log nor the user

Result = TypeVar("Result")

_reported_s: dict[str, float] = {}


class ShuttingDown(Exception):
    """Ends a worker that asks for something which has been shut down, because the program is ending."""


def report_failure(work: str, error: BaseException, notices: Notices | None = None) -> str:
    """Log an error that nobody expected, with its traceback. Returns the sentence for the user."""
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
    """Run `compute` once, on a new thread. Unlike a ThreadPoolExecutor's threads, it does not delay quitting."""
    future: Future[Result] = Future()
    threading.Thread(target=fulfil, args=(future, compute), daemon=True).start()
    return future


class Worker:
    """A thread whose failures are reported. After a failure, `recover` runs on the thread that failed.

    `work` names the worker in a sentence, as "MIDI" does.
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
        """Treat a failure inside the block as this worker's, on any thread."""
        try:
            yield
        except ShuttingDown:
            self.stop()
        except Exception as error:
            report_failure(self._work, error, self._notices)
            with Worker(self._work, self._notices).catching():  # even this must not end the thread
                self._recover()

    def run(self, job: Callable[[], object]) -> None:
        """Run `job` once, on a new thread."""
        self._thread = threading.Thread(target=self.catching()(job), name=self._work, daemon=True)
        self._thread.start()

    def repeat(self, step: Callable[[], object], pause_s: float = 0.0) -> None:
        """Run `step` again and again on a new thread, with a pause before each, until `stop`."""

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
