"""Walks through a lesson, and gives the user's settings back afterwards."""

from ..parameters.declarations import LISTEN, SOURCE
from ..parameters.store import Store, Values
from .lesson_files import STEP_DEFAULTS, Lesson


class LessonPlayer:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._played_rate = 0.0
        self.lesson: Lesson | None = None
        self.index = 0

    @property
    def text(self) -> str:
        return self.lesson.steps[self.index].text_at(self._played_rate) if self.lesson else ""

    def start(self, lesson: Lesson) -> None:
        if self.lesson is None:
            self._store.set_aside = {parameter: self._store[parameter] for parameter in STEP_DEFAULTS}
        self.lesson, self.index = lesson, 0
        self.move(0)

    def move(self, steps: int) -> None:
        if self.lesson and 0 <= self.index + steps < len(self.lesson.steps):
            self.index += steps
            self._played_rate = self._store.rate_or_usual
            self._apply(self.lesson.steps[self.index].values_at(self._played_rate))

    def follow_rate(self) -> None:
        """A step's figures hold for one rate, so on a new one it is played again."""
        if self._played_rate != self._store.rate_or_usual:
            self.move(0)

    def leave(self) -> None:
        if self.lesson:
            values, self._store.set_aside, self.lesson = self._store.set_aside, {}, None
            self._apply(values)

    def _apply(self, values: Values) -> None:
        """A class listens on loudspeakers, where a microphone that came on by itself would howl."""
        opens_microphone = values[SOURCE].kind == "mic" and self._store[SOURCE].kind != "mic"
        self._store.restore({**values, LISTEN: False} if opens_microphone else values)
