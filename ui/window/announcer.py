"""Says what has changed, whatever changed it. It waits for a pause, so a run of steps gives only the last."""

from typing import Any

from PyQt6.QtCore import QObject, QTimer
from PyQt6.QtWidgets import QApplication, QWidget

from ...app.host.engine import Engine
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
FOCUS_PAUSE_MS = 600  # Orca 48 drops a message that comes while it takes in a new focus
GREETING = "F1 lists the keys, and I reads the settings"
OFFERED = {Offer.ACCEPT: "Shift+G accepts", Offer.PLAY_TAKE: "The File menu can play it"}
SPOKEN_PARAMETERS = [each for each in (SOUND | VIEW).values() if each is not LISTEN and not isinstance(each, Internal)]
ALWAYS_SAID = ("listen", "recording")  # the rest of what a lesson's step changes is left to its own words


class Announcer(QObject):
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
        self._told = self._seen = self._facts()
        self._told_step: Any = None
        self._notices: list[Notice] = []
        self._unsaid: list[str] = []
        self._asked = sentences(self._told["listen"][1], GREETING)
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._speak)
        self._settling = QTimer(self)
        self._settling.setSingleShot(True)
        values.follow_closely(self._notice_changes, *SPOKEN_PARAMETERS, MONITORING, LESSON, VISIBLE_AXIS)
        clock.refresh.connect(self._notice_changes)
        reader.asked.connect(self._ask)
        application: Any = QApplication.instance()
        application.focusChanged.connect(reader.give_back)
        application.focusChanged.connect(self._settle)
        self._pause.start(4 * PAUSE_MS)

    def _facts(self) -> dict[str, tuple[Any, str]]:
        """Each with its words, which are said when the fact itself changes."""
        values, engine = self._values, self._engine
        stage, hidden, attempt = values[MONITORING].stage, values[HIDDEN_FILTER], self._lessons.attempt
        listen = "Muted" if stage is Stage.MUTED else "Listening" if stage is Stage.OPEN else ""
        (low_hz, high_hz), levels_db = values.axis.range_hz, zoom.levels_db(values.magnified_zoom)
        bottom, top = (format_number(level_db, ".0f") for level_db in levels_db)
        pair = engine.status.opened and engine.status.opened.pair
        words = {
            "recording": "Recording" if engine.recorder.is_on else "Recording stopped",
            "listen": "Checking for feedback" if stage is Stage.CHECKING else listen,
            "side": f"Setting {values[SIDE]}",
            "preset": values[PRESET] and f"Preset {values[PRESET]}",
            "hidden": ("Hidden filter" if hidden.is_heard else "Your filter") * bool(hidden.cutoff_hz),
            **{each.name: setting(values, each) for each in SPOKEN_PARAMETERS},
            **{
                way: f"{way.capitalize()} {device.name if (device := getattr(pair, way, None)) else 'none'}"
                for way in ("input", "output")
            },
            "replay": "The loop is playing" * (values[SOURCE].kind == "replay" and engine.replay.has_loop),
            "presenting": f"Presentation mode {'on' if self._theme.is_presenting else 'off'}",
        }
        view = f"Showing {format_hz(low_hz or 1, 3)} to {format_hz(high_hz, 3)}, {bottom} to {top} dB"
        return {name: (text, text) for name, text in words.items()} | {
            "cutoff": (values[CUTOFF], words["cutoff"]),
            "verdict": ((attempt.verdict, attempt.misses), attempt.verdict) if attempt else (None, ""),
            "view": (values.magnified_zoom, view),
            "pointer": (self._readouts.pointer_position, ""),
            "line": (values[LINE], ""),
        }

    def _settle(self) -> None:
        self._settling.start(FOCUS_PAUSE_MS)

    def _ask(self, text: str) -> None:
        self._asked = text
        self._pause.start(PAUSE_MS)

    def _notice_changes(self) -> None:
        if not self._reader.is_on:
            return
        if QApplication.activePopupWidget():  # to a screen reader, the focus comes back when a menu closes
            self._settle()
        standing, facts = self._engine.notices.standing(), self._facts()
        for notice in (notice for notice in standing if not any(notice is old for old in self._notices)):
            self._unsaid.append(sentences(notice.text, *(OFFERED.get(offer, "") for offer in notice.offers)))
            self._readouts.recent_notices.appendleft(self._unsaid[-1])
        has_changed, self._seen, self._notices = facts != self._seen, facts, standing
        is_waiting = self._unsaid or self._asked or facts != self._told or self._told_step != self._lessons.playing
        if (has_changed and not self._unsaid) or (is_waiting and not self._pause.isActive()):
            self._pause.start(PAUSE_MS)  # a notice is not put off by a knob that goes on turning

    def _speak(self) -> None:
        if self._settling.isActive():
            self._pause.start(self._settling.remainingTime() + 1)
            return
        facts, readouts, step = self._facts(), self._readouts, self._lessons.playing
        changed = [name for name, (fact, _) in facts.items() if fact != self._told[name][0]]
        words = {name: text for name, (_, text) in facts.items()}
        words |= {"pointer": readouts.pointer() or "Readout off", "line": readouts.derived_line()}
        if step != self._told_step:
            news = [*(words[name] for name in changed if name in ALWAYS_SAID), readouts.lesson() or "Lesson left"]
        else:
            news = [words[name] for name in changed]
        text = sentences(*dict.fromkeys([*news, *self._unsaid, self._asked]))
        if not text or self._reader.speak(text):
            self._told, self._told_step, self._unsaid, self._asked = facts, step, [], ""
