"""The user's actions on presets: load, save, rename, delete, import and export."""

from dataclasses import replace
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from ....app.errors import LowcutError
from ....app.notices import Level
from ....app.state.declarations import PRESET
from ....app.storage.presets import Preset, Presets, file_stem
from ..state.responder import Responder
from ..state.values import WindowValues
from .file_prompts import ask_to_open, export
from .prompts import ask_text

KINDS = "Presets (*.toml *.txt);;All files (*)"
EXPORT_KINDS = {".toml": "Preset", ".txt": "Preset as text"}


class PresetActions:
    """Carries out the preset commands, and keeps the list of presets that the window shows."""

    def __init__(self, window: QWidget, values: WindowValues, responder: Responder) -> None:
        self._window, self._values, self._responder, self._presets = window, values, responder, Presets()
        self.listed: list[Preset] = []
        self.relist()

    @property
    def current(self) -> Preset | None:
        """The preset to show as selected.

        This is a preset that equals the current filter settings. If there is none, it is the preset last chosen.
        """
        chosen = next((preset for preset in reversed(self.listed) if preset.name == self._values[PRESET]), None)
        return next((preset for preset in [chosen, *self.listed] if preset and self._matches(preset)), chosen)

    @property
    def is_modified(self) -> bool:
        """True if the filter differs from the selected preset."""
        return self.current is not None and not self._matches(self.current)

    def _matches(self, preset: Preset) -> bool:
        return self._values.store.filter.sounds_like(preset.filter)

    def relist(self) -> list[Preset]:
        """Read the list of presets again and return it. Show a warning if a preset file has a problem."""
        self.listed = self._presets.factory() + self._presets.own()
        if self._presets.problems:
            self._responder.notices.post("presets", self._presets.problems[0], Level.WARNING)
        else:
            self._responder.notices.clear("presets")
        return self.listed

    def _choose(self, preset: Preset | None) -> None:
        """Mark a preset as selected, without changing the filter."""
        self.relist()
        self._values.set(PRESET, preset.name if preset else "")

    def load(self, preset: Preset) -> None:
        self.relist()
        self._values.update(self._presets.reread(preset).filter)

    def save(self) -> None:
        suggestion = self.current.name if self.current and self.current.path else ""
        name = ask_text(self._window, "Save the preset", "Name", suggestion)
        if name is not None:
            old = self._presets.named(name)
            if not (old and old.path) or self._responder.confirm(f"Replace the preset “{old.name}”?"):
                self._choose(self._presets.save(name, self._values.store.filter))

    def rename(self) -> None:
        preset = self._current_user_preset()
        if (name := ask_text(self._window, "Rename the preset", "Name", preset.name)) is not None:
            self._choose(self._presets.rename(preset, name))

    def delete(self) -> None:
        preset = self._current_user_preset()
        if self._responder.confirm(f"Delete the preset “{preset.name}”?"):
            self._presets.delete(preset)
            self._choose(None)

    def import_file(self, path: Path | None = None) -> None:
        if path := path or ask_to_open(self._window, "Import a preset", KINDS):
            self.load(self._presets.import_file(path))

    def export(self) -> None:
        name = self.current.name if self.current else "My preset"
        file_name = f"{file_stem(name)}.toml"
        text = Preset(replace(self._values.store.filter, preset=name)).to_text()
        export(
            self._window, self._responder, "Export the current filter", file_name, EXPORT_KINDS, lambda _: text.encode()
        )

    def _current_user_preset(self) -> Preset:
        """Return the selected preset, read again from its file.

        Raise LowcutError unless it is one of the user's own.
        """
        if (preset := self.current) is None or preset.path is None:
            raise LowcutError("Load one of your own presets first. Factory presets cannot be changed.")
        self.relist()
        return self._presets.reread(preset)
