"""Announces changes through the screen reader, whether they came from a key, the mouse or a remote control.

Speech waits for a pause, so only the last of a quick series of changes is spoken.
"""

from typing import Any

from PyQt6.QtCore import QObject, QTimer
from PyQt6.QtWidgets import QApplication, QWidget

from ...app.host.engine import Engine
from ...app.host.reports import call_line
from ...app.notices import Notice, Offer
from ...app.state.declarations import CUTOFF, LISTEN, PRESET, SOUND, SOURCE
from ...app.state.monitoring import Stage
from ...app.state.quantities import format_hz, format_number
from ...app.state.store import MONITORING, SIDE
from ...app.state.value_types import Internal
from ...app.state.view import HIDDEN_FILTER, LINE, VIEW
from ...app.teaching.player import LessonPlayer
from .state import zoom
from .state.frame_clock import FrameClock
from .state.screen_reader import ScreenReader
from .state.theme import Theme
from .state.values import LESSON, VISIBLE_AXIS, WindowValues
from .strips.readouts import Readouts, sentences, setting

PAUSE_MS = 250
FOCUS_PAUSE_MS = 600  # Orca 48 drops a message that arrives while it is handling a change of focus.
GREETING = "F1 lists the keys, and I reads the settings"
STAGE_WORDS = {Stage.MUTED: "Muted", Stage.CHECKING: "Checking for feedback", Stage.OPEN: "Listening"}
OFFER_HINTS = {
    Offer.SUGGEST: "G starts it",
    Offer.KEEP: "The Lessons menu can keep it",
    Offer.ACCEPT: "Shift+G accepts",
    Offer.PLAY_TAKE: "The File menu can play it",
}
SPOKEN_PARAMETERS = [each for each in (SOUND | VIEW).values() if each is not LISTEN and not isinstance(each, Internal)]
# When a lesson step starts, only these changes are spoken. The step's own text describes the others.
ALWAYS_SAID = ("listen", "recording")


class Announcer(QObject):
    """Compares the program's state with what was last spoken, and speaks the differences and any new notices."""

    def __init__(
        self,
        window: QWidget,
        values: WindowValues,
        theme: Theme,
        clock: FrameClock,
        reader: ScreenReader,
        engine: Engine,
        lessons: LessonPlayer,
        readouts: Readouts,
    ) -> None:
        super().__init__(window)
        self._values, self._theme, self._reader = values, theme, reader
        self._engine, self._lessons, self._readouts = engine, lessons, readouts
        self._spoken_facts = self._seen_facts = self._facts()
        self._spoken_step: Any = None
        self._notices: list[Notice] = []
        self._unspoken_notices: list[str] = []
        self._requested_text = sentences(self._spoken_facts["listen"][1], GREETING)
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._speak)
        self._focus_delay = QTimer(self)
        self._focus_delay.setSingleShot(True)
        values.follow_closely(self._check_for_changes, *SPOKEN_PARAMETERS, MONITORING, LESSON, VISIBLE_AXIS)
        clock.refresh.connect(self._check_for_changes)
        reader.asked.connect(self._ask)
        application: Any = QApplication.instance()
        application.focusChanged.connect(reader.restore_property)
        application.focusChanged.connect(self._delay_for_focus)
        self._pause.start(4 * PAUSE_MS)

    def _facts(self) -> dict[str, tuple[Any, str]]:
        """Return each piece of state that can be announced, by name, as a pair of its value and its spoken text.

        The text is spoken when the value changes.
        """
        values, engine = self._values, self._engine
        hidden = values[HIDDEN_FILTER]
        attempt = self._lessons.attempt
        heard_filter = "Hidden filter" if hidden.is_heard else "Your filter"
        is_replaying = values[SOURCE].kind == "replay" and engine.replay.has_loop
        low_hz, high_hz = values.axis.range_hz
        levels_db = zoom.levels_db(values.magnified_zoom)
        bottom, top = (format_number(level_db, ".0f") for level_db in levels_db)
        pair = engine.status.opened and engine.status.opened.pair
        words = {
            "recording": "Recording" if engine.recorder.is_on else "Recording stopped",
            "listen": STAGE_WORDS.get(values[MONITORING].stage, ""),
            "side": f"Setting {values[SIDE]}",
            "preset": values[PRESET] and f"Preset {values[PRESET]}",
            "hidden": heard_filter if hidden.cutoff_hz else "",
            **{each.name: setting(values, each) for each in SPOKEN_PARAMETERS},
            "input": f"Input {pair.input.name if pair and pair.input else 'none'}",
            "output": f"Output {pair.output.name if pair and pair.output else 'none'}",
            "call": call_line(engine),
            "replay": "The loop is playing" if is_replaying else "",
            "presenting": f"Presentation mode {'on' if self._theme.is_presenting else 'off'}",
        }
        view = f"Showing {format_hz(low_hz, 3)} to {format_hz(high_hz, 3)}, {bottom} to {top} dB"
        return {name: (text, text) for name, text in words.items()} | {
            "cutoff": (values[CUTOFF], words["cutoff"]),
            "verdict": ((attempt.verdict, attempt.misses), attempt.verdict) if attempt else (None, ""),
            "view": (values.magnified_zoom, view),
            "pointer": (self._readouts.pointer_position, ""),
            "line": (values[LINE], ""),
        }

    def _delay_for_focus(self) -> None:
        """Delay speech until the screen reader has handled a change of focus."""
        self._focus_delay.start(FOCUS_PAUSE_MS)

    def _ask(self, text: str) -> None:
        """Queue text that the user asked to hear. It replaces any earlier request that has not been spoken."""
        self._requested_text = text
        self._pause.start(PAUSE_MS)

    def _check_for_changes(self) -> None:
        """Look for changed state and new notices, and schedule speech if there are any."""
        if not self._reader.is_on:
            return
        if QApplication.activePopupWidget():  # A screen reader sees the closing of a menu as a change of focus.
            self._delay_for_focus()
        active = self._engine.notices.active()
        facts = self._facts()
        for notice in (notice for notice in active if not any(notice is old for old in self._notices)):
            self._unspoken_notices.append(
                sentences(notice.text, *(OFFER_HINTS.get(offer, "") for offer in notice.offers))
            )
            self._readouts.recent_notices.appendleft(self._unspoken_notices[-1])
        has_changed = facts != self._seen_facts
        self._seen_facts = facts
        self._notices = active
        is_waiting = (
            self._unspoken_notices
            or self._requested_text
            or facts != self._spoken_facts
            or self._spoken_step != self._lessons.playing
        )
        # A change restarts the pause, unless a notice is waiting. A knob that keeps turning must not delay a notice.
        if (has_changed and not self._unspoken_notices) or (is_waiting and not self._pause.isActive()):
            self._pause.start(PAUSE_MS)

    def _speak(self) -> None:
        """Speak one message with the changes of state, the new notices and any text that the user asked to hear."""
        if self._focus_delay.isActive():
            self._pause.start(self._focus_delay.remainingTime() + 1)
            return
        facts = self._facts()
        readouts = self._readouts
        step = self._lessons.playing
        changed = [name for name, (fact, _) in facts.items() if fact != self._spoken_facts[name][0]]
        words = {name: text for name, (_, text) in facts.items()}
        words |= {"pointer": readouts.pointer() or "Readout off", "line": readouts.derived_line()}
        if step != self._spoken_step:
            news = [*(words[name] for name in changed if name in ALWAYS_SAID), readouts.lesson() or "Lesson left"]
        else:
            news = [words[name] for name in changed]
        text = sentences(*dict.fromkeys([*news, *self._unspoken_notices, self._requested_text]))
        if not text or self._reader.speak(text):
            self._spoken_facts = facts
            self._spoken_step = step
            self._unspoken_notices = []
            self._requested_text = ""
