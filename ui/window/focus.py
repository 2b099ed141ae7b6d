"""Manages the keyboard focus: the Tab order, where the focus starts, and where it goes when no control has it.

By default, Qt orders the controls by when they were created. The focus would then start on the preset list, where a
stray press of the Down key would load a preset over the user's filter settings.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from PyQt6.QtCore import QObject, Qt, QTimer
from PyQt6.QtWidgets import QApplication, QLayout, QScrollArea, QWidget

from .state.screen_reader import ScreenReader


class FocusHome(QObject):
    """Gives the keyboard focus to the cutoff slider or the plot, at the start and whenever no control has it."""

    def __init__(self, window: QWidget, reader: ScreenReader, slider: QWidget, plot: QWidget) -> None:
        super().__init__(window)
        self._window, self._reader, self._slider, self._plot = window, reader, slider, plot
        after_change = QTimer(self)  # The delay lets Qt finish disabling a control before the focus is checked.
        after_change.setSingleShot(True)
        after_change.timeout.connect(self._catch_lost_focus)
        application: Any = QApplication.instance()
        application.focusChanged.connect(after_change.start)
        reader.switched.connect(self._focus_default_control)
        self._focus_default_control()

    def _catch_lost_focus(self) -> None:
        if not self._window.focusWidget():
            self._focus_default_control()

    def _focus_default_control(self) -> None:
        """Focus the cutoff slider, or the plot if the slider is disabled or a screen reader is on.

        If the slider had the focus, a screen reader would speak its internal position number whenever the cutoff moved.
        """
        if self._slider.isEnabled() and not self._reader.is_on:
            self._slider.setFocus()
        else:
            self._plot.setFocus()


def _controls(part: QWidget | QLayout | None) -> Iterator[QWidget]:
    """Yield the widgets in `part` that can take the keyboard focus, in layout order."""
    if isinstance(part, QLayout):
        for item in filter(None, map(part.itemAt, range(part.count()))):
            yield from _controls(item.widget() or item.layout())
    elif isinstance(part, QScrollArea):
        yield from _controls(part.widget())
    elif part is not None and part.focusPolicy() != Qt.FocusPolicy.NoFocus:
        yield part
    elif part is not None:
        yield from _controls(part.layout())


def order_tabs(parts: Sequence[QWidget]) -> None:
    """Make the Tab key visit the controls of `parts` in the order given."""
    for earlier, later in itertools.pairwise(control for part in parts for control in _controls(part)):
        QWidget.setTabOrder(earlier, later)
