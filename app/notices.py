"""Notices: messages for the user, which the window or the terminal shows."""

import enum
import threading
from collections.abc import Callable, MutableMapping
from pathlib import Path
from typing import NamedTuple


class Level(enum.IntEnum):
    """The severity of a notice."""

    INFO = 0
    WARNING = 1
    PROBLEM = 2


class Offer(enum.Enum):
    """An action that the user can take in response to a notice. The window shows it as a button."""

    REPLAY = "Replay"
    SUGGEST = "Suggest"
    ACCEPT = "Accept"
    KEEP = "Keep"
    DETAILS = "Show the whole list"
    PLAY_TAKE = "Play"
    SHOW_FOLDER = "Show folder"
    MONO_TAKES = "Record in mono next time"


class Notice(NamedTuple):
    """One message for the user. A new notice replaces the earlier one that has the same topic."""

    topic: str
    text: str
    level: Level
    needs_answer: bool  # If False, the window removes the notice after there has been time to read it.
    offers: tuple[Offer, ...] = ()
    on_dismissal: Callable[[], None] | None = None  # Called when the user dismisses the notice.
    file: Path | None = None  # Offer.SHOW_FOLDER opens the folder that contains this file.
    details: str = ""  # Offer.DETAILS shows this text.


class Notices:
    """Holds the active notices, at most one for each topic, and passes new ones to listeners. [any thread]"""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._active: dict[str, Notice] = {}
        # The topics that `post_once_ever` has posted. They are saved between runs.
        self.posted_once: MutableMapping[str, bool] = {}
        self.listeners: list[Callable[[Notice], None]] = []

    def post(
        self,
        topic: str,
        text: str,
        level: Level = Level.INFO,
        needs_answer: bool | None = None,
        offers: tuple[Offer, ...] = (),
        on_dismissal: Callable[[], None] | None = None,
        file: Path | None = None,
        details: str = "",
    ) -> None:
        """Post a notice, which replaces any other on the same topic. Do nothing if the same notice is already active.

        If `needs_answer` is true, the window shows the notice until the user dismisses it. Otherwise the notice goes
        away by itself. The default is true for a warning or a problem, and false for information.
        """
        needs_answer = level > Level.INFO if needs_answer is None else needs_answer
        notice = Notice(topic, text, level, needs_answer, offers, on_dismissal, file, details)
        with self._lock:
            if self._active.get(topic) == notice:
                return
            self._active.pop(topic, None)
            self._active[topic] = notice
        for listener in self.listeners:
            listener(notice)

    def post_once_ever(self, topic: str, text: str) -> None:
        """Post a notice, unless this method has already posted its topic in this run or an earlier one."""
        if not self.posted_once.get(topic):
            self.posted_once[topic] = True
            self.post(topic, text, needs_answer=True)

    def clear(self, *topics: str) -> None:
        with self._lock:
            for topic in topics:
                self._active.pop(topic, None)

    def active(self) -> list[Notice]:
        """Return the active notices, most severe first. Within one level, the newest comes first."""
        with self._lock:
            return sorted(reversed(self._active.values()), key=lambda notice: -notice.level)
