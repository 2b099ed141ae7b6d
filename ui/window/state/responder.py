"""Runs the user's actions, and reports the results with a notice, a confirmation dialog or speech."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from PyQt6.QtCore import QObject, Qt, QTimer

from ....app.errors import LowcutError
from ....app.notices import Level, Notices
from ....app.system.workers import Result, in_background
from .frame_clock import FrameClock, Signal
from .screen_reader import ScreenReader

ANSWER = "answer"  # The topic of the notice about the user's latest action.
SLOW_AFTER_MS = 300


class Responder(QObject):
    """Runs the user's actions, at once or in the background, and shows their errors as notices."""

    _finished = Signal(object)  # Carries a function to call on the window's thread.

    def __init__(self, notices: Notices, clock: FrameClock, confirm: Callable[[str], bool]) -> None:
        super().__init__()
        self.notices, self.confirm, self._clock = notices, confirm, clock
        self.reader = ScreenReader()
        self.running: dict[str, Future] = {}  # The background jobs, by topic.
        clock.refresh.connect(self.reader.poll)
        self._finished.connect(self._finish, Qt.ConnectionType.QueuedConnection)

    def attempt(self, action: Callable[[], Any]) -> bool:
        """Run a user's action, and show any LowcutError as a notice. Return True if the action succeeded."""
        self.notices.clear(ANSWER)
        try:
            action()
        except LowcutError as error:
            self.notices.post(ANSWER, str(error), Level.PROBLEM)
            return False
        finally:
            self._clock.refresh.emit()
        return True

    def guarded(self, action: Callable[[], Any]) -> Callable[[], bool]:
        """Wrap `action` in a function that runs it through `attempt`, so that errors become notices."""
        return lambda: self.attempt(action)

    def notify(self, text: str) -> None:
        """Show a notice that confirms the user's action. Their next action clears the notice."""
        self.notices.post(ANSWER, text)

    def in_background(
        self, topic: str, text: str, compute: Callable[[], Result], then: Callable[[Result], Any]
    ) -> None:
        """Run `compute` on another thread, and then pass its result to `then` on the window's thread.

        Meanwhile the window stays responsive, so the Esc key can still mute the sound. `text` is shown as a notice if
        the work takes long. If a later call uses the same `topic`, the result of this call is discarded.
        """
        future = self.running[topic] = in_background(compute)

        def show_progress_notice() -> None:
            if self.running.get(topic) is future:
                self.notices.post(topic, text, needs_answer=True)

        def finish() -> None:
            if self.running.get(topic) is future:
                del self.running[topic]
                self.notices.clear(topic)
                self.attempt(lambda: then(future.result()))

        QTimer.singleShot(SLOW_AFTER_MS, show_progress_notice)
        future.add_done_callback(lambda _: self._finished.emit(finish))

    def _finish(self, finish: Callable[[], None]) -> None:
        finish()
