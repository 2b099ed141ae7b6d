"""The base class of every plot: a pyqtgraph view with a grid, labelled axes and a legend."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QFontMetrics, QPainter, QPen, QPixmap
from PyQt6.QtWidgets import QGraphicsItem, QSizePolicy

from ..state.axes import Numbers, Tick
from ..state.theme import Theme
from ..state.values import WindowValues
from .trace import Style, Trace, draw_curve

Align = Qt.AlignmentFlag
HEADER_PX, FOOTER_PX, LEGEND_PX, TITLE_PX = 28, 24, 18, 14


class Drawing(QGraphicsItem):
    """A chart item that is painted by the function `draw`, in the chart's pixel coordinates.

    The result is cached as a pixmap until `update` is called.
    """

    def __init__(self, draw: Callable[[QPainter], None]) -> None:
        super().__init__()
        self._draw, self._bounds = draw, QRectF()
        self.hide()
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)

    def place(self, bounds: QRectF) -> None:
        """Set the rectangle that the drawing covers. An empty rectangle hides the drawing."""
        self.prepareGeometryChange()
        self._bounds = bounds
        self.setVisible(not bounds.isEmpty())  # Qt would paint one pixel of an empty item.
        self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter | None, *_: Any, **__: Any) -> None:
        if painter:
            self._draw(painter)


class Chart(pg.GraphicsView):
    """A plot with a grid, labelled axes and a legend. Subclasses set the ranges and ticks, and add traces."""

    left_px, right_px = 54, 16
    left_title = right_title = x_unit = ""

    def __init__(self, values: WindowValues, theme: Theme, name: str) -> None:
        self.is_built = False  # pyqtgraph resizes from inside its constructor
        super().__init__()
        self.values, self.theme = values, theme
        self.setAccessibleName(name)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._viewport: Any = self.viewport()
        self._viewport.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        for part in (self, self._viewport):  # Dropped files must reach the window.
            part.setAcceptDrops(False)
        self._labelled: dict[str, Trace] = {}
        self.area = QRectF(0, 0, 1, 1)
        self.x_range = self.y_range = (0.0, 1.0)
        self._backdrop: QPixmap | None = None
        self.setBackground(None)
        # pyqtgraph turns on Qt's own cache of the background, which would keep showing the old axes.
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.setOptimizationFlag(self.OptimizationFlag.DontAdjustForAntialiasing)
        self.setViewportUpdateMode(self.ViewportUpdateMode.BoundingRectViewportUpdate)
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.view = pg.ViewBox(enableMouse=False, enableMenu=False, defaultPadding=0)
        self.view.disableAutoRange()
        # Without this flag, Qt would call their empty paint methods on every frame.
        for blank in (self.view, self.view.borderRect):
            blank.setFlag(QGraphicsItem.GraphicsItemFlag.ItemHasNoContents)
        self.addItem(self.view)
        self.is_built = True
        self.theme.changed.connect(self.lay_out)

    def x_ticks(self) -> list[Tick]:
        raise NotImplementedError

    def y_ticks(self) -> list[Tick]:
        raise NotImplementedError

    def right_ticks(self) -> list[Tick]:
        return []

    def legend(self) -> dict[str, Style]:
        """Return the label and style of each entry in the legend."""
        return {label: trace.style for label, trace in self._labelled.items() if trace.isVisible()}

    def add_trace(self, style: Style, label: str = "") -> Trace:
        """Add an empty curve and return it. If it has a `label`, it appears in the legend while it is visible."""
        trace = Trace(self.theme, style)
        self.view.addItem(trace, ignoreBounds=True)
        trace.viewRangeChanged()
        if label:
            self._labelled[label] = trace
        return trace

    def add_drawing(self, draw: Callable[[QPainter], None], z: float = 10) -> Drawing:
        """Add an item that the function `draw` paints. Items with a higher `z` are painted on top."""
        drawing = Drawing(draw)
        drawing.setZValue(z)
        self.addItem(drawing)
        return drawing

    def show_trace(self, trace: Trace, is_shown: bool) -> None:
        """Show or hide a curve, together with its entry in the legend."""
        if trace.isVisible() != is_shown:
            trace.setVisible(is_shown)
            if self.plot_area() != self.area:  # The legend has moved to or from a line of its own.
                self.lay_out()
            self.redraw_backdrop()

    def restyle_trace(self, trace: Trace, style: Style) -> None:
        if style != trace.style:
            trace.style = style
            trace.viewRangeChanged()
            self.redraw_backdrop()

    def set_ranges(self, x_range: tuple[float, float], y_range: tuple[float, float]) -> None:
        if (x_range, y_range) != (self.x_range, self.y_range):
            self.x_range, self.y_range = x_range, y_range
            self.view.setRange(xRange=x_range, yRange=y_range, padding=0)
            self.redraw_backdrop()

    def x_px(self, x: Numbers) -> Numbers:
        left, right = self.x_range
        return self.area.left() + (x - left) * (self.area.width() / (right - left))

    def y_px(self, y: Numbers) -> Numbers:
        bottom, top = self.y_range
        return self.area.top() + (top - y) * (self.area.height() / (top - bottom))

    def to_pixels(self, x: float, y: float) -> QPointF:
        """Convert a point from data coordinates to the widget's pixel coordinates."""
        return QPointF(self.x_px(x), self.y_px(y))

    def from_pixels(self, point: QPointF) -> tuple[float, float]:
        """Convert a point from the widget's pixel coordinates to data coordinates."""
        (left, right), (bottom, top) = self.x_range, self.y_range
        return (
            left + (right - left) * (point.x() - self.area.left()) / self.area.width(),
            top - (top - bottom) * (point.y() - self.area.top()) / self.area.height(),
        )

    def plot_area(self) -> QRectF:
        """Return the rectangle in which curves are drawn, which excludes the axis labels and the legend."""
        px = self.theme.px
        top_px = px(HEADER_PX if self._legend_fits_header() else HEADER_PX + LEGEND_PX)
        area = QRectF(self.rect()).adjusted(px(self.left_px), top_px, -px(self.right_px), -px(FOOTER_PX))
        return QRectF(area.topLeft(), area.size().expandedTo(QRectF(0, 0, 20, 20).size()))

    def lay_out(self) -> None:
        """Fit the plot to the widget's current size and theme, and redraw it."""
        self.area = self.plot_area()
        self.view.setGeometry(self.area)
        for trace in self.view.allChildren():
            if isinstance(trace, Trace):
                trace.viewRangeChanged()
        self.redraw_backdrop()

    def resizeEvent(self, ev: Any) -> None:
        super().resizeEvent(ev)
        if self.is_built:
            self.lay_out()

    def wheelEvent(self, ev: Any) -> None:
        ev.ignore()

    def redraw_backdrop(self) -> None:
        """Discard the cached grid, labels and legend, so that the next paint draws them again."""
        self._backdrop = None
        self._viewport.update()

    def drawBackground(self, painter: QPainter | None, rect: QRectF) -> None:
        """Paint the grid, labels and legend from one cached opaque pixmap, which is the fastest kind to copy."""
        ratio = self.devicePixelRatioF()
        if self._backdrop is None or self._backdrop.devicePixelRatio() != ratio:
            self._backdrop = QPixmap(self.size() * ratio)
            self._backdrop.setDevicePixelRatio(ratio)
            with QPainter(self._backdrop) as backdrop_painter:
                self.draw_backdrop(backdrop_painter)
        if painter:
            painter.drawPixmap(0, 0, self._backdrop)

    def paint_for_export(self, painter: QPainter) -> None:
        """Paint the chart for an exported picture.

        The cached pixmaps are not used. They would be blurred in a PNG, and would not be vectors in an SVG.
        """
        scene, bounds = self.scene(), QRectF(self.rect())
        assert scene
        modes = {item: item.cacheMode() for item in scene.items()}
        for item in modes:
            item.setCacheMode(QGraphicsItem.CacheMode.NoCache)
        self.draw_backdrop(painter)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        scene.render(painter, bounds, bounds)
        for item, mode in modes.items():
            item.setCacheMode(mode)

    def draw_backdrop(self, painter: QPainter) -> None:
        """Draw everything behind the curves: the background, grid, axis labels, titles and legend."""
        theme, area = self.theme, self.area
        painter.fillRect(self.rect().adjusted(0, 0, 1, 1), theme.colour("window"))
        painter.fillRect(area, theme.colour("plot"))
        painter.setFont(theme.font(11))
        gap, line = theme.px(7), theme.px(FOOTER_PX)

        def label(text: str, x: float, y: float, alignment: Align) -> None:
            offset = {Align.AlignLeft: 0, Align.AlignHCenter: 150, Align.AlignRight: 300}[alignment]
            painter.setPen(theme.colour("muted"))
            painter.drawText(QRectF(x - offset, y - line / 2, 300, line), alignment | Align.AlignVCenter, text)

        def rule(tick: Tick, start: QPointF, end: QPointF) -> None:
            painter.setPen(QPen(theme.colour("grid_major" if tick.is_major else "grid"), 1))
            painter.drawLine(QLineF(start, end))

        for tick in self.x_ticks():
            x = round(self.x_px(tick.value))
            rule(tick, QPointF(x, area.top()), QPointF(x, area.bottom() - 1))
            label(tick.label, x, area.bottom() + line / 2, Align.AlignHCenter)
        for tick in self.y_ticks():
            y = round(self.y_px(tick.value))
            rule(tick, QPointF(area.left(), y), QPointF(area.right() - 1, y))
            label(tick.label, area.left() - gap, y, Align.AlignRight)
        for tick in self.right_ticks():
            label(tick.label, area.right() + gap, round(self.y_px(tick.value)), Align.AlignLeft)
        header_y = area.top() - theme.px(HEADER_PX) / 2 - 1
        title_x = theme.px(TITLE_PX)
        label(self.x_unit, title_x, area.bottom() + line / 2, Align.AlignLeft)
        label(self.left_title, title_x, header_y, Align.AlignLeft)
        label(self.right_title, self.width() - gap, header_y, Align.AlignRight)
        if self._legend_fits_header():
            self._draw_legend(painter, header_y, self._titles_px()[0], self.width() - self._titles_px()[1])
        else:
            self._draw_legend(painter, theme.px(LEGEND_PX) / 2 + 2, theme.px(14), self.width())

    def _text_px(self, text: str) -> int:
        return QFontMetrics(self.theme.font(11)).horizontalAdvance(text)

    def _titles_px(self) -> tuple[int, int]:
        """Return the widths of the left and right titles, including their margins."""
        return self._text_px(self.left_title) + self.theme.px(28), self._text_px(self.right_title) + self.theme.px(14)

    def _legend_entries(self) -> list[tuple[str, Style, int]]:
        """Return the label, style and width in pixels of each entry in the legend."""
        return [(text, style, self.theme.px(34) + self._text_px(text)) for text, style in self.legend().items()]

    def _legend_fits_header(self) -> bool:
        return sum(width for _, _, width in self._legend_entries()) <= max(0, self.width() - sum(self._titles_px()))

    def _draw_legend(self, painter: QPainter, y: float, left: float, right: float) -> None:
        px, entries = self.theme.px, self._legend_entries()
        x = max(left, (left + right - sum(width for _, _, width in entries)) / 2)
        for text, style, width in entries:
            if style.fill_opacity:
                painter.fillRect(
                    QRectF(x, y - px(3), px(18), px(8)), self.theme.colour(style.colour, style.fill_opacity)
                )
            line_y = y - px(3) if style.fill_opacity else y
            xs = np.array([x + px(11)]) if style.line in ("rings", "crosses") else np.linspace(x + 1, x + px(17), 3)
            draw_curve(painter, xs, np.full(len(xs), line_y), style, self.theme, dash_scale=0.55)
            painter.setPen(self.theme.colour("muted"))
            painter.drawText(QRectF(x + px(23), y - px(10), width, px(20)), Align.AlignVCenter, text)
            x += width
