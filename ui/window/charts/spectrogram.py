"""A spectrogram of the last few seconds of the output sound."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF

from ....app.live.analyser import Analyser
from ....app.state.declarations import CUTOFF
from ....app.state.quantities import format_number
from ....dsp.theory.design import Coefficients
from ..state.axes import Tick
from ..state.live_analysis import LiveAnalysis
from ..state.theme import Theme
from ..state.values import HEARD_LABEL, WindowValues
from .filter_chart import FilterChart
from .trace import Style

SPAN_S = 8
COLUMNS, ROWS = 240, 256
# One spectrum fills at most this many columns. Time that was not analysed, because the display was frozen or hidden,
# stays empty.
MOST_COLUMNS_AT_ONCE = 6
RANGE_DBFS = (-84, -18)


class SpectrogramView(FilterChart):
    """Plots the spectrum of the audible signal as a scrolling image, with a dashed line at the cutoff."""

    x_unit = "s"
    depends_on = HEARD_LABEL

    def __init__(self, values: WindowValues, theme: Theme, analysis: LiveAnalysis) -> None:
        super().__init__(values, theme, "Spectrogram")
        self._analysis = analysis
        self._analyser: Analyser | None = None
        # There is one row for each of the analyser's frequencies, so the data stays valid when the axis changes.
        self._shades = np.zeros((0, COLUMNS), np.uint8)
        self._image = pg.ImageItem(axisOrder="row-major")
        self.view.addItem(self._image)
        self._cutoff = self.add_trace(Style("theory", 1.5, "dashed"), "Cutoff")
        self._axis = None
        self._column = 0
        self.right_title = " to ".join(format_number(level_dbfs, "d") for level_dbfs in RANGE_DBFS) + " dBFS"
        self.set_ranges((-SPAN_S, 0), (0, 1))
        analysis.analysed.connect(self._add_columns)

    def y_ticks(self) -> list[Tick]:
        return self.values.axis.ticks(1.8 * self.area.height() / self.theme.scale)

    def lay_out(self) -> None:
        colours = [self.theme.colour(name) for name in ("plot", "output", "text")]
        self._image.setLookupTable(np.asarray(pg.ColorMap([0, 0.7, 1], colours).getLookupTable(nPts=256, alpha=False)))
        super().lay_out()

    def draw(self, coefficients: Coefficients) -> None:
        axis = self.values.axis
        title = f"{self.values.heard_label.lower()}, {axis.unit}"
        if (axis, title) != (self._axis, self.left_title):
            self._axis, self.left_title = axis, title
            self.redraw_backdrop()
            self._show_image()
        self._cutoff.set_data(self.x_range, [axis.position(self.values[CUTOFF])] * 2)

    def _add_columns(self) -> None:
        analyser = self._analysis.analyser
        if analyser is not self._analyser:
            self._analyser = analyser
            self._shades = np.zeros((len(analyser.freqs_hz) if analyser else 0, COLUMNS), np.uint8)
            self._show_image()
        if analyser is None:
            return
        column = int(analyser.time_s * COLUMNS / SPAN_S)
        fresh = min(abs(column - self._column), COLUMNS)
        self._column = column
        if fresh:
            self._shades = np.roll(self._shades, -fresh, axis=1)
            self._shades[:, -fresh:] = 0
            shades = np.interp(analyser.latest_heard_db(), RANGE_DBFS, (0, 255))
            self._shades[:, -min(fresh, MOST_COLUMNS_AT_ONCE) :] = shades[:, None]
            self._show_image()

    def _show_image(self) -> None:
        image = np.zeros((ROWS, COLUMNS), np.uint8)
        if self._analyser:
            known_hz = self._analyser.freqs_hz
            freqs_hz = self.values.axis.frequencies_hz((np.arange(ROWS) + 0.5) / ROWS)
            nearest = np.interp(freqs_hz, known_hz, np.arange(len(known_hz))).round().astype(int)
            image = self._shades[nearest] * (freqs_hz >= known_hz[0])[:, None]
        self._image.setImage(image, autoLevels=False, levels=None)
        self._image.setRect(QRectF(-SPAN_S, 0, SPAN_S, 1))
        self._image.setVisible(bool(image.any()))  # An empty image would only hide the grid.
