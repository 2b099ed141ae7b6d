"""The side panel view for measuring a real circuit.

It shows the wiring first, and then the measured phase and results. The measured gain is drawn on the main plot.
"""

from collections.abc import Callable

import numpy as np
from PyQt6.QtCore import QSize
from PyQt6.QtWidgets import QPushButton, QSizePolicy, QWidget

from ....app.state.declarations import LISTEN, SOURCE
from ....app.state.quantities import format_hz, format_number, format_part, read_capacitance_farad, read_resistance_ohm
from ....app.state.source import MEASURING, SIMULATING
from ....app.state.view import PARTS
from ....app.teaching.circuit_findings import SIMULATED, WIRING, compare, describe, expected_cutoff_hz, phase_warning
from ....dsp.measuring.diagnosis import WiringProblem
from ....dsp.theory.design import Coefficients
from ..dialogs.circuit_actions import CircuitActions
from ..state.frame_clock import FrameClock
from ..state.live_analysis import LiveAnalysis
from ..state.responder import Responder
from ..state.theme import Theme
from ..state.values import WindowValues
from ..widgets.controls import Field
from ..widgets.layout import button, captioned, column, plain_label, row, set_tip, with_unbroken_figures
from .frequency_charts import PhaseView
from .measured_dots import PARTS_STYLE, MeasuredDots
from .schematic import WIRED, Schematic

LOAD_TIP = (
    "The sound card's input resistance, such as 10k, which is in parallel with the circuit's resistor. "
    "Find the value in the card's manual, or leave this field empty."
)
SMALLEST_CHART_PX = 120


class CircuitPhase(PhaseView):
    """A phase chart that adds a real circuit's measured phase, and the phase that its R and C predict."""

    depends_on = (PARTS,)

    def __init__(self, values: WindowValues, theme: Theme, analysis: LiveAnalysis) -> None:
        super().__init__(values, theme)
        self._analysis = analysis
        self.parts = self.add_trace(PARTS_STYLE)
        self.dots = MeasuredDots(self, "")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.MinimumExpanding)
        analysis.circuit_measured.connect(self._redraw)

    def sizeHint(self) -> QSize:
        """Return the chart's smallest size. If there is less space than this, the panel scrolls."""
        return QSize(0, SMALLEST_CHART_PX)

    def span(self, heights: np.ndarray) -> tuple[float, float]:
        fit = self._analysis.circuit_result and self._analysis.circuit_result.fit
        return super().span(np.append(heights, 90 * fit.order if fit else 0))

    def draw(self, coefficients: Coefficients) -> None:
        super().draw(coefficients)
        self.marker.hide()
        axis, result = self.values.axis, self._analysis.circuit_result
        freqs_hz = axis.curve_frequencies_hz
        lead_deg = np.degrees(np.arctan2(expected_cutoff_hz(self.values[PARTS]), freqs_hz))
        self.parts.set_data(axis.position(freqs_hz), lead_deg)
        if result:
            curve, fit = result.curve, result.fit
            # Phase is measured only modulo 360°, so each dot is drawn at the value nearest to the fitted filter's
            # phase.
            near_deg = fit.order * np.degrees(np.arctan2(fit.cutoff_hz, curve.freqs_hz)) if fit else 0
            self.dots.set_data(
                curve.freqs_hz, near_deg + (curve.phase_deg - near_deg + 180) % 360 - 180, curve.coherence
            )


class RealCircuitView(QWidget):
    """The buttons, wiring diagram, phase chart and results for measuring a real or simulated circuit."""

    def __init__(
        self,
        values: WindowValues,
        theme: Theme,
        clock: FrameClock,
        responder: Responder,
        analysis: LiveAnalysis,
        actions: CircuitActions,
    ) -> None:
        super().__init__()
        self.values, self._theme, self._responder = values, theme, responder
        self._analysis, self._actions = analysis, actions
        self.resistance = self._field("resistance_ohm", "Ω", read_resistance_ohm, "Resistance", "Such as 470 or 4k7.")
        self.capacitance = self._field("capacitance_farad", "F", read_capacitance_farad, "Capacitance", "Such as 1u.")
        self.load = self._field(
            "load_ohm",
            "Ω",
            lambda text: read_resistance_ohm(text) if text.strip() else None,
            "Input resistance",
            LOAD_TIP,
        )
        self.load.setPlaceholderText("unknown")
        self.start = self._button(
            "Start",
            "Measure the circuit by playing pink noise through it, at −20 dBFS or less. Key: L.",
            actions.toggle_signal,
        )
        self.start.setCheckable(True)
        self.simulate = self._button(
            "Simulate",
            "Measure a simulated circuit if you have no real one. Key: Ctrl+U.",
            actions.toggle_simulation,
        )
        self.simulate.setCheckable(True)
        self.use = self._button(
            "Use cutoff",
            "Set lowcut's filter to match the measured circuit. Key: Shift+U.",
            actions.use_measured_cutoff,
        )
        self.calibrate = self._button(
            "",
            "Calibration corrects differences between the sound card's two inputs. "
            "To calibrate, wire the output straight to both inputs, press Start, and then press this button.",
            actions.toggle_calibration,
        )
        self.schematic = Schematic(theme, WIRED)
        self.phase = CircuitPhase(values, theme, analysis)
        self.figure = plain_label(role="readout")
        self.figure.setObjectName("measured")
        self.finding, self.comparison = plain_label(wraps=True), plain_label(role="muted", wraps=True)
        fields = row(
            captioned("R", self.resistance),
            captioned("C", self.capacitance),
            captioned("Card's input", self.load),
            None,
        )
        buttons = row(self.start, self.simulate, self.use, self.calibrate, None, spacing=6)
        form = column(self.figure, self.finding, fields, self.comparison, spacing=6)
        for part in (buttons, form):
            part.setContentsMargins(14, 4, 10, 0)
        layout = column(buttons, row(None, self.schematic, None), self.phase, form, None, spacing=4)
        layout.setStretch(2, 100)
        layout.setStretch(4, 1)
        self.setLayout(layout)
        values.follow(self._show, SOURCE, LISTEN, PARTS)
        clock.refresh.connect(self._show)

    def _button(self, text: str, tip: str, act: Callable[[], None]) -> QPushButton:
        return button(text, tip, self._responder.guarded(act))

    def _field(self, part: str, unit: str, read: Callable[[str], float | None], name: str, tip: str) -> Field:
        """Return a text field that edits one component value. `part` names the value, such as "resistance_ohm"."""
        values = self.values

        def shown() -> str:
            value = getattr(values[PARTS], part)
            return format_part(value, unit) if value else ""

        field = Field(
            self._theme,
            self._responder,
            96,
            shown,
            lambda text: values.set(PARTS, values[PARTS]._replace(**{part: read(text)})),
        )
        self.values.follow(field.show_value, PARTS)
        field.setAccessibleName(name)
        set_tip(field, tip)
        return field

    def _show(self) -> None:
        values, result = self.values, self._analysis.circuit_result
        is_playing = values.mode is MEASURING and values[LISTEN]
        is_simulated = values.mode is SIMULATING
        fit = result and result.fit
        # If there is a wiring fault, the wiring diagram is more useful than the curve.
        has_curve = result is not None and result.problem in (None, WiringProblem.WIRE)
        self.schematic.setHidden(has_curve or is_simulated)
        self.phase.setVisible(has_curve)
        self.start.setChecked(is_playing)
        self.start.setText("Stop" if is_playing else "Start")
        self.simulate.setChecked(is_simulated)
        for real_only in (self.start, self.calibrate):
            real_only.setHidden(is_simulated)
        self.use.setEnabled(bool(fit))
        self.calibrate.setText("Forget calibration" if self._actions.is_calibrated else "Calibrate")
        self.figure.setVisible(bool(fit))
        placeholder = "Measuring…" if is_playing else WIRING
        finding = describe(result) if result else placeholder
        if fit:
            self.figure.setText(f"{values.mode.legend.get('Circuit', 'Circuit')}: −3 dB at {format_hz(fit.cutoff_hz)}")
            finding = (
                f"Order {fit.order} circuit. Passband gain: {format_number(fit.gain_db, '+.2f')} dB, drawn as 0 dB."
            )
            finding += phase_warning(fit)
        if is_simulated:
            finding = SIMULATED if fit or not result else f"{SIMULATED} {finding}"
        self.finding.setText(with_unbroken_figures(finding))
        self.comparison.setText(with_unbroken_figures(compare(values[PARTS], fit)))
