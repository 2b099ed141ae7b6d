"""Small windows that open from the menus. None of them blocks the main one."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import QApplication, QDialog, QPlainTextEdit, QWidget

from .widgets import button, column, row


class TextDialog(QDialog):
    """Plain text, ready to copy."""

    def __init__(self, parent: QWidget, title: str, text: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.text = QPlainTextEdit()
        self.text.setPlainText(text)
        self.text.setReadOnly(True)
        self.text.setAccessibleName(title)
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        buttons = row(
            None, button("Copy", "Copy all of the text.", self._copy), button("Close", "Close this.", self.close)
        )
        layout = column(self.text, buttons)
        layout.setContentsMargins(12, 12, 12, 12)
        self.setLayout(layout)
        self.resize(760, 520)
        self.show()

    def _copy(self) -> None:
        clipboard = QApplication.clipboard()
        assert clipboard
        clipboard.setText(self.text.toPlainText())
