"""The filtered spectrum over the last few seconds."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF

from ....app.parameters.declarations import CUTOFF
from ....dsp.theory.design import Coefficients
from ..plot.trace import Style
from ..state.context import Context
from ..state.ticks import Tick
from .filter_chart import FilterChart

SPAN_S = 8
COLUMNS, ROWS = 240, 256
RANGE_DBFS = (-84, -18)


class SpectrogramView(FilterChart):
    x_unit = "s"

    def __init__(self, context: Context) -> None:
        super().__init__(context, "Spectrogram")
        self.shades = np.zeros((ROWS, COLUMNS), np.uint8)
        self._image = pg.ImageItem(axisOrder="row-major")
        self.view.addItem(self._image)
        self._cutoff = self.add_trace(Style("theory", 1.5, "dashed"), "Cutoff")
        self._axis = None
        self._column = 0
        self.right_title = "−84 to −18 dBFS"
        self.set_ranges((-SPAN_S, 0), (0, 1))
        context.analysis.analysed.connect(self._add_columns)

    def y_ticks(self) -> list[Tick]:
        return self.context.axis.ticks(1.8 * self.area.height() / self.look.scale)

    def lay_out(self) -> None:
        colours = [self.look.colour(name) for name in ("plot", "output", "text")]
        self._image.setLookupTable(pg.ColorMap([0, 0.7, 1], colours).getLookupTable(nPts=256, alpha=False))
        super().lay_out()

    def draw(self, coefficients: Coefficients) -> None:
        axis = self.context.axis
        if axis != self._axis:
            self._axis, self.left_title = axis, f"filtered, {axis.unit}"
            self.shades[:] = 0
            self.redraw_backdrop()
        self._cutoff.set_data(self.x_range, [axis.position(self.context.store[CUTOFF])] * 2)

    def _add_columns(self) -> None:
        analyser = self.context.analysis.analyser
        if analyser is None:
            return
        column = int(analyser.time_s * COLUMNS / SPAN_S)
        fresh, self._column = min(abs(column - self._column), COLUMNS), column
        if fresh:
            freqs_hz = self.context.axis.frequencies_hz((np.arange(ROWS) + 0.5) / ROWS)
            levels_db = np.interp(freqs_hz, analyser.freqs_hz, analyser.latest_filtered_db(), left=RANGE_DBFS[0])
            self.shades = np.roll(self.shades, -fresh, axis=1)
            self.shades[:, -fresh:] = 0  # time that was not analysed, while frozen or hidden, stays empty
            self.shades[:, -min(fresh, 6) :] = np.interp(levels_db, RANGE_DBFS, (0, 255))[:, None]
            self._image.setImage(self.shades, autoLevels=False, levels=None)
            self._image.setRect(QRectF(-SPAN_S, 0, SPAN_S, 1))
