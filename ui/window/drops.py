"""Handles files that are dropped on the window: a sound to play, several sounds to filter, a preset, or a lesson."""

import os
from pathlib import Path
from urllib.parse import unquote_to_bytes

from PyQt6.QtCore import QEvent, QObject, Qt, QTimer, QUrl
from PyQt6.QtGui import QDropEvent
from PyQt6.QtWidgets import QWidget

from ...app.teaching.lesson_files import is_lesson
from .dialogs.lesson_actions import LessonActions
from .dialogs.preset_actions import PresetActions
from .dialogs.saving import Saving
from .dialogs.sound_file_actions import SourceActions
from .state.responder import Responder


def _path_of(url: QUrl) -> Path:
    """Convert a file URL to a path.

    On Linux a file name can hold any bytes, and `toLocalFile` would lose those that are not UTF-8.
    """
    if os.name == "nt":
        return Path(url.toLocalFile())
    return Path(os.fsdecode(unquote_to_bytes(url.path(QUrl.ComponentFormattingOption.FullyEncoded))))


class Drops(QObject):
    """Accepts files that are dragged onto the window, and opens each kind in the right way."""

    def __init__(
        self,
        window: QWidget,
        responder: Responder,
        sources: SourceActions,
        saving: Saving,
        presets: PresetActions,
        lessons: LessonActions,
    ) -> None:
        super().__init__(window)
        self._responder, self._sources, self._saving = responder, sources, saving
        self._presets, self._lessons = presets, lessons
        window.setAcceptDrops(True)
        window.installEventFilter(self)

    def eventFilter(self, a0: QObject | None, a1: QEvent | None) -> bool:
        if not isinstance(a1, QDropEvent) or (content := a1.mimeData()) is None:
            return False
        paths = [_path_of(url) for url in content.urls() if url.isLocalFile()]
        if paths:
            a1.setDropAction(Qt.DropAction.CopyAction)  # A move would make the sender delete its file.
            a1.accept()
            if a1.type() == QEvent.Type.Drop:
                # Open the files later. A dialog opened here would block the sender's drag until it was answered.
                QTimer.singleShot(0, self._responder.guarded(lambda: self._open(paths)))
        return bool(paths)

    def _open(self, paths: list[Path]) -> None:
        path = paths[0]
        sounds = [each for each in paths if each.suffix.lower() not in (".toml", ".txt")]
        if len(sounds) > 1 or os.path.isdir(path):  # noqa: PTH112  Path.is_dir can raise
            self._saving.save_several(sounds)
        elif path in sounds:
            self._sources.open_file(path)
        elif is_lesson(path):
            self._lessons.open(path)
        else:
            self._presets.import_file(path)
