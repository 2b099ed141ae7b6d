"""The data of a lesson: its steps, with the settings and the text of each."""

from dataclasses import dataclass
from pathlib import Path

from ..state.declarations import BYPASS, CUTOFF, FILTER, HIGH_CUT, METHOD, ORDER, SOURCE, clamped
from ..state.quantities import format_slope
from ..state.value_types import Parameter, Values
from ..state.view import LINE
from .figures import fill_in
from .questions import EarTest, Question

BYPASSED = "(Bypass is on, so the sound is not filtered.) "
REPLAY_IS_OFF = "Replay is off. Say a sentence or two, then press Y to repeat them and continue this step."


@dataclass(frozen=True)
class Step:
    """One step of a lesson: its text, the settings that it applies, and perhaps a question."""

    text: str
    values: Values
    cutoff_share: float | None = None  # the cutoff as a fraction of the sample rate
    kept: tuple[Parameter, ...] = ()  # these keep the user's values; their entries in `values` are for handouts
    last_line: int = LINE.default  # the last derivation line that the step shows
    question: Question | None = None

    @property
    def is_drill(self) -> bool:
        return isinstance(self.question, EarTest) and self.question.is_drill

    def values_at(self, sample_rate: float) -> Values:
        return {**self.values, CUTOFF: self.cutoff_share * sample_rate} if self.cutoff_share else self.values

    def is_changed(self, sample_rate: float, present: Values) -> bool:
        """True if the filter, the source or Bypass in `present` differs from what the step set."""
        own = clamped(self.values_at(sample_rate), sample_rate)
        # A real circuit and a simulated circuit count as the same source here.
        are_circuits = not (present[SOURCE].mode.has_filter or own[SOURCE].mode.has_filter)
        free = {*self.kept, SOURCE} if are_circuits else set(self.kept)
        return any(present[parameter] != own[parameter] for parameter in {*FILTER, SOURCE, BYPASS} - free)

    def broken_precondition(self, present: Values) -> str:
        """Name what the step needs but `present` lacks, such as “the exact method”. Return "" if nothing is lacking.

        A change of the cutoff, or of a setting that the text has a placeholder for, leaves the text true and does not
        count.
        """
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
        """Return the step's text, filled in for the settings in `present`, or by default for the step's own.

        If those settings make the text untrue, return a message that says how to continue.
        """
        values = present or clamped(self.values_at(sample_rate), sample_rate)
        precondition = self.broken_precondition(values)
        if precondition == "Replay":  # the user switches Replay off to record new speech, so Restore is not the remedy
            return REPLAY_IS_OFF
        if precondition:
            return (
                f"This step is about {precondition}, but the settings have changed. Press Restore (Ctrl+R) to go back."
            )
        is_bypass_news = values[BYPASS] and not self.values[BYPASS] and "bypassed:" not in self.text
        text = fill_in(self.text, values, sample_rate, self.is_changed(sample_rate, values))
        return BYPASSED + text if is_bypass_news else text


def can_be_judged_by_ear(values: Values) -> bool:
    """True if a listener can find the cutoff by ear with the source in `values`.

    At matched loudness, a sine sounds the same through any filter. A sweep is only one sine at a time.
    """
    return values[SOURCE].mode.has_filter and values[SOURCE].kind not in ("sine", "sweep")


@dataclass(frozen=True, eq=False)
class Lesson:
    title: str
    steps: tuple[Step, ...]
    path: Path | None = None
