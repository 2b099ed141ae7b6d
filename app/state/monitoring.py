"""The state machine that decides when the output is on, and so when the microphone is heard.

The Listen switch turns the output on. The user may have turned it on for a sound that is safe on loudspeakers, such as
a recording or a lesson's example. Switching the source to the microphone could then cause feedback. So the microphone
also needs its own permission, which is valid for one route (one pair of input and output). `Store` passes every change
of Listen or of the source to `decide`.
"""

import enum
import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

from ..notices import Level, Notice, Offer
from .layers import Origin
from .quantities import format_hz
from .source import Source

# A feedback path with more measured gain than this would howl. The limit is below 0 dB because the tones of the cue
# (the test sound) seldom hit the path's highest peak, so they measure several decibels too little.
HOWLING_GAIN_DB = -9.0
# A margin added to the advised volume reduction, because the next check measures a little differently.
ADVICE_MARGIN_DB = 2

TOPIC = "muted"
REMEDY = "Use headphones or lower the volume{}, then press Listen (L); or press Y to replay your voice."
WOULD_HOWL = "Muted: the microphone hears the loudspeaker and would howl. " + REMEDY
HOWLED = "Muted: feedback built up near {}, because the microphone hears the loudspeaker. " + REMEDY
NOT_PERMITTED = (
    "Muted, because the source is now the microphone, which can howl on loudspeakers. "
    "Put on headphones and press Listen (L), or press Y to replay your voice."
)
MUTED_FOR_TAKE = (
    "The output is muted, but the microphone is being recorded. To hear yourself, use headphones and press L."
)
OWN_MONITOR = (
    "Muted: the input records what the output plays (it is the monitor of this output), which would cause feedback. "
    "Choose another input or output."
)
UNCHECKED = (
    "Muted, because lowcut could not watch for feedback (howling). Check the output device, then press Listen (L)."
)
BUILT_IN = (
    "Still muted: the built-in microphone may howl with the built-in speakers. "
    "Use headphones, press Y to replay your voice, or press L again to listen anyway."
)


class Stage(enum.IntEnum):
    """The stages that the output passes through, from muted to audible."""

    MUTED = 0
    ROUTING = 1  # Listen is on, but the output is silent until the stream is on the right devices
    CHECKING = 2  # the microphone is not heard while the guard measures the feedback path
    OPEN = 3  # the output is audible


class Permit(enum.IntEnum):
    """Whether the microphone may be played through the output. Muting, or a change of device, can withdraw this."""

    NONE = 0
    ASKED = 1  # Listen was turned on for the microphone, or for a source other than Replay, a take or a lesson
    HEARD = 2  # the microphone has already been heard


class Route(NamedTuple):
    """The input and output in use, and what is known about their risk of feedback."""

    identity: Hashable = None  # identifies the input, the output and the output's port
    is_own_monitor: bool = False  # the input captures what this same output plays
    is_built_in: bool = False  # a computer's own microphone and speakers
    is_on_headphones: bool = False  # judged only from the output's name or port
    output: str = ""  # names the output device, its port and its channels, in the same way in every run


class State(NamedTuple):
    """The state of the machine that mutes and unmutes the output. `decide` computes a new one from each event."""

    source: Source = Source("mic")
    route: Route = Route()
    stage: Stage = Stage.MUTED
    permit: Permit = Permit.NONE
    origin: Origin = Origin.PROGRAM  # who last turned Listen on or chose the source
    has_warned: bool = False  # the warning about built-in devices is given once per run, and only with the guard off
    is_guarded: bool = True
    volume_db: float = 0.0
    safe_volume_db: float = -math.inf  # the highest volume that the feedback check allows on this route


@dataclass(frozen=True)
class ListenAsked:
    """Event: someone has asked to turn on the Listen switch, which makes the output audible."""

    by: Origin


@dataclass(frozen=True)
class Mute:
    """Event: the output must be muted."""

    why: str = ""  # the message for the user, or empty if the user asked for the mute


@dataclass(frozen=True)
class SourceChosen:
    """Event: someone has chosen the source of the sound."""

    source: Source
    by: Origin


@dataclass(frozen=True)
class RouteChanged:
    """Event: the stream has reported its input and output, which may differ from those before."""

    route: Route


@dataclass(frozen=True)
class Adjusted:
    """Event: the volume has changed, or the feedback guard has been turned on or off."""

    volume_db: float
    is_guarded: bool


@dataclass(frozen=True)
class FeedbackMeasured:
    """Event: the gain of the acoustic feedback path, from the output to the microphone, has been measured."""

    gain_db: float  # the path's gain at a volume of 0 dB, or an upper bound if no feedback was found
    is_found: bool
    howl_hz: float = 0.0  # the frequency of the howl that caused this measurement, or 0 for a routine check


class Report(enum.Enum):
    """The events for the muting state machine that carry no data, such as a change of input channel."""

    INPUT_CHANGED = enum.auto()  # the input is now another channel of the same device
    ROUTE_CONFIRMED = enum.auto()  # the stream is on the right devices
    WATCHER_FAILED = enum.auto()  # the code that protects against feedback has failed or stalled


Event = ListenAsked | Mute | SourceChosen | RouteChanged | Adjusted | FeedbackMeasured | Report
Decision = tuple[State, Notice | None]


def decide(state: State, event: Event) -> Decision:
    """Apply one event to the state that decides whether the output is muted.

    Return the new state, and a notice for the user or None. The output is audible only if the new state's `stage` is
    `Stage.OPEN`.
    """
    match event:
        case ListenAsked(by):
            permit = state.permit if state.source.is_playback else max(state.permit, Permit.ASKED)
            return state._replace(stage=max(state.stage, Stage.ROUTING), permit=permit, origin=by), None
        case Mute(why):
            return _mute(state, why)
        case SourceChosen(source, by):
            return _change_source(state, source, by)
        case RouteChanged(route):
            return _change_route(state, route) if route != state.route else (state, None)
        case Adjusted(volume_db, is_guarded):
            return _review(state._replace(volume_db=volume_db, is_guarded=is_guarded))
        case FeedbackMeasured():
            return _judge_feedback(state, event)
        case Report.INPUT_CHANGED:
            return _review(state._replace(safe_volume_db=-math.inf))
        case Report.ROUTE_CONFIRMED:
            return _open(state) if state.stage is Stage.ROUTING else (state, None)
        case Report.WATCHER_FAILED:
            return _mute(state, UNCHECKED) if state.source.kind == "mic" else (state._replace(permit=Permit.NONE), None)


def _change_source(before: State, source: Source, by: Origin) -> Decision:
    """Return the next state after a change of source. The change may mute the output."""
    state = before._replace(source=source, origin=by)
    # A test signal must start only on request. Also, the wires of a measured circuit form a feedback path.
    if source.mode is not before.source.mode:
        return _mute(state)
    if source.kind == before.source.kind == "mic":
        return before, None
    if (source.is_playback or by is Origin.LESSON) and state.permit is Permit.ASKED:
        state = state._replace(permit=Permit.NONE)
    if by is Origin.RECORD and source.kind == "mic" and state.permit is Permit.NONE:
        return _mute(state, MUTED_FOR_TAKE, Level.INFO)  # do not offer Replay, which would spoil the take
    if source.kind == "replay" and by is Origin.USER:  # choosing Replay also turns Listen on
        state = state._replace(stage=max(state.stage, Stage.ROUTING))
    if state.stage is Stage.CHECKING:  # the gain must not rise in the same instant as the microphone leaves the mix
        return state._replace(stage=Stage.ROUTING), None
    return _review(state)


def _change_route(state: State, route: Route) -> Decision:
    """Return the next state after a change of input or output device.

    The new devices may cause feedback, so the result of any earlier check for feedback is discarded.
    """
    is_still_asked = state.permit is Permit.ASKED and state.stage is Stage.ROUTING
    is_moving_microphone = state.source.kind == "mic" and state.stage > Stage.ROUTING
    permit = Permit.ASKED if is_still_asked or is_moving_microphone else Permit.NONE
    return _review(state._replace(route=route, permit=permit, safe_volume_db=-math.inf))


def _judge_feedback(state: State, measured: FeedbackMeasured) -> Decision:
    """Mute the output if a howl has occurred, or if the measured feedback is strong enough to cause one.

    Otherwise, store in the state the highest volume at which there would be no howl.
    """
    safe_db = HOWLING_GAIN_DB - measured.gain_db
    is_too_loud = measured.is_found and state.volume_db > safe_db
    if not (is_too_loud or measured.howl_hz):
        return _review(state._replace(safe_volume_db=safe_db))
    advice = ""
    if is_too_loud:
        advice = f" by about {math.ceil(state.volume_db - safe_db) + ADVICE_MARGIN_DB} dB"
    why = HOWLED.format(format_hz(measured.howl_hz, 2), advice) if measured.howl_hz else WOULD_HOWL.format(advice)
    # Do not remember a failed check. The user may fix it with a knob or a plug, which lowcut cannot detect.
    return _mute(state._replace(safe_volume_db=-math.inf), why, Level.PROBLEM, offers_replay=True)


def _review(state: State) -> Decision:
    """Decide again whether the output may be audible, after a change of source, device or volume.

    An output that is muted, or that is waiting for the stream to reach the right devices, stays silent.
    """
    if state.source.kind == "mic" and state.permit is Permit.NONE:
        return _mute(state, NOT_PERMITTED, Level.INFO, offers_replay=True)
    return _open(state) if state.stage > Stage.ROUTING else (state, None)


def _open(state: State) -> Decision:
    """Make the output audible, unless the microphone first needs a feedback check or has to be muted."""
    if state.source.kind != "mic":
        return state._replace(stage=Stage.OPEN), None
    if state.route.is_own_monitor:
        return _mute(state, OWN_MONITOR)
    if state.is_guarded and state.volume_db > state.safe_volume_db:
        return state._replace(stage=Stage.CHECKING), None
    is_first_press = state.origin is Origin.USER and state.permit < Permit.HEARD and not state.has_warned
    if state.route.is_built_in and is_first_press and not state.is_guarded:
        return _mute(state._replace(has_warned=True), BUILT_IN, offers_replay=True)
    return state._replace(stage=Stage.OPEN, permit=Permit.HEARD), None


def _mute(state: State, why: str = "", level: Level = Level.WARNING, offers_replay: bool = False) -> Decision:
    """Return the state with the output muted, and a notice that shows `why` to the user.

    The notice is None if `why` is empty, or if the output was already muted.
    """
    offers = (Offer.REPLAY,) if offers_replay else ()
    notice = Notice(TOPIC, why, level, needs_answer=level > Level.INFO, offers=offers)
    should_notify = bool(why) and state.stage is not Stage.MUTED
    return state._replace(stage=Stage.MUTED, permit=Permit.NONE), notice if should_notify else None
