"""Draws thick, antialiased curves quickly.

Qt can draw a curve as one path, or as separate line segments in pixel coordinates. The path looks smoother, but the
segments are dozens of times faster. So a moving curve is drawn as segments. A curve that has stopped moving is drawn as
a path, and cached as a pixmap.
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

# The numbers are alternating lengths of dash and gap, in pixels.
DASH_PATTERNS = {"dashed": (7, 6), "dotted": (2, 4), "dash-dot": (11, 4, 2, 4)}
MARKS = ("dots", "rings", "crosses")
# Points are clamped to this distance outside the view, to avoid very long segments.
OVERSHOOT_PX = 2000
REST_MS = 120


@dataclass(frozen=True)
class Style:
    """The appearance of a curve: its colour's name in the theme, its width, and its kind of line."""

    colour: str
    width_px: float = 2.0
    line: str = "solid"  # "solid", a key of DASH_PATTERNS, or one of MARKS. For a mark, `width_px` is its size.
    fill_opacity: float = 0.0
    is_live: bool = False  # True if the curve changes on every frame, and so is never cached.
    opacity: float = 1.0


_buffers: Any = sip  # sip's type stubs lack the constructors that are used below.
_LINES = _buffers.array(QLineF, 1024)
_LINE_NUMBERS = np.frombuffer(_buffers.voidptr(_LINES, len(_LINES) * 4 * 8), np.float64).reshape(-1, 4)


@functools.cache
def _first_lines(count: int) -> Any:
    """Return the first `count` entries of the array of QLineF that all curves reuse to pass their segments to Qt.

    The results are cached because sip, PyQt's binding library, leaks 80 bytes for each array or slice that it creates.
    """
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
    # Lines thicken faster than the rest of the interface grows, so that they are clear on a projector.
    pen = QPen(QColor.fromRgba(rgba), style.width_px * scale**1.6)
    if style.line in DASH_PATTERNS:
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        pen.setDashPattern([dash_scale * length * scale / pen.widthF() for length in DASH_PATTERNS[style.line]])
    return pen


def pen_for(style: Style, theme: Theme, dash_scale: float = 1) -> QPen:
    """Return the pen that draws lines of this style in the current theme and scale."""
    return _pen(style, theme.colour(style.colour).rgba(), theme.scale, dash_scale)


def draw_segments(painter: QPainter, x: NDArray, y: NDArray, is_drawn: NDArray, style: Style, theme: Theme) -> None:
    """Draw a curve as separate segments between points in pixel coordinates.

    `is_drawn` has one entry for each segment, and a false entry skips that segment.
    """
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(pen_for(style, theme))
    segments = np.array([x[:-1], y[:-1], x[1:], y[1:]]).T[is_drawn]
    for first in range(0, len(segments), len(_LINES)):
        count = min(len(_LINES), len(segments) - first)
        _LINE_NUMBERS[:count] = segments[first : first + count]
        painter.drawLines(_first_lines(count))


def draw_curve(painter: QPainter, x: NDArray, y: NDArray, style: Style, theme: Theme, dash_scale: float = 1) -> None:
    """Draw a curve through points in pixel coordinates. A NaN in `y` leaves a gap.

    A legend passes a `dash_scale` below 1, so that the dash pattern fits in its short line.
    """
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    is_drawn = np.isfinite(y)
    if style.line in MARKS:
        _draw_marks(painter, x[is_drawn], y[is_drawn], style, theme)
    elif style.is_live:
        draw_segments(painter, x, y, is_drawn[:-1] & is_drawn[1:], style, theme)
    else:
        painter.strokePath(pg.arrayToQPath(x, y, connect="finite"), pen_for(style, theme, dash_scale))


class Trace(pg.GraphicsObject):
    """One curve on a chart. It is drawn quickly while it moves, and is smoothed and cached when it stops."""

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
        """Set the curve's points, in data coordinates. A NaN in `y` leaves a gap."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        if y.tobytes() == self.y_values.tobytes() and x.tobytes() == self.x_values.tobytes():
            return
        self.x_values, self.y_values = x, y
        if self._is_live:
            self.update()
        else:
            # The curve is moving if its data changes twice within REST_MS. Dashed curves are always stroked, because
            # the dash pattern would restart in each separate segment.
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
        """Recompute the curve's bounding rectangle, and repaint the curve.

        The cached pixmap is copied on every frame, so its rectangle is kept no larger than the curve.
        """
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
