"""Horizontal sliders, for the position in a file and for a level."""

from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QSlider, QStyle

from ....app.state.value_types import Decibels
from ..state.values import WindowValues
from .controls import bind

HANDLE_PX = 12


def set_quietly(slider: QSlider, value: int, maximum: int | None = None) -> None:
    """Set a slider without emitting signals, so that its rounded value is not reported back as a change."""
    was_blocked = slider.blockSignals(True)
    slider.setMaximum(slider.maximum() if maximum is None else maximum)
    slider.setValue(value)
    slider.blockSignals(was_blocked)


class Slider(QSlider):
    """A horizontal slider whose handle jumps to the place that is clicked."""

    jumps_to_click = True

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def mousePressEvent(self, ev: Any) -> None:
        if self.jumps_to_click and ev.button() == Qt.MouseButton.LeftButton:
            x, span = int(ev.position().x()) - HANDLE_PX // 2, self.width() - HANDLE_PX
            self.setSliderDown(True)
            self.setSliderPosition(QStyle.sliderValueFromPosition(self.minimum(), self.maximum(), x, span))
        super().mousePressEvent(ev)


class LevelSlider(Slider):
    """A slider for a level in decibels. A drag is one undo step, and a double click resets the level."""

    jumps_to_click = False  # An accidental click must not raise the level by 40 dB in someone's ears.

    def __init__(self, values: WindowValues, parameter: Decibels) -> None:
        super().__init__()
        self._values, self._parameter = values, parameter
        bind(self, parameter, "Double-click to reset.")
        self.setAccessibleName(f"{parameter.label} in decibels")
        self.setRange(round(parameter.lowest_db), round(parameter.highest_db))
        self.setPageStep(3)
        self.valueChanged.connect(lambda level_db: values.move(parameter, float(level_db)))
        self.sliderPressed.connect(lambda: values.set_dragging(True))
        self.sliderReleased.connect(lambda: values.set_dragging(False))
        values.follow(lambda: set_quietly(self, round(values[parameter])), parameter)

    def mouseDoubleClickEvent(self, a0: Any) -> None:
        self._values.reset(self._parameter)
