"""The cutoff's slider. It spans the plot's frequency axis, so its handle stands under the marker."""

import functools
import math
from typing import Any

from PyQt6.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from PyQt6.QtGui import QPainter, QPen, QPixmap, QPolygonF
from PyQt6.QtWidgets import QSlider

from ....app.state.declarations import CUTOFF
from ....app.state.value_types import LOWEST_FREQUENCY_HZ
from ....app.state.view import COVERED, ZOOM, Covered
from ..state.frame_clock import FrameClock
from ..state.theme import Theme
from ..state.values import VISIBLE_AXIS, WindowValues
from ..widgets.controls import bind, wheel_semitones
from ..widgets.layout import button, row
from ..widgets.sliders import set_quietly
from .spectrum_plot import SpectrumPlot

HANDLE_PX = 16


class CutoffSlider(QSlider):
    def __init__(self, values: WindowValues, theme: Theme, clock: FrameClock, plot: SpectrumPlot) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._values, self._theme, self._plot = values, theme, plot
        self._grab_offset_px, self._shown = 0.0, self._position()
        self._is_tabbed_to = False
        bind(
            self,
            CUTOFF,
            "Drag it, turn the wheel, or press ← → (Shift: finer) and Page Up or Down. Double-click to reset.",
        )
        self.setAccessibleName("Cutoff in hertz")  # its value is for screen readers, and plays no part in drawing it
        self.setMinimum(round(LOWEST_FREQUENCY_HZ))
        self.valueChanged.connect(lambda cutoff_hz: values.move(CUTOFF, float(cutoff_hz)))
        # The track ends with the plot, and leaves space for this under the meters.
        self.reset_zoom = button("Reset zoom", "Show the whole plot. Key: 0.", plot.navigation.reset, "small")
        self.setLayout(layout := row(None, self.reset_zoom))
        layout.setContentsMargins(0, 0, 8, 0)
        theme.follow(lambda: self.setFixedHeight(theme.px(26)))
        plot.laid_out.connect(self.update)
        clock.frame.connect(self._repaint)
        values.follow_closely(self._show_cutoff, CUTOFF, VISIBLE_AXIS, ZOOM, COVERED)
        self._show_cutoff()

    def sliderChange(self, change: Any) -> None:
        """Qt would paint all of it again."""

    def _position(self) -> float:
        return self._values.axis.position_of(self._values[CUTOFF])

    def _show_cutoff(self) -> None:
        values = self._values
        set_quietly(self, round(values[CUTOFF]) * (values[COVERED] < Covered.CUTOFF), int(values.sample_rate / 2))
        self.reset_zoom.setVisible(self._values[ZOOM] != ZOOM.default)
        self._has_moved = True

    def _repaint(self) -> None:
        """In the same frame as the marker, and only around the handle's old and new place."""
        if self._has_moved:
            before, self._shown, self._has_moved = self._shown, self._position(), False
            low, high = sorted(round(self.x_at(min(max(position, 0), 1))) for position in (before, self._shown))
            reach = self._theme.px(HANDLE_PX)
            # Or all that lies behind it is painted too. Each new style sheet clears this.
            self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
            self.update(low - reach, 0, high - low + 2 * reach, self.height())

    def x_at(self, position: float) -> float:
        """The slider and the plot share a parent, so their coordinates can be compared."""
        return self._plot.x() - self.x() + self._plot.x_px(position)

    def mousePressEvent(self, ev: Any) -> None:
        if ev.button() == Qt.MouseButton.LeftButton:
            offset_px = self.x_at(self._position()) - ev.position().x()
            is_on_handle = abs(offset_px) < self._theme.px(HANDLE_PX) / 2
            self._grab_offset_px = offset_px if is_on_handle else 0
            self._values.set_dragging(True)
            if not is_on_handle:
                self.mouseMoveEvent(ev)

    def mouseMoveEvent(self, ev: Any) -> None:
        if ev.buttons() & Qt.MouseButton.LeftButton:
            position = (ev.position().x() + self._grab_offset_px - self.x_at(0)) / (self.x_at(1) - self.x_at(0))
            self._values.move(CUTOFF, self._values.axis.cutoff_at(position))

    def mouseReleaseEvent(self, ev: Any) -> None:
        self._values.set_dragging(False)

    def mouseDoubleClickEvent(self, a0: Any) -> None:
        self._values.reset(CUTOFF)

    def keyPressEvent(self, ev: Any) -> None:
        if semitones := {Qt.Key.Key_Up: 1, Qt.Key.Key_Down: -1}.get(ev.key()):
            self._values.transpose(CUTOFF, semitones)
        else:
            super().keyPressEvent(ev)

    def focusInEvent(self, a0: Any) -> None:
        self._is_tabbed_to = a0.reason() in (Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason)
        super().focusInEvent(a0)

    def wheelEvent(self, e: Any) -> None:
        self._values.transpose(CUTOFF, wheel_semitones(e))

    def paintEvent(self, ev: Any) -> None:
        theme, painter, position = self._theme, QPainter(self), self._shown
        left, right, thickness = round(self.x_at(0)), round(self.x_at(1)), theme.px(4)
        x, y = min(max(exact_x := round(self.x_at(position)), left), right), self.height() // 2
        painter.fillRect(ev.rect(), theme.colour("window"))
        # The bright part of the track is the band that passes.
        for colour, start in ((theme.colour("border"), left), (theme.colour("theory", 0.55), x)):
            painter.fillRect(start, y - thickness // 2, right - start, thickness, colour)
        way = 0 if abs(exact_x - x) <= 1 else math.copysign(1, position)
        handle = _handle(theme, way, self.hasFocus(), y, self.devicePixelRatioF(), (theme.name, theme.scale))
        painter.drawPixmap(x - y, 0, handle)
        if self.hasFocus() and self._is_tabbed_to:
            painter.setPen(theme.colour("text"))
            painter.drawRect(x - y, 0, 2 * y - 1, 2 * y - 1)


@functools.lru_cache(maxsize=8)
def _handle(theme: Theme, way: float, has_focus: bool, middle_px: int, ratio: float, _style: object) -> QPixmap:
    """A square pixmap. Zoomed away from the cutoff, it is an arrow that points this `way` to it."""
    pixmap, width, height = QPixmap(QSize(2 * middle_px, 2 * middle_px) * ratio), theme.px(HANDLE_PX), theme.px(22)
    pixmap.setDevicePixelRatio(ratio)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(middle_px, middle_px)
        painter.setPen(QPen(theme.colour("text" if has_focus else "theory"), 1.5))
        painter.setBrush(theme.colour("theory"))
        if tip := way * width / 2:
            painter.drawPolygon(QPolygonF([QPointF(tip, 0), QPointF(-tip, -height / 3), QPointF(-tip, height / 3)]))
        else:
            painter.drawRoundedRect(QRectF(-width / 2, -height / 2, width, height), 4, 4)
            painter.setPen(QPen(theme.colour("on_accent"), 2))
            painter.drawLine(QLineF(0, -height / 5, 0, height / 5))
    return pixmap
