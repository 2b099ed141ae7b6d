"""Sliders. A click goes straight to the place, a drag is one step to undo, and a double click resets."""

import math
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QSlider, QStyle

from ....app.parameters.value_types import KNOB_RANGE_HZ, Decibels, OptionalFrequency, Parameter
from ..state.context import Context
from .controls import bind

HANDLE_PX = 12


def set_quietly(slider: QSlider, value: int, maximum: int | None = None) -> None:
    """So that the slider's rounding does not come back as a change."""
    was_blocked = slider.blockSignals(True)
    slider.setMaximum(slider.maximum() if maximum is None else maximum)
    slider.setValue(value)
    slider.blockSignals(was_blocked)


class Slider(QSlider):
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


class ParameterSlider(Slider):
    def __init__(self, context: Context, parameter: Parameter, steps: int) -> None:
        super().__init__()
        self._context, self._parameter = context, parameter
        bind(self, context, parameter, "Double-click to reset.")
        self.setRange(0, steps)
        self.valueChanged.connect(self._move)
        self.sliderPressed.connect(lambda: context.set_dragging(True))
        self.sliderReleased.connect(lambda: context.set_dragging(False))
        context.follow(self._show)

    def position_of(self, value: Any) -> float:
        raise NotImplementedError

    def _move(self, step: int) -> None:
        self._context.store.move(self._parameter, self._parameter.at_position(step / self.maximum()))

    def _show(self) -> None:
        set_quietly(self, round(self.maximum() * self.position_of(self._context.store[self._parameter])))

    def mouseDoubleClickEvent(self, a0: Any) -> None:
        self._context.reset(self._parameter)


class LevelSlider(ParameterSlider):
    jumps_to_click = False  # a slip must not be 40 dB in someone's ears

    def __init__(self, context: Context, parameter: Decibels) -> None:
        self._range_db = parameter.lowest_db, parameter.highest_db
        super().__init__(context, parameter, round(parameter.highest_db - parameter.lowest_db))
        self.setPageStep(3)

    def position_of(self, value: float) -> float:
        return (value - self._range_db[0]) / (self._range_db[1] - self._range_db[0])


class HighCutSlider(ParameterSlider):
    """Its right end is off."""

    STEPS = 240

    def __init__(self, context: Context, parameter: OptionalFrequency) -> None:
        super().__init__(context, parameter, self.STEPS)
        self.setSingleStep(2)

    def position_of(self, value: float | None) -> float:
        low_hz, high_hz = KNOB_RANGE_HZ
        return 1 if value is None else min(math.log(value / low_hz, high_hz / low_hz), 1 - 1 / self.STEPS)
