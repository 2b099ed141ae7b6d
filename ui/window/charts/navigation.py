"""The gestures and keys that zoom and pan the main plot."""

import numpy as np
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QWheelEvent

from ....app.state.view import COVERED, MAGNIFY, ZOOM, Covered, Zoom
from ..state import zoom
from ..widgets.controls import wheel_notches
from .chart import Chart
from .marker import Marker

FACTOR_PER_NOTCH, FACTOR_PER_KEY = 2**0.25, 2**0.5
PAN_PER_KEY = 0.1
# When keys zoom both axes, the level axis stops at this span, because most spectra lie 30 to 50 dB down.
LEAST_SPAN_WITH_SPECTRA_DB = 60


class Navigation:
    """Zooms and pans a chart in response to the mouse, the touchpad and the keys."""

    def __init__(self, chart: Chart, marker: Marker) -> None:
        self._chart, self._marker, self._values = chart, marker, chart.values

    def reset(self) -> None:
        self._values.reset(ZOOM)

    def scale(self, x_factor: float, y_factor: float, about: QPointF) -> None:
        """Zoom the frequency axis by `x_factor` and the level axis by `y_factor`, around the pixel `about`."""
        area = self._chart.area
        x = min(max((about.x() - area.left()) / area.width(), 0), 1)
        y = min(max((area.bottom() - about.y()) / area.height(), 0), 1)
        self._show(zoom.with_levels(zoom.with_frequencies(self._zoom, self._values.axis, x_factor, x), y_factor, y))

    def step(self, x_factor: float, y_factor: float) -> None:
        """Zoom by one key press, with one factor for the frequency axis and one for the level axis.

        Zooming in moves the cutoff marker towards the middle of the plot, and keeps the 0 dB line at the same height.
        This keeps the curves in view.
        """
        chart, (bottom_db, top_db) = self._chart, zoom.levels_db(self._zoom)
        is_cutoff_shown = self._values[COVERED] < Covered.CUTOFF
        x = chart.from_pixels((is_cutoff_shown and self._marker.centre) or chart.area.center())[0]
        y = bottom_db / (bottom_db - top_db) if bottom_db < 0 <= top_db else 0.5
        if x_factor > 1:
            y_factor = max(1, min(y_factor, (top_db - bottom_db) / LEAST_SPAN_WITH_SPECTRA_DB))
        shift = (x - 0.5) * max(0, 1 - 1 / x_factor) / x_factor
        self._show(
            zoom.with_levels(zoom.with_frequencies(self._zoom, self._values.axis, x_factor, x, shift), y_factor, y)
        )

    def pan(self, right: float, up: float) -> None:
        """Move the view right and up, by fractions of its visible width and height."""
        self._show(zoom.with_levels(zoom.with_frequencies(self._zoom, self._values.axis, shift=right), shift=up))

    @property
    def _zoom(self) -> Zoom:
        return self._values.magnified_zoom

    def _show(self, new: Zoom) -> None:
        """Apply a new zoom to the plot.

        The Magnify switch shows a fixed range of levels, the top 30 dB. A zoom to any other range turns the switch off.
        """
        values = self._values
        if values[MAGNIFY] and np.allclose(zoom.levels_db(new), zoom.MAGNIFIED_LEVELS_DB):
            values.set(ZOOM, values[ZOOM]._replace(freqs_hz=new.freqs_hz))
        else:
            values.update({ZOOM: new, MAGNIFY: False})

    def drag(self, by_px: QPointF) -> None:
        """Pan the plot so that its content moves by `by_px` pixels."""
        self.pan(-by_px.x() / self._chart.area.width(), by_px.y() / self._chart.area.height())

    def turn_wheel(self, event: QWheelEvent) -> None:
        """Zoom with the mouse wheel.

        Over the plot, both axes zoom. Over the labels of an axis, only that axis zooms. With Shift, only the level axis
        zooms.
        """
        area, point, factor = self._chart.area, event.position(), FACTOR_PER_NOTCH ** wheel_notches(event)
        is_shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        is_level_only = is_shifted or not area.left() <= point.x() <= area.right()
        is_frequency_only = not is_level_only and point.y() > area.bottom()
        self.scale(1 if is_level_only else factor, 1 if is_frequency_only else factor, point)
