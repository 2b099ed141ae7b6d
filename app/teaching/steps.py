"""A lesson, and what each of its steps sets and says."""

from dataclasses import dataclass
from pathlib import Path

from ..state.declarations import BYPASS, CUTOFF, FILTER, HIGH_CUT, METHOD, ORDER, SOURCE, clamped
from ..state.quantities import format_slope
from ..state.value_types import Parameter, Values
from ..state.view import LINE
from .figures import fill_in
from .questions import EarTest, Question

BYPASSED = "(Bypass is on, so the sound skips the filter.) "
REPLAY_IS_OFF = "Replay is off. Say a sentence or two, then press Y to loop them and go on with this step."


@dataclass(frozen=True)
class Step:
    text: str
    values: Values
    cutoff_share: float | None = None  # of the sample rate
    kept: tuple[Parameter, ...] = ()  # these stay as the user has them, and `values` has them only for print
    last_line: int = LINE.default  # of a derivation
    question: Question | None = None

    @property
    def is_drill(self) -> bool:
        return isinstance(self.question, EarTest) and self.question.is_drill

    def values_at(self, sample_rate: float) -> Values:
        return {**self.values, CUTOFF: self.cutoff_share * sample_rate} if self.cutoff_share else self.values

    def is_changed(self, sample_rate: float, present: Values) -> bool:
        """Whether the class has moved the sound away from what the step set."""
        own = clamped(self.values_at(sample_rate), sample_rate)
        are_circuits = not (present[SOURCE].mode.has_filter or own[SOURCE].mode.has_filter)  # real or simulated
        free = {*self.kept, *[SOURCE] * are_circuits}
        return any(present[parameter] != own[parameter] for parameter in {*FILTER, SOURCE, BYPASS} - free)

    def broken_precondition(self, present: Values) -> str:
        """The changed settings that make the step's text untrue. The cutoff, and what the text fills in, do not."""
        own = {**self.values, **{parameter: present[parameter] for parameter in self.kept}}
        is_by_ear = isinstance(self.question, EarTest)
        preconditions = {
            f"a slope of {format_slope(own[ORDER])}": present[ORDER] == own[ORDER] or "{slope}" in self.text,
            f"the {own[METHOD]} method": present[METHOD] == own[METHOD] or "{method}" in self.text,
            "a filter with no high cut": present[HIGH_CUT] is None or own[HIGH_CUT] is not None,
            "Replay": (own[SOURCE].kind, present[SOURCE].kind) != ("replay", "mic"),
            "a circuit": own[SOURCE].mode.has_filter or not present[SOURCE].mode.has_filter,
            "a sound with many frequencies": not is_by_ear or can_be_judged_by_ear(present),
        }
        return " and ".join(precondition for precondition, holds in preconditions.items() if not holds)

    def text_at(self, sample_rate: float, present: Values | None = None) -> str:
        """With the figures of the filter as it is now, or else as the step sets it."""
        values = present or clamped(self.values_at(sample_rate), sample_rate)
        if (precondition := self.broken_precondition(values)) == "Replay":  # which is how a new loop is made
            return REPLAY_IS_OFF
        if precondition:
            return (
                f"This step is about {precondition}, which is not what is playing now. Restore (Ctrl+R) brings it back."
            )
        is_bypass_news = values[BYPASS] and not self.values[BYPASS] and "bypassed:" not in self.text
        return BYPASSED * is_bypass_news + fill_in(self.text, values, sample_rate, self.is_changed(sample_rate, values))


def can_be_judged_by_ear(values: Values) -> bool:
    """At matched loudness, one sine sounds the same through any filter, and a sweep is one sine at a time."""
    return values[SOURCE].mode.has_filter and values[SOURCE].kind not in ("sine", "sweep")


@dataclass(frozen=True, eq=False)
class Lesson:
    title: str
    steps: tuple[Step, ...]
    path: Path | None = None
