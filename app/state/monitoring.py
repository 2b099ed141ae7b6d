"""The one rule for when the output is on, and so for when the microphone is heard.

Listen may have gone on for Replay or a lesson, on loudspeakers. So the permission to be heard belongs to the microphone
on one route, and not to the Listen switch. The store sends every change of Listen or of the source through `decide`.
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

# The cue's tones seldom hit a loop's highest peak, so they read a loop that howls as several decibels lower.
HOWLING_GAIN_DB = -9.0
SPARE_DB = 2  # in the advice, since the next check reads a little differently

TOPIC = "muted"
REMEDY = "Use headphones, or {}, then turn Listen on again (L). Or tune with Replay (Y), which is safe on speakers."
WOULD_HOWL = "Muted: the microphone hears the loudspeaker, and would howl. " + REMEDY
HOWLED = "Muted: the microphone heard the loudspeaker, and feedback built up near {}. " + REMEDY
NOT_PERMITTED = "Muted, because the source is now the microphone. Use headphones and press L, or Replay (Y)."
MUTED_FOR_TAKE = "Listen is off, but the take has the sound. To hear yourself, use headphones and press L."
OWN_MONITOR = "Muted: the input is the monitor of this output, so the sound would circle. Choose another output."
UNWATCHED = "Muted, because lowcut could not watch over the microphone. Check the output, then turn Listen on (L)."
BUILT_IN = (
    "Still muted: the built-in microphone would hear the built-in speakers, and howl. Plug in headphones, or use "
    "Replay (Y), which is safe on speakers. To go ahead anyway, press Listen (L) again."
)


class Stage(enum.IntEnum):
    MUTED = 0
    ROUTING = 1  # Listen is on, and the output is silent until the stream is on the right devices
    CHECKING = 2  # the microphone is shut while the guard measures the loop
    OPEN = 3


class Permit(enum.IntEnum):
    """What the microphone has been allowed on the present route, since Listen went on."""

    NONE = 0
    ASKED = 1  # Listen was asked for on the microphone itself, or on an ordinary source
    HEARD = 2


class Route(NamedTuple):
    identity: Hashable = None  # of the input, the output and its port
    is_own_monitor: bool = False
    is_built_in: bool = False  # a computer's own microphone and speakers
    is_on_headphones: bool = False  # as far as the output's name or port shows


class State(NamedTuple):
    source: Source = Source("mic")
    route: Route = Route()
    stage: Stage = Stage.MUTED
    permit: Permit = Permit.NONE
    origin: Origin = Origin.PROGRAM  # of the latest Listen or source
    has_warned: bool = False  # of built-in devices, which is done once in a run, and only with the guard off
    is_guarded: bool = True
    volume_db: float = 0.0
    safe_volume_db: float = -math.inf  # the highest that the check allows on this route


@dataclass(frozen=True)
class ListenAsked:
    by: Origin


@dataclass(frozen=True)
class Mute:
    why: str = ""  # for the user, unless it was their own wish


@dataclass(frozen=True)
class SourceChosen:
    source: Source
    by: Origin


@dataclass(frozen=True)
class RouteChanged:
    route: Route


@dataclass(frozen=True)
class Adjusted:
    volume_db: float
    is_guarded: bool


@dataclass(frozen=True)
class FeedbackMeasured:
    gain_db: float  # at a volume of 0 dB. If none was found, the most that it could be
    is_found: bool
    howl_hz: float = 0.0  # if it was a howl, and not Listen, that led to this


class Report(enum.Enum):
    INPUT_CHANGED = enum.auto()  # to another channel of the same device
    ROUTE_CONFIRMED = enum.auto()
    WATCHER_FAILED = enum.auto()


Event = ListenAsked | Mute | SourceChosen | RouteChanged | Adjusted | FeedbackMeasured | Report
Decision = tuple[State, Notice | None]


def decide(state: State, event: Event) -> Decision:
    """The next state, and what to tell the user. Only `Stage.OPEN` gives the output a gain."""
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
            return _mute(state, UNWATCHED) if state.source.kind == "mic" else (state._replace(permit=Permit.NONE), None)


def _change_source(before: State, source: Source, by: Origin) -> Decision:
    state = before._replace(source=source, origin=by)
    if source.mode is not before.source.mode:  # a test signal starts only when asked for, and its wires close a loop
        return _mute(state)
    if source.kind == before.source.kind == "mic":
        return before, None
    if (source.is_playback or by is Origin.LESSON) and state.permit is Permit.ASKED:
        state = state._replace(permit=Permit.NONE)
    if by is Origin.RECORD and source.kind == "mic" and state.permit is Permit.NONE:
        return _mute(state, MUTED_FOR_TAKE, Level.INFO)  # with no offer of Replay, which would spoil the take
    if source.kind == "replay" and by is Origin.USER:  # it is there to be heard
        state = state._replace(stage=max(state.stage, Stage.ROUTING))
    if state.stage is Stage.CHECKING:  # the gain must not rise in the same instant as the microphone leaves the mix
        return state._replace(stage=Stage.ROUTING), None
    return _review(state)


def _change_route(state: State, route: Route) -> Decision:
    is_still_asked = state.permit is Permit.ASKED and state.stage is Stage.ROUTING
    is_moving_microphone = state.source.kind == "mic" and state.stage > Stage.ROUTING
    permit = Permit.ASKED if is_still_asked or is_moving_microphone else Permit.NONE
    return _review(state._replace(route=route, permit=permit, safe_volume_db=-math.inf))


def _judge_feedback(state: State, loop: FeedbackMeasured) -> Decision:
    safe_db = HOWLING_GAIN_DB - loop.gain_db
    is_too_loud = loop.is_found and state.volume_db > safe_db
    if not (is_too_loud or loop.howl_hz):
        return _review(state._replace(safe_volume_db=safe_db))
    advice = "lower the volume" + f" by about {math.ceil(state.volume_db - safe_db) + SPARE_DB} dB" * is_too_loud
    why = HOWLED.format(format_hz(loop.howl_hz, 2), advice) if loop.howl_hz else WOULD_HOWL.format(advice)
    # A failure is not remembered: the user may cure it where lowcut cannot see, with a knob or a plug.
    return _mute(state._replace(safe_volume_db=-math.inf), why, Level.PROBLEM, offers_replay=True)


def _review(state: State) -> Decision:
    """After a change, decide again. The output stays silent if the route has not been confirmed."""
    if state.source.kind == "mic" and state.permit is Permit.NONE:
        return _mute(state, NOT_PERMITTED, Level.INFO, offers_replay=True)
    return _open(state) if state.stage > Stage.ROUTING else (state, None)


def _open(state: State) -> Decision:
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
    notice = Notice(TOPIC, why, level, level > Level.INFO, (Offer.REPLAY,) * offers_replay)
    is_news = bool(why) and state.stage is not Stage.MUTED
    return state._replace(stage=Stage.MUTED, permit=Permit.NONE), notice if is_news else None
