"""A curve that is thick, antialiased and quick.

Qt strokes a thick antialiased path dozens of times more slowly than it draws the same segments one by one in pixel
coordinates. A live curve is drawn the second way. Any other is stroked, which is smoother, and kept as a picture.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike, NDArray
from PyQt6 import sip
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QLinearGradient, QPainter, QPen
from PyQt6.QtWidgets import QGraphicsItem

from ..state.look import Look

DASH_PATTERNS = {"dashed": (7, 6), "dotted": (2, 4), "dash-dot": (11, 4, 2, 4)}  # on and off, in pixels
MARKS = ("dots", "rings", "crosses")
# Points far outside the view would make very long segments.
OVERSHOOT_PX = 2000


@dataclass(frozen=True)
class Style:
    colour: str
    width_px: float = 2.0
    line: str = "solid"  # or a dash pattern, or one of MARKS, whose size is then `width_px`
    fill_opacity: float = 0.0
    is_live: bool = False  # changes on every frame
    opacity: float = 1.0


@functools.lru_cache(maxsize=64)
def _line_buffer(count: int) -> tuple[Any, NDArray]:
    """QLineFs, and a view of their numbers. They are reused because sip leaks 80 bytes for each array that it makes."""
    buffers: Any = sip  # its stubs lack these constructors
    lines = buffers.array(QLineF, count)
    return lines, np.frombuffer(buffers.voidptr(lines, count * 4 * 8), np.float64).reshape(count, 4)


def _draw_marks(painter: QPainter, x: NDArray, y: NDArray, style: Style, look: Look) -> None:
    size_px = style.width_px * look.scale
    pen_px = size_px if style.line == "dots" else size_px / 5.5
    painter.setPen(QPen(look.colour(style.colour, style.opacity), pen_px, cap=Qt.PenCapStyle.RoundCap))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    if style.line == "dots":
        painter.drawPoints(pg.functions.arrayToQPolygonF(x, y))
        return
    for centre in map(QPointF, x, y):
        if style.line == "rings":
            painter.drawEllipse(centre, size_px / 2, size_px / 2)
        else:
            for arm in (QPointF(size_px, size_px) / 2, QPointF(size_px, -size_px) / 2):
                painter.drawLine(QLineF(centre - arm, centre + arm))


def draw_curve(painter: QPainter, x: NDArray, y: NDArray, style: Style, look: Look, dash_scale: float = 1) -> None:
    """Through pixel coordinates. A NaN leaves a gap. A legend needs shorter dashes, to show their pattern."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    is_drawn = np.isfinite(y)
    if style.line in MARKS:
        _draw_marks(painter, x[is_drawn], y[is_drawn], style, look)
        return
    # For a projector, lines thicken faster than the rest grows.
    pen = QPen(look.colour(style.colour), style.width_px * look.scale**1.6)
    if style.line in DASH_PATTERNS:
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        pen.setDashPattern([dash_scale * length * look.scale / pen.widthF() for length in DASH_PATTERNS[style.line]])
    painter.setPen(pen)
    if not style.is_live:
        painter.strokePath(pg.arrayToQPath(x, y, connect="finite"), pen)
        return
    segments = np.column_stack([x[:-1], y[:-1], x[1:], y[1:]])[is_drawn[:-1] & is_drawn[1:]]
    if len(segments):
        lines, coordinates = _line_buffer(len(segments))
        coordinates[:] = segments
        painter.drawLines(lines)


class Trace(pg.GraphicsObject):
    def __init__(self, look: Look, style: Style) -> None:
        super().__init__()
        self._look = look
        self.style = style
        self.x_values = self.y_values = np.zeros(0)
        self.floor: Trace | None = None  # where the fill ends, if not at the bottom
        self.stride = 1  # every so many points are drawn, counted from the last
        self._bounds = QRectF()
        if not style.is_live:
            self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)

    def set_data(self, x: ArrayLike, y: ArrayLike) -> None:
        x, y = np.asarray(x, float), np.asarray(y, float)
        if self.style.is_live:
            self.x_values, self.y_values = x, y
            self.update()
        elif not (
            np.array_equal(x, self.x_values, equal_nan=True) and np.array_equal(y, self.y_values, equal_nan=True)
        ):
            self.x_values, self.y_values = x, y
            self.viewRangeChanged()

    def viewRangeChanged(self) -> None:
        """A picture is copied on every frame, so it is kept no larger than its curve."""
        self.prepareGeometryChange()
        view: Any = self.getViewBox()
        self._bounds = whole = view.viewRect()
        is_drawn = np.isfinite(self.y_values)
        if not self.style.is_live and is_drawn.any():
            x, y = self.x_values[is_drawn], self.y_values[is_drawn]
            margin_px = 2 * self.style.width_px * self._look.scale + 2
            across, up = (
                margin_px * whole.width() / max(view.width(), 1),
                margin_px * whole.height() / max(view.height(), 1),
            )
            self._bounds = QRectF(x.min(), y.min(), np.ptp(x), np.ptp(y)).adjusted(-across, -up, across, up) & whole
        self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter | None, *_: Any, **__: Any) -> None:
        if painter is None or not len(self.x_values):
            return
        transform = painter.worldTransform()
        area = transform.mapRect(self._bounds)

        def heights(trace: Trace) -> NDArray:
            pixels = trace.y_values[:: -self.stride] * transform.m22() + transform.dy()
            return np.minimum(np.maximum(pixels, area.top() - OVERSHOOT_PX), area.bottom() + OVERSHOOT_PX)

        x, y = self.x_values[:: -self.stride] * transform.m11() + transform.dx(), heights(self)
        if not self.style.is_live:  # dashes start from the left
            x, y = x[::-1], y[::-1]
        painter.resetTransform()
        if self.style.fill_opacity:
            self._fill(painter, x, y, heights(self.floor) if self.floor else np.full(len(x), area.bottom()), area)
        draw_curve(painter, x, y, self.style, self._look)

    def _fill(self, painter: QPainter, x: NDArray, y: NDArray, floor: NDArray, area: QRectF) -> None:
        shade = QLinearGradient(area.topLeft(), area.bottomLeft())
        shade.setColorAt(0.2, self._look.colour(self.style.colour, self.style.fill_opacity))
        shade.setColorAt(1, self._look.colour(self.style.colour, self.style.fill_opacity / 4))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)  # the line covers the edge
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(shade)
        outline = np.concatenate([x, x[::-1]]), np.concatenate([np.minimum(y, floor), floor[::-1]])
        painter.drawPolygon(pg.functions.arrayToQPolygonF(*outline))
