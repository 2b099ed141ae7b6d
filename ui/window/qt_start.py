"""Starts Qt, and reports a missing screen as an ordinary error. Qt itself would abort the process."""

import atexit
import os
import sys
from typing import Any

from PyQt6.QtCore import QBuffer, QSize, Qt, QTimer, qInstallMessageHandler
from PyQt6.QtGui import QImageReader
from PyQt6.QtWidgets import QApplication, QMessageBox

from ...app.errors import LowcutError
from ...app.system.packages import WINDOW_NEEDS, how_to_install
from ...assets import FOLDER

ALTERNATIVES = (
    "Without a screen, run “lowcut live” to filter in the terminal, or “lowcut --screenshot FILE.png” for a picture."
)


def _platforms() -> list[str]:
    """Return the names of the Qt platform plugins to try, in order."""
    if chosen := os.environ.get("QT_QPA_PLATFORM"):
        return chosen.split(";")
    if sys.platform in ("win32", "darwin"):
        return ["windows" if sys.platform == "win32" else "cocoa"]
    return [name for name, variable in (("wayland", "WAYLAND_DISPLAY"), ("xcb", "DISPLAY")) if os.environ.get(variable)]


def start_qt(needs_screen: bool) -> QApplication:
    """Create the QApplication. Raise LowcutError if a screen is needed and none can be used.

    Qt aborts the process if none of its platform plugins can start. To prevent that, the "offscreen" plugin is added as
    the last choice. If Qt falls back to that plugin, there is no usable screen.
    """
    platforms = _platforms()
    complaints: list[str] = []

    def collect(_kind: Any, _context: Any, message: str | None) -> None:
        complaints.append(message or "")

    qInstallMessageHandler(collect)
    application = QApplication(["lowcut", "-platform", ";".join([*platforms, "offscreen"])])
    qInstallMessageHandler(_print_unless_harmless)
    is_offscreen_wanted = any(name.startswith("offscreen") for name in platforms)
    if needs_screen and application.platformName() == "offscreen" and not is_offscreen_wanted:
        raise LowcutError(f"{_diagnose(platforms, complaints)} {ALTERNATIVES}")
    atexit.register(qInstallMessageHandler, None)  # Remove the handler at exit, because Qt outlives the interpreter.
    application.setApplicationName("lowcut")
    application.setDesktopFileName("lowcut")  # Wayland uses this as the app id.
    return application


def show_error_box(title: str, text: str, longest_s: float) -> bool:
    """Show an error dialog for at most `longest_s` seconds. Return False if there is no screen."""
    application = QApplication.instance() or start_qt(needs_screen=False)
    if QApplication.platformName() == "offscreen":
        return False
    box = QMessageBox(QMessageBox.Icon.Critical, title, "", QMessageBox.StandardButton.Close)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)  # The text may include a command to copy.
    box.setText(text)
    box.finished.connect(application.quit)
    QTimer.singleShot(round(1000 * longest_s), box.close)
    box.show()
    application.exec()
    return True


def _print_unless_harmless(_kind: Any, context: Any, message: str | None) -> None:
    """Print a log message from Qt to stderr, unless it is known to be harmless."""
    # Qt logs thousands of these when the Orca screen reader asks about a closed dialog.
    if (context.category or "").startswith("qt.accessibility"):
        return
    # The offscreen platform logs this text because it has no window manager.
    if message and "This plugin does not support" not in message:
        print(f"Qt: {message}", file=sys.stderr)


def _diagnose(platforms: list[str], complaints: list[str]) -> str:
    """Return a message that says why Qt could not use the screen, and what to do."""
    if not platforms:
        return "There is no screen (DISPLAY is not set). Run lowcut from a desktop, or through “ssh -X”."
    if any("could not connect to display" in complaint for complaint in complaints):
        return f"The screen “{os.environ.get('DISPLAY', '')}” does not answer. Check the DISPLAY environment variable."
    if "xcb" in platforms:
        return f"The window cannot open, because some X11 libraries are missing. {how_to_install(WINDOW_NEEDS)}."
    variables = "QT_QPA_PLATFORM and WAYLAND_DISPLAY" if sys.platform == "linux" else "QT_QPA_PLATFORM"
    return f"Could not use the display system “{';'.join(platforms)}”. Check {variables} in your environment."


def windows_icon() -> bytes:
    """Return the program's icon, in the format that a Windows shortcut needs."""
    reader, buffer = QImageReader(str(FOLDER / "icon.svg")), QBuffer()
    reader.setScaledSize(QSize(256, 256))
    reader.read().save(buffer, "ICO")
    return buffer.data().data()
