"""What the program has to tell the user, wherever that ends up being shown."""

import enum
import threading
from collections.abc import Callable, MutableMapping
from pathlib import Path
from typing import NamedTuple


class Level(enum.IntEnum):
    INFO = 0
    WARNING = 1
    PROBLEM = 2


class Offer(enum.Enum):
    """Something to do about a notice. The window makes a button of it."""

    REPLAY = "Replay"
    ACCEPT = "Accept"
    PLAY_TAKE = "Play"
    SHOW_FOLDER = "Show folder"
    MONO_TAKES = "Mono from now on"


class Notice(NamedTuple):
    topic: str
    text: str
    level: Level
    needs_answer: bool  # otherwise the window takes it down once there has been time to read it
    offers: tuple[Offer, ...] = ()
    on_dismissal: Callable[[], None] | None = None  # by the user
    file: Path | None = None  # whose folder Offer.SHOW_FOLDER opens


class Notices:
    """One standing notice for each topic. [any thread]"""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._standing: dict[str, Notice] = {}
        self.told: MutableMapping[str, bool] = {}  # the topics of `post_once_ever`, kept between runs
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
    ) -> None:
        """Unless told otherwise, a warning or a problem needs an answer, and information does not."""
        needs_answer = level > Level.INFO if needs_answer is None else needs_answer
        notice = Notice(topic, text, level, needs_answer, offers, on_dismissal, file)
        with self._lock:
            if self._standing.get(topic) == notice:
                return
            self._standing.pop(topic, None)
            self._standing[topic] = notice
        for listener in self.listeners:
            listener(notice)

    def post_once_ever(self, topic: str, text: str) -> None:
        if not self.told.get(topic):
            self.told[topic] = True
            self.post(topic, text, needs_answer=True)

    def clear(self, *topics: str) -> None:
        with self._lock:
            for topic in topics:
                self._standing.pop(topic, None)

    def standing(self) -> list[Notice]:
        """The gravest first, and among equals the newest."""
        with self._lock:
            return sorted(reversed(self._standing.values()), key=lambda notice: -notice.level)
