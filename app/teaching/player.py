"""Plays a lesson step by step, and restores the user's settings afterwards."""

import random
from collections.abc import Callable
from dataclasses import replace

from ..notices import Offer
from ..state.advice import describe_setting
from ..state.declarations import BYPASS, CUTOFF, FILTER, MATCH_LEVEL, METHOD, ORDER, SOURCE, Filter, clamped, filter_of
from ..state.layers import Origin
from ..state.source import MICROPHONE_KINDS
from ..state.store import FILTERS, SIDE, Store
from ..state.value_types import Values
from ..state.view import HIDDEN_FILTER, LINE, PARTS, View
from .attempts import Attempt, CalculationAttempt, EarAttempt, LessonValues, PredictionAttempt, Score, TaskAttempt
from .lesson_files import built_in_lessons
from .questions import EarTest, Prediction, Task
from .steps import Lesson, Step, can_be_judged_by_ear

ASKED_ABOUT = (*FILTER, SOURCE, BYPASS)  # the settings that a question's answer depends on


class LessonPlayer:
    """Moves through the steps and questions of a lesson. [window's thread]

    Each step's settings override the user's own settings, without replacing them. When the user leaves the lesson,
    their own settings apply again.
    """

    def __init__(self, store: Store, view: View) -> None:
        self._store, self._view, self._values = store, view, LessonValues(store, view)
        self.listeners = self._values.listeners
        # The window replaces these hooks. The defaults suit a handout, which has no recording, circuit or Replay.
        self.may_change_source: Callable[[str], bool] = lambda _kind: True
        self.may_hear_hidden: Callable[[], bool] = lambda: True
        self.is_circuit_in_use: Callable[[], bool] = lambda: False  # True for a real circuit, not a simulated one
        self.before_start: Callable[[], None] = lambda: None
        self.rng = random.Random()
        self._played_rate = 0.0
        self._score: Score | None = None
        self.lesson: Lesson | None = None
        self.index = 0
        self.attempt: Attempt | None = None
        self.found_filter: Filter | None = None  # what the student last tuned for their own voice
        self.playing: object = None  # a new token each time a step is set up, so that listeners can detect that

    @property
    def step(self) -> Step | None:
        return self.lesson.steps[self.index] if self.lesson else None

    @property
    def text(self) -> str:
        """The text of the current lesson step, with its placeholders replaced by the current filter's numbers.

        There is one exception. While a question about the filter that the step set up is unanswered, the numbers
        describe that filter, even if the user has changed it since.
        """
        attempt = self.attempt
        asked_filter = (
            filter_of(attempt.asked_filter) if attempt and attempt.is_open and attempt.is_about_asked_filter else {}
        )
        return self.step.text_at(self._values.sample_rate, {**self._values.in_use, **asked_filter}) if self.step else ""

    @property
    def is_changed(self) -> bool:
        """True if the user has changed the sound settings that the current lesson step applied.

        Some questions ask the user to adjust the filter. In a step with such a question, a change counts only if it
        makes the step's text untrue.
        """
        if self.step and self.attempt and not self.attempt.is_about_asked_filter:
            return bool(self.step.broken_precondition(self._store.in_use))
        return self.step is not None and self.step.is_changed(self._values.sample_rate, self._store.in_use)

    @property
    def has_more_lines(self) -> bool:
        return self.step is not None and self.step.values[LINE] <= self._view[LINE] < self.step.last_line

    @property
    def has_earlier_lines(self) -> bool:
        return self.step is not None and self.step.values[LINE] < self._view[LINE] <= self.step.last_line

    @property
    def next_label(self) -> str:
        """The label of the Next button, which says what `advance` will do. Empty after the last step."""
        if self.has_more_lines:
            return "Next line"
        if self.attempt and self.attempt.is_open:
            return "Reveal"
        if self.step and self.step.is_drill:
            return "Next round"
        place = self.neighbour(1)
        if not place:
            return ""
        return "Next" if place[0] is self.lesson else f"Next lesson: {place[0].title}"

    def neighbour(self, direction: int) -> tuple[Lesson, int] | None:
        """Return the lesson and index of the next step (`direction` 1) or the previous step (−1), or None.

        That step may be in the next or the previous built-in lesson.
        """
        if self.lesson is None:
            return None
        lessons = built_in_lessons() if self.lesson in built_in_lessons() else (self.lesson,)
        places = [(lesson, index) for lesson in lessons for index in range(len(lesson.steps))]
        place = places.index((self.lesson, self.index)) + direction
        return places[place] if 0 <= place < len(places) else None

    def start(self, lesson: Lesson) -> None:
        self._go_to(lesson, 0, is_start=True)

    def advance(self, is_by_key: bool = False) -> None:
        """Do what the lesson's Next button does, which is the first of these that is possible.

        Show the next line of a derivation, reveal the answer to the question, start another round of a repeating
        exercise, or go to the next step. A key stops before a lesson that needs a microphone, because a presenter's
        remote is easily pressed once too often.
        """
        if self.has_more_lines:
            self._values.set({LINE: self._view[LINE] + 1})
        elif self.attempt and self.attempt.is_open:
            self.attempt.reveal()
        elif self.step and self.step.is_drill:
            self.restore()
        elif (place := self.neighbour(1)) and not (is_by_key and self._stops_before(place[0])):
            self._go_to(*place, is_start=place[0] != self.lesson)

    def _stops_before(self, lesson: Lesson) -> bool:
        """Return True, and say why, if `lesson` is another lesson and needs a microphone."""
        if stops := lesson is not self.lesson and lesson.needs_microphone:
            text = f"The lesson “{lesson.title}” needs a microphone. To start it, choose it in the Lessons menu."
            self._store.loop.notices.post("needs a microphone", text)
        return stops

    def go_back(self, is_by_key: bool = False) -> None:
        """Go back one line in the derivation that is shown. If there is no earlier line, go to the previous step."""
        if self.has_earlier_lines:
            self._values.set({LINE: self._view[LINE] - 1})
        elif (
            (place := self.neighbour(-1))
            and not (is_by_key and self._stops_before(place[0]))
            and self._go_to(*place, is_start=place[0] != self.lesson)
        ):
            self._values.set({LINE: place[0].steps[place[1]].last_line})

    def restore(self) -> None:
        """Set up the present step again, and ask its question again."""
        if self.lesson:
            self._go_to(self.lesson, self.index)

    def follow_rate(self) -> None:
        """Apply the current lesson step's settings again if the sample rate has changed.

        This is needed because a step may give its cutoff as a fraction of the sample rate.
        """
        if self.step and self._played_rate != self._values.sample_rate:
            self._play(self.step, {**self._values_for(self.step), SOURCE: self._store.requested[SOURCE]})

    def _values_for(self, step: Step, is_start: bool = False) -> Values:
        """Return the settings to apply for a lesson step. Those listed in `step.kept` keep their current values."""
        store, own = self._store, step.values_at(self._store.rate_or_default)
        kept = () if is_start and self.lesson else step.kept  # another lesson's settings are not the user's
        values = {**own, **{parameter: store.requested[parameter] for parameter in kept}}
        if is_start:  # reset only at the start, so that the user's changes last from step to step
            values |= {MATCH_LEVEL: False, PARTS: self._view.without_lesson(PARTS)}
        if values[ORDER] > 1:
            values[METHOD] = "exact"
        is_default_source = is_start and values[SOURCE].kind == "mic"
        if isinstance(step.question, EarTest) and (is_default_source or not can_be_judged_by_ear(values)):
            values[SOURCE] = own[SOURCE]
        if own[SOURCE].kind == "simulation" and self.is_circuit_in_use():  # prefer the real circuit
            values[SOURCE] = store.requested[SOURCE]
        return values

    def _go_to(self, lesson: Lesson, index: int, is_start: bool = False) -> bool:
        """Go to step `index` of the lesson, apply its settings, and return True.

        Return False and change nothing if switching to the step's sound source is refused, as it can be during a
        recording.
        """
        values = self._values_for(step := lesson.steps[index], is_start)
        if not self.may_change_source(values[SOURCE].kind):
            return False
        if is_start:
            self.before_start()
            self._store.loop.notices.clear("needs a microphone")
            self._offer_found_filter()
        if is_start or index != self.index or not step.is_drill:
            self._score = None
        self.lesson, self.index = lesson, index
        self._play(step, values)
        return True

    def _play(self, step: Step, values: Values) -> None:
        rate = self._played_rate = step.rate_or(self._store.rate_or_default)
        self.playing = object()
        self.attempt = self._attempt_at(step, clamped({key: values[key] for key in ASKED_ABOUT}, rate), rate)
        values = {**values, **(self.attempt.opening_values if self.attempt else {})}
        if not self.may_hear_hidden():
            values[HIDDEN_FILTER] = values[HIDDEN_FILTER]._replace(is_heard=False)
        self._values.set(values)

    def _attempt_at(self, step: Step, asked_filter: Values, sample_rate: float) -> Attempt | None:
        if isinstance(question := step.question, EarTest):
            self._score = self._score or Score(question.within_semitones)
            return EarAttempt(question, self._values, asked_filter, self._score, self.rng)
        if isinstance(question, Task):
            return TaskAttempt(question, self._values, asked_filter, step.broken_precondition, sample_rate)
        kind = PredictionAttempt if isinstance(question, Prediction) else CalculationAttempt
        return kind(question, self._values, asked_filter) if question else None

    def leave(self) -> None:
        """End the lesson, and restore the user's own settings."""
        if self.lesson:
            may_change_source = self.may_change_source(self._store.without_lesson(SOURCE).kind)
            self._offer_found_filter()
            self.lesson = self.attempt = self.playing = None
            self._store.leave_lesson(keeping=[] if may_change_source else [SOURCE])
            self._view.leave_lesson()
            self._values.notify()

    def _offer_found_filter(self) -> None:
        """If the lesson that is ending has tuned a filter for the student's own voice, offer to keep that filter."""
        step, found = self.step, replace(self._store.filter, preset="")
        if self._store[SOURCE].kind not in MICROPHONE_KINDS:  # Without a microphone, the demo loop has played.
            return
        if (
            step
            and step.values[SOURCE].kind == "replay"
            and (CUTOFF in step.kept or found.cutoff != step.values[CUTOFF])
        ):
            self.found_filter = found
            text = f"The lesson ended with {describe_setting(found.cutoff, found.order)}. Keep that for your voice?"
            self._store.loop.notices.post("found filter", text, needs_answer=True, offers=(Offer.KEEP,))

    def keep_found_filter(self) -> None:
        """Make the filter that was offered at the end of a lesson the user's own. A running lesson keeps its filter."""
        if self.found_filter:
            self._store.update({FILTERS[self._store[SIDE]]: self.found_filter}, Origin.USER)
        self.found_filter = None
        self._store.loop.notices.clear("found filter")
