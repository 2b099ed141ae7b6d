"""The user's actions that choose the source, play a file, and record to a file."""

import os
from collections.abc import MutableMapping
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QStandardPaths
from PyQt6.QtWidgets import QWidget

from ....app.files.formats import READABLE_EXTENSIONS
from ....app.host.engine import Engine
from ....app.live.player import check_playable
from ....app.live.recorder import check_take_name
from ....app.state.declarations import SOURCE
from ....app.state.quantities import format_time, shorten
from ..state.responder import Responder
from .file_prompts import ask_to_open, ask_to_save, show_folder_of

KINDS = "Sound and video (*." + " *.".join(READABLE_EXTENSIONS) + ");;All files (*)"
TAKE_KINDS = {".wav": "WAV", ".flac": "FLAC"}
REPLACES_MICROPHONE = "You are recording the microphone. Switch to the sound that you chose, and record that instead?"


class SourceActions:
    """Changes the sound source, such as from the microphone to a file.

    If the microphone is being recorded, the user is asked to confirm first.
    """

    def __init__(self, window: QWidget, responder: Responder, engine: Engine) -> None:
        self._window, self._responder, self._engine = window, responder, engine

    def may_change_to(self, kind: str) -> bool:
        """True if the sound source may change to `kind`, such as "file".

        If the microphone is being recorded, the change would record another sound, so the user is asked to confirm.
        """
        is_at_risk = self._engine.recorder.is_on and self._engine.store[SOURCE].kind == "mic" and kind != "mic"
        return not is_at_risk or self._responder.confirm(REPLACES_MICROPHONE)

    def choose(self, kind: str) -> bool:
        """Switch the sound source to `kind`, such as "mic" or "file". Return False if the user cancels."""
        if may_change := self.may_change_to(kind):
            self._engine.choose_source(kind)
        return may_change

    def toggle_replay(self) -> None:
        if self.may_change_to("replay"):
            self._engine.toggle_replay()

    def open_file(self, path: Path | None = None, is_take: bool = False) -> None:
        """Check in the background that a sound file is readable, then play it. If `path` is None, ask for a file."""
        if not (path := path or ask_to_open(self._window, "Play a file", KINDS)):
            return

        def play(_checked: None) -> None:
            if self.may_change_to("file"):
                self._engine.play_file(path, is_take)
                if is_take:
                    self._responder.notify(
                        "Playing the recording. It is already filtered, so Bypass is on to skip the filter."
                    )

        self._responder.in_background(
            "opening", f"Opening “{shorten(path.name)}”…", partial(check_playable, path), play
        )


class Recording:
    """Starts and stops recordings. `remembered` stores the user's recording options between runs."""

    def __init__(
        self, window: QWidget, responder: Responder, engine: Engine, remembered: MutableMapping[str, str]
    ) -> None:
        self._window, self._responder, self._engine, self._remembered = window, responder, engine, remembered
        self.recorder = engine.recorder
        self.path = self.recorder.paths[0] if self.recorder.paths else None

    @property
    def with_dry(self) -> bool:
        """True if the unfiltered sound is to be recorded too."""
        return self._remembered.get("dry_takes") == "on"

    @property
    def is_mono(self) -> bool:
        return self._remembered.get("takes") == "mono"

    @property
    def finished_takes(self) -> list[Path]:
        """The paths of this session's recordings, without the one that is still being recorded."""
        paths = self.recorder.paths
        return paths[:-1] if self.recorder.take else paths[:]

    @property
    def label(self) -> str:
        """The text of the Record button."""
        if (take := self.recorder.take) and take.frames:
            return f"■ {format_time(take.frames / take.sample_rate)} {self._engine.store[SOURCE].noun}"
        if self.recorder.is_on:
            return "■ starting…"
        source = self._engine.source_to_record
        return "● Record" if source.kind == "mic" else f"● Record {source.noun}"

    def choose_path(self) -> bool:
        """Ask where to save recordings. Return False if the user cancels."""
        music = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.MusicLocation)
        folders = (self._remembered.get("takes_folder", ""), music)
        suggestion = self.path or Path(next(filter(os.path.isdir, folders), Path.home()), "take.wav")
        title = "Record to (later takes get a number)"
        if chosen := ask_to_save(self._window, title, suggestion, TAKE_KINDS, may_replace=False):
            self.path = check_take_name(chosen)
            self._remembered["takes_folder"] = str(chosen.parent)
        return chosen is not None

    def toggle(self) -> None:
        """Start or stop recording. Only the first recording asks for a file name, so later ones start at once."""
        if self.recorder.is_on:
            self.recorder.stop()
        elif (self.path or self.choose_path()) and self.path:
            self._engine.start_take(self.path, self.with_dry, self.is_mono)

    def toggle_dry(self) -> None:
        self._remembered["dry_takes"] = "off" if self.with_dry else "on"

    def may_quit(self) -> bool:
        """True if nothing is being recorded, or if the user agrees to save the recording and quit."""
        return not self.recorder.is_on or self._responder.confirm("You are recording. Save the recording and quit?")

    def set_mono(self, is_mono: bool) -> None:
        self._remembered["takes"] = "mono" if is_mono else "stereo"
        self._responder.notify(f"New recordings will be in {self._remembered['takes']}.")

    def show_folder(self) -> None:
        show_folder_of(self.finished_takes[-1])
