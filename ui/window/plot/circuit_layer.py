"""A real circuit on the main plot: its measured gain, and what its parts should give."""

from ....app.analysis.circuit_findings import expected_cutoff_hz
from ....app.parameters.display import PARTS
from ....dsp.measuring.curve import NO_CURVE
from ....dsp.theory.circuit import analog_gain
from ....dsp.theory.decibels import amplitude_to_db
from .chart import Chart
from .measured_dots import MeasuredDots
from .trace import Style

PARTS_STYLE = Style("text", 1.4, "dashed")


class CircuitLayer:
    """A fitted circuit is drawn from its own passband, so that it can land on the theory."""

    def __init__(self, chart: Chart) -> None:
        self._chart, self._context = chart, chart.context
        self.parts = chart.add_trace(PARTS_STYLE, "R and C")
        self.dots = MeasuredDots(chart, "Circuit")

    def show(self) -> None:
        chart, store, axis = self._chart, self._context.store, self._context.axis
        is_shown, result = not store.mode.has_filter, self._context.analysis.circuit_result
        chart.show_trace(self.parts, is_shown)
        self.dots.set_shown(is_shown)
        fit, curve = (result.fit, result.curve) if result and is_shown else (None, NO_CURVE)
        if is_shown:
            freqs_hz = axis.curve_frequencies_hz
            gain_db = amplitude_to_db(analog_gain(freqs_hz, expected_cutoff_hz(store[PARTS])))
            self.parts.set_data(axis.position(freqs_hz), gain_db)
            passband_db = fit.gain_db if fit else 0
            self.dots.set_data(curve.freqs_hz, curve.gain_db - passband_db, curve.coherence)
