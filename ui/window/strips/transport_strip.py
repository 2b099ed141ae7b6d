"""The controls that play, repeat, seek and save a sound file. They are shown only while a file is the sound source."""

from PyQt6.QtWidgets import QWidget

from ....app.live.player import FilePlayer
from ....app.state.declarations import LOOP, PLAY, SOURCE
from ....app.state.quantities import format_time
from ..dialogs.saving import Saving
from ..state.frame_clock import FrameClock
from ..state.responder import Responder
from ..state.theme import Theme
from ..state.values import WindowValues
from ..widgets.controls import Toggle
from ..widgets.layout import button, plain_label, row, set_tip
from ..widgets.sliders import Slider, set_quietly

STEPS_PER_S = 10


class TransportStrip(QWidget):
    """The row with the Play and Loop buttons, the position slider, the time and the Save button."""

    def __init__(
        self,
        values: WindowValues,
        theme: Theme,
        clock: FrameClock,
        responder: Responder,
        player: FilePlayer,
        saving: Saving,
    ) -> None:
        super().__init__()
        self._values, self._player, self._reader = values, player, responder.reader
        self.play = Toggle(values, PLAY, "Keys: Space and K.")
        theme.follow(lambda: self.play.setFixedWidth(theme.px(72)))
        self.position = Slider()
        self.position.setAccessibleName("Position in the file, in seconds")
        self.position.setObjectName("position")
        self.position.setTracking(False)
        set_tip(self.position, "Seek. Keys: J and Shift+J.")
        self.position.valueChanged.connect(lambda steps: self._player.seek(steps / self._steps_per_s))
        self.time = plain_label(role="muted")
        tip = "Save a filtered copy of this file. Key: Ctrl+E."
        self.save = button("Save filtered…", tip, responder.guarded(saving.save_open_file))
        layout = row(self.play, Toggle(values, LOOP), self.position, self.time, self.save)
        layout.setContentsMargins(14, 0, 14, 4)
        self.setLayout(layout)
        values.follow(self._show, SOURCE, PLAY)
        clock.refresh.connect(self._show)

    @property
    def _steps_per_s(self) -> int:
        """The number of steps that the position slider has for each second of the file.

        This is 1 while a screen reader is running, so that the slider value that it speaks is a time in seconds.
        """
        return 1 if self._reader.is_on else STEPS_PER_S

    def _show(self) -> None:
        self.setVisible(self._values[SOURCE].kind == "file")
        self.play.setText("Pause" if self._values[PLAY] else "Play")
        position_s, duration_s = self._player.position_s, self._player.duration_s
        self.position.setEnabled(bool(duration_s))
        per_s = self._steps_per_s
        self.position.setSingleStep(5 * per_s)
        if self.position.isSliderDown():
            position_s = self.position.sliderPosition() / per_s
        elif not (self._reader.is_on and self.position.hasFocus()):
            # A screen reader speaks every move of a focused slider, so the slider stands still in that case.
            set_quietly(self.position, round(position_s * per_s), min(round((duration_s or 0) * per_s), 2**30))
        self.time.setText(format_time(position_s) + (f" / {format_time(round(duration_s))}" if duration_s else ""))
