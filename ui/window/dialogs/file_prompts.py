"""Dialogs that ask for a file or a folder, and a function that opens a folder in the file manager."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PyQt6.QtCore import QStandardPaths, QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QFileDialog, QWidget

from ....app.errors import InvalidValue, LowcutError
from ....app.system.atomic_files import write_atomically
from ..state.responder import Responder

OPEN_OPTIONS = QFileDialog.Option.HideNameFilterDetails  # The list of extensions is wider than the dialog.


def _usual_folder() -> Path:
    folder = Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation))
    return folder if folder.is_dir() else Path.cwd()


def ask_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    """Ask for a file to open, and return None if the user cancels. `kinds` is a Qt file name filter."""
    name, _ = QFileDialog.getOpenFileName(parent, title, "", kinds, "", OPEN_OPTIONS)
    return Path(name) if name else None


def ask_for_several(parent: QWidget, title: str, kinds: str) -> list[Path]:
    return list(map(Path, QFileDialog.getOpenFileNames(parent, title, "", kinds, "", OPEN_OPTIONS)[0]))


def ask_for_folder(parent: QWidget, title: str, suggestion: Path) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(suggestion))
    return Path(name) if name else None


def show_folder_of(file: Path) -> None:
    """Open the folder that contains `file` in the system's file manager."""
    folder = file.resolve().parent
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder))):
        raise LowcutError(f"The file manager could not be opened. The file is in “{folder}”.")


def ask_to_save(
    parent: QWidget, title: str, suggestion: Path, kinds: Mapping[str, str], may_replace: bool = True
) -> Path | None:
    """Ask where to save a file, and return None if the user cancels.

    `kinds` maps each file extension to the name of its format. A name with none of those extensions, such as "Talk
    12.03", gets the extension of the format that is chosen in the dialog. If `may_replace` is true, the dialog asks
    before it accepts an existing file.
    """
    options = QFileDialog.Option(0) if may_replace else QFileDialog.Option.DontConfirmOverwrite
    filters = {ending: f"{kind} (*{ending})" for ending, kind in kinds.items()}
    first_filter = filters.get(suggestion.suffix.lower(), "")
    start = str(_usual_folder() / suggestion)
    name, chosen_filter = QFileDialog.getSaveFileName(
        parent, title, start, ";;".join(filters.values()), first_filter, options
    )
    if not name or Path(name).suffix.lower() in kinds:
        return Path(name) if name else None
    path = Path(name + next((ending for ending in kinds if filters[ending] == chosen_filter), suggestion.suffix))
    # The dialog saw the name without its extension, so it did not ask about replacing this file.
    if may_replace and path.exists():
        raise InvalidValue(f"“{path}” already exists. To replace it, save again and type the name with its extension.")
    return path


def export(
    parent: QWidget,
    responder: Responder,
    title: str,
    name: str,
    kinds: Mapping[str, str],
    content: Callable[[Path], bytes],
) -> None:
    """Ask where to save a file, write the bytes that `content` returns for that path, and confirm with a notice."""
    if path := ask_to_save(parent, title, Path(name), kinds):
        write_atomically(path, content(path))
        responder.notify(f"Saved “{path}”.")
