"""The one rule for when the output is on, and so for when the microphone is heard.

Listen may have gone on for Replay or a lesson, on loudspeakers. So the permission to be heard belongs to the microphone
on one route, and not to the Listen switch. The store sends every change of Listen or of the source through `decide`.
"""

import enum
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

from ..notices import Level, Notice, Offer
from .source import Source

TOPIC = "muted"
NOT_PERMITTED = "Muted, because the source is now the microphone. Use headphones and press L, or Replay (Y)."
OWN_MONITOR = "Muted: the input is the monitor of this output, so the sound would circle. Choose another output."
UNWATCHED = "Muted, because lowcut could not watch over the microphone. Check the output, then turn Listen on (L)."
BUILT_IN = (
    "Still muted: the built-in microphone would hear the built-in speakers, and howl. Plug in headphones, or use "
    "Replay (Y), which is safe on speakers. To go ahead anyway, press Listen (L) again."
)


class Asker(enum.Enum):
    USER = enum.auto()  # with a key or a button
    SCRIPT = enum.auto()  # with a flag, MIDI or OSC
    LESSON = enum.auto()


class Stage(enum.IntEnum):
    MUTED = 0
    ROUTING = 1  # Listen is on, and the output is silent until the stream is on the right devices
    OPEN = 2


class Permit(enum.IntEnum):
    """What the microphone has been allowed on the present route, since Listen went on."""

    NONE = 0
    ASKED = 1  # Listen was asked for on the microphone itself, or on an ordinary source
    HEARD = 2


class Route(NamedTuple):
    identity: Hashable = None  # of the input, the output and its port
    is_own_monitor: bool = False
    is_built_in: bool = False  # a computer's own microphone and speakers


class State(NamedTuple):
    source: Source = Source("mic")
    route: Route = Route()
    stage: Stage = Stage.MUTED
    permit: Permit = Permit.NONE
    asker: Asker = Asker.SCRIPT  # of the latest Listen or source
    has_warned: bool = False  # of built-in devices, which is done once in a run


@dataclass(frozen=True)
class ListenAsked:
    by: Asker


@dataclass(frozen=True)
class Mute:
    why: str = ""  # for the user, unless it was their own wish
    is_feedback: bool = False


@dataclass(frozen=True)
class SourceChosen:
    source: Source
    by: Asker


@dataclass(frozen=True)
class RouteChanged:
    route: Route


class Report(enum.Enum):
    ROUTE_CONFIRMED = enum.auto()
    WATCHER_FAILED = enum.auto()


Event = ListenAsked | Mute | SourceChosen | RouteChanged | Report
Decision = tuple[State, Notice | None]


def decide(state: State, event: Event) -> Decision:
    """The next state, and what to tell the user. Only `Stage.OPEN` gives the output a gain."""
    match event:
        case ListenAsked(by):
            permit = state.permit if state.source.is_playback else max(state.permit, Permit.ASKED)
            return state._replace(stage=max(state.stage, Stage.ROUTING), permit=permit, asker=by), None
        case Mute(why, is_feedback):
            return _mute(state, why, Level.PROBLEM if is_feedback else Level.WARNING, offers_replay=is_feedback)
        case SourceChosen(source, by):
            return _change_source(state, source, by)
        case RouteChanged(route) if route != state.route and state.stage is Stage.OPEN:
            permit = Permit.ASKED if state.source.kind == "mic" else Permit.NONE
            return _open(state._replace(route=route, permit=permit))
        case RouteChanged(route):
            return state._replace(route=route), None
        case Report.ROUTE_CONFIRMED:
            return _open(state) if state.stage is Stage.ROUTING else (state, None)
        case Report.WATCHER_FAILED:
            return _mute(state, UNWATCHED) if state.source.kind == "mic" else (state._replace(permit=Permit.NONE), None)


def _change_source(before: State, source: Source, by: Asker) -> Decision:
    state = before._replace(source=source, asker=by)
    if source.mode is not before.source.mode:  # a test signal starts only when asked for, and its wires close a loop
        return _mute(state)
    if source.kind == before.source.kind == "mic":
        return before, None
    if (source.is_playback or by is Asker.LESSON) and state.permit is Permit.ASKED:
        state = state._replace(permit=Permit.NONE)
    if source.kind == "mic" and state.permit is Permit.NONE:
        return _mute(state, NOT_PERMITTED, Level.INFO, offers_replay=True)
    if source.kind == "replay" and by is Asker.USER:  # it is there to be heard
        state = state._replace(stage=max(state.stage, Stage.ROUTING))
    return _open(state) if state.stage is Stage.OPEN else (state, None)


def _open(state: State) -> Decision:
    if state.source.kind != "mic":
        return state._replace(stage=Stage.OPEN), None
    if state.route.is_own_monitor:
        return _mute(state, OWN_MONITOR)
    if state.route.is_built_in and state.asker is Asker.USER and state.permit < Permit.HEARD and not state.has_warned:
        return _mute(state._replace(has_warned=True), BUILT_IN, offers_replay=True)
    return state._replace(stage=Stage.OPEN, permit=Permit.HEARD), None


def _mute(state: State, why: str = "", level: Level = Level.WARNING, offers_replay: bool = False) -> Decision:
    notice = Notice(TOPIC, why, level, level > Level.INFO, (Offer.REPLAY,) * offers_replay)
    is_news = bool(why) and state.stage is not Stage.MUTED
    return state._replace(stage=Stage.MUTED, permit=Permit.NONE), notice if is_news else None
