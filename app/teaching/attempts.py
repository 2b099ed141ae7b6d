"""Answering a question: one attempt for each kind, which holds the picture back until it is closed."""

import math
import random
from collections.abc import Callable
from functools import partial

from ..state.declarations import BYPASS, CUTOFF, FILTER, ORDER, REMOVED
from ..state.layers import Origin
from ..state.quantities import format_hz, format_slope
from ..state.store import Store
from ..state.value_types import Values
from ..state.view import COVERED, HIDDEN_FILTER, VIEW, Covered, HiddenFilter, View
from ..system.workers import in_background
from .figures import figure_named, fill_in
from .questions import Calculation, EarTest, Goal, Prediction, Question, Task

# A drill narrows its tolerance by a third after two hits in a row, and widens it again after a miss. Such a staircase
# settles where about 7 answers in 10 are right.
STAIR_RATIO, HITS_TO_CLIMB = 1.5, 2
NARROWEST_SEMITONES, WIDEST_SEMITONES = 0.5, 12.0


class LessonValues:
    """Reads and writes the sound's values and the view's together, in the lesson's layer. [window's thread]"""

    def __init__(self, store: Store, view: View) -> None:
        self._store, self._view = store, view
        self.listeners: list[Callable[[], object]] = []  # called after anything that the lesson does

    @property
    def in_use(self) -> Values:
        return {**self._store.in_use, **self._view.in_use}

    @property
    def sample_rate(self) -> float:
        return self._store.rate_or_usual

    def set(self, values: Values) -> None:
        def write() -> None:
            # The view first, so that what a question hides is hidden before it changes.
            self._view.update({key: values[key] for key in values if key.name in VIEW}, Origin.LESSON)
            self._store.update({key: values[key] for key in values if key.name not in VIEW}, Origin.LESSON)

        self._store.loop.call(write)
        self.notify()

    def notify(self) -> None:
        for listener in self.listeners:
            listener()


class Attempt:
    """One try at a question. `posed` is the filter that the step set. [window's thread]"""

    is_about_asked_filter = True  # and not about the filter as the user goes on to set it

    def __init__(self, question: Question, values: LessonValues, asked_filter: Values) -> None:
        self.question, self._values, self.asked_filter = question, values, asked_filter
        self.is_open, self.is_right, self.misses = True, False, 0
        self.verdict = ""  # on the latest try, and once closed with the explanation

    @property
    def opening_values(self) -> Values:
        return {COVERED: self.question.hides}

    @property
    def text(self) -> str:
        return self._worded(self.question.text)

    def reveal(self) -> None:
        self._close(self.question.answer(self.asked_filter, self._values.sample_rate))

    def _worded(self, text: str, values: Values | None = None) -> str:
        return fill_in(text, {**self._values.in_use, **(values or self.asked_filter)}, self._values.sample_rate)

    def _refuse(self, verdict: str) -> None:
        self.verdict, self.misses = verdict, self.misses + 1
        self._values.notify()

    def _close(self, verdict: str, is_right: bool = False, values: Values | None = None) -> None:
        """The filter goes to `values`, by default the posed one, so that the picture bears the answer out."""
        self.is_open, self.is_right, values = False, is_right, values or self.asked_filter
        self.verdict = f"{verdict} {self._worded(self.question.explanation, values)}".strip()
        self._values.set({key: values[key] for key in (*FILTER, BYPASS)} | {COVERED: Covered.NOTHING})


class PredictionAttempt(Attempt):
    question: Prediction

    @property
    def choices(self) -> list[str]:
        return [self._worded(choice) for choice in self.question.choices]

    def choose(self, index: int) -> None:
        is_right, answer = (
            index == self.question.right,
            self.question.answer(self.asked_filter, self._values.sample_rate),
        )
        self._close(f"{'Right' if is_right else f'Not choice {index + 1}'}. {answer}", is_right)


class CalculationAttempt(Attempt):
    question: Calculation

    @property
    def unit(self) -> str:
        return figure_named(self.question.figure).unit

    def give(self, typed: str) -> None:
        question, rate = self.question, self._values.sample_rate
        figure = figure_named(question.figure)
        given, true = figure.read(typed), question.value(self.asked_filter, rate)
        if true is None:
            self.reveal()
        elif abs(given - true) <= (reach := question.tolerance.around(true)):
            self._close(f"Right. {question.answer(self.asked_filter, rate)}", is_right=True)
        else:
            hint = "Mind the sign" if abs(given + true) <= reach else "Try again"
            self._refuse(f"It is not {figure.format(given)}. {hint}.")


class TaskAttempt(Attempt):
    question: Task
    is_about_asked_filter = False

    def __init__(
        self, question: Task, values: LessonValues, asked_filter: Values, broken_precondition: Callable[[Values], str]
    ) -> None:
        super().__init__(question, values, asked_filter)
        self._broken_precondition = broken_precondition
        # The search can take a tenth of a second, so it runs while the question is being read.
        self._solution = in_background(partial(question.solution, asked_filter, values.sample_rate))

    def check(self) -> None:
        values = self._values.in_use
        if precondition := self._broken_precondition(values):
            self._refuse(f"Do it with {precondition}.")
        elif unmet := self.question.unmet(values, self._values.sample_rate):
            self._refuse(f"Not yet: with a cutoff of {CUTOFF.format(values[CUTOFF])}, {self._state(unmet[0])}.")
        else:
            self._close("Right.", True, values)

    def reveal(self) -> None:
        """Whoever has solved it keeps their own solution."""
        values = self._values.in_use
        if not (self._broken_precondition(values) or self.question.unmet(values, self._values.sample_rate)):
            self.check()
        elif found := self._solution.result():
            answer = f"A cutoff of {CUTOFF.format(found[CUTOFF])} at {format_slope(found[ORDER])} does it."
            self._close(answer, values=found)
        else:
            self._close("No cutoff and slope can do that at this sample rate.")

    def _state(self, goal: Goal) -> str:
        quantity, _, place = goal.figure.replace("_", " ").partition(" at ")
        at = f" at {place if place in ('cutoff', 'nyquist') else format_hz(CUTOFF.read(place))}" if place else ""
        return f"{quantity}{at} is {self._worded(f'{{{goal.figure}}}', self._values.in_use)}"


class Score:
    """Of a drill, from one round to the next."""

    def __init__(self, within_semitones: float) -> None:
        self.within_semitones, self.rounds, self.hits, self._run = within_semitones, 0, 0, 0

    def count(self, is_hit: bool) -> None:
        self.rounds, self.hits, self._run = self.rounds + 1, self.hits + is_hit, (self._run + 1) * is_hit
        ratio = STAIR_RATIO if not is_hit else 1 if self._run % HITS_TO_CLIMB else 1 / STAIR_RATIO
        self.within_semitones = min(max(ratio * self.within_semitones, NARROWEST_SEMITONES), WIDEST_SEMITONES)


def _semitones(count: float) -> str:
    return f"{round(count, 1):g} semitone{'s' * (round(count, 1) != 1)}"


class EarAttempt(Attempt):
    question: EarTest
    is_about_asked_filter = False

    def __init__(
        self, question: EarTest, values: LessonValues, asked_filter: Values, score: Score, rng: random.Random
    ) -> None:
        super().__init__(question, values, asked_filter)
        self._score, self._within_semitones = score, score.within_semitones
        low_hz, high_hz = (CUTOFF.clamp(end_hz, values.sample_rate) for end_hz in question.range_hz)
        drawn_hz = [float(f"{low_hz * (high_hz / low_hz) ** rng.random():.3g}") for _ in range(100)]
        # Not so near to where the slider starts that doing nothing would be right.
        far_hz = (hz for hz in drawn_hz if abs(12 * math.log2(hz / asked_filter[CUTOFF])) > self._within_semitones)
        self._hidden = HiddenFilter(next(far_hz, drawn_hz[0]), high_hz, is_heard=True)

    @property
    def opening_values(self) -> Values:
        return {**super().opening_values, HIDDEN_FILTER: self._hidden}

    @property
    def text(self) -> str:
        low, high = map(format_hz, self.question.range_hz)
        return f"{super().text} It lies from {low} to {high}. Come within {_semitones(self._within_semitones)}."

    def hear(self, is_hidden: bool) -> None:
        plain = {BYPASS: False, REMOVED: False}
        self._values.set({**plain, HIDDEN_FILTER: self._hidden._replace(is_heard=is_hidden)})

    def check(self) -> None:
        values, score, hidden_hz = self._values.in_use, self._score, self._hidden.cutoff_hz
        miss = 12 * math.log2(values[CUTOFF] / hidden_hz)
        score.count(is_right := abs(miss) <= self._within_semitones)
        verdict = f"{'Right' if is_right else 'Too far'}. It was {format_hz(hidden_hz)}, and yours is "
        verdict += f"{_semitones(abs(miss))} {'higher' if miss > 0 else 'lower'}."
        if self.question.is_drill:
            verdict += f" {score.hits} of {score.rounds} so far. The next: within {_semitones(score.within_semitones)}."
        self._values.set({HIDDEN_FILTER: self._hidden._replace(is_heard=False)})
        self._close(verdict, is_right, values)

    def reveal(self) -> None:
        self.check()
