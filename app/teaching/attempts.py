"""Checks a student's answers. Each kind of question has its own attempt class."""

import math
import random
from collections.abc import Callable
from functools import partial

from ..state.declarations import BYPASS, CUTOFF, FILTER, ORDER, REMOVED
from ..state.filter_design import coefficients_for
from ..state.layers import Origin
from ..state.quantities import format_hz, format_number, format_slope
from ..state.store import LESSON_RATE, Store
from ..state.value_types import Values
from ..state.view import COVERED, HIDDEN_FILTER, VIEW, Covered, HiddenFilter, View
from ..system.workers import in_background
from .figures import describe_figure, figure_named, with_unit
from .questions import Calculation, EarTest, Goal, Prediction, Question, Task
from .texts import fill_in

# A drill narrows its tolerance by a third after two correct answers in a row, and widens it after a wrong one. This
# staircase method settles where about 7 answers in 10 are correct.
STAIR_RATIO, HITS_TO_NARROW = 1.5, 2
NARROWEST_SEMITONES, WIDEST_SEMITONES = 0.5, 12.0


class LessonValues:
    """Lets a lesson read and change the sound and display settings. [window's thread]

    The changes are temporary. They override the user's own settings until the lesson ends.
    """

    def __init__(self, store: Store, view: View) -> None:
        self._store, self._view = store, view
        self.listeners: list[Callable[[], object]] = []  # called after every change that the lesson makes

    @property
    def in_use(self) -> Values:
        return {**self._store.in_use, **self._view.in_use}

    @property
    def sample_rate(self) -> float:
        """The step's own sample rate, or else the stream's. The stream takes a moment to follow a step."""
        return self._store[LESSON_RATE] or self._store.rate_or_default

    def set(self, values: Values) -> None:
        def write() -> None:
            # Update the view first, so that a question hides a value before that value changes.
            self._view.update({key: values[key] for key in values if key.name in VIEW}, Origin.LESSON)
            self._store.update({key: values[key] for key in values if key.name not in VIEW}, Origin.LESSON)

        self._store.loop.call(write)
        self.notify()

    def notify(self) -> None:
        for listener in self.listeners:
            listener()


class Attempt:
    """Holds a student's progress on one question of a lesson. [window's thread]

    `asked_filter` holds the filter settings that the question is about. The attempt is open until the question is
    answered or its answer is shown. While it is open, parts of the window that would give the answer away may be
    hidden.
    """

    is_about_asked_filter = True  # False if the question is about the filter that the user sets

    def __init__(self, question: Question, values: LessonValues, asked_filter: Values) -> None:
        self.question, self._values, self.asked_filter = question, values, asked_filter
        self.is_open, self.is_right, self.misses = True, False, 0
        self.verdict = ""  # the feedback on the latest answer, with the explanation once the attempt is closed

    @property
    def opening_values(self) -> Values:
        """The settings to apply when the question is first shown."""
        return {COVERED: self.question.hides}

    @property
    def text(self) -> str:
        return self._fill_in(self.question.text)

    def reveal(self) -> None:
        """Show the answer and close the attempt."""
        self._close(self.question.answer(self.asked_filter, self._values.sample_rate))

    def _fill_in(self, text: str, values: Values | None = None) -> str:
        """Replace placeholders such as {cutoff} in `text` with the numbers of the filter in `values`.

        By default, use the filter that the lesson set up for this question.
        """
        return fill_in(text, {**self._values.in_use, **(values or self.asked_filter)}, self._values.sample_rate)

    def _refuse(self, verdict: str) -> None:
        """Count a wrong answer, and show the student the message `verdict`. The student may try again."""
        self.verdict = verdict
        self.misses += 1
        self._values.notify()

    def _close(self, verdict: str, is_right: bool = False, values: Values | None = None) -> None:
        """End the question: show `verdict` and the explanation, and uncover the parts of the window that were hidden.

        The filter is set to `values`, so that the plot agrees with the answer. By default, it returns to the settings
        that the lesson set up for this question.
        """
        values = values or self.asked_filter
        self.is_open, self.is_right = False, is_right
        self.verdict = f"{verdict} {self._fill_in(self.question.explanation, values)}".strip()
        self._values.set({key: values[key] for key in (*FILTER, BYPASS)} | {COVERED: Covered.NOTHING})


class PredictionAttempt(Attempt):
    """An attempt at a multiple-choice question."""

    question: Prediction

    @property
    def choices(self) -> list[str]:
        return [self._fill_in(choice) for choice in self.question.choices]

    def choose(self, index: int) -> None:
        """Answer with the choice at `index`, counted from 0, and close the attempt."""
        is_right = index == self.question.right
        answer = self.question.answer(self.asked_filter, self._values.sample_rate)
        self._close(f"{'Right' if is_right else 'Incorrect'}. {answer}", is_right)


class CalculationAttempt(Attempt):
    """An attempt at a question whose answer is a number."""

    question: Calculation

    @property
    def unit_and_tolerance(self) -> str:
        unit = self.question.figure.unit
        return f"{unit} ({self.question.tolerance.describe(unit)})".strip()

    def give(self, typed: str) -> None:
        """Check the student's typed answer. After a wrong number, the student may try again.

        Raises InvalidValue if the text is not a number.
        """
        question, rate = self.question, self._values.sample_rate
        figure = question.figure
        given, true = figure.read(typed), question.value(self.asked_filter, rate)
        if true is None:
            self.reveal()
            return
        tolerance = question.tolerance.around(true)
        if abs(given - true) <= tolerance:
            self._close(f"Right. {question.answer(self.asked_filter, rate)}", is_right=True)
        else:
            hint = "Check the sign" if abs(given + true) <= tolerance else "Try again"
            self._refuse(f"Incorrect: it is not {with_unit(format_number(given, '.10g'), figure.unit)}. {hint}.")


class TaskAttempt(Attempt):
    """An attempt at a question that asks the student to set the filter."""

    question: Task
    is_about_asked_filter = False

    def __init__(
        self,
        question: Task,
        values: LessonValues,
        asked_filter: Values,
        broken_precondition: Callable[[Values], str],
        sample_rate: float,
    ) -> None:
        super().__init__(question, values, asked_filter)
        self._broken_precondition = broken_precondition
        # The search for a solution can take 0.1 s, so it runs in the background while the student reads.
        self._solution = in_background(partial(question.solution, asked_filter, sample_rate))

    def check(self) -> None:
        """Check whether the student's filter meets the question's goals. If it does not, the student may try again."""
        values = self._values.in_use
        if precondition := self._broken_precondition(values):
            self._refuse(f"Incorrect. This task needs {precondition}.")
        elif unmet := self.question.unmet(values, self._values.sample_rate):
            cutoff = CUTOFF.format(values[CUTOFF])
            self._refuse(f"Incorrect. With a cutoff of {cutoff}, {self._describe_goal(unmet[0])}.")
        else:
            self._close("Right.", True, values)

    def reveal(self) -> None:
        """End the question, and set the filter to settings that solve it.

        If the student's own settings already solve it, they are kept.
        """
        values = self._values.in_use
        if not (self._broken_precondition(values) or self.question.unmet(values, self._values.sample_rate)):
            self.check()
        elif found := self._solution.result():
            answer = f"One solution is a cutoff of {CUTOFF.format(found[CUTOFF])} at {format_slope(found[ORDER])}."
            self._close(answer, values=found)
        else:
            self._close("No cutoff and slope can solve this task at the current sample rate.")

    def _describe_goal(self, goal: Goal) -> str:
        """Describe the present value of the quantity that `goal` tests, such as “the gain at 50 Hz is −9.0 dB”."""
        values, figure = self._values.in_use, figure_named(goal.figure)
        value = figure.value(coefficients_for(values, self._values.sample_rate), values[CUTOFF])
        if value is None:
            return f"{describe_figure(goal.figure)} is {figure.missing}"
        # Show enough digits that the value does not seem to meet the goal.
        miss = abs(value - goal.target) - (goal.tolerance.around(goal.target) if goal.relation == "=" else 0)
        return f"{describe_figure(goal.figure)} is {figure.format_within(value, max(miss, 1e-9))}"


class Score:
    """The score of a repeated exercise in finding a cutoff by ear, and the error that the next answer may have."""

    def __init__(self, within_semitones: float) -> None:
        self.within_semitones = within_semitones
        self.rounds = self.hits = 0
        self._streak = 0  # the number of correct answers in a row

    def count(self, is_hit: bool) -> None:
        """Count one answer. Allow a larger error after a wrong answer, and a smaller one after two right in a row."""
        self.rounds += 1
        if is_hit:
            self.hits += 1
            self._streak += 1
            ratio = 1 / STAIR_RATIO if self._streak % HITS_TO_NARROW == 0 else 1
        else:
            self._streak = 0
            ratio = STAIR_RATIO
        self.within_semitones = min(max(ratio * self.within_semitones, NARROWEST_SEMITONES), WIDEST_SEMITONES)


def _semitones(count: float) -> str:
    rounded = round(count, 1)
    return f"{rounded:g} {'semitone' if rounded == 1 else 'semitones'}"


class EarAttempt(Attempt):
    """An attempt to find a random hidden cutoff by ear."""

    question: EarTest
    is_about_asked_filter = False

    def __init__(
        self, question: EarTest, values: LessonValues, asked_filter: Values, score: Score, rng: random.Random
    ) -> None:
        super().__init__(question, values, asked_filter)
        self._score, self._within_semitones = score, score.within_semitones
        low_hz, high_hz = (CUTOFF.clamp(end_hz, values.sample_rate) for end_hz in question.range_hz)
        random_hz = [float(f"{low_hz * (high_hz / low_hz) ** rng.random():.3g}") for _ in range(100)]
        # Prefer a cutoff far from where the slider starts, so that doing nothing is not a correct answer.
        far_hz = (hz for hz in random_hz if abs(12 * math.log2(hz / asked_filter[CUTOFF])) > self._within_semitones)
        self._hidden = HiddenFilter(next(far_hz, random_hz[0]), high_hz, is_heard=True)

    @property
    def opening_values(self) -> Values:
        return {**super().opening_values, HIDDEN_FILTER: self._hidden}

    @property
    def text(self) -> str:
        low, high = map(format_hz, self.question.range_hz)
        return (
            f"{super().text} The cutoff is between {low} and {high}. "
            f"Your answer must be within {_semitones(self._within_semitones)} of it."
        )

    def hear(self, is_hidden: bool) -> None:
        """Play the sound through the filter with the hidden cutoff if `is_hidden`, or else through the student's.

        The switches Bypass and “Hear what is removed” are turned off, so that the filtered sound is played.
        """
        plain = {BYPASS: False, REMOVED: False}
        self._values.set({**plain, HIDDEN_FILTER: self._hidden._replace(is_heard=is_hidden)})

    def check(self) -> None:
        """Compare the student's cutoff with the hidden one, update the score and close the attempt."""
        values, score, hidden_hz = self._values.in_use, self._score, self._hidden.cutoff_hz
        miss = 12 * math.log2(values[CUTOFF] / hidden_hz)
        is_right = abs(miss) <= self._within_semitones
        score.count(is_right)
        verdict = f"{'Right' if is_right else 'Incorrect'}. The hidden cutoff was {format_hz(hidden_hz)}. "
        verdict += f"Your cutoff is {_semitones(abs(miss))} {'higher' if miss > 0 else 'lower'}."
        if self.question.is_drill:
            verdict += f" Score: {score.hits} of {score.rounds}."
            verdict += f" Next tolerance: ±{_semitones(score.within_semitones)}."
        self._values.set({HIDDEN_FILTER: self._hidden._replace(is_heard=False)})
        self._close(verdict, is_right, values)

    def reveal(self) -> None:
        self.check()
