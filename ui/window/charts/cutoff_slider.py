"""The cutoff slider. It spans the plot's frequency axis, so its handle is directly below the cutoff marker."""

import functools
import math
from typing import Any

from PyQt6.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from PyQt6.QtGui import QPainter, QPen, QPixmap, QPolygonF
from PyQt6.QtWidgets import QSlider

from ....app.state.declarations import CUTOFF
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
    """A slider that sets the cutoff. It paints itself, and converts mouse positions with the plot's frequency axis."""

    def __init__(self, values: WindowValues, theme: Theme, clock: FrameClock, plot: SpectrumPlot) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._values, self._theme, self._plot = values, theme, plot
        self._grab_offset_px, self._shown = 0.0, self._position()
        self._is_tabbed_to = False
        bind(
            self,
            CUTOFF,
            "To move the cutoff, drag, scroll, or press ← →, Page Up or Page Down. "
            "Hold Shift with ← → for small steps. Double-click to reset.",
        )
        # Qt's slider value is only for screen readers. It is not used to draw the slider.
        self.setAccessibleName("Cutoff in hertz")
        self.setMinimum(1)
        self.valueChanged.connect(lambda cutoff_hz: values.move(CUTOFF, float(cutoff_hz)))
        # The track ends where the plot ends, which leaves space for this button under the meters.
        self.reset_zoom = button("Reset zoom", "Show the whole plot. Key: 0.", plot.navigation.reset, "small")
        self.setLayout(layout := row(None, self.reset_zoom))
        layout.setContentsMargins(0, 0, 8, 0)
        theme.follow(lambda: self.setFixedHeight(theme.px(26)))
        plot.laid_out.connect(self.update)
        clock.frame.connect(self._repaint)
        values.follow_closely(self._show_cutoff, CUTOFF, VISIBLE_AXIS, ZOOM, COVERED)
        self._show_cutoff()

    def sliderChange(self, change: Any) -> None:
        """Ignore changes of the slider's value. Qt's default handler would repaint the whole slider."""

    def _position(self) -> float:
        """Return the cutoff's position on the frequency axis, where 0 is the left edge and 1 is the right edge."""
        return self._values.axis.position_of(self._values[CUTOFF])

    def _show_cutoff(self) -> None:
        values = self._values
        # A screen reader must not reveal a cutoff that a question hides.
        spoken_hz = round(values[CUTOFF]) if values[COVERED] < Covered.CUTOFF else 0
        set_quietly(self, spoken_hz, int(values.sample_rate / 2))
        self.reset_zoom.setVisible(self._values[ZOOM] != ZOOM.default)
        self._has_moved = True

    def _repaint(self) -> None:
        """Repaint the area between the handle's old and new positions, if the cutoff has moved.

        This runs once a frame, so the handle moves in the same frame as the plot's marker.
        """
        if self._has_moved:
            self._has_moved = False
            before, self._shown = self._shown, self._position()
            low, high = sorted(round(self.x_at(min(max(position, 0), 1))) for position in (before, self._shown))
            reach = self._theme.px(HANDLE_PX)
            # Without this attribute, Qt also paints everything behind the slider. Each new style sheet clears it.
            self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
            self.update(low - reach, 0, high - low + 2 * reach, self.height())

    def x_at(self, position: float) -> float:
        """Convert a position on the plot's frequency axis (0 to 1) to an x coordinate in the slider.

        This works because the slider and the plot have the same parent widget.
        """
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
        exact_x = round(self.x_at(position))
        x, y = min(max(exact_x, left), right), self.height() // 2
        painter.fillRect(ev.rect(), theme.colour("window"))
        # The bright part of the track is the passband.
        for colour, start in ((theme.colour("border"), left), (theme.colour("theory", 0.55), x)):
            painter.fillRect(start, y - thickness // 2, right - start, thickness, colour)
        direction = 0 if abs(exact_x - x) <= 1 else math.copysign(1, position)
        handle = _handle_pixmap(
            theme, direction, self.hasFocus(), y, self.devicePixelRatioF(), (theme.name, theme.scale)
        )
        painter.drawPixmap(x - y, 0, handle)
        if self.hasFocus() and self._is_tabbed_to:
            painter.setPen(theme.colour("text"))
            painter.drawRect(x - y, 0, 2 * y - 1, 2 * y - 1)


@functools.lru_cache(maxsize=8)
def _handle_pixmap(
    theme: Theme, direction: float, has_focus: bool, middle_px: int, ratio: float, _style: object
) -> QPixmap:
    """Return a square pixmap of the slider's handle.

    `direction` is 0 for the normal handle. If the cutoff is outside the zoomed range, it is −1 or 1, and the handle is
    an arrow that points left or right. `_style` is only part of the cache key.
    """
    pixmap = QPixmap(QSize(2 * middle_px, 2 * middle_px) * ratio)
    width, height = theme.px(HANDLE_PX), theme.px(22)
    pixmap.setDevicePixelRatio(ratio)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(middle_px, middle_px)
        painter.setPen(QPen(theme.colour("text" if has_focus else "theory"), 1.5))
        painter.setBrush(theme.colour("theory"))
        if tip := direction * width / 2:
            painter.drawPolygon(QPolygonF([QPointF(tip, 0), QPointF(-tip, -height / 3), QPointF(-tip, height / 3)]))
        else:
            painter.drawRoundedRect(QRectF(-width / 2, -height / 2, width, height), 4, 4)
            painter.setPen(QPen(theme.colour("on_accent"), 2))
            painter.drawLine(QLineF(0, -height / 5, 0, height / 5))
    return pixmap
