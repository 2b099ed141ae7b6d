"""Pole-zero plots: the whole unit circle, and a magnified view of z = 1, where the poles of a low cutoff gather."""

from dataclasses import replace
from typing import Any

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, Qt
from PyQt6.QtWidgets import QBoxLayout, QWidget

from ....app.state.declarations import CUTOFF, METHOD
from ....app.state.quantities import format_number
from ....app.state.store import COEFFICIENTS
from ....app.state.view import OTHER_ROOT
from ....dsp.theory.design import Coefficients
from ....dsp.theory.methods import cutoff_for_alpha
from ..state.axes import Tick, even_ticks, round_up
from ..state.theme import Theme
from ..state.values import WHOLE_FILTER, WindowValues
from ..widgets.layout import column, set_tip
from .filter_chart import FilterChart, Remark
from .time_charts import shows_other_root
from .trace import Style

WHOLE_REACH = (1.5, 1.12)  # The horizontal and vertical distances from the centre that must be visible.
WIDEST_MAGNIFIED_REACH = 0.5
GRAB_DISTANCE_PX = 18
SIDE_BY_SIDE_FROM_ASPECT = 1.6


class PlaneChart(FilterChart):
    """A pole-zero plot of the z-plane. Dragging a pole changes the cutoff."""

    x_unit = "Re"
    left_px, right_px = 68, 24
    depends_on = (OTHER_ROOT,)

    def __init__(self, values: WindowValues, theme: Theme, is_magnified: bool) -> None:
        super().__init__(values, theme, "Pole and zero, magnified" if is_magnified else "Pole and zero")
        self._is_magnified = is_magnified
        self.left_title = "Im, magnified at z = 1" if is_magnified else "Im"
        set_tip(self, "Drag the pole (×) to change its position α, and with it the cutoff. The arrow keys move it too.")
        self._circle = self.add_trace(Style("muted", 1.4))
        self._cutoff_ray = self.add_trace(Style("muted", 1, "dotted"))
        self._zeros = self.add_trace(Style("output", 13, "rings"), "" if is_magnified else "Zero")
        self._other_root = self.add_trace(Style("measured", 9, "crosses"), "" if is_magnified else "1/α, not played")
        self.poles = self.add_trace(Style("theory", 11, "crosses"), "" if is_magnified else "Pole")
        self._alpha = 0.0
        self._drag_offset: float | None = None

    def x_ticks(self) -> list[Tick]:
        return even_ticks(*self.x_range, self.area.width() / self.theme.px(58 if self._is_magnified else 40))

    def draw(self, coefficients: Coefficients) -> None:
        alpha = self._alpha = coefficients.alpha
        has_other_root = shows_other_root(self.values, coefficients)
        self.show_trace(self._other_root, has_other_root)
        if self._drag_offset is None:  # The scale must not change during a drag.
            self._fit_ranges(coefficients)
        half_turn = np.arcsin(self.y_range[1]) if self._is_magnified and self.y_range[1] < 0.7 else np.pi
        angles = np.linspace(-half_turn, half_turn, 181)
        self._circle.set_data(np.cos(angles), np.sin(angles))
        omega = 2 * np.pi * self.values[CUTOFF] / coefficients.sample_rate
        radii = np.array([max(0, self.x_range[0]), 1])
        self._cutoff_ray.set_data(radii * np.cos(omega), radii * np.sin(omega))
        roots = coefficients.roots
        others = np.array([1 / alpha] if has_other_root else [])
        for trace, points in ((self._zeros, roots.zeros[:1]), (self.poles, roots.poles), (self._other_root, others)):
            x, y = np.real(points), np.imag(points)
            is_in_view = (self.x_range[0] <= x) & (x <= self.x_range[1])
            trace.set_data(x[is_in_view], y[is_in_view])

    def _fit_ranges(self, coefficients: Coefficients) -> None:
        centre, reaches = 0, WHOLE_REACH
        if self._is_magnified:
            offsets = replace(coefficients, lowpass_k=1).roots.poles - 1
            needs = (1.25 * np.abs(part).max() + 1e-9 for part in (np.real(offsets), np.imag(offsets)))
            centre, reaches = 1, [min(round_up(need), WIDEST_MAGNIFIED_REACH) for need in needs]
        width, height = self.area.width(), self.area.height()
        per_px = max(reaches[0] / width, reaches[1] / height)  # Both axes use one scale, so that the circle is round.
        self.set_ranges((centre - per_px * width, centre + per_px * width), (-per_px * height, per_px * height))

    def _is_on_pole(self, point: QPointF) -> bool:
        poles = map(self.to_pixels, self.poles.x_values, self.poles.y_values)
        return any(QLineF(point, pole).length() < self.theme.px(GRAB_DISTANCE_PX) for pole in poles)

    def mousePressEvent(self, ev: Any) -> None:
        if ev.button() == Qt.MouseButton.LeftButton and self._is_on_pole(ev.position()):
            self._drag_offset = self._alpha - self.from_pixels(ev.position())[0]
            self.values.set_dragging(True)

    def mouseMoveEvent(self, ev: Any) -> None:
        if self._drag_offset is None:
            self.setCursor(
                Qt.CursorShape.SizeHorCursor if self._is_on_pole(ev.position()) else Qt.CursorShape.ArrowCursor
            )
            return
        # Dragging sets the cutoff, not the pole itself. The cutoff's range keeps the pole inside the unit circle.
        values, alpha = self.values, self.from_pixels(ev.position())[0] + self._drag_offset
        values.move(CUTOFF, values.axis.clamp_dragged(cutoff_for_alpha(alpha, values.sample_rate, values[METHOD])))

    def mouseReleaseEvent(self, ev: Any) -> None:
        if self._drag_offset is not None:
            self._drag_offset = None
            self.values.set_dragging(False)


class PoleView(QWidget):
    """Shows a pole-zero plot of the whole z-plane together with a second chart.

    The side panel shows a sentence (`remark`) below this view. That sentence is the second chart's if it has one, and
    otherwise describes the poles.
    """

    def __init__(self, second: FilterChart) -> None:
        super().__init__()
        self.values, self.remark = second.values, getattr(second, "remark", None) or Remark()
        self.setAccessibleName("Pole and zero")
        self.whole, self.second = PlaneChart(second.values, second.theme, is_magnified=False), second
        self._layout = column(spacing=0)
        self._layout.addWidget(self.whole, 3)
        self._layout.addWidget(self.second, 2)
        self.setLayout(self._layout)
        if isinstance(second, PlaneChart):
            self.values.follow(self._explain, *WHOLE_FILTER, OTHER_ROOT)

    def resizeEvent(self, a0: Any) -> None:
        is_wide = self.width() > SIDE_BY_SIDE_FROM_ASPECT * self.height()
        self._layout.setDirection(QBoxLayout.Direction.LeftToRight if is_wide else QBoxLayout.Direction.TopToBottom)
        self._layout.setStretch(1, 2 if isinstance(self.second, PlaneChart) and not is_wide else 3)

    def _explain(self) -> None:
        """Describe the current poles in the sentence that the side panel shows below this view."""
        if (design := self.values[COEFFICIENTS]) is None:
            return
        order, alpha = design.order, design.alpha
        if order > 1:
            text = f"Order {order}: {order} zeros at z = 1, and {order} poles in the unit circle. α sets the poles."
        elif abs(alpha) < 1e-9:
            text = "The pole is at 0: the filter has no feedback."
        else:
            text = (
                f"The pole α\u00a0=\u00a0{format_number(alpha, '.6f')} is in the unit circle, so the filter is stable."
            )
        if shows_other_root(self.values, design):
            root = f"1/\u2060α\u00a0=\u00a0{format_number(1 / alpha, '.5g')}"
            text += f" The other root, {root}, gives the same gain curve, but is unstable and never played."
        self.remark.say(text)
