"""Playing a file, and recording to one."""

import os
from pathlib import Path

from PyQt6.QtCore import QStandardPaths
from PyQt6.QtWidgets import QWidget

from ....app.files.formats import READ_ENDINGS
from ....app.live.player import check_playable
from ....app.live.recorder import check_take_name
from ....app.state.declarations import LISTEN
from ..state.context import Context
from .file_prompts import ask_to_open, ask_to_save, show_folder_of

KINDS = "Sound and video (*." + " *.".join(READ_ENDINGS) + ");;All files (*)"
TAKE_KINDS = {".wav": "WAV", ".flac": "FLAC"}


def open_file(parent: QWidget, context: Context, path: Path | None = None, is_take: bool = False) -> bool:
    if not (path := path or ask_to_open(parent, "Play a file", KINDS)):
        return False
    check_playable(path)
    if may_play := context.may_change_source("file"):
        context.engine.actions.play_file(path, is_take)
    return may_play


class Recording:
    def __init__(self, window: QWidget, context: Context) -> None:
        self._window, self._context, self._recorder = window, context, context.engine.recorder
        self.path = self._recorder.paths[0] if self._recorder.paths else None

    @property
    def with_dry(self) -> bool:
        return self._context.remembered.get("dry_takes") == "on"

    @property
    def is_mono(self) -> bool:
        return self._context.remembered.get("takes") == "mono"

    @property
    def finished_takes(self) -> list[Path]:
        return self._recorder.paths[: -1 if self._recorder.take else None]

    def choose_path(self) -> bool:
        music = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.MusicLocation)
        folders = (self._context.remembered.get("takes_folder", ""), music)
        suggestion = self.path or Path(next(filter(os.path.isdir, folders), Path.home()), "take.wav")
        title = "Record to (later takes get a number)"
        if chosen := ask_to_save(self._window, title, suggestion, TAKE_KINDS, may_replace=False):
            self.path = check_take_name(chosen)
            self._context.remembered["takes_folder"] = str(chosen.parent)
        return chosen is not None

    def toggle(self) -> None:
        """It asks where once, so that later takes start at a touch."""
        if self._recorder.is_on:
            self._recorder.stop()
        elif (self.path or self.choose_path()) and self.path:
            self._context.engine.start_take(self.path, self.with_dry, self.is_mono)

    def toggle_dry(self) -> None:
        self._context.remembered["dry_takes"] = "off" if self.with_dry else "on"

    def may_quit(self) -> bool:
        return not self._recorder.is_on or self._context.confirm("You are recording. Save the take and quit?")

    def set_mono(self, is_mono: bool) -> None:
        self._context.remembered["takes"] = "mono" if is_mono else "stereo"
        self._context.tell(f"From the next take on, recordings are {self._context.remembered['takes']}.")

    def play_last(self) -> None:
        if open_file(self._window, self._context, self.finished_takes[-1], is_take=True):
            self._context.store.set(LISTEN, True)
            self._context.tell("Playing the take as it was saved, with Bypass on so that it is not filtered twice.")

    def show_folder(self) -> None:
        show_folder_of(self.finished_takes[-1])
