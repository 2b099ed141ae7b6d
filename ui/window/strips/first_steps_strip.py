"""A one-line hint that guides a new user through tuning the filter: speak, press Suggest, and press Accept."""

from collections.abc import MutableMapping

from PyQt6.QtWidgets import QWidget

from ....app.live.replay import Replay
from ....app.live.suggesting import Suggester
from ....app.state.declarations import SOURCE, Filter
from ....app.state.source import MICROPHONE_KINDS
from ..state.frame_clock import FrameClock
from ..state.theme import Theme
from ..state.values import WindowValues
from ..widgets.layout import button, plain_label, row

TOPIC = "first steps"
SPEAK = "To tune the filter to your voice, first say a sentence or two. Then press Suggest."
SUGGEST = "Now press Suggest."
KEEP_SPEAKING = "Keep speaking while Suggest listens."
ACCEPT = "Now press Accept to use the suggested filter."


class FirstStepsStrip(QWidget):
    """Tells a new user what to do next, until they accept a suggested filter or close the hint.

    `notified` is saved between runs, and records that the hint is finished. The hint is not shown if the program starts
    with a filter other than the default.
    """

    def __init__(
        self,
        values: WindowValues,
        theme: Theme,
        clock: FrameClock,
        suggester: Suggester,
        replay: Replay,
        notified: MutableMapping[str, bool],
    ) -> None:
        super().__init__()
        self._values, self._theme, self._suggester, self._replay = values, theme, suggester, replay
        self._remember = lambda: values.store.loop.post(lambda: notified.update({TOPIC: True}))
        self._is_done = bool(notified.get(TOPIC)) or values.store.filter != Filter()
        self.label = plain_label(role="muted")
        self.close_button = button("×", "Do not show these first steps again.", self._finish, "quiet")
        self.close_button.setAccessibleName("Hide the first steps")
        layout = row(self.label, self.close_button, None, spacing=4)
        layout.setContentsMargins(14, 0, 14, 0)
        self.setLayout(layout)
        self.hide()
        clock.refresh.connect(self._show)

    def _finish(self) -> None:
        self._is_done = True
        self._remember()

    def _show(self) -> None:
        suggester, kind = self._suggester, self._values[SOURCE].kind
        if suggester.was_accepted and not self._is_done:
            self._finish()
        is_teaching = self._values.store.is_in_lesson or self._theme.is_presenting
        self.setVisible(kind in MICROPHONE_KINDS and not (self._is_done or is_teaching))
        if suggester.suggestion and suggester.suggestion.cutoff_hz:
            self.label.setText(ACCEPT)
        elif suggester.is_busy and kind == "mic":
            self.label.setText(KEEP_SPEAKING)
        else:
            self.label.setText(SUGGEST if self._replay.has_heard_voice else SPEAK)
