"""The controls to the right of the menu bar.

They are the preset list, the A and B buttons that switch between two filter settings, and the two buttons that send
the filtered sound somewhere: Use in calls and Record.
"""

import re

from PyQt6.QtWidgets import QWidget

from ....app.state.declarations import FILTER, PRESET, VIRTUAL_MIC
from ....app.state.store import SIDE
from ....app.state.undo import History
from ....app.storage.presets import Preset
from ..dialogs.preset_actions import PresetActions
from ..dialogs.sound_file_actions import Recording
from ..state.frame_clock import FrameClock
from ..state.responder import Responder
from ..state.theme import Theme
from ..state.values import WindowValues
from ..widgets.controls import Picker, Toggle
from ..widgets.layout import button, row, set_tip

SAVE = "save"


class PresetStrip(QWidget):
    """The preset list, and the buttons A, B, Use in calls and Record."""

    def __init__(
        self,
        values: WindowValues,
        theme: Theme,
        clock: FrameClock,
        responder: Responder,
        history: History,
        presets: PresetActions,
        recording: Recording,
    ) -> None:
        super().__init__()
        self._values, self._theme, self._responder, self._history = values, theme, responder, history
        self.presets, self.recording = presets, recording
        self.preset = Picker(self._pick, least_characters=20)
        self.preset.setAccessibleName("Preset")
        self.preset.setPlaceholderText("Presets")
        self.preset.setProperty("role", "small")
        set_tip(
            self.preset, "Load or save a preset. A star means that the filter settings differ from the selected preset."
        )
        self.sides = {
            side: button(side, "Compare two settings. Key: T.", lambda side=side: self._choose_side(side), "small")
            for side in "AB"
        }
        tip = (
            "Record the filtered sound, even while the output is muted. "
            "If you are playing back earlier microphone sound, lowcut first switches to the live microphone. Key: R."
        )
        self.calls = Toggle(values, VIRTUAL_MIC, "Key: Shift+C.")
        self.calls.setProperty("role", "small")
        self.record = button("● Record", tip, responder.guarded(self.recording.toggle), "small")
        self.record.setObjectName("record")
        self.record.setAccessibleName("Record")
        for side, toggle in self.sides.items():
            toggle.setAccessibleName(f"Setting {side}")
        for toggle in (*self.sides.values(), self.record):
            toggle.setCheckable(True)
        layout = row(self.preset, row(*self.sides.values(), spacing=2), self.calls, self.record, spacing=10)
        layout.setContentsMargins(0, 3, 14, 3)
        self.setLayout(layout)
        theme.follow(self._resize)
        values.follow(self._show, *FILTER, PRESET, SIDE)
        clock.refresh.connect(self._show)

    def _resize(self) -> None:
        self.preset.setMinimumWidth(self._theme.px(100))
        self.preset.setMaximumWidth(self._theme.px(190))
        text_px = self.record.fontMetrics().horizontalAdvance(re.sub(r"\d", "0", self.record.text()))
        self.record.setFixedWidth(max(self._theme.px(92), text_px + self._theme.px(22)))

    def _pick(self, choice: Preset | str) -> None:
        self._show()
        self._responder.attempt(
            lambda: self.presets.load(choice) if isinstance(choice, Preset) else self.presets.save()
        )

    def _choose_side(self, side: str) -> None:
        if side != self._values[SIDE]:
            self._history.switch_side()
        self._show()

    def _show(self) -> None:
        current = self.presets.current
        star = " *" if self.presets.is_modified else ""
        entries = [(preset.name + (star if preset == current else ""), preset) for preset in self.presets.listed]
        self.preset.show_entries([*entries, ("Save a preset…", SAVE)], current)
        for side, toggle in self.sides.items():
            toggle.setChecked(side == self._values[SIDE])
        self.record.setChecked(self.recording.recorder.is_on)
        before = self.record.text()
        text = self.recording.label
        self.record.setText(text)
        if len(text) != len(before):
            self._resize()
