"""What every part of the window is given."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QObject

from ....app.errors import LowcutError
from ....app.host.engine import Engine
from ....app.notices import Level
from ....app.state.declarations import CUTOFF, LISTEN, SOURCE
from ....app.state.monitoring import Asker
from ....app.state.source import MEASURING
from ....app.state.undo import History
from ....app.state.value_types import Parameter
from ....app.state.view import HELD_BACK, ZOOM
from ....app.teaching.player import LessonPlayer
from . import zoom
from .axes import FrequencyAxis
from .live_analysis import LiveAnalysis
from .look import Look
from .qt_signal import Signal
from .screen_reader import ScreenReader
from .text_pace import TextPace

REPLACES_MICROPHONE = (
    "You are recording. From here on, the take would hold another sound and not the microphone. Go on?"
)


class Context(QObject):
    moved = Signal()  # a parameter, the sample rate or the frequency axis
    changed = Signal()  # the same, but in a long motion no more often than text can be read
    frame = Signal(float)  # 60 times a second while visible, with the seconds since the last
    refresh = Signal()  # slowly enough for numbers to be read
    _store_changed = Signal()

    def __init__(self, engine: Engine, look: Look, remembered: dict[str, str] | None = None) -> None:
        super().__init__()
        self.engine, self.store, self.look = engine, engine.store, look
        self.axis = FrequencyAxis(self.store.rate_or_usual)
        self.history = History(self.store)
        self.lessons = LessonPlayer(self.store)
        self.lessons.may_change_source = self.may_change_source
        self.lessons.may_hear_hidden = lambda: not engine.recorder.is_on
        self.lessons.is_circuit_in_use = self._is_circuit_in_use
        self.lessons.before_start = engine.forget_what_was_heard
        self.confirm: Callable[[str], bool] = lambda _question: True  # the main window knows how to ask
        self.remembered = {} if remembered is None else remembered  # kept in the settings
        self.analysis = LiveAnalysis(engine)
        self.frame.connect(self.analysis.analyse)
        self.refresh.connect(self.analysis.measure)
        self.refresh.connect(self._follow_rate)
        self.reader = ScreenReader()
        self.refresh.connect(self.reader.poll)
        self.is_dragging = False
        self._cutoff_hz = self.store[CUTOFF]
        self._is_change_pending = False
        self._text_pace = TextPace(self.changed.emit)
        self.frame.connect(self._pace_text)
        self._store_changed.connect(self._announce_change)
        self.store.slow_listeners.append(self._on_store_change)
        self._announce_change()

    def follow(self, show: Callable[[], None]) -> None:
        """Call `show` now, and on every change. A widget that can be closed must pass a method, which dies with it."""
        self.changed.connect(show)
        show()

    def attempt(self, action: Callable[[], Any]) -> bool:
        """Do what the user asked, or tell them why not."""
        self.engine.notices.clear("answer")
        try:
            action()
        except LowcutError as error:
            self.engine.notices.post("answer", str(error), Level.PROBLEM)
            return False
        finally:
            self.refresh.emit()
        return True

    def guarded(self, action: Callable[[], Any]) -> Callable[[], bool]:
        return lambda: self.attempt(action)

    def tell(self, text: str) -> None:
        """Confirm what the user just did. It goes with their next action."""
        self.engine.notices.post("answer", text)

    def set(self, parameter: Parameter, given: Any) -> bool:
        return self.attempt(lambda: self.store.set(parameter, given, Asker.USER))

    def toggle(self, parameter: Parameter[bool]) -> None:
        self.store.toggle(parameter, Asker.USER)

    def choose_source(self, kind: str) -> bool:
        """False if the user thought better of it."""
        if may_change := self.may_change_source(kind):
            self.engine.actions.choose_kind(kind)
        return may_change

    def toggle_replay(self) -> None:
        if self.may_change_source("replay"):
            self.engine.actions.toggle_replay()

    def may_change_source(self, kind: str) -> bool:
        is_at_risk = self.engine.recorder.is_on and self.store[SOURCE].kind == "mic" and kind != "mic"
        return not is_at_risk or self.confirm(REPLACES_MICROPHONE)

    def check_nothing_held_back(self) -> None:
        if self.store[HELD_BACK]:
            raise LowcutError(
                "That would give the answer away. Answer the question first, or leave the lesson (Ctrl+L)."
            )

    def _is_circuit_in_use(self) -> bool:
        """One has been found, or the first result is still to come."""
        result, opened = self.engine.circuit_analyser.result, self.engine.status.opened
        is_awaited = self.store[LISTEN] and opened and opened.pair.input
        return self.store.mode is MEASURING and bool(result.fit if result else is_awaited)

    def reset(self, parameter: Parameter) -> None:
        self.set(parameter, parameter.default)

    def set_dragging(self, is_dragging: bool) -> None:
        self.is_dragging = is_dragging
        self.history.set_dragging(is_dragging)
        self._announce_change()

    def _follow_rate(self) -> None:
        self.lessons.follow_rate()

    def _on_store_change(self) -> None:
        """[any thread] From another thread the signal is queued, and one waiting signal is enough."""
        if not self._is_change_pending:
            self._is_change_pending = True
            self._store_changed.emit()

    def _announce_change(self) -> None:
        self._is_change_pending = False
        self.engine.notices.clear("answer")  # the user has moved on
        # The axis must not shift under a drag.
        self.axis = self.axis.fitted(self.store, may_shrink=not self.is_dragging)
        has_cutoff_moved, self._cutoff_hz = self._cutoff_hz != self.store[CUTOFF], self.store[CUTOFF]
        if has_cutoff_moved and not (self.is_dragging or self.store[HELD_BACK]):  # the view follows it out of a zoom
            self.store.set(ZOOM, zoom.revealing(self.store[ZOOM], self.axis, self._cutoff_hz))
        self.moved.emit()
        self._text_pace.on_change(self.store.is_motion)

    def _pace_text(self) -> None:
        self._text_pace.on_frame()
