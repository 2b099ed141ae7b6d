"""The gestures and keys that zoom and pan the main plot."""

from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QWheelEvent

from ....app.parameters.display import ZOOM
from ..state import zoom
from ..widgets.controls import wheel_notches
from .chart import Chart
from .marker import Marker

FACTOR_PER_NOTCH, FACTOR_PER_KEY = 2**0.25, 2**0.5
PAN_PER_KEY = 0.1


class Navigation:
    def __init__(self, chart: Chart, marker: Marker) -> None:
        self._chart, self._marker, self._context = chart, marker, chart.context

    def reset(self) -> None:
        self._context.store.set(ZOOM, ZOOM.default)

    def scale(self, across: float, upwards: float, about: QPointF | None = None) -> None:
        """About a point, or else about the marker where that is in view."""
        area, store = self._chart.area, self._context.store
        point = about or self._marker.centre or area.center()
        x = min(max((point.x() - area.left()) / area.width(), 0), 1)
        y = min(max((area.bottom() - point.y()) / area.height(), 0), 1)
        store.set(ZOOM, zoom.upwards(zoom.across(store[ZOOM], self._context.axis, across, x), upwards, y))

    def pan(self, right: float, up: float) -> None:
        """By shares of what is in view."""
        store = self._context.store
        store.set(ZOOM, zoom.upwards(zoom.across(store[ZOOM], self._context.axis, shift=right), shift=up))

    def drag(self, by_px: QPointF) -> None:
        self.pan(-by_px.x() / self._chart.area.width(), by_px.y() / self._chart.area.height())

    def turn_wheel(self, event: QWheelEvent) -> None:
        """Over the plot it zooms both axes, and over an axis's labels that one alone. With Shift, only the level."""
        area, point, factor = self._chart.area, event.position(), FACTOR_PER_NOTCH ** wheel_notches(event)
        is_shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        is_level_only = is_shifted or not area.left() <= point.x() <= area.right()
        is_frequency_only = not is_level_only and point.y() > area.bottom()
        self.scale(1 if is_level_only else factor, 1 if is_frequency_only else factor, point)
