"""Draws measured responses as dots, including the response of a real circuit on the main plot."""

import numpy as np
from numpy.typing import NDArray

from ....app.state.view import PARTS
from ....app.teaching.circuit_findings import expected_cutoff_hz
from ....dsp.analysis.transfer import LEAST_COHERENCE
from ....dsp.measuring.curve import NO_CURVE
from ....dsp.theory.circuit import analog_gain
from ....dsp.theory.decibels import amplitude_to_db
from ..state.live_analysis import LiveAnalysis
from .chart import Chart
from .trace import Style

SPACING_PX = 12  # Dots that touched each other would hide the curve that they are compared with.
OPACITY_BY_LEAST_COHERENCE = {LEAST_COHERENCE: 1.0, 0.6: 0.45, 0.0: 0.2}


class MeasuredDots:
    """Draws a measured response as dots, which are fainter where the coherence is low."""

    def __init__(self, chart: Chart, label: str) -> None:
        self._chart = chart
        self.traces = [
            chart.add_trace(Style("measured", 5, "dots", is_live=True, opacity=opacity), label if opacity == 1 else "")
            for opacity in OPACITY_BY_LEAST_COHERENCE.values()
        ]

    def set_shown(self, is_shown: bool) -> None:
        for trace in self.traces:
            self._chart.show_trace(trace, is_shown)

    def set_data(self, freqs_hz: NDArray, values: NDArray, coherence: NDArray) -> None:
        """Set the measured points. Points that would be too close together on screen are left out."""
        chart = self._chart
        positions = chart.values.axis.position(freqs_hz)
        _, shown = np.unique(np.round(positions * chart.area.width() / chart.theme.px(SPACING_PX)), return_index=True)
        for trace, least in zip(self.traces, OPACITY_BY_LEAST_COHERENCE, strict=True):
            own, shown = shown[coherence[shown] >= least], shown[coherence[shown] < least]
            trace.set_data(positions[own], values[own])


PARTS_STYLE = Style("text", 1.4, "dashed")


class CircuitLayer:
    """Draws a real circuit's measured gain on the main plot, with the curve that its R and C predict.

    The measurement is drawn as dots. If a high-pass curve has been fitted to it, the dots are shifted up or down so
    that the passband is at 0 dB. They can then be compared directly with the digital filter's theoretical curve.
    """

    def __init__(self, chart: Chart, analysis: LiveAnalysis) -> None:
        self._chart, self._values, self._analysis = chart, chart.values, analysis
        self.parts = chart.add_trace(PARTS_STYLE, "R and C")
        self.dots = MeasuredDots(chart, "Circuit")

    def show(self) -> None:
        chart, values, axis = self._chart, self._values, self._values.axis
        is_shown, result = not values.mode.has_filter, self._analysis.circuit_result
        chart.show_trace(self.parts, is_shown)
        self.dots.set_shown(is_shown)
        fit, curve = (result.fit, result.curve) if result and is_shown else (None, NO_CURVE)
        if is_shown:
            freqs_hz = axis.curve_frequencies_hz
            gain_db = amplitude_to_db(analog_gain(freqs_hz, expected_cutoff_hz(values[PARTS])))
            self.parts.set_data(axis.position(freqs_hz), gain_db)
            passband_db = fit.gain_db if fit else 0
            self.dots.set_data(curve.freqs_hz, curve.gain_db - passband_db, curve.coherence)
