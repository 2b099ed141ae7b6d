"""To the right of the menu bar, as on a plugin: the preset, A/B and Record."""

import re

from PyQt6.QtWidgets import QWidget

from ....app.state.declarations import SOURCE
from ....app.state.quantities import format_time
from ....app.storage.presets import Preset
from ..dialogs.preset_actions import PresetActions
from ..dialogs.sound_file_actions import Recording
from ..state.context import Context
from ..widgets.controls import Picker
from ..widgets.layout import button, row, set_tip

SAVE = "save"


class PresetStrip(QWidget):
    def __init__(self, window: QWidget, context: Context) -> None:
        super().__init__()
        self._context = context
        self.presets, self.recording = PresetActions(window, context), Recording(window, context)
        self.preset = Picker(self._pick)
        self.preset.setAccessibleName("Preset")
        self.preset.setPlaceholderText("Presets")
        self.preset.setProperty("role", "small")
        set_tip(self.preset, "Load or save a preset. A star means that the filter has changed since.")
        self.sides = {
            side: button(side, "Compare two settings. Key: T.", lambda side=side: self._choose_side(side), "small")
            for side in "AB"
        }
        tip = "Record the filtered sound, muted or not. From Replay or a take, it goes back to the microphone. Key: R."
        self.record = button("● Record", tip, context.guarded(self.recording.toggle), "small")
        self.record.setObjectName("record")
        self.record.setAccessibleName("Record")
        for side, toggle in self.sides.items():
            toggle.setAccessibleName(f"Setting {side}")
        for toggle in (*self.sides.values(), self.record):
            toggle.setCheckable(True)
        layout = row(self.preset, row(*self.sides.values(), spacing=2), self.record, spacing=10)
        layout.setContentsMargins(0, 3, 14, 3)
        self.setLayout(layout)
        context.look.follow(self._resize)
        context.follow(self._show)
        context.refresh.connect(self._show)

    def _resize(self) -> None:
        self.preset.setFixedWidth(self._context.look.px(190))
        text_px = self.record.fontMetrics().horizontalAdvance(re.sub(r"\d", "0", self.record.text()))
        self.record.setFixedWidth(max(self._context.look.px(92), text_px + self._context.look.px(22)))

    def _pick(self, choice: Preset | str) -> None:
        self._show()
        self._context.attempt(lambda: self.presets.load(choice) if isinstance(choice, Preset) else self.presets.save())

    def _choose_side(self, side: str) -> None:
        if side != self._context.history.side:
            self._context.history.switch_side()
        self._show()

    def _show(self) -> None:
        current, take = self.presets.current, self._context.engine.recorder.take
        star = " *" if self.presets.is_modified else ""
        entries = [(preset.name + (star if preset == current else ""), preset) for preset in self.presets.listed]
        self.preset.show_entries([*entries, ("Save a preset…", SAVE)], current)
        for side, toggle in self.sides.items():
            toggle.setChecked(side == self._context.history.side)
        self.record.setChecked(self._context.engine.recorder.is_on)
        engine = self._context.engine
        if take and take.frames:
            text = f"■ {format_time(take.frames / take.sample_rate)} {engine.store[SOURCE].noun}"
        elif engine.recorder.is_on:
            text = "■ starting…"
        else:
            text = "● Record" if (source := engine.source_to_record).kind == "mic" else f"● Record {source.noun}"
        before = self.record.text()
        self.record.setText(text)
        if len(text) != len(before):
            self._resize()
