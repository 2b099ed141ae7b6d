"""Draws the live spectra. This takes most of the window's CPU time, so parts that cannot be seen are skipped."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import QRect, QRectF, Qt
from PyQt6.QtGui import QBrush, QLinearGradient, QPainter
from PyQt6.QtWidgets import QGraphicsItem, QWidget

from .chart import Chart
from .shading import Shading
from .trace import OVERSHOOT_PX, Style, draw_segments

INPUT = Style("input", 1, fill_opacity=0.34, is_live=True)
OUTPUT = Style("output", 1.5, fill_opacity=0.42, is_live=True)
PEAK = Style("text", 1, is_live=True)
MARGIN_PX = 6  # This is more than any line extends from its centre.
# The output line hides the input line within this distance, because it is wider by twice this amount.
HIDDEN_WITHIN_PX = 0.25


class Spectra(QGraphicsItem):
    """The chart item that draws the input, output and peak spectra, in the chart's pixel coordinates.

    It never requests a repaint itself. Its chart calls `pop_changed` once a frame, and repaints that area.
    """

    def __init__(self, chart: Chart) -> None:
        super().__init__()
        self._chart, self._theme, self._area = chart, chart.theme, QRectF()
        self._x, self._heights = np.zeros(0), np.zeros((2, 0))
        self._top_px, self._changed = np.inf, QRect()
        self._shading: Shading | None = None
        self._shaded_for: Any = None
        self.setZValue(chart.view.zValue() - 1)
        chart.addItem(self)

    def set_data(self, positions: NDArray, levels_db: NDArray) -> None:
        """Set the spectra to draw. The rows of `levels_db` are the input, the output and, optionally, the peak."""
        area = self._chart.area
        if area != self._area:
            self.prepareGeometryChange()
            self._area = area
        self._x, heights = self._chart.x_px(positions), self._chart.y_px(levels_db)
        self._heights = np.minimum(np.maximum(heights, area.top() - OVERSHOOT_PX), area.bottom() + OVERSHOOT_PX)
        top_before_px, self._top_px = self._top_px, self._heights.min(initial=np.inf) - MARGIN_PX
        if (top_px := max(area.top(), min(top_before_px, self._top_px))) < area.bottom():
            self._changed |= area.adjusted(0, top_px - area.top(), 0, 0).toAlignedRect()

    def pop_changed(self) -> QRect:
        """Return the rectangle that has changed since the last call."""
        changed, self._changed = self._changed, QRect()
        return changed

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter | None, *_: Any, **__: Any) -> None:
        if painter is None or self._top_px >= self._area.bottom():
            return
        painter.setClipRect(self._area.toRect(), Qt.ClipOperation.IntersectClip)
        x, (dry, filtered, *peaks), device = self._x, self._heights, painter.device()
        # The ratio is None when the chart is being exported.
        ratio = device.devicePixelRatioF() if isinstance(device, QWidget) else None
        if ratio:
            self._shade_screen(painter, ratio)
        else:
            self._shade_between(painter, np.minimum(dry, filtered), filtered, INPUT)
            self._shade_between(painter, filtered, np.maximum(filtered, self._area.bottom()), OUTPUT)
        draw = self._draw_thin if ratio == self._theme.scale == 1 else self._draw_wide
        if len(apart := np.flatnonzero(np.abs(dry - filtered) > HIDDEN_WITHIN_PX)):
            part = slice(max(0, apart[0] - 1), apart[-1] + 2)
            draw(painter, x[part], dry[part], INPUT)
        for heights, style in zip([filtered, *peaks], (OUTPUT, PEAK), strict=False):
            draw(painter, x, heights, style)

    def _draw_wide(self, painter: QPainter, x: NDArray, y: NDArray, style: Style) -> None:
        is_seen = y < self._area.bottom() + MARGIN_PX
        draw_segments(painter, x, y, is_seen[:-1] | is_seen[1:], style, self._theme)

    def _draw_thin(self, painter: QPainter, x: NDArray, y: NDArray, style: Style) -> None:
        """Draw a curve as one or two lines that are one pixel wide.

        Qt draws a one-pixel line five times as fast as any other, so a wider line is made from two of them.
        """
        line, spread_px = pg.functions.arrayToQPolygonF(x, y), style.width_px - 1
        painter.setPen(self._theme.colour(style.colour))
        for shift_px in sorted({-spread_px / 2, spread_px / 2}):
            painter.drawPolyline(line.translated(shift_px, shift_px))

    def _brush(self, style: Style, height_px: float) -> QBrush:
        shade = QLinearGradient(0, 0, 0, height_px)
        shade.setColorAt(0.2, self._theme.colour(style.colour, style.fill_opacity))
        shade.setColorAt(1, self._theme.colour(style.colour, style.fill_opacity / 4))
        return QBrush(shade)

    def _shade_screen(self, painter: QPainter, ratio: float) -> None:
        area = self._area
        if not self._shading or self._shaded_for != (area, ratio, self._theme.name):
            self._shaded_for = area, ratio, self._theme.name
            size = (area.size() * ratio).toSize()
            self._shading = Shading(size, *(self._brush(style, size.height()) for style in (INPUT, OUTPUT)))
        self._shading.set_curves((self._x - area.left()) * ratio, *((self._heights[:2] - area.top()) * ratio))
        image, clear_px = self._shading.image, max(0, int(self._top_px - area.top()))
        shaded = QRectF(image.rect()).adjusted(0, clear_px * ratio, 0, 0)
        painter.drawImage(area.adjusted(0, clear_px, 0, 0), image, shaded)

    def _shade_between(self, painter: QPainter, upper: NDArray, lower: NDArray, style: Style) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        # Use a flat colour, because a PDF loses the opacity of a gradient.
        painter.setBrush(self._theme.colour(style.colour, style.fill_opacity / 2))
        painter.drawPolygon(
            pg.functions.arrayToQPolygonF(np.append(self._x, self._x[::-1]), np.append(upper, lower[::-1]))
        )
