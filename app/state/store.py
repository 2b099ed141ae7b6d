"""The store, which holds the value of every parameter that affects the sound."""

import math
from typing import Any

from ...dsp.theory.constants import USUAL_RATE_HZ
from ...dsp.theory.design import Coefficients
from ..notices import Level
from ..system.control_loop import ControlLoop, command
from . import monitoring
from .declarations import (
    BYPASS,
    CHANNEL,
    FILTER,
    GUARD,
    LISTEN,
    METHOD,
    ORDER,
    REMOVED,
    SOUND,
    SOURCE,
    VOLUME,
    Filter,
    clamped,
    explain_clamping,
    explain_consequences,
)
from .filter_design import coefficients_for
from .layers import Gesture, Layers, Origin
from .monitoring import Adjusted, Event, ListenAsked, Mute, Report, SourceChosen, Stage
from .source import Mode
from .value_types import HIGHEST_SHARE_OF_RATE, Frequency, Internal, Parameter, Value, Values, lowest_slider_hz

# Changes from a wheel, a knob or a held key belong to one gesture until they pause for this long.
MOTION_PAUSE_S = 0.5


def _internal(name: str, default: Any, remembered: bool = False) -> Parameter[Any]:
    return Internal(name=name, label=name, help="", default=default, remembered=remembered)


# Each filter is stored in the layers as one `Filter` value. B is None until it is first used.
FILTERS: dict[str, Parameter[Filter | None]] = {
    "A": _internal("filter A", Filter(), remembered=True),
    "B": _internal("filter B", None, remembered=True),
}
SIDE: Parameter[str] = _internal("side", "A", remembered=True)
LESSON_FILTER: Parameter[Filter | None] = _internal("lesson's filter", None)
SAMPLE_RATE: Parameter[float] = _internal("sample rate", math.inf)  # infinite until a stream is open
LESSON_RATE: Parameter[float | None] = _internal("lesson's rate", None)  # the sample rate that a lesson step asks for
# The input on which the channel `auto` has found a voice.
VOICE_INPUT: Parameter[str | None] = _internal("voice input", None)

# These values are computed from the layers, and published in the same way. Listen and the parameters of the current
# filter are computed too.
INPUT: Parameter[str] = _internal("input", "1")  # the channel, with `auto` resolved
MONITORING: Parameter[monitoring.State] = _internal("monitoring", monitoring.State())
COEFFICIENTS: Parameter[Coefficients | None] = _internal("coefficients", None)  # None until the rate is known

FILTER_PARTS = frozenset(Filter())
LAYERED = {
    *(parameter for parameter in SOUND.values() if parameter not in (*FILTER, LISTEN)),
    *(*FILTERS.values(), SIDE, LESSON_FILTER, SAMPLE_RATE, LESSON_RATE, VOICE_INPUT),
}


class Store(Layers):
    """Holds the value of every parameter that affects the sound, and keeps the values consistent with each other.

    `in_use` has the values after frequencies have been limited to below half the sample rate. `requested` has the
    values as they were set, so that a setting is not lost while a device with a low sample rate is in use.
    """

    def __init__(self, loop: ControlLoop, saved: Values) -> None:
        super().__init__(loop, LAYERED, saved)
        self._notices = loop.notices
        self._is_dragging = False
        # The parameter that `move` last changed, the time of that change, and its gesture.
        self._motion: tuple[Parameter, float, Gesture] | None = None
        self.requested: Values = {}
        self.update({}, Origin.SAVED)

    @property
    def sample_rate(self) -> float:
        return self[SAMPLE_RATE]

    @property
    def rate_or_default(self) -> float:
        """The sample rate, or 48 kHz before a stream is open."""
        return self.sample_rate if math.isfinite(self.sample_rate) else USUAL_RATE_HZ

    @property
    def stage(self) -> Stage:
        return self[MONITORING].stage

    @property
    def mode(self) -> Mode:
        return self[SOURCE].mode

    @property
    def filter(self) -> Filter:
        """The current filter's settings as they were set, before frequencies are limited to suit the sample rate."""
        return _filter_in(self.requested)

    @property
    def is_removed_heard(self) -> bool:
        """True if the output plays the part of the sound that the filter removes.

        That needs the “Hear what is removed” switch on and Bypass off. A script can turn both on, and Bypass then wins.
        """
        return self[REMOVED] and not self[BYPASS]

    @command
    def set(self, parameter: Parameter, given: Any, origin: Origin) -> None:
        """Set one parameter from text or from a value. Anything out of range raises InvalidValue."""
        self.update({parameter: parameter.read(given, self.sample_rate)}, origin)

    @command
    def toggle(self, parameter: Parameter[bool], origin: Origin) -> None:
        self.update({parameter: not self[parameter]}, origin)

    @command
    def move(self, parameter: Parameter[Value], value: Value, origin: Origin) -> None:
        """Set one parameter from a drag, a wheel, a knob or a key, clamping the value to its range.

        Calls in quick succession count as one gesture, and so as one undo step.
        """
        now_s, gesture = self.loop.clock(), self._new_gesture(is_motion=True)
        if self._motion:
            moved, moved_s, last_gesture = self._motion
            if moved is parameter and (self._is_dragging or now_s - moved_s < MOTION_PAUSE_S):
                gesture = last_gesture
        self._motion = parameter, now_s, gesture
        self._apply({parameter: parameter.clamp(value, self.sample_rate)}, origin, gesture)

    @command
    def transpose(self, parameter: Frequency, semitones: float, origin: Origin) -> None:
        """Raise or lower a frequency parameter by a number of semitones."""
        top_hz = max(self[parameter], HIGHEST_SHARE_OF_RATE * self.sample_rate)
        bottom_hz = min(self[parameter], lowest_slider_hz(self.sample_rate))
        self.move(parameter, min(max(self[parameter] * 2 ** (semitones / 12), bottom_hz), top_hz), origin)

    @command
    def set_dragging(self, is_dragging: bool) -> None:
        """Mark the start or the end of a mouse drag. All changes in one drag form one undo step, even if it pauses."""
        self._is_dragging, self._motion = is_dragging, None

    @command
    def handle(self, event: Event) -> None:
        """Pass a device or feedback event to `monitoring.decide`, which may turn the output on or off."""
        state = self._decide(self[MONITORING], [event])
        self._publish(_values_of(state), Origin.PROGRAM, self._new_gesture())

    def _apply(self, values: Values, origin: Origin, gesture: Gesture) -> None:
        """Write values into their layers, recompute the values that depend on them, and publish the changes."""
        values = {**self._implied_by(values, origin), **values}
        layered = {parameter: value for parameter, value in values.items() if parameter in LAYERED}
        if not FILTER_PARTS.isdisjoint(values):
            is_for_lesson = self.is_in_lesson or origin is Origin.LESSON
            layered[LESSON_FILTER if is_for_lesson else FILTERS[self[SIDE]]] = self.filter.updated(values)
        self._write(layered, origin)

        before, requested = self.requested, self._top_values()
        requested |= _filter_in(requested)
        requested[INPUT] = (requested[VOICE_INPUT] or "1") if requested[CHANNEL] == "auto" else requested[CHANNEL]
        self.requested = requested
        changed = {key: value for key, value in requested.items() if key not in before or value is not before[key]}

        rate = requested[SAMPLE_RATE]
        updates = clamped(requested if SAMPLE_RATE in changed else changed, rate)
        if not FILTER_PARTS.isdisjoint(updates):
            updates[COEFFICIENTS] = coefficients_for({**self.in_use, **updates}, rate) if math.isfinite(rate) else None
        state = self.in_use.get(MONITORING, MONITORING.default)
        if events := self._events_for(state, before, values.get(LISTEN), origin):
            updates |= _values_of(self._decide(state, events))
        self._publish(updates, origin, gesture)
        if before:
            self._explain(values, before, {key: value for key, value in changed.items() if value != before[key]})

    def _implied_by(self, values: Values, origin: Origin) -> Values:
        """Return the changes to the switches Bypass and “Hear what is removed” that must go with setting `values`."""
        implied = {}
        before, source = self[SOURCE], values.get(SOURCE, self[SOURCE])
        # A take is already filtered, so Bypass is on while it plays.
        if source != before and (source.is_playing_take or before.is_playing_take):
            implied[BYPASS] = source.is_playing_take
        if origin is Origin.USER and (values.get(BYPASS) or values.get(REMOVED)):  # only one of them can be heard
            implied |= {BYPASS: False, REMOVED: False}
        return implied

    def _explain(self, values: Values, before: Values, changed: Values) -> None:
        """Warn the user if a value was clamped, or if it forced another parameter to change."""
        if not changed:
            return
        self._notices.clear("range")
        if warning := explain_clamping(
            self.requested if SAMPLE_RATE in changed else changed, self.requested[SAMPLE_RATE]
        ):
            self._notices.post("range", warning, Level.WARNING, needs_answer=False)
        if ORDER in changed or METHOD in changed:
            self._notices.clear("forced")
        if warning := explain_consequences(values, before):
            self._notices.post("forced", warning, Level.WARNING, needs_answer=False)

    def _events_for(self, state: monitoring.State, before: Values, listen: bool | None, origin: Origin) -> list[Event]:
        """Turn a change of settings into events for `monitoring.decide`, which mutes or unmutes the output.

        `before` holds the settings before the change. `listen` is the new value of the Listen switch, or None if the
        change did not set that switch.
        """
        requested = self.requested
        events: list[Event] = []
        if requested[INPUT] != before.get(INPUT):
            events.append(Report.INPUT_CHANGED)
        if (requested[VOLUME], requested[GUARD]) != (state.volume_db, state.is_guarded):
            events.append(Adjusted(requested[VOLUME], requested[GUARD]))
        if requested[SOURCE] != state.source or origin is Origin.LESSON:
            events.append(SourceChosen(requested[SOURCE], origin))
        if listen is not None:
            events.append(ListenAsked(origin) if listen else Mute())
        # Listen was turned on for the lesson's sound, perhaps on loudspeakers. That does not permit the microphone.
        if listen and self.is_in_lesson:
            events.append(SourceChosen(requested[SOURCE], Origin.LESSON))
        return events

    def _decide(self, state: monitoring.State, events: list[Event]) -> monitoring.State:
        """Apply the events to `state`, which says whether the output is muted, and return the final state.

        Any notices that result are shown to the user.
        """
        for event in events:
            state, notice = monitoring.decide(state, event)
            if notice:
                self._notices.post(*notice)
            elif state.stage is not Stage.MUTED:
                self._notices.clear(monitoring.TOPIC)
        return state


def _filter_in(values: Values) -> Filter:
    """Return the current filter's settings from `values`.

    A running lesson has its own filter. Otherwise the result is the selected one of the user's two filters, A and B.
    """
    return values[LESSON_FILTER] or values[FILTERS[values[SIDE]]]


def _values_of(state: monitoring.State) -> Values:
    """Return the parameter values that follow from the output's muting state: the state itself and the Listen switch.

    Listen, which turns the output on, is only ever computed here. So no code can turn the output on without the
    feedback checks in `monitoring.decide`.
    """
    return {MONITORING: state, LISTEN: state.stage is not Stage.MUTED}
