"""The readout that shows the frequency, note, gain and levels under the pointer on the main plot."""

import numpy as np

from ....app.state.quantities import format_hz, format_number, note_name
from ....app.state.store import COEFFICIENTS
from ....app.state.value_types import lowest_slider_hz
from ....app.state.view import MAGNIFY, ZOOM
from ....dsp.theory.decibels import amplitude_to_db
from ..state.frame_clock import FrameClock
from ..state.live_analysis import LiveAnalysis
from ..state.values import HEARD_LABEL, VISIBLE_AXIS, WHOLE_FILTER
from ..state.zoom import WIDEST_LEVELS_DB
from .chart import Chart
from .marker import Tag
from .trace import Style

KEY_STEP = 0.01


class PointerReadout:
    """A vertical line at one frequency, with a label that gives the values there. The mouse or the keys move it."""

    def __init__(self, chart: Chart, clock: FrameClock, analysis: LiveAnalysis) -> None:
        self._chart, self._values, self._analysis = chart, chart.values, analysis
        self.position: float | None = None
        self._line = chart.add_trace(Style("muted", 1, is_live=True))
        self._line.hide()
        self.tag = Tag(chart)
        clock.refresh.connect(self._show)
        chart.values.follow(self._show, *WHOLE_FILTER, *HEARD_LABEL, VISIBLE_AXIS, ZOOM, MAGNIFY)

    def point_at(self, position: float | None) -> None:
        """Move the readout to a position on the frequency axis (0 to 1), or hide it if `position` is None."""
        if position != self.position:
            self.position = position
            self._line.setVisible(position is not None)
            if position is not None:
                self._line.set_data([position] * 2, WIDEST_LEVELS_DB)
            self.tag.hide()
            self._show()

    def step(self, direction: int) -> None:
        """Move the readout one step left (−1) or right (1), for a key press. Moving past either end hides it."""
        position = 0.5 if self.position is None else self.position + direction * KEY_STEP
        self.point_at(position if 0 < position <= 1 else None)

    def _show(self) -> None:
        analyser, coefficients = self._analysis.analyser, self._values[COEFFICIENTS]
        if self.position is None or analyser is None or coefficients is None:
            return
        freq_hz = max(self._values.axis.frequencies_hz(self.position), lowest_slider_hz(self._values.sample_rate))
        gain_db = float(amplitude_to_db(coefficients.response(freq_hz)))
        lines = [
            f"{format_hz(freq_hz)} · {note_name(freq_hz)}".rstrip(" ·"),
            f"Gain {format_number(gain_db, '.2f')} dB",
        ]
        if freq_hz >= analyser.freqs_hz[0]:
            heard = self._values.heard_label
            for name, levels_db in (("Input", analyser.input_db), (heard, analyser.heard_db)):
                lines.append(f"{name} {format_number(np.interp(freq_hz, analyser.freqs_hz, levels_db), '.1f')} dBFS")
        self.tag.show("\n".join(lines), self._chart.to_pixels(self.position, self._chart.y_range[0]))
