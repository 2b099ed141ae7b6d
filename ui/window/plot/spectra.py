"""The live spectra, which are most of what the window costs. Nothing is drawn that would not be seen."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import QRect, QRectF, Qt
from PyQt6.QtGui import QLinearGradient, QPainter

from .chart import Chart
from .trace import OVERSHOOT_PX, Style, draw_segments

INPUT = Style("input", 1, fill_opacity=0.34, is_live=True)
OUTPUT = Style("output", 1.5, fill_opacity=0.42, is_live=True)
PEAK = Style("text", 1, is_live=True)
MARGIN_PX = 6  # more than any line's reach
HIDDEN_WITHIN_PX = 0.25  # the output's line is wider than the input's by twice this


class Spectra(pg.GraphicsObject):
    """In the chart's pixels. It asks for no painting itself: its chart collects `take_changed` once a frame."""

    def __init__(self, chart: Chart) -> None:
        super().__init__()
        self._chart, self._look, self._area = chart, chart.look, QRectF()
        self._x, self._heights = np.zeros(0), np.zeros((2, 0))
        self._top_px, self._changed = np.inf, QRect()
        self.setZValue(chart.view.zValue() - 1)
        chart.addItem(self)

    def set_data(self, positions: NDArray, levels_db: NDArray) -> None:
        """The rows are the input, the output, and perhaps the peak."""
        area, (bottom_db, top_db) = self._chart.area, self._chart.y_range
        if area != self._area:
            self.prepareGeometryChange()
            self._area = area
        self._x = area.left() + area.width() * positions
        heights = area.top() + (top_db - levels_db) * (area.height() / (top_db - bottom_db))
        self._heights = np.minimum(np.maximum(heights, area.top() - OVERSHOOT_PX), area.bottom() + OVERSHOOT_PX)
        top_before_px, self._top_px = self._top_px, self._heights.min(initial=np.inf) - MARGIN_PX
        if (top_px := max(area.top(), min(top_before_px, self._top_px))) < area.bottom():
            self._changed |= area.adjusted(0, top_px - area.top(), 0, 0).toAlignedRect()

    def take_changed(self) -> QRect:
        changed, self._changed = self._changed, QRect()
        return changed

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter | None, *_: Any, **__: Any) -> None:
        if painter is None or self._top_px >= self._area.bottom():
            return
        painter.setClipRect(self._area.toRect(), Qt.ClipOperation.IntersectClip)
        x, (dry, filtered, *peaks), bottom = self._x, self._heights, self._area.bottom() + MARGIN_PX
        is_apart = np.abs(dry - filtered) > HIDDEN_WITHIN_PX
        if len(apart := np.flatnonzero(is_apart)):
            part = slice(max(0, apart[0] - 1), apart[-1] + 2)
            upper = np.minimum(dry[part], filtered[part])
            self._fill(painter, np.append(x[part], x[part][::-1]), np.append(upper, filtered[part][::-1]), INPUT)
            self._line(painter, dry, is_apart & (dry < bottom), INPUT)
        self._fill(painter, np.append(x, x[[-1, 0]]), np.append(filtered, [bottom + OVERSHOOT_PX] * 2), OUTPUT)
        for heights, style in zip([filtered, *peaks], (OUTPUT, PEAK), strict=False):
            self._line(painter, heights, heights < bottom, style)

    def _line(self, painter: QPainter, y: NDArray, is_seen: NDArray, style: Style) -> None:
        draw_segments(painter, self._x, y, is_seen[:-1] | is_seen[1:], style, self._look)

    def _fill(self, painter: QPainter, x: NDArray, y: NDArray, style: Style) -> None:
        shade = QLinearGradient(self._area.topLeft(), self._area.bottomLeft())
        shade.setColorAt(0.2, self._look.colour(style.colour, style.fill_opacity))
        shade.setColorAt(1, self._look.colour(style.colour, style.fill_opacity / 4))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)  # the line covers the edge
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(shade)
        painter.drawPolygon(pg.functions.arrayToQPolygonF(x, y))
