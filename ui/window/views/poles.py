"""The z-plane."""

from typing import Any

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPen

from ....app.parameters.declarations import CUTOFF, METHOD
from ....app.parameters.quantities import format_number
from ....app.parameters.value_types import HIGHEST_SHARE_OF_RATE
from ....dsp.theory.design import Coefficients
from ....dsp.theory.methods import cutoff_for_alpha
from ..plot.trace import Style
from ..state.context import Context
from ..widgets.layout import set_tip
from .filter_chart import FilterChart

LEAST_HALF_WIDTH, LEAST_HALF_HEIGHT = 1.7, 1.12
SYMBOL_PX = 6


class PoleView(FilterChart):
    left_title, x_unit = "z-plane: ○ zero, ✕ pole", "Re"

    def __init__(self, context: Context) -> None:
        super().__init__(context, "Pole and zero")
        set_tip(self, "Drag the pole to set α. The arrow keys move it too.")
        angles = np.linspace(0, 2 * np.pi, 181)
        self.add_trace(Style("muted", 1.4)).set_data(np.cos(angles), np.sin(angles))
        self._cutoff_ray = self.add_trace(Style("muted", 1, "dotted"))
        self._symbols = self.add_drawing(self._draw_symbols)
        self._coefficients: Coefficients | None = None
        self._drag_offset: float | None = None

    def lay_out(self) -> None:
        area = self.plot_area()
        per_px = max(LEAST_HALF_WIDTH / area.width(), LEAST_HALF_HEIGHT / area.height())  # so the circle is round
        self.set_ranges(
            (-per_px * area.width(), per_px * area.width()), (-per_px * area.height(), per_px * area.height())
        )
        super().lay_out()

    def draw(self, coefficients: Coefficients) -> None:
        self._coefficients = coefficients
        omega = 2 * np.pi * self.context.store[CUTOFF] / coefficients.sample_rate
        self._cutoff_ray.set_data([0, np.cos(omega)], [0, np.sin(omega)])
        self._symbols.place(self.area)
        self.noted.emit(self._explanation(coefficients.alpha))

    def _explanation(self, alpha: float) -> str:
        if self._coefficients and self._coefficients.order > 1:
            order = self._coefficients.order
            return (
                f"Order {order}: {order} zeros at DC, and {order} poles, all inside the circle. One α places them all."
            )
        if abs(alpha) < 1e-9:
            return "The pole is at 0, so nothing is fed back. The other root, 1/α, has gone to infinity."
        root = format_number(1 / alpha, ".5g")
        if self._coefficients and self._coefficients.is_rc:
            return f"The pole α is inside the circle, so the filter is stable. One at 1/α = {root} would not be."
        return (
            f"The other root, 1/α = {root}, gives the same gain curve. It is rejected, and never played: outside the "
            "circle, a pole's response grows without end."
        )

    def _draw_symbols(self, painter: QPainter) -> None:
        if self._coefficients is None:
            return
        look, roots, alpha = self.look, self._coefficients.roots, self._coefficients.alpha
        size = look.px(SYMBOL_PX)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(look.font(12))

        def cross(at: QPointF) -> None:
            for slope in (size, -size):
                painter.drawLine(QLineF(at - QPointF(size, slope), at + QPointF(size, slope)))

        def caption(text: str, at: QPointF, lines_down: float) -> None:
            width = painter.fontMetrics().horizontalAdvance(text) + 8
            x = min(max(at.x() - width / 2, self.area.left()), self.area.right() - width)
            bounds = QRectF(x, at.y() + look.px(18) * (lines_down - 0.5), width, look.px(18))
            painter.fillRect(bounds, look.colour("plot", 0.85))
            painter.drawText(bounds, Qt.AlignmentFlag.AlignCenter, text)

        is_first_order = self._coefficients.order == 1
        if is_first_order and abs(alpha) > 1e-9:
            painter.setPen(QPen(look.colour("danger"), look.px(1.5)))
            is_in_view = abs(1 / alpha) < self.x_range[1]
            other = self.to_pixels(float(np.clip(1 / alpha, *self.x_range)), 0)
            caption("1/α, unstable" if is_in_view else "1/α →" if alpha > 0 else "← 1/α", other, 1.2)
            if is_in_view:
                cross(other)
        painter.setPen(QPen(look.colour("output"), look.px(2)))
        for zero in roots.zeros:
            painter.drawEllipse(self.to_pixels(zero.real, zero.imag), size + 1, size + 1)
        painter.setPen(QPen(look.colour("theory"), look.px(3), cap=Qt.PenCapStyle.RoundCap))
        if is_first_order:
            caption(f"α = {format_number(alpha, '.4f')}", self.to_pixels(alpha, 0), -1.2)
        for pole in roots.poles:
            cross(self.to_pixels(pole.real, pole.imag))

    def _is_on_pole(self, point: QPointF) -> bool:
        if self._coefficients is None:
            return False
        poles = [self.to_pixels(pole.real, pole.imag) for pole in self._coefficients.roots.poles]
        return any(QLineF(point, pole).length() < self.look.px(3 * SYMBOL_PX) for pole in poles)

    def mousePressEvent(self, ev: Any) -> None:
        if self._coefficients and ev.button() == Qt.MouseButton.LeftButton and self._is_on_pole(ev.position()):
            self._drag_offset = self._coefficients.alpha - self.from_pixels(ev.position())[0]
            self.context.set_dragging(True)

    def mouseMoveEvent(self, ev: Any) -> None:
        if self._drag_offset is None:
            self.setCursor(
                Qt.CursorShape.SizeHorCursor if self._is_on_pole(ev.position()) else Qt.CursorShape.ArrowCursor
            )
            return
        # The pole goes through the cutoff, whose range keeps it inside the circle.
        store, alpha = self.context.store, self.from_pixels(ev.position())[0] + self._drag_offset
        cutoff_hz = cutoff_for_alpha(alpha, store.sample_rate, store[METHOD])
        store.move(CUTOFF, min(cutoff_hz, HIGHEST_SHARE_OF_RATE * store.sample_rate))

    def mouseReleaseEvent(self, ev: Any) -> None:
        if self._drag_offset is not None:
            self._drag_offset = None
            self.context.set_dragging(False)
