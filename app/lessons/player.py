"""Walks through a lesson, and gives the user's settings back afterwards."""

import itertools
from collections.abc import Callable

from ..parameters.declarations import MATCH_LEVEL, SOURCE
from ..parameters.monitoring import Asker
from ..parameters.store import Store, Values
from .lesson_files import STEP_DEFAULTS, Lesson, built_in_lessons


class LessonPlayer:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.may_change_source: Callable[[str], bool] = lambda _kind: True
        self.before_start: Callable[[], None] = lambda: None
        self._played_rate = 0.0
        self.lesson: Lesson | None = None
        self.following: Lesson | None = None  # the built-in lesson that comes after this one
        self.index = 0

    @property
    def text(self) -> str:
        return self.lesson.steps[self.index].text_at(*self._now()) if self.lesson else ""

    @property
    def is_changed(self) -> bool:
        return self.lesson is not None and self.lesson.steps[self.index].is_changed(*self._now())

    @property
    def is_on_last_step(self) -> bool:
        return self.lesson is not None and self.index + 1 == len(self.lesson.steps)

    def _now(self) -> tuple[float, Values]:
        with self._store.locked():
            return self._store.rate_or_usual, self._store.in_use

    def start(self, lesson: Lesson) -> None:
        if not self.may_change_source(lesson.steps[0].values[SOURCE].kind):
            return
        if self.lesson is None:
            self._store.set_aside = {
                parameter: self._store.asked[parameter] for parameter in (*STEP_DEFAULTS, MATCH_LEVEL)
            }
        self.before_start()
        self.lesson, self.index = lesson, 0
        self.following = next((later for own, later in itertools.pairwise(built_in_lessons()) if own == lesson), None)
        self._play_step(lesson)

    def go_on(self) -> None:
        """To the next step, or from the last one to the next lesson."""
        if self.is_on_last_step and self.following:
            self.start(self.following)
        else:
            self.move(1)

    def move(self, steps: int) -> None:
        lesson, index = self.lesson, self.index + steps
        if (
            lesson
            and 0 <= index < len(lesson.steps)
            and self.may_change_source(lesson.steps[index].values[SOURCE].kind)
        ):
            self.index = index
            self._play_step(lesson)

    def _play_step(self, lesson: Lesson) -> None:
        self._played_rate = self._store.rate_or_usual
        self._store.restore(lesson.steps[self.index].values_at(self._played_rate), Asker.LESSON)

    def follow_rate(self) -> None:
        """A step may give its cutoff as a share of the rate, so on a new rate it is played again."""
        if self.lesson and self._played_rate != self._store.rate_or_usual:
            self._play_step(self.lesson)

    def leave(self) -> None:
        if self.lesson:
            kept = {} if self.may_change_source(self._store.set_aside[SOURCE].kind) else {SOURCE: self._store[SOURCE]}
            with self._store.locked():  # or the settings could be saved between the two, with the lesson's values
                values, self._store.set_aside, self.lesson = {**self._store.set_aside, **kept}, {}, None
                self._store.restore(values, Asker.LESSON)
