"""A curve that is thick, antialiased and quick.

Qt strokes a thick antialiased path dozens of times more slowly than it draws the same segments one by one in pixel
coordinates. A moving curve is drawn the second way. At rest it is stroked, which is smoother, and cached as a pixmap.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike, NDArray
from PyQt6 import sip
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt, QTimer
from PyQt6.QtGui import QColor, QPainter, QPen
from PyQt6.QtWidgets import QGraphicsItem

from ..state.theme import Theme

DASH_PATTERNS = {"dashed": (7, 6), "dotted": (2, 4), "dash-dot": (11, 4, 2, 4)}  # on and off, in pixels
MARKS = ("dots", "rings", "crosses")
# Points far outside the view would make very long segments.
OVERSHOOT_PX = 2000
REST_MS = 120


@dataclass(frozen=True)
class Style:
    colour: str
    width_px: float = 2.0
    line: str = "solid"  # or a dash pattern, or one of MARKS, whose size is then `width_px`
    fill_opacity: float = 0.0
    is_live: bool = False  # changes on every frame
    opacity: float = 1.0


_buffers: Any = sip  # its stubs lack these constructors
_LINES = _buffers.array(QLineF, 1024)
_LINE_NUMBERS = np.frombuffer(_buffers.voidptr(_LINES, len(_LINES) * 4 * 8), np.float64).reshape(-1, 4)


@functools.cache
def _first_lines(count: int) -> Any:
    """sip leaks 80 bytes for each array that it makes, a slice too."""
    return _LINES[:count]


def _draw_marks(painter: QPainter, x: NDArray, y: NDArray, style: Style, theme: Theme) -> None:
    size_px = style.width_px * theme.scale
    pen_px = size_px if style.line == "dots" else size_px / 5.5
    painter.setPen(QPen(theme.colour(style.colour, style.opacity), pen_px, cap=Qt.PenCapStyle.RoundCap))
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


@functools.lru_cache(maxsize=64)
def _pen(style: Style, rgba: int, scale: float, dash_scale: float) -> QPen:
    # For a projector, lines thicken faster than the rest grows.
    pen = QPen(QColor.fromRgba(rgba), style.width_px * scale**1.6)
    if style.line in DASH_PATTERNS:
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        pen.setDashPattern([dash_scale * length * scale / pen.widthF() for length in DASH_PATTERNS[style.line]])
    return pen


def pen_for(style: Style, theme: Theme, dash_scale: float = 1) -> QPen:
    return _pen(style, theme.colour(style.colour).rgba(), theme.scale, dash_scale)


def draw_segments(painter: QPainter, x: NDArray, y: NDArray, is_drawn: NDArray, style: Style, theme: Theme) -> None:
    """Through pixel coordinates. `is_drawn` has one entry for each segment."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(pen_for(style, theme))
    segments = np.array([x[:-1], y[:-1], x[1:], y[1:]]).T[is_drawn]
    for first in range(0, len(segments), len(_LINES)):
        count = min(len(_LINES), len(segments) - first)
        _LINE_NUMBERS[:count] = segments[first : first + count]
        painter.drawLines(_first_lines(count))


def draw_curve(painter: QPainter, x: NDArray, y: NDArray, style: Style, theme: Theme, dash_scale: float = 1) -> None:
    """Through pixel coordinates. A NaN leaves a gap. A legend needs shorter dashes, to show their pattern."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    is_drawn = np.isfinite(y)
    if style.line in MARKS:
        _draw_marks(painter, x[is_drawn], y[is_drawn], style, theme)
    elif style.is_live:
        draw_segments(painter, x, y, is_drawn[:-1] & is_drawn[1:], style, theme)
    else:
        painter.strokePath(pg.arrayToQPath(x, y, connect="finite"), pen_for(style, theme, dash_scale))


class Trace(pg.GraphicsObject):
    def __init__(self, theme: Theme, style: Style) -> None:
        super().__init__()
        self._theme = theme
        self.style = style
        self.x_values = self.y_values = np.zeros(0)
        self._bounds, self._is_moving = QRectF(), False
        self._rest = QTimer(self)
        self._rest.setSingleShot(True)
        self._rest.timeout.connect(self._come_to_rest)
        self._choose_cache()

    @property
    def _is_live(self) -> bool:
        return self.style.is_live or self._is_moving

    def _choose_cache(self) -> None:
        modes = QGraphicsItem.CacheMode
        self.setCacheMode(modes.NoCache if self._is_live else modes.DeviceCoordinateCache)

    def set_data(self, x: ArrayLike, y: ArrayLike) -> None:
        x, y = np.asarray(x, float), np.asarray(y, float)
        if y.tobytes() == self.y_values.tobytes() and x.tobytes() == self.x_values.tobytes():
            return
        self.x_values, self.y_values = x, y
        if self._is_live:
            self.update()
        else:
            # Twice in a short time. Dashes would start afresh with each segment, so those stay with the stroke.
            self._is_moving = self._rest.isActive() and self.style.line == "solid"
            self._choose_cache()
            self.viewRangeChanged()
        if not self.style.is_live:
            self._rest.start(REST_MS)

    def _come_to_rest(self) -> None:
        if self._is_moving:
            self._is_moving = False
            self._choose_cache()
            self.viewRangeChanged()

    def viewRangeChanged(self) -> None:
        """The cache is copied on every frame, so it is kept no larger than its curve."""
        self.prepareGeometryChange()
        view: Any = self.getViewBox()
        self._bounds = whole = view.viewRect()
        is_drawn = np.isfinite(self.y_values)
        if not self._is_live and is_drawn.any():
            x, y = self.x_values[is_drawn], self.y_values[is_drawn]
            margin_px = 2 * self.style.width_px * self._theme.scale + 2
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
        x, y = self.x_values * transform.m11() + transform.dx(), self.y_values * transform.m22() + transform.dy()
        y = np.minimum(np.maximum(y, area.top() - OVERSHOOT_PX), area.bottom() + OVERSHOOT_PX)
        painter.resetTransform()
        if self._is_moving:
            draw_segments(painter, x, y, np.isfinite(y[:-1] + y[1:]), self.style, self._theme)
        else:
            draw_curve(painter, x, y, self.style, self._theme)
