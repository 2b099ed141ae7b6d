"""Playing a file, and recording to one."""

from pathlib import Path

from PyQt6.QtCore import QStandardPaths
from PyQt6.QtWidgets import QWidget

from ....app.media.player import check_playable
from ....app.media.recorder import check_take_name
from ....app.parameters.declarations import PLAY, SOURCE
from ....app.parameters.source import Source
from ..state.context import Context
from .file_prompts import ask_to_open, ask_to_save

ENDINGS = "wav flac aiff aif caf w64 au ogg oga opus mp3 m4a aac wma mp4 mov mkv webm avi"
KINDS = "Sound and video (*." + " *.".join(ENDINGS.split()) + ");;All files (*)"


def open_file(parent: QWidget, context: Context, path: Path | None = None) -> None:
    if path := path or ask_to_open(parent, "Play a file", KINDS):
        check_playable(path)
        context.store.restore({SOURCE: Source("file", path=path), PLAY: True})


class Recording:
    def __init__(self, window: QWidget, context: Context) -> None:
        self._window, self._recorder = window, context.engine.recorder
        self.path = self._recorder.paths[0] if self._recorder.paths else None
        self.with_dry = False

    def choose_path(self) -> bool:
        music = Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.MusicLocation))
        suggestion = self.path or (music if music.is_dir() else Path.home()) / "take.wav"
        title = "Record to (later takes get a number)"
        chosen = ask_to_save(self._window, title, suggestion, "WAV or FLAC (*.wav *.flac)", may_replace=False)
        self.path = check_take_name(chosen) if chosen else self.path
        return chosen is not None

    def toggle(self) -> None:
        """It asks where once, so that later takes start at a touch."""
        if self._recorder.take:
            self._recorder.stop()
        elif (self.path or self.choose_path()) and self.path:
            self._recorder.start(self.path, self.with_dry)

    def toggle_dry(self) -> None:
        self.with_dry = not self.with_dry
