"""Annotations on a chart: text labels, guide lines, and labelled points on a curve."""

import functools
import itertools
from collections.abc import Iterator, Sequence

from PyQt6.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt
from PyQt6.QtGui import QFont, QFontMetricsF, QPainter, QPen
from PyQt6.QtWidgets import QGraphicsLineItem, QGraphicsSimpleTextItem

from ..state.theme import PAPER
from .chart import Chart
from .trace import Style, Trace, pen_for

DOT_RADIUS_PX = 6
FURTHEST_GAPS = 16
# Digits are replaced by 0 before text is measured, so a rapidly changing number is measured only once.
SAME_WIDTH_DIGITS = str.maketrans("123456789", "0" * 9)


@functools.lru_cache(maxsize=64)
def _text_size(text: str, font: QFont) -> QSizeF:
    return QFontMetricsF(font).size(0, text)


def _nearest_point(bounds: QRectF, to: QPointF) -> QPointF:
    return QPointF(min(max(to.x(), bounds.left()), bounds.right()), min(max(to.y(), bounds.top()), bounds.bottom()))


class Tag:
    """A text label in a small box, which stays inside the plot.

    A tag can move and change on every frame, so it must be quick to draw. Its box is a cached pixmap, and its text and
    its line to the labelled point are standard Qt items. Laying out the text is the slowest part. If `defers_text` is
    set, `show` may keep the old text during a long drag, and the tag's owner must then call `write` to update it.
    """

    def __init__(self, chart: Chart, colour: str = "text") -> None:
        self._chart = chart
        self._colour = colour
        self.text = ""
        self.neighbour: Tag | None = None  # Another tag that this one must not overlap.
        self.bounds = QRectF()
        self._box, self._drawn_for = chart.add_drawing(self._draw_box, z=20), None
        self._label, self._leader = QGraphicsSimpleTextItem(self._box), QGraphicsLineItem()
        self._leader.setZValue(19)  # The leader line is drawn under every tag.
        chart.addItem(self._leader)
        self.defers_text = False

    def show(
        self,
        text: str,
        anchor: QPointF,
        clear_of: Sequence[Trace] = (),
        is_left: bool = False,
        has_leader: bool = False,
    ) -> None:
        """Show `text` near `anchor`, at the first position that covers none of the curves in `clear_of`.

        `is_left` tries the left side first. `has_leader` draws a line from the anchor if the tag is far from it.
        """
        theme, area = self._chart.theme, self._chart.area.adjusted(3, 3, -3, -3)
        size = _text_size(text.translate(SAME_WIDTH_DIGITS), theme.font(12))
        width, height, gap = round(size.width() + theme.px(16)), round(size.height() + theme.px(8)), theme.px(10)

        def place(corner: tuple[float, float]) -> QRectF:
            x, y = min(corner[0], area.right() - width), min(corner[1], area.bottom() - height)
            return QRectF(round(max(x, area.left())), round(max(y, area.top())), width, height)

        right, left = anchor.x() + gap, anchor.x() - gap - width
        below, above = anchor.y() + gap, anchor.y() - gap - height
        corners = [(right, below), (right, above), (left, above), (left, below)]
        if is_left:
            corners.reverse()

        def places() -> Iterator[QRectF]:
            yield from map(place, corners)
            # Try sideways shifts first, because they keep the tag above the spectra.
            shifts = range(gap, FURTHEST_GAPS * gap, gap)
            yield from (place((x, below)) for shift in shifts for x in (right + shift, left - shift))
            yield from (place((right, below + shift)) for shift in shifts)

        dot = QRectF(anchor, anchor).adjusted(-gap / 2, -gap / 2, gap / 2, gap / 2)

        def is_free(bounds: QRectF) -> bool:
            return not bounds.intersects(dot) and not (self.neighbour and bounds.intersects(self.neighbour.bounds))

        def is_clear(bounds: QRectF) -> bool:
            is_crossed = any(self._is_crossed(bounds.adjusted(0, -2, 0, 2), trace) for trace in clear_of)
            return not is_crossed and is_free(bounds)

        # Prefer a position clear of everything, then one clear of the dot and the neighbour, and then any position.
        fitting = (filter(test, places()) for test in (is_clear, is_free, bool))
        self.text, self.bounds = text, next(itertools.chain.from_iterable(fitting))
        edge = _nearest_point(self.bounds, anchor)
        if self._drawn_for != (width, height, theme.name, theme.scale):
            self._drawn_for = width, height, theme.name, theme.scale
            self._box.place(QRectF(0, 0, width, height))
            self._label.setFont(theme.font(12))
            self._label.setBrush(theme.colour(self._colour))
            self._label.setPos(theme.px(8), (height - size.height()) / 2)
            self._leader.setPen(theme.colour("muted"))
            self.write()
        elif not (self.defers_text and self._chart.values.is_text_delayed):
            self.write()
        self._box.setPos(self.bounds.topLeft())
        self._box.show()
        leader = QLineF(anchor, edge)
        self._leader.setVisible(has_leader and leader.length() > 2 * gap)
        self._leader.setLine(leader)

    def write(self) -> None:
        """Update the displayed label to the latest text."""
        if self._label.text() != self.text:
            self._label.setText(self.text)

    def _is_crossed(self, bounds: QRectF, trace: Trace) -> bool:
        """True if the trace is visible and passes through the rectangle `bounds`."""
        if not (trace.isVisible() and len(trace.x_values)):
            return False
        (left, top), (right, bottom) = map(self._chart.from_pixels, (bounds.topLeft(), bounds.bottomRight()))
        first, last = trace.x_values.searchsorted((left, right)).tolist()
        heights = trace.y_values[max(first - 1, 0) : last + 1].tolist()
        return max(heights) > bottom and min(heights) < top

    def hide(self) -> None:
        if self.text:
            self.text, self.bounds = "", QRectF()
            self._box.hide()
            self._leader.hide()

    def _draw_box(self, painter: QPainter) -> None:
        theme = self._chart.theme
        painter.setPen(theme.colour("border"))
        painter.setBrush(theme.colour("window", 0.92))
        painter.drawRoundedRect(self._box.boundingRect().adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)


class Guide(QGraphicsLineItem):
    """A straight guide line behind the curves. Qt paints this item itself, without calling Python."""

    def __init__(self, chart: Chart, style: Style) -> None:
        super().__init__()
        self._chart = chart
        self.setZValue(chart.view.zValue() - 0.5)
        chart.addItem(self)
        chart.theme.follow(lambda: self.setPen(pen_for(style, chart.theme)))

    def set_ends(self, start: tuple[float, float], end: tuple[float, float]) -> None:
        """Draw the line from `start` to `end`, clipped to the visible range.

        Both points are in data coordinates. `end` must be to the right of `start`, or below it.
        """
        chart, (left, right), (bottom, top) = self._chart, self._chart.x_range, self._chart.y_range
        left, top, right, bottom = max(start[0], left), min(start[1], top), min(end[0], right), max(end[1], bottom)
        self.setVisible(left <= right and bottom <= top)
        self.setLine(chart.x_px(left), chart.y_px(top), chart.x_px(right), chart.y_px(bottom))


class Marker:
    """A dot that marks a point on a curve, with a text label."""

    def __init__(self, chart: Chart, colour: str) -> None:
        self._chart = chart
        self.colour = colour
        self.centre: QPointF | None = None
        self.tag = Tag(chart)
        self._dot, self._drawn_for = chart.add_drawing(self._draw, z=30), None

    @property
    def bounds(self) -> QRectF:
        return QRectF() if self.centre is None else self._dot.sceneBoundingRect()

    def show(self, x: float, y: float, text: str, clear_of: Sequence[Trace]) -> None:
        """Mark the point (x, y) with a dot and a label.

        If the point is out of view, show only the label, with an arrow towards the point. A dot on the edge of the plot
        would suggest a wrong value.
        """
        point, area = self._chart.to_pixels(x, y), self._chart.area.adjusted(-1, -1, 1, 1)
        beyond = {
            "←": point.x() < area.left(),
            "→": point.x() > area.right(),
            "↑": point.y() < area.top(),
            "↓": point.y() > area.bottom(),
        }
        if arrow := next(filter(beyond.get, beyond), ""):
            self.hide()
            text = f"{arrow} {text}"
        else:
            self._place_dot(point)
        self.tag.show(text, point, clear_of, has_leader=not arrow)

    def hide(self) -> None:
        self.centre = None
        self._dot.hide()
        self.tag.hide()

    def _place_dot(self, centre: QPointF) -> None:
        """Move the dot to the pixel nearest to `centre`.

        Rounding to a whole pixel lets Qt move the dot's cached pixmap without redrawing it. The chart's grid lines are
        also rounded to whole pixels, so the dot lines up with them.
        """
        theme, self.centre = self._chart.theme, centre
        if self._drawn_for != (self.colour, theme.name, theme.scale):
            self._drawn_for, reach = (self.colour, theme.name, theme.scale), theme.px(2 * DOT_RADIUS_PX)
            self._dot.place(QRectF(-reach, -reach, 2 * reach, 2 * reach))
        self._dot.setPos(round(centre.x()), round(centre.y()))
        self._dot.show()

    def _draw(self, painter: QPainter) -> None:
        theme = self._chart.theme
        radius = theme.px(DOT_RADIUS_PX)
        painter.setPen(Qt.PenStyle.NoPen)
        if theme.name == PAPER:  # A printed picture gets a plain point, because it has no handle to drag.
            painter.setBrush(theme.colour(self.colour))
            painter.drawEllipse(QPointF(), 0.75 * radius, 0.75 * radius)
            return
        painter.setBrush(theme.colour(self.colour, 0.22))
        painter.drawEllipse(QPointF(), 1.9 * radius, 1.9 * radius)
        painter.setPen(QPen(theme.colour(self.colour), radius / 2.4))
        painter.setBrush(theme.colour("plot"))
        painter.drawEllipse(QPointF(), radius, radius)
