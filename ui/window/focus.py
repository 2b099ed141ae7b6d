"""Manages the keyboard's focus: the order of Tab, where the focus starts, and where it goes when a control lets go.

Qt would use the order in which the controls were made. It would start on the presets, where ↓ replaces the filter.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from PyQt6.QtCore import QObject, Qt, QTimer
from PyQt6.QtWidgets import QApplication, QLayout, QScrollArea, QWidget

from .state.screen_reader import ScreenReader


class FocusHome(QObject):
    def __init__(self, window: QWidget, reader: ScreenReader, slider: QWidget, plot: QWidget) -> None:
        super().__init__(window)
        self._window, self._reader, self._slider, self._plot = window, reader, slider, plot
        after_change = QTimer(self)  # by then, a control that is being disabled has been
        after_change.setSingleShot(True)
        after_change.timeout.connect(self._catch_lost_focus)
        application: Any = QApplication.instance()
        application.focusChanged.connect(after_change.start)
        reader.switched.connect(self._go_home)
        self._go_home()

    def _catch_lost_focus(self) -> None:
        if not self._window.focusWidget():
            self._go_home()

    def _go_home(self) -> None:
        """To a screen reader, the slider would say its own number at every step."""
        (self._slider if self._slider.isEnabled() and not self._reader.is_on else self._plot).setFocus()


def _controls(part: QWidget | QLayout | None) -> Iterator[QWidget]:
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
    for earlier, later in itertools.pairwise(control for part in parts for control in _controls(part)):
        QWidget.setTabOrder(earlier, later)
