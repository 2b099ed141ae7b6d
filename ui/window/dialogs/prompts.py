"""Simple dialogs: a text prompt, a confirmation, the About box, and a text viewer."""

from PyQt6.QtCore import QSize, Qt, qVersion
from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import QApplication, QDialog, QInputDialog, QMessageBox, QPlainTextEdit, QWidget

from ..state.presentation import BASE_FONT_PX
from ..widgets.layout import button, column, row

# Read-only text needs a cursor, because a screen reader follows the cursor from line to line.
READ_WITH_A_CURSOR = Qt.TextInteractionFlag.TextSelectableByMouse | Qt.TextInteractionFlag.TextSelectableByKeyboard


def ask_text(parent: QWidget, title: str, label: str, text: str) -> str | None:
    """Ask for one line of text, starting with `text`. Return None if the user cancels."""
    answer, is_accepted = QInputDialog.getText(parent, title, label, text=text)
    return answer if is_accepted else None


def confirm(parent: QWidget, question: str) -> bool:
    """Ask a question with the buttons Yes and Cancel, and return True for Yes. Cancel is the default."""
    buttons = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "lowcut", "", buttons.Yes | buttons.Cancel, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    box.setDefaultButton(buttons.Cancel)
    return box.exec() == buttons.Yes


def show_about(parent: QWidget) -> None:
    from importlib.metadata import version

    box = QMessageBox(QMessageBox.Icon.NoIcon, "About lowcut", "", QMessageBox.StandardButton.Close, parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setIconPixmap(parent.windowIcon().pixmap(64))
    box.setText(f"lowcut {version('lowcut')}")
    box.setInformativeText(
        "A real-time audio host around a high-pass filter whose −3 dB point is exact.\n\n"
        f"Built on sounddevice, NumPy, Numba, pyqtgraph and Qt {qVersion()}. Help › Doctor lists every version."
    )
    box.show()


class TextDialog(QDialog):
    """A dialog that shows read-only plain text, with a Copy button."""

    def __init__(self, parent: QWidget, title: str, text: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.text = QPlainTextEdit()
        self.text.setPlainText(text)
        self.text.setTextInteractionFlags(READ_WITH_A_CURSOR)
        self.text.setTabChangesFocus(True)
        self.text.setAccessibleName(title)
        families = [QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont).family(), "DejaVu Sans Mono"]
        self.text.setStyleSheet("font-family: " + ", ".join(f'"{family}"' for family in families))
        buttons = row(
            None, button("Copy", "Copy all of the text.", self._copy), button("Close", "Close this window.", self.close)
        )
        layout = column(self.text, buttons)
        layout.setContentsMargins(12, 12, 12, 12)
        self.setLayout(layout)
        self.ensurePolished()
        self.resize((QSize(760, 520) * (self.font().pixelSize() / BASE_FONT_PX)).boundedTo(parent.size()))
        self.show()

    def _copy(self) -> None:
        clipboard = QApplication.clipboard()
        assert clipboard
        clipboard.setText(self.text.toPlainText())
