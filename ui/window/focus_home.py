"""Where the keyboard's focus starts, and where it goes when a control lets go of it.

Left to itself, Qt would give it to the first control, the presets, where ↓ replaces the filter.
"""

from typing import Any

from PyQt6.QtCore import QObject, QTimer
from PyQt6.QtWidgets import QApplication, QWidget

from .state.context import Context


class FocusHome(QObject):
    def __init__(self, window: QWidget, context: Context, slider: QWidget, plot: QWidget) -> None:
        super().__init__(window)
        self._window, self._reader, self._slider, self._plot = window, context.reader, slider, plot
        after_change = QTimer(self)  # by then, a control that is being disabled has been
        after_change.setSingleShot(True)
        after_change.timeout.connect(self._catch_lost_focus)
        application: Any = QApplication.instance()
        application.focusChanged.connect(after_change.start)
        context.reader.switched.connect(self._go_home)
        self._go_home()

    def _catch_lost_focus(self) -> None:
        if not self._window.focusWidget():
            self._go_home()

    def _go_home(self) -> None:
        """To a screen reader, the slider would say its own number at every step."""
        (self._slider if self._slider.isEnabled() and not self._reader.is_on else self._plot).setFocus()
