"""Asking for a file."""

from pathlib import Path

from PyQt6.QtCore import QStandardPaths
from PyQt6.QtWidgets import QFileDialog, QWidget

from ...app.errors import InvalidValue


def _usual_folder() -> Path:
    folder = Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation))
    return folder if folder.is_dir() else Path.cwd()


def ask_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, "", kinds)
    return Path(name) if name else None


def ask_to_save(parent: QWidget, title: str, suggested_name: str, kinds: str) -> Path | None:
    """The dialog asks before it replaces a file. A name with no ending takes the suggested one."""
    name, _ = QFileDialog.getSaveFileName(parent, title, str(_usual_folder() / suggested_name), kinds)
    if not name or Path(name).suffix:
        return Path(name) if name else None
    path = Path(name + Path(suggested_name).suffix)
    if path.exists():  # which the dialog did not see, and so did not ask about
        raise InvalidValue(f"“{path}” exists. To replace it, choose it by its full name.")
    return path
