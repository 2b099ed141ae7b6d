"""Describes what a student needs to solve a question on paper: its givens, its blank and its tolerance."""

from ..state.declarations import CUTOFF, HIGH_CUT, METHOD, ORDER
from ..state.quantities import format_hz, format_number, format_slope
from ..state.value_types import Values
from ..state.view import Covered
from .figures import describe_figure, figure_named
from .questions import Calculation, Question, Task
from .steps import Step

DIGITS = 7
BLANK = "_" * 20


def describe_givens(step: Step, values: Values, sample_rate: float) -> str:
    """Return a sentence with the filter that the step's question is about, without what the student must find."""
    question = step.question
    asked = question.figure_name if isinstance(question, Calculation) else ""
    is_exact = values[METHOD] == "exact"
    if asked in ("actual_cutoff", "passband_cutoff"):
        # With an approximate method, the student needs the target cutoff to find the true one.
        is_cutoff_hidden = is_exact
    else:
        is_cutoff_hidden = asked == "cutoff" or (question is not None and question.hides is Covered.CUTOFF)
    givens = [] if asked == "rate" else [f"sample rate {format_hz(sample_rate, DIGITS)}"]
    if isinstance(question, Task):
        pass  # The student chooses the cutoff.
    elif step.alpha is not None and asked not in ("alpha", "full_alpha"):
        givens.append(f"α = {format_number(step.alpha, '.15g')}")
    elif not is_cutoff_hidden:
        givens.append(f"{'cutoff' if is_exact else 'target cutoff'} {format_hz(values[CUTOFF], DIGITS)}")
    if not (isinstance(question, Task) and question.is_slope_free):
        givens.append(f"order {values[ORDER]} ({format_slope(values[ORDER])})")
    if not is_exact:
        givens.append(f"{values[METHOD]} method")
    if values[HIGH_CUT]:
        givens.append(f"high cut {format_hz(values[HIGH_CUT], DIGITS)}")
    return f"Given: {', '.join(givens)}."


def describe_tolerance(question: Question) -> str:
    """Return a sentence on how exact the answer must be, or "" if the question has no tolerance."""
    if isinstance(question, Calculation):
        return f"Tolerance: {question.tolerance.describe(question.figure.unit)}."
    goals = [goal for goal in question.goals if goal.relation == "="] if isinstance(question, Task) else []
    parts = [
        f"{goal.tolerance.describe(figure_named(goal.figure).unit)} in {describe_figure(goal.figure)}" for goal in goals
    ]
    return f"Tolerance: {', '.join(parts)}." if parts else ""


def blank_for(question: Question) -> str:
    """Return the line on which the student writes the answer, with its unit."""
    if isinstance(question, Task):
        return f"Cutoff: {BLANK} Hz" + (f", at {BLANK[:8]} dB an octave" if question.is_slope_free else "")
    if isinstance(question, Calculation):
        return f"Answer: {BLANK} {question.figure.unit}"
    return f"Answer: {BLANK * 3}"
