"""Draws the main plot's gain curves: the theoretical gain and its markers, comparison curves and the measured gain."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....app.state.declarations import BYPASS, CUTOFF, HIGH_CUT, METHOD, ORDER, REMOVED
from ....app.state.filter_design import with_cutoff
from ....app.state.quantities import format_number, format_percent, format_slope
from ....app.state.store import COEFFICIENTS
from ....app.state.view import ANALOG, COVERED, FAMILY, HIDDEN_FILTER, MEASURE
from ....dsp.theory.circuit import analog_gain
from ....dsp.theory.decibels import amplitude_to_db
from ....dsp.theory.design import HALF_POWER_DB, Coefficients
from ....dsp.theory.methods import design
from ..state.live_analysis import LiveAnalysis
from .chart import Chart
from .family import SHARES_OF_NYQUIST, family_of
from .marker import Guide, Marker
from .measured_dots import MeasuredDots
from .trace import Style

ACTIVE, BYPASSED = Style("theory", 2.2), Style("muted", 1.5, "dashed")


class TheoryLayer:
    """The main plot's gain curves, and its markers for the cutoff and the high cut. `show` updates all of them."""

    def __init__(self, chart: Chart, analysis: LiveAnalysis) -> None:
        self._chart, self._values, self._analysis = chart, chart.values, analysis
        self._across, self._down = (Guide(chart, Style("muted", 1, "dotted")) for _ in range(2))
        self.family = chart.add_trace(Style("muted", 1), "Family")
        self.family_dots = chart.add_trace(Style("text", 6, "dots"))
        self.curve = chart.add_trace(ACTIVE, "Theory")
        self.removed = chart.add_trace(Style("theory", 1.8, "dash-dot"), "Removed, in theory")
        self.exact = chart.add_trace(Style("text", 1.4, "dashed"), "Exact")
        self.analog = chart.add_trace(Style("text", 1.8, "dotted"), "Analog")
        self.hidden = chart.add_trace(Style("measured", 2, "dashed"), "Hidden")
        self.measured = MeasuredDots(chart, "Measured")
        # The marker's label avoids covering these curves.
        self.kept_clear = [self.curve, self.exact, self.removed, self.hidden]
        self.marker = Marker(chart, "theory")
        self.high_marker = Marker(chart, "theory")
        self._analysis.measured.connect(self._show_measurement)

    @property
    def _is_bypassed(self) -> bool:
        return self._values[BYPASS] and self._values.mode.has_filter

    def show(self) -> None:
        chart, values, axis = self._chart, self._values, self._values.axis
        coefficients = self._values[COEFFICIENTS]
        optional = {
            self.family: values[FAMILY],
            self.family_dots: values[FAMILY],
            self.removed: values[REMOVED] and not self._is_bypassed,
            self.exact: values[METHOD] != "exact",
            self.analog: values[ANALOG],
            self.hidden: bool(values[HIDDEN_FILTER].cutoff_hz) and not values[COVERED],
        }
        for trace, is_shown in optional.items():
            chart.show_trace(trace, is_shown)
        self.measured.set_shown(values[MEASURE] and values.mode.has_filter)
        if coefficients is None:
            return
        style = BYPASSED if self._is_bypassed else ACTIVE
        chart.restyle_trace(self.curve, style)
        self.marker.colour = self.high_marker.colour = style.colour
        freqs_hz, positions = axis.curve_frequencies_hz, axis.curve_positions
        self.curve.set_data(positions, amplitude_to_db(coefficients.response(freqs_hz)))
        if self.removed.isVisible():
            self.removed.set_data(positions, amplitude_to_db(coefficients.removed_response(freqs_hz)))
        if self.exact.isVisible():
            exact = design(values[CUTOFF], axis.sample_rate, high_cut_hz=values[HIGH_CUT])
            self.exact.set_data(positions, amplitude_to_db(exact.response(freqs_hz)))
        if self.analog.isVisible():
            self.analog.set_data(positions, amplitude_to_db(analog_gain(freqs_hz, values[CUTOFF], coefficients.order)))
        if self.hidden.isVisible():
            hidden = with_cutoff(values.store.in_use, values[HIDDEN_FILTER].cutoff_hz, axis.sample_rate)
            self.hidden.set_data(positions, amplitude_to_db(hidden.response(freqs_hz)))
        if self.family.isVisible():
            self._show_family(freqs_hz)
        self._show_marker(coefficients)
        self._show_high_marker(coefficients)
        if values[MEASURE]:
            self._show_measurement()

    def _show_family(self, freqs_hz: NDArray) -> None:
        """Draw the gain curves of nine filters, whose cutoffs are 0.1 to 0.9 of the Nyquist frequency."""
        axis = self._values.axis
        cutoffs_hz = SHARES_OF_NYQUIST * axis.nyquist_hz
        members = family_of(axis.sample_rate, self._values[ORDER])
        with_gap_hz = np.append(freqs_hz, np.nan)
        heights = [np.append(amplitude_to_db(member.response(freqs_hz)), np.nan) for member in members]
        self.family.set_data(np.tile(axis.position(with_gap_hz), len(members)), np.concatenate(heights))
        at_cutoffs = [member.response(cutoff_hz) for member, cutoff_hz in zip(members, cutoffs_hz, strict=True)]
        self.family_dots.set_data(axis.position(cutoffs_hz), amplitude_to_db(at_cutoffs))

    def _show_marker(self, coefficients: Coefficients) -> None:
        """Mark the filter's true −3 dB point, or show a label that says that it has none."""
        values, axis = self._values, self._values.axis
        asked_hz, actual_hz = values[CUTOFF], coefficients.cutoff_hz
        asked_x, y = axis.position_of(asked_hz), HALF_POWER_DB
        x = asked_x if actual_hz is None else axis.position_of(actual_hz)
        right_x = 1 if values[FAMILY] or actual_hz is None else max(x, asked_x)
        self._across.set_ends((0, y), (right_x, y))
        self._down.set_ends((asked_x, y), (asked_x, self._chart.y_range[0]))
        bypass_note = " (bypassed)" if self._is_bypassed else ""
        passband_note = ""
        if coefficients.is_rc:
            passband_hz = coefficients.passband_cutoff_hz
            passband_note = (
                f"\nFrom its own passband:\n{CUTOFF.format(passband_hz)}, {format_percent(passband_hz / asked_hz - 1)}"
            )
        if actual_hz is None:
            top_db = format_number(
                float(amplitude_to_db(replace(coefficients, lowpass_k=1).response(axis.nyquist_hz))), ".1f"
            )
            text = f"No −3 dB point{bypass_note}\n{top_db} dB even at Nyquist{passband_note}"
            self.marker.hide()
            on_curve = self._chart.to_pixels(x, float(amplitude_to_db(coefficients.response(asked_hz))))
            self.marker.tag.show(text, on_curve, [self.curve])
            return
        gain_db = float(amplitude_to_db(coefficients.response(actual_hz)))
        text = f"{CUTOFF.format(actual_hz)}, {format_number(gain_db, '.2f')} dB{bypass_note}"
        if values[METHOD] != "exact":
            text += f"\n{values[METHOD]}: {format_percent(actual_hz / asked_hz - 1)} off{passband_note}"
        if values[ORDER] > 1:
            text += f"\n{format_slope(values[ORDER])}"
        self.marker.show(x, gain_db, text, self.kept_clear)

    def _show_high_marker(self, coefficients: Coefficients) -> None:
        cutoff_hz = self._values[HIGH_CUT]
        if cutoff_hz is None:
            self.high_marker.hide()
            return
        gain_db = float(amplitude_to_db(coefficients.response(cutoff_hz)))
        text = f"High cut\n{HIGH_CUT.format(cutoff_hz)}, {format_number(gain_db, '.2f')} dB"
        x = self._values.axis.position_of(cutoff_hz)
        self.high_marker.tag.neighbour = self.marker.tag
        self.high_marker.show(x, gain_db, text, [self.curve])

    def _show_measurement(self) -> None:
        estimate = self._analysis.estimate
        self.measured.set_data(estimate.freqs_hz, estimate.gain_db, estimate.coherence)
