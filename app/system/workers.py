"""The one way to run a thread in the program. A failure is logged, told and recovered from."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator

from ..notices import Level, Notices

RETRY_AFTER_S = 0.3
REPEAT_AFTER_S = 10.0  # so that a failure that recurs floods neither the log nor the user

_reported_s: dict[str, float] = {}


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


class Worker:
    """`work` names it in a sentence, as "MIDI" does. After a failure, `recover` runs on the thread that failed."""

    def __init__(self, work: str, notices: Notices | None = None, recover: Callable[[], object] = lambda: None) -> None:
        self._work, self._notices, self._recover = work, notices, recover
        self._thread: threading.Thread | None = None
        self.stopping = threading.Event()

    @property
    def is_running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    @contextlib.contextmanager
    def catching(self) -> Iterator[None]:
        """Treats a failure inside it as this worker's, on any thread."""
        try:
            yield
        except Exception as error:
            report_failure(self._work, error, self._notices)
            with Worker(self._work, self._notices).catching():  # even this must not end the thread
                self._recover()

    def run(self, job: Callable[[], object]) -> None:
        """Once, on a new thread."""
        self._thread = threading.Thread(target=self.catching()(job), name=self._work, daemon=True)
        self._thread.start()

    def repeat(self, step: Callable[[], object], pause_s: float = 0.0) -> None:
        """On a new thread, with a pause before each step, until `stop`. It goes on after a failure."""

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
