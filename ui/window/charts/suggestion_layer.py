"""Draws a suggested filter on the main plot, with the reasons for it: the lowest pitch, the hum and the rumble."""

import numpy as np

from ....app.state.quantities import format_hz
from ....dsp.theory.decibels import amplitude_to_db
from ....dsp.theory.methods import design
from ....dsp.tuning.suggestion import Suggestion
from .chart import Chart
from .marker import Tag
from .trace import Style

TAG_HEIGHTS = (0.42, 0.33, 0.42)  # Fractions of the plot's height, chosen to lie below most spectra.


class SuggestionLayer:
    """Draws the suggestion in `shown`: its gain curve, and a labelled line at each frequency that it is based on."""

    def __init__(self, chart: Chart) -> None:
        self._chart = chart
        self.curve = chart.add_trace(Style("measured", 1.8, "dashed"), "Suggested")
        self._lines = [chart.add_trace(Style("measured", 1.2, "dotted")) for _ in TAG_HEIGHTS]
        self.tags = [Tag(chart) for _ in TAG_HEIGHTS]
        self.shown: Suggestion | None = None

    def show(self) -> None:
        chart, axis = self._chart, self._chart.values.axis
        found = self.shown if self.shown and self.shown.cutoff_hz else Suggestion()
        chart.show_trace(self.curve, found.cutoff_hz is not None)
        if found.cutoff_hz and found.order:
            freqs_hz = axis.curve_frequencies_hz
            response = design(found.cutoff_hz, axis.sample_rate, order=found.order).response(freqs_hz)
            self.curve.set_data(axis.position(freqs_hz), amplitude_to_db(response))
        reasons = {"Lowest pitch": found.lowest_pitch_hz, "Hum": found.hum_hz, "Rumble": found.rumble_hz}
        for (name, freq_hz), line, tag, height in zip(
            reasons.items(), self._lines, self.tags, TAG_HEIGHTS, strict=True
        ):
            x = axis.position_of(freq_hz) if freq_hz else -1.0
            line.setVisible(0 <= x <= 1)
            if freq_hz and line.isVisible():
                line.set_data([x, x], chart.y_range)
                anchor = chart.to_pixels(x, float(np.interp(height, (0, 1), chart.y_range)))
                tag.show(f"{name} {format_hz(freq_hz, 3)}", anchor, is_left=name == "Rumble")
            else:
                tag.hide()
