"""Makes the letter shortcuts work with a non-Latin keyboard layout, by using each key's physical position."""

import sys
import unicodedata
from typing import Any

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QApplication, QLineEdit, QWidget

# The three rows of letters, by the scan code of their first key. Codes are 8 higher on X11 and Wayland.
ROWS = {16: "QWERTYUIOP", 30: "ASDFGHJKL", 44: "ZXCVBNM"}
SCAN_CODE_OFFSET = 8 if sys.platform == "linux" else 0
LETTERS = {first + SCAN_CODE_OFFSET + place: letter for first, row in ROWS.items() for place, letter in enumerate(row)}
COMMAND_MODIFIERS = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier


def _is_foreign_letter(key: int) -> bool:
    return 0x7F < key <= sys.maxunicode and chr(key).isalpha() and "LATIN" not in unicodedata.name(chr(key), "")


class LatinKeys(QObject):
    """Translates a non-Latin key press to the Latin letter at the same position on a QWERTY keyboard.

    This event filter sees the keys that matched no shortcut, before any widget sees them.
    """

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._is_greek = False  # The Greek layout has a semicolon at the position of Q.
        window.winId()  # This call creates the native window handle.
        if handle := window.windowHandle():
            handle.installEventFilter(self)

    def eventFilter(self, a0: Any, a1: Any) -> bool:
        if a1.type() != QEvent.Type.KeyPress:
            return False
        if not (_is_foreign_letter(a1.key()) or (self._is_greek and a1.key() == Qt.Key.Key_Semicolon)):
            return False
        self._is_greek |= "GREEK" in unicodedata.name(chr(a1.key()), "")
        letter = LETTERS.get(a1.nativeScanCode())
        receiver = QApplication.focusWidget() or self._window
        if letter is None or (isinstance(receiver, QLineEdit) and not a1.modifiers() & COMMAND_MODIFIERS):
            return False
        QApplication.sendEvent(receiver, QKeyEvent(a1.type(), ord(letter), a1.modifiers(), "", a1.isAutoRepeat()))
        return True
