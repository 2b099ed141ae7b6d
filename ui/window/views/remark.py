"""A sentence that stands under a view, where it can cover nothing."""

from PyQt6.QtCore import QObject

from ..state.qt_signal import Signal


class Remark(QObject):
    """A view that has one keeps it as `remark`."""

    changed = Signal()
    text = ""

    def say(self, text: str) -> None:
        if text != self.text:
            self.text = text
            self.changed.emit()
