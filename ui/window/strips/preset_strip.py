"""The right end of the menu bar, as on a plugin: the preset, A/B and Record."""

from pathlib import Path

from PyQt6.QtCore import QStandardPaths
from PyQt6.QtWidgets import QMenuBar, QWidget

from ....app.media.recorder import check_take_name
from ....app.parameters.quantities import format_time
from ..dialogs.file_prompts import ask_to_save
from ..dialogs.preset_actions import PresetActions
from ..state.context import Context
from ..widgets.controls import Picker, button, row, set_tip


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


class Header(QWidget):
    def __init__(self, window: QWidget, context: Context) -> None:
        super().__init__()
        self._context = context
        self.presets, self.recording = PresetActions(window, context), Recording(window, context)
        self.preset = Picker(self.presets.load)
        self.preset.setAccessibleName("Preset")
        self.preset.setPlaceholderText("Presets")
        self.preset.setProperty("role", "small")
        set_tip(self.preset, "Load a preset. A star means that the filter has changed since.")
        self.sides = {
            side: button(side, "Compare two settings. Key: T.", lambda side=side: self._choose_side(side), "small")
            for side in "AB"
        }
        tip = "Record the filtered sound, muted or not. Key: R."
        self.record = button("● Record", tip, context.guarded(self.recording.toggle), "small")
        self.record.setObjectName("record")
        self.record.setAccessibleName("Record")
        for toggle in (*self.sides.values(), self.record):
            toggle.setCheckable(True)
        layout = row(self.preset, row(*self.sides.values(), spacing=2), self.record, spacing=10)
        layout.setContentsMargins(0, 3, 6, 3)
        self.setLayout(layout)
        context.look.follow(self._resize)
        context.follow(self._show)
        context.refresh.connect(self._show)

    def _resize(self) -> None:
        self.preset.setFixedWidth(self._context.look.px(190))
        self.record.setFixedWidth(self._context.look.px(92))
        if isinstance(bar := self.parent(), QMenuBar):  # which measures a corner widget only when it is set
            self.adjustSize()
            bar.setCornerWidget(self)

    def _choose_side(self, side: str) -> None:
        if side != self._context.history.side:
            self._context.history.switch_side()
        self._show()

    def _show(self) -> None:
        current, take = self.presets.current, self._context.engine.recorder.take
        star = " *" if self.presets.is_modified else ""
        entries = [(preset.name + (star if preset == current else ""), preset) for preset in self.presets.listed]
        self.preset.show_entries(entries, current)
        for side, toggle in self.sides.items():
            toggle.setChecked(side == self._context.history.side)
        self.record.setChecked(take is not None)
        self.record.setText(f"■ {format_time(take.frames / take.sample_rate)}" if take else "● Record")
