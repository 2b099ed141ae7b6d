"""Detects a running screen reader, and makes it speak. PyQt6 has no API for either."""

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

# Orca before version 45 does not support Qt's announcements. So a message is put temporarily into a property of the
# focused widget, and the screen reader speaks the change. Orca watches the description, and ignores a combo box's name.
# On Windows, Qt reports only changes of the name.
MESSAGE_PROPERTY = "accessibleDescription" if sys.platform == "linux" else "accessibleName"


@functools.cache
def _qt_is_active() -> Callable[[], bool]:
    """Return Qt's C++ function QAccessible::isActive, found with ctypes in the library that is already loaded."""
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
        # Assume that a screen reader is running. Needless speech costs little, but a blind user depends on it.
        return lambda: True


class ScreenReader(QObject):
    """Tracks whether a screen reader is running, and sends it text to speak."""

    switched = Signal()
    asked = Signal(str)  # Carries text to the announcer, which speaks it in order with its other messages.

    def __init__(self) -> None:
        super().__init__()
        self.is_on = False
        # The widget that carries a message, the original text of its property, and the message.
        self._last_message: tuple[QWidget, str, str] | None = None

    def poll(self) -> None:
        """Check whether a screen reader is running, and emit `switched` if that has changed."""
        if _qt_is_active()() != self.is_on:
            self.is_on = not self.is_on
            self.switched.emit()

    def say(self, text: str) -> None:
        """Queue text for speech, if a screen reader is running."""
        if self.is_on:
            self.asked.emit(text)

    def speak(self, text: str) -> bool:
        """Make the screen reader speak now.

        Return False if it cannot, because a menu is open or no widget has the focus.
        """
        if (widget := QApplication.focusWidget()) is None or QApplication.activePopupWidget():
            return False
        text = re.sub(r"\s+", " ", text.replace("\u2060", ""))
        own = present = widget.property(MESSAGE_PROPERTY)
        if self._last_message:
            last_widget, last_own, last_text = self._last_message
            if last_widget == widget and last_text == present:  # The property still holds the previous message.
                own = last_own
        if text == present:
            text += " "  # Only a change is spoken, so repeated text must differ.
        self._last_message = widget, own, text
        widget.setProperty(MESSAGE_PROPERTY, text)
        return True

    def restore_property(self) -> None:
        """Restore the accessible name or description that `speak` overwrote with a message for the screen reader.

        Do nothing while the affected widget has the focus, because the screen reader would speak the restored text.
        """
        if self._last_message and self._last_message[0] is not QApplication.focusWidget():
            widget, own, text = self._last_message
            self._last_message = None
            if not sip.isdeleted(widget) and widget.property(MESSAGE_PROPERTY) == text:
                widget.setProperty(MESSAGE_PROPERTY, own)
