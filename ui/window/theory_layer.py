"""The theoretical curve and its −3 dB marker, from the coefficients in use."""

import numpy as np

from ...app.parameters import BYPASS, CUTOFF
from ...app.quantities import format_number
from ...dsp.decibels import amplitude_to_db
from .chart import Chart
from .marker import Marker
from .trace import Style

POSITIONS = np.linspace(0, 1, 240)
ACTIVE, BYPASSED = Style("theory", 2.2), Style("muted", 1.5, "dashed")


class TheoryLayer:
    def __init__(self, chart: Chart) -> None:
        self._chart = chart
        self._guide = chart.add_trace(Style("muted", 1, "dotted"))
        self.curve = chart.add_trace(ACTIVE, "Theory")
        self.marker = Marker(chart, "theory")

    def show(self) -> None:
        context = self._chart.context
        coefficients, axis, is_bypassed = context.engine.controls.coefficients, context.axis, context.store[BYPASS]
        if coefficients is None:
            return
        style = BYPASSED if is_bypassed else ACTIVE
        if style != self.curve.style:
            self.curve.style, self.marker.colour = style, style.colour
            self._chart.backdrop.update()
        self.curve.set_data(POSITIONS, amplitude_to_db(coefficients.response(axis.frequencies_hz(POSITIONS))))

        cutoff_hz = coefficients.cutoff_hz
        x, gain_db = float(axis.position(cutoff_hz)), float(amplitude_to_db(coefficients.response(cutoff_hz)))
        self._guide.set_data([0, x, x], [gain_db, gain_db, self._chart.y_range[0]])
        text = f"{CUTOFF.format(cutoff_hz)}, {format_number(gain_db, '.2f')} dB"
        self.marker.show(x, gain_db, text + (" (bypassed)" if is_bypassed else ""))
