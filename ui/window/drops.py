"""Files dropped on the window: a sound to play, a preset, or a lesson."""

from pathlib import Path

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QDropEvent
from PyQt6.QtWidgets import QWidget

from ...app.lessons.lesson_files import is_lesson, load_lesson
from .dialogs.preset_actions import PresetActions
from .dialogs.sound_file_actions import open_file
from .state.context import Context


class Drops(QObject):
    def __init__(self, window: QWidget, context: Context, presets: PresetActions) -> None:
        super().__init__(window)
        self._window, self._context, self._presets = window, context, presets
        window.setAcceptDrops(True)
        window.installEventFilter(self)

    def eventFilter(self, a0: QObject | None, a1: QEvent | None) -> bool:
        if not isinstance(a1, QDropEvent) or (content := a1.mimeData()) is None:
            return False
        paths = [Path(url.toLocalFile()) for url in content.urls() if url.isLocalFile()]
        if paths:
            a1.setDropAction(Qt.DropAction.CopyAction)  # a move would have the sender delete its file
            a1.accept()
            if a1.type() == QEvent.Type.Drop:
                self._context.attempt(lambda: self._open(paths[0]))
        return bool(paths)

    def _open(self, path: Path) -> None:
        if path.suffix.lower() != ".toml":
            open_file(self._window, self._context, path)
        elif is_lesson(path):
            self._context.lessons.start(load_lesson(path))
        else:
            self._presets.import_file(path)
