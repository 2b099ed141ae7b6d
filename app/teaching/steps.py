"""The data of a lesson: its steps, with the settings and the text of each."""

from dataclasses import dataclass
from pathlib import Path

from ..state.declarations import BYPASS, CUTOFF, FILTER, HIGH_CUT, METHOD, ORDER, SOURCE, clamped
from ..state.quantities import format_slope
from ..state.source import MICROPHONE_KINDS
from ..state.store import LESSON_RATE
from ..state.value_types import Parameter, Values
from ..state.view import LINE
from .questions import EarTest, Question
from .texts import fill_in

BYPASSED = "(Bypass is on, so the sound is not filtered.) "
REPLAY_IS_OFF = "This step needs a recording of your voice. Say a sentence or two, then press Y to replay them."


@dataclass(frozen=True)
class Step:
    """One step of a lesson: its text, the settings that it applies, and perhaps a question."""

    text: str
    values: Values
    cutoff_share: float | None = None  # the cutoff as a fraction of the sample rate
    kept: tuple[Parameter, ...] = ()  # these keep the user's values; their entries in `values` are for handouts
    last_line: int = LINE.default  # the last derivation line that the step shows
    question: Question | None = None
    alpha: float | None = None  # set if the lesson gave the cutoff as α

    @property
    def is_drill(self) -> bool:
        return isinstance(self.question, EarTest) and self.question.is_drill

    def rate_or(self, sample_rate: float) -> float:
        """Return the step's own sample rate, or `sample_rate` if it has none."""
        return self.values[LESSON_RATE] or sample_rate

    def values_at(self, sample_rate: float) -> Values:
        """Return the step's settings, with the cutoff in Hz. A rate of the step's own overrides `sample_rate`."""
        return (
            {**self.values, CUTOFF: self.cutoff_share * self.rate_or(sample_rate)} if self.cutoff_share else self.values
        )

    def is_changed(self, sample_rate: float, present: Values) -> bool:
        """True if the current settings, `present`, differ from this step's in the filter, source or Bypass switch."""
        own = clamped(self.values_at(sample_rate), sample_rate)
        # A real circuit and a simulated circuit count as the same source here.
        are_circuits = not (present[SOURCE].mode.has_filter or own[SOURCE].mode.has_filter)
        free = {*self.kept, SOURCE} if are_circuits else set(self.kept)
        return any(present[parameter] != own[parameter] for parameter in {*FILTER, SOURCE, BYPASS} - free)

    def broken_precondition(self, present: Values) -> str:
        """Name what this lesson step's text assumes but the current settings, `present`, no longer provide.

        An example is “a filter with no high cut”. Return "" if the text is still true. Changing the cutoff never makes
        the text untrue. Neither does changing a setting that the text shows through a placeholder such as {slope}.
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
        """Return this lesson step's text, with its placeholders replaced by numbers for the settings in `present`.

        By default, the settings that the step itself applies are used. If the settings no longer match what the text
        describes, return instead a message that tells the student how to continue.
        """
        values = present or clamped(self.values_at(sample_rate), sample_rate)
        precondition = self.broken_precondition(values)
        if precondition == "Replay":  # the user switches Replay off to record new speech, so Restore is not the remedy
            return REPLAY_IS_OFF
        if precondition:
            return (
                f"This step is about {precondition}, but the settings have changed. "
                "Press Restore (Ctrl+R) to return to the step's settings."
            )
        needs_bypass_note = values[BYPASS] and not self.values[BYPASS] and "bypassed:" not in self.text
        text = fill_in(self.text, values, sample_rate, self.is_changed(sample_rate, values))
        return BYPASSED + text if needs_bypass_note else text


def can_be_judged_by_ear(values: Values) -> bool:
    """True if a listener can find the filter's cutoff by ear, with the sound source in `values`.

    That needs a sound with many frequencies at once. A filter changes only the level of a sine, and the listening
    exercise evens out the levels, so every cutoff sounds the same. A sweep is also only one sine at any moment.
    """
    return values[SOURCE].mode.has_filter and values[SOURCE].kind not in ("sine", "sweep")


@dataclass(frozen=True, eq=False)
class Lesson:
    """A lesson's title and steps, and the file that it was loaded from."""

    title: str
    steps: tuple[Step, ...]
    path: Path | None = None

    @property
    def homework(self) -> tuple[Step, ...]:
        """The steps with a question that can be answered on paper."""
        return tuple(step for step in self.steps if step.question and not isinstance(step.question, EarTest))

    @property
    def needs_microphone(self) -> bool:
        return any(step.values[SOURCE].kind in MICROPHONE_KINDS for step in self.steps)
