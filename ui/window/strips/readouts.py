"""Describes the plot, the meters and the other displays in words, for a screen reader."""

from collections import deque
from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtWidgets import QLabel, QWidget

from ....app.state.declarations import BYPASS, CUTOFF, FILTER, METHOD, SOURCE, VOLUME
from ....app.state.value_types import Parameter
from ....app.state.view import COVERED, LINE, MEASURE, PANEL, Covered
from ....app.teaching.attempts import CalculationAttempt, PredictionAttempt
from ....app.teaching.derivations import DERIVATIONS
from ....app.teaching.player import LessonPlayer
from ..charts.formula import Sheet, in_words
from ..charts.meters import MeterPanel
from ..charts.side_panel import SidePanel
from ..charts.spectrum_plot import SpectrumPlot
from ..state.values import WindowValues
from ..widgets.cover import SIGN
from .filter_strip import FilterStrip
from .lesson_strip import LessonStrip
from .status_strip import StatusStrip

KEPT_NOTICES = 30


def sentences(*parts: str) -> str:
    """Join the non-empty parts into text for speech, with each part ending as a sentence."""
    stripped = (part.strip().replace("\n", ", ").replace(" · ", ", ") for part in parts)
    return " ".join(part if part[-1] in ".?…" else f"{part}." for part in stripped if part)


def setting(values: WindowValues, parameter: Parameter) -> str:
    """Return a parameter's label and value as text for a screen reader to speak.

    The Method parameter, which selects the formula for the filter's coefficient, is spoken by name only, such as
    "exact". The formula itself is in the equations panel.
    """
    value = values[METHOD] if parameter is METHOD else values.shown(parameter)
    if values[parameter] is None:  # Without a comma, “High cut off” would sound like “high cutoff”.
        return f"{parameter.label}, {value}"
    return f"{parameter.label} {value}"


class Readouts(QObject):
    """Builds the text that a screen reader speaks for each display, and lets the Tab key reach those displays.

    A display is not described while a lesson's question hides it from the student.
    """

    def __init__(
        self,
        values: WindowValues,
        lessons: LessonPlayer,
        describe_listening: Callable[[], str],
        plot: SpectrumPlot,
        meters: MeterPanel,
        panel: SidePanel,
        filter_strip: FilterStrip,
        lesson: LessonStrip,
        status: StatusStrip,
    ) -> None:
        super().__init__(plot)
        self._values, self._lessons, self._describe_listening = values, lessons, describe_listening
        self._plot, self._meters, self._panel, self._filter_strip = plot, meters, panel, filter_strip
        self.recent_notices: deque[str] = deque(maxlen=KEPT_NOTICES)  # The newest comes first.
        self._describers: dict[QWidget, Callable[[], str]] = {
            plot: lambda: sentences("Plot", self._markers()),
            meters: self.peaks,
            filter_strip.measured: self.measured,
        }
        question = self._question = lesson.question
        self._labels = lesson.text, question.text, question.verdict, status.figures, status.route

    def make_reachable(self, is_reachable: bool) -> None:
        """Add the read-only displays, such as the meters, to the Tab order if `is_reachable`. Otherwise remove them.

        Only the user of a screen reader needs to focus them. For anyone else they would mean extra presses of Tab.
        """
        for widget in (*self._describers, *self._labels):
            widget.setFocusPolicy(Qt.FocusPolicy.TabFocus if is_reachable else Qt.FocusPolicy.NoFocus)
        for widget in self._describers:
            if is_reachable:
                widget.installEventFilter(self)
            else:
                widget.removeEventFilter(self)

    def eventFilter(self, a0: Any, a1: Any) -> bool:
        """Put a display's current values into its accessible name, at the moment when it gets the focus.

        A screen reader speaks every change of that name. If the name were always up to date, it would never be silent.
        """
        if a1.type() == QEvent.Type.FocusIn:
            a0.setAccessibleName(self._describers[a0]())
        return False

    @property
    def _is_picture_covered(self) -> bool:
        return self._values[COVERED] >= Covered.PICTURE

    def _markers(self) -> str:
        theory = self._plot.theory
        return SIGN if self._is_picture_covered else sentences(theory.marker.tag.text, theory.high_marker.tag.text)

    def settings(self) -> str:
        """Describe whether the output is on or muted, the sound source, the filter settings and the volume."""
        spoken = [setting(self._values, each) for each in (SOURCE, *FILTER, BYPASS, VOLUME)]
        return sentences(self._describe_listening(), *spoken, self._filter_strip.alpha.text().strip())

    def peaks(self) -> str:
        """Describe the peak levels of the input and output meters, and any clipping."""
        if self._is_picture_covered:
            return SIGN
        meters = self._meters.meters
        parts = []
        for name, figure, meter in zip(
            ("Input", "Output"), self._meters.figures, (meters.input, meters.output), strict=True
        ):
            level = "silent" if figure == "−∞" else f"peak {figure} dBFS"
            clipping = ", clipping" if meter.has_clipped else ""
            parts.append(f"{name} {level}{clipping}")
        return sentences(*parts)

    def measured(self) -> str:
        """Describe the measured cutoff, or return "" if measuring is off."""
        return f"Measured −3 dB point: {self._filter_strip.measured.text()}" if self._values[MEASURE] else ""

    def pointer(self) -> str:
        """Describe the frequency, gain and levels at the point on the plot that the mouse or the keyboard selects."""
        return SIGN if self._is_picture_covered else sentences(self._plot.readout.tag.text)

    @property
    def pointer_position(self) -> float | None:
        return self._plot.readout.position

    def plot(self) -> str:
        """Describe the plot's cutoff markers, the measured cutoff, the point under the pointer and the side panel."""
        if self._is_picture_covered:
            return SIGN
        return sentences(self._markers(), self.measured(), self.pointer(), self.panel())

    def panel(self) -> str:
        """Describe the panel beside the plot, or return "" if it is closed or a lesson's question hides it."""
        if (view := self._panel.view) is None or self._values[COVERED]:
            return ""
        parts = [PANEL.format(self._values[PANEL])]
        for part in (view, *view.findChildren(QWidget), self._panel.note):
            if isinstance(part, Sheet):
                parts += part.accessibleDescription().splitlines()
            elif isinstance(part, QLabel) and part.isVisible() and part.property("role") != "caption":
                parts.append(part.text())
            elif marker := getattr(part, "marker", None):
                parts.append(marker.tag.text)
        return sentences(*parts)

    def derived_line(self) -> str:
        """Describe the newest line of the step-by-step mathematical derivation in the side panel.

        Return "" if the panel shows no derivation.
        """
        values = self._values
        if not (derive := DERIVATIONS.get(values[PANEL])) or values[COVERED]:
            return ""
        move = derive(values[CUTOFF], values.sample_rate)[: values[LINE]][-1]
        return sentences(move.why, in_words(f"{move.symbols} {move.numbers}"))

    def lesson(self) -> str:
        """Describe the current lesson step, its question and how to answer, or return "" outside a lesson."""
        player = self._lessons
        if player.lesson is None:
            return ""
        parts = [f"{player.lesson.title}, step {player.index + 1} of {len(player.lesson.steps)}", player.text]
        if attempt := player.attempt:
            parts.append(f"Question: {self._question.full_text(attempt)}")
            if isinstance(attempt, PredictionAttempt) and attempt.is_open:
                choices = [f"Press {number} for: {choice}" for number, choice in enumerate(attempt.choices, 1)]
                parts += choices or ["N reveals the answer"]
            elif attempt.is_open:
                parts.append("Press Q to type it" if isinstance(attempt, CalculationAttempt) else "Q checks it")
            parts.append(attempt.verdict)
        return sentences(*parts, self.derived_line())
