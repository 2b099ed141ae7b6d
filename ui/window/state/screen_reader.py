"""Whether a screen reader is running, and having it say something. PyQt6 wraps neither."""

import ctypes
import functools
import re
import sys
from collections.abc import Callable
from pathlib import Path

from PyQt6 import sip
from PyQt6.QtCore import QLibraryInfo, QObject
from PyQt6.QtWidgets import QApplication, QWidget

from .frame_clock import Signal

# Qt's announcements are unknown to Orca before version 45, so a message is lent to the focused widget, whose changes
# are spoken. Orca follows its description, and ignores a combo box's name. On Windows Qt reports only the name.
LENT_PROPERTY = "accessibleDescription" if sys.platform == "linux" else "accessibleName"


@functools.cache
def _qt_is_active() -> Callable[[], bool]:
    """QAccessible::isActive, from the library that is already loaded."""
    library, symbol = "libQt6Gui.so.6", "_ZN11QAccessible8isActiveEv"
    if sys.platform == "win32":
        library, symbol = "Qt6Gui.dll", "?isActive@QAccessible@@SA_NXZ"
    elif sys.platform == "darwin":
        library = str(
            Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.LibrariesPath), "QtGui.framework/Versions/A/QtGui")
        )
    try:
        return ctypes.PYFUNCTYPE(ctypes.c_bool)((symbol, ctypes.CDLL(library)))
    except (OSError, AttributeError):
        return lambda: True  # speaking to nobody costs a little time, and silence would cost a user everything


class ScreenReader(QObject):
    switched = Signal()
    asked = Signal(str)  # to say something, once the announcer has put it in order with the rest

    def __init__(self) -> None:
        super().__init__()
        self.is_on = False
        self._lent: tuple[QWidget, str, str] | None = None  # with its own text, and the message

    def poll(self) -> None:
        if _qt_is_active()() != self.is_on:
            self.is_on = not self.is_on
            self.switched.emit()

    def say(self, text: str) -> None:
        if self.is_on:
            self.asked.emit(text)

    def speak(self, text: str) -> bool:
        """At once. False if that must wait, because a menu is open or nothing of lowcut's has the focus."""
        if (widget := QApplication.focusWidget()) is None or QApplication.activePopupWidget():
            return False
        present, text = widget.property(LENT_PROPERTY), re.sub(r"\s+", " ", text.replace("\u2060", ""))
        own = self._lent[1] if self._lent and self._lent[::2] == (widget, present) else present
        text += " " * (text == present)  # the same words again would be no change
        self._lent = widget, own, text
        widget.setProperty(LENT_PROPERTY, text)
        return True

    def give_back(self) -> None:
        """Once the focus has moved on, so that this change is not spoken."""
        if self._lent and self._lent[0] is not QApplication.focusWidget():
            (widget, own, text), self._lent = self._lent, None
            if not sip.isdeleted(widget) and widget.property(LENT_PROPERTY) == text:
                widget.setProperty(LENT_PROPERTY, own)
