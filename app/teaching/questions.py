"""The kinds of question that a lesson step can ask, and their correct answers."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...dsp.theory.design import Coefficients
from ..state.declarations import CUTOFF, METHOD, ORDER, Filter, filter_of
from ..state.filter_design import coefficients_for, with_cutoff
from ..state.quantities import format_hz
from ..state.value_types import HIGHEST_SHARE_OF_RATE, Values, lowest_slider_hz
from ..state.view import Covered
from .figures import Figure, figure_named, with_unit
from .texts import fill_in

SEARCH_POINTS, SEARCH_PASSES = 80, 3


class Tolerance(NamedTuple):
    """The error that an answer may have: an absolute amount, or a fraction of the target if `is_share`."""

    amount: float
    is_share: bool = False

    def around(self, target: float) -> float:
        """Return the largest allowed distance from `target`."""
        return max(self.amount * abs(target) if self.is_share else self.amount, 1e-9)

    def describe(self, unit: str) -> str:
        return "±" + (f"{100 * self.amount:g} %" if self.is_share else with_unit(f"{self.amount:g}", unit))


class Goal(NamedTuple):
    """A condition that the filter must meet, such as “gain at 50 < −12”."""

    figure: str
    relation: str  # =, < or >
    target: float
    tolerance: Tolerance

    def miss(self, design: Coefficients, asked_hz: float) -> float:
        """Return how far the filter is from meeting the goal, in multiples of the tolerance. 0 or less means met."""
        if (value := figure_named(self.figure).value(design, asked_hz)) is None:
            return math.inf
        excess = (value - self.target) / self.tolerance.around(self.target)
        return {"=": abs(excess) - 1, "<": excess, ">": -excess}[self.relation]


@dataclass(frozen=True)
class Question:
    """The parts that every kind of question has."""

    text: str
    explanation: str
    hides: Covered  # the parts of the window that are covered until the student answers

    def answer(self, values: Values, sample_rate: float) -> str:
        """Return the correct answer as a sentence, for the filter in `values`.

        Return "" if this question has no single answer to state, so that only its explanation is shown.
        """
        return ""


@dataclass(frozen=True)
class Prediction(Question):
    """A question that asks the student to predict a result, usually from a list of choices."""

    choices: tuple[str, ...] = ()
    right: int = 0  # counted from 0

    def answer(self, values: Values, sample_rate: float) -> str:
        if not self.choices:
            return ""
        return f"The answer is {self.right + 1}: {fill_in(self.choices[self.right], values, sample_rate).rstrip('.')}."


@dataclass(frozen=True)
class Calculation(Question):
    """A question that asks the student to calculate a number."""

    figure_name: str  # the lesson's “answer”: a figure's name, a number or a formula
    figure: Figure
    tolerance: Tolerance

    def value(self, values: Values, sample_rate: float) -> float | None:
        return self.figure.value(coefficients_for(values, sample_rate), values[CUTOFF])

    def answer(self, values: Values, sample_rate: float) -> str:
        if (value := self.value(values, sample_rate)) is None:
            return f"This question has no answer at a sample rate of {format_hz(sample_rate, 5)}."
        return f"It is {self.figure.format_within(value, self.tolerance.around(value))}."


@dataclass(frozen=True)
class Task(Question):
    """A question that asks the student to set the filter so that it meets some goals."""

    goals: tuple[Goal, ...]
    is_slope_free: bool = False  # True if the student may change the filter's order

    def unmet(self, values: Values, sample_rate: float) -> list[Goal]:
        """Return the goals that the filter in `values` does not meet."""
        design = coefficients_for(values, sample_rate)
        return [goal for goal in self.goals if goal.miss(design, values[CUTOFF]) > 0]

    def solution(self, values: Values, sample_rate: float) -> Values | None:
        """Return filter settings that meet all the goals of this question, or None if the search finds none.

        The filter order in `values` is tried first. If the question lets the student change the order, the other orders
        are then tried, from the lowest to the highest.
        """
        found = _solve(self, Filter().updated(filter_of(values)), sample_rate)
        return {**values, **found} if found else None

    def best_cutoff_hz(self, values: Values, sample_rate: float) -> float:
        """Search for the cutoff that best meets the goals, on a grid that gets finer with each pass."""

        def rank(cutoff_hz: float) -> tuple[float, float]:
            """Return a sort key that is lowest for the cutoff that best meets the question's goals.

            Cutoffs that meet every goal with a margin of one tolerance or more count as equally good. Among those, the
            one nearest to the question's starting cutoff is preferred.
            """
            design = with_cutoff(values, cutoff_hz, sample_rate)
            worst = max(goal.miss(design, cutoff_hz) for goal in self.goals)
            return max(worst, -1), abs(math.log(cutoff_hz / values[CUTOFF]))

        low_hz = best_hz = lowest_slider_hz(sample_rate)
        high_hz = HIGHEST_SHARE_OF_RATE * sample_rate
        for _ in range(SEARCH_PASSES):
            cutoffs_hz = np.geomspace(low_hz, high_hz, SEARCH_POINTS).tolist()
            best = cutoffs_hz.index(best_hz := min(cutoffs_hz, key=rank))
            low_hz, high_hz = cutoffs_hz[max(best - 1, 0)], cutoffs_hz[min(best + 1, SEARCH_POINTS - 1)]
        return CUTOFF.clamp(float(f"{best_hz:.4g}"), sample_rate)


# The search is slow, and loading, printing and revealing a task all need its result.
@functools.lru_cache(maxsize=256)
def _solve(task: Task, start: Filter, sample_rate: float) -> Values | None:
    """Return the filter that solves the task, searched for from the filter `start`, or None."""
    other_orders = ORDER.options if task.is_slope_free and start[METHOD] == "exact" else ()
    for order in dict.fromkeys([start[ORDER], *other_orders]):
        found = {**filter_of(start), ORDER: order}
        found[CUTOFF] = task.best_cutoff_hz(found, sample_rate)
        if not task.unmet(found, sample_rate):
            return found
    return None


@dataclass(frozen=True)
class EarTest(Question):
    """A question that asks the student to find a hidden cutoff by ear."""

    range_hz: tuple[float, float]
    within_semitones: float
    is_drill: bool  # a drill repeats, and adapts its tolerance to the listener's skill
