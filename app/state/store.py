"""The present value of every parameter."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any

from ..notices import Level, Notices
from . import monitoring
from .declarations import (
    BYPASS,
    CHANNEL,
    CUTOFF,
    GUARD,
    LISTEN,
    METHOD,
    ORDER,
    PARAMETERS,
    REMOVED,
    SOURCE,
    VOLUME,
    explain_consequences,
    with_consequences,
)
from .monitoring import Adjusted, Asker, Event, ListenAsked, Mute, Report, SourceChosen, Stage
from .quantities import format_hz
from .source import Mode
from .value_types import HIGHEST_SHARE_OF_RATE, Frequency, Parameter, Value, Values
from .view import HELD_BACK, HIDDEN, PANEL, HeldBack


def held_in_range(values: Values, sample_rate: float) -> tuple[dict[Parameter, Any], str]:
    """Clamp the values to what the rate can carry. Returns them, and a warning if any changed."""
    held = {parameter: parameter.hold_in_range(value, sample_rate) for parameter, value in values.items()}
    changes = [
        f"{parameter.label} is held at {parameter.format(held[parameter])} instead of {parameter.format(value)}"
        for parameter, value in values.items()
        if held[parameter] != value and parameter.format(held[parameter]) != parameter.format(value)
    ]
    if not changes:
        return held, ""
    return held, f"{', and '.join(changes)}: a sample rate of {format_hz(sample_rate)} carries nothing higher."


class Store:
    """Indexing gives the value in use, which is the one in `asked`, clamped to the sample rate.

    Both kinds of listener run on the thread that made the change. [any thread but the audio thread]
    """

    def __init__(self, notices: Notices) -> None:
        self.listeners: list[Callable[[], None]] = []  # under the lock, which muting needs, so they must be quick
        self.slow_listeners: list[Callable[[], None]] = []  # once the lock is free
        self.sample_rate = math.inf
        self.monitoring = monitoring.State()
        self.is_motion = False  # whether the latest change came through `move`
        # These three are replaced on each change, and never altered.
        self.asked: Values = {parameter: parameter.default for parameter in PARAMETERS.values()}
        self.in_use: Values = self.asked
        self.set_aside: Values = {}  # the user's own values, while a lesson has the controls
        self._notices, self._lock, self._depth = notices, threading.RLock(), 0

    def __getitem__(self, parameter: Parameter[Value]) -> Value:
        return self.in_use[parameter]

    @property
    def mode(self) -> Mode:
        return self[SOURCE].mode

    @property
    def is_removed_heard(self) -> bool:
        """A script can set both Removed and Bypass, and then Bypass is heard."""
        return self[REMOVED] and not self[BYPASS]

    @property
    def rate_or_usual(self) -> float:
        """For drawing, before a device is open."""
        return self.sample_rate if math.isfinite(self.sample_rate) else 48_000

    def shown(self, parameter: Parameter) -> str:
        """Its value as text, unless a question holds that back."""
        return "?" if parameter is CUTOFF and self[HELD_BACK] is HeldBack.CUTOFF else parameter.format(self[parameter])

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """No other thread changes anything inside this. It may be nested."""
        with self._lock:
            before, self._depth = self.in_use, self._depth + 1
            try:
                yield
            finally:
                self._depth -= 1
            must_tell = self._depth == 0 and self.in_use is not before
        for listener in self.slow_listeners if must_tell else ():
            listener()

    def set(self, parameter: Parameter, given: Any, by: Asker = Asker.SCRIPT) -> None:
        """From text or a value. Anything out of range raises InvalidValue, and changes nothing."""
        self._change({parameter: parameter.read(given, self.sample_rate)}, by)

    def move(self, parameter: Parameter[Value], value: Value) -> None:
        """From a drag, a wheel or a key, which stop at the ends of the range."""
        self._change({parameter: parameter.hold_in_range(value, self.sample_rate)}, Asker.SCRIPT, is_motion=True)

    def transpose(self, parameter: Frequency, semitones: float) -> None:
        with self.locked():
            top_hz = max(self[parameter], HIGHEST_SHARE_OF_RATE * self.sample_rate)
            self.move(parameter, min(self[parameter] * 2 ** (semitones / 12), top_hz))

    def toggle(self, parameter: Parameter[bool], by: Asker = Asker.SCRIPT) -> None:
        with self.locked():
            self.set(parameter, not self[parameter], by)

    def restore(self, values: Values, by: Asker = Asker.SCRIPT) -> None:
        """Several values at once, which may come from another sample rate. The user is told of any that is clamped."""
        self._change(values, by, force=True)
        if warning := held_in_range(values, self.sample_rate)[1]:
            self._notices.post("range", warning, Level.WARNING, needs_answer=False)

    def set_sample_rate(self, sample_rate: float) -> None:
        with self.locked():
            self.sample_rate = sample_rate
            self.restore({key: value for key, value in self.asked.items() if key is not LISTEN})

    def handle(self, event: Event) -> None:
        """For what the devices and the guard report. A change of Listen or of the source is made into an event."""
        with self.locked():
            if self._decide([event]):
                self._commit({})

    def _decide(self, events: list[Event]) -> bool:
        """True if the state has changed."""
        before = self.monitoring
        for event in events:
            self.monitoring, notice = monitoring.decide(self.monitoring, event)
            if notice:
                self._notices.post(*notice)
            elif self.monitoring.stage is not Stage.MUTED:
                self._notices.clear(monitoring.TOPIC)
        return self.monitoring != before

    def _change(self, changes: Values, by: Asker, force: bool = False, is_motion: bool = False) -> None:
        with self.locked():
            before, events = self.asked, []
            if (source := changes.get(SOURCE, before[SOURCE])) != before[SOURCE] or by is Asker.LESSON:
                events.append(SourceChosen(source, by))
            if VOLUME in changes or GUARD in changes:
                events.insert(0, Adjusted(*(changes.get(key, before[key]) for key in (VOLUME, GUARD))))
            if changes.get(CHANNEL, before[CHANNEL]) != before[CHANNEL]:
                events.insert(0, Report.INPUT_CHANGED)
            if LISTEN in changes:
                events.append(ListenAsked(by) if changes[LISTEN] else Mute())
            if changes.get(LISTEN) and self.set_aside:  # it was for the lesson's sound, perhaps on loudspeakers
                events.append(SourceChosen(source, Asker.LESSON))
            changes = {**self._implied(changes, by), **changes}
            if self._decide(events) or force or any(before[key] != value for key, value in changes.items()):
                self._notices.clear("range")
                if any(changes.get(key, before[key]) != before[key] for key in (ORDER, METHOD)):
                    self._notices.clear("forced")
                if forced := explain_consequences(changes, before):
                    self._notices.post("forced", forced, Level.WARNING, needs_answer=False)
                self._commit(with_consequences(changes), is_motion)

    def _implied(self, changes: Values, by: Asker) -> Values:
        before, source, implied = self.asked[SOURCE], changes.get(SOURCE, self.asked[SOURCE]), {}
        if source.mode is not before.mode and source.mode.panel:
            implied[PANEL] = source.mode.panel
        if source != before and (source.is_playing_take or before.is_playing_take):  # a take has been filtered already
            implied[BYPASS] = source.is_playing_take
        if by is Asker.USER and (changes.get(BYPASS) or changes.get(REMOVED)):  # only one of them can be heard
            implied |= {BYPASS: False, REMOVED: False}
        if self.asked[HIDDEN].is_heard and changes.keys() & {CUTOFF, BYPASS, REMOVED}:  # what is worked is heard
            implied[HIDDEN] = self.asked[HIDDEN]._replace(is_heard=False)
        return implied

    def _commit(self, changes: Values, is_motion: bool = False) -> None:
        changes = {**changes, LISTEN: self.monitoring.stage is not Stage.MUTED}
        self.is_motion, self.asked = is_motion, {**self.asked, **changes}
        self.in_use = {**self.in_use, **held_in_range(changes, self.sample_rate)[0]}
        for listener in self.listeners:
            listener()
