"""The rule for when the microphone is heard, over every sequence of events."""

from pathlib import Path
from typing import NamedTuple

import pytest

from lowcut.app.parameters.monitoring import (
    Asker,
    ListenAsked,
    Mute,
    Report,
    Route,
    RouteChanged,
    SourceChosen,
    Stage,
    State,
    decide,
)
from lowcut.app.parameters.source import Source

MIC, DEMO, REPLAY, CIRCUIT = map(Source, ("mic", "demo", "replay", "circuit"))
TAKE = Source("file", path=Path("take.wav"), is_take=True)
HEADPHONES, SPEAKERS = Route("headphones"), Route("speakers")
LAPTOP, MONITOR = Route("laptop", is_built_in=True), Route("monitor", is_own_monitor=True)
CONFIRMED = Report.ROUTE_CONFIRMED
EVENTS = [
    *(ListenAsked(by) for by in (Asker.USER, Asker.SCRIPT)),
    *(SourceChosen(source, by) for source in (MIC, DEMO, REPLAY, TAKE, CIRCUIT) for by in Asker),
    *map(RouteChanged, (HEADPHONES, SPEAKERS, LAPTOP, MONITOR)),
    Mute(),
    Mute("A howl."),
    *Report,
]


def is_heard(state):
    return state.stage is Stage.OPEN and state.source == MIC


def after(*events, state=None):
    state = state or State(route=HEADPHONES)
    for event in events:
        state, _ = decide(state, event)
    return state


class Witness(NamedTuple):
    """What someone who saw the events would remember, since the output was last off."""

    is_asked: bool = False  # for Listen, on the microphone or an ordinary source, with no Replay, take or lesson since
    heard_on: Route | None = None

    def seeing(self, before, event, now):
        if now.stage is Stage.MUTED:
            return Witness()
        if isinstance(event, ListenAsked) and before.source not in (REPLAY, TAKE, CIRCUIT):
            return self._replace(is_asked=True)
        if isinstance(event, SourceChosen) and not event.source == before.source == MIC:
            is_ordinary = event.source in (MIC, DEMO) and event.by is not Asker.LESSON
            return self._replace(is_asked=self.is_asked and is_ordinary)
        is_moved_while_heard = isinstance(event, RouteChanged) and before.source == MIC and before.stage > Stage.ROUTING
        return self._replace(is_asked=True) if is_moved_while_heard else self


def reachable():
    """Each state, with each thing that a witness could remember there. So it covers sequences of any length."""
    paths = {(State(route=HEADPHONES), Witness()): ()}
    waiting = list(paths)
    for before, witness in waiting:
        for event in EVENTS:
            now, notice = decide(before, event)
            seen, path = witness.seeing(before, event, now), (*paths[before, witness], event)
            yield before, event, now, notice, seen, path
            key = now, seen._replace(heard_on=now.route) if is_heard(now) else seen
            if key not in paths:
                paths[key] = path
                waiting.append(key)


def test_the_microphone_is_heard_only_if_it_was_asked_for_or_heard_on_this_route_before():
    heard = [(now, seen, path) for _, _, now, _, seen, path in reachable() if is_heard(now)]
    assert len(heard) > 100
    for now, seen, path in heard:
        assert (seen.is_asked or seen.heard_on == now.route) and now.route != MONITOR, path


def test_nothing_sounds_before_its_route_is_confirmed_or_after_a_mute():
    for before, event, now, _, _, path in reachable():
        if before.stage < Stage.OPEN and not isinstance(event, Report):
            assert not is_heard(now) and (before.stage > Stage.ROUTING or now.stage is not Stage.OPEN), path
        if isinstance(event, Mute) or (before.source == CIRCUIT) != (now.source == CIRCUIT):
            assert now.stage is Stage.MUTED, path
        assert not (event is Report.WATCHER_FAILED and is_heard(now)), path


def test_the_user_is_told_of_every_mute_that_they_did_not_ask_for():
    for before, event, now, notice, _, path in reachable():
        is_surprise = before.stage > now.stage is Stage.MUTED and event != Mute()
        assert bool(notice) == (is_surprise and (before.source == CIRCUIT) == (now.source == CIRCUIT)), path


@pytest.mark.parametrize("source", [MIC, DEMO])
def test_from_any_ordinary_source_a_script_may_send_listen_and_source_in_either_order(source):
    listen, choose = ListenAsked(Asker.SCRIPT), SourceChosen(source, Asker.SCRIPT)
    states = {now for _, _, now, *_ in reachable() if now.source in (MIC, DEMO) and now.route != MONITOR}
    for state in states:
        for events in ((listen, choose), (listen, CONFIRMED, choose), (choose, listen)):
            end = after(*events, CONFIRMED, state=state)
            assert (end.source, end.stage) == (source, Stage.OPEN), (state, events)


@pytest.mark.parametrize("by", Asker)
@pytest.mark.parametrize("source", [REPLAY, TAKE, DEMO])
def test_a_microphone_that_was_heard_comes_back_on_the_same_route_only(source, by):
    away = after(ListenAsked(Asker.USER), CONFIRMED, SourceChosen(source, by))
    assert is_heard(after(SourceChosen(MIC, by), state=away))
    assert not is_heard(after(RouteChanged(SPEAKERS), SourceChosen(MIC, by), CONFIRMED, state=away))


def test_only_the_users_own_press_of_replay_turns_listen_on():
    assert [after(SourceChosen(REPLAY, by), CONFIRMED).stage for by in Asker] == [Stage.OPEN, Stage.MUTED, Stage.MUTED]


@pytest.mark.parametrize("first", [(), (SourceChosen(DEMO, Asker.USER),)])
def test_on_a_laptop_the_first_press_warns_and_the_second_goes_ahead(first):
    press = ListenAsked(Asker.USER), CONFIRMED, SourceChosen(MIC, Asker.USER)
    warned = after(RouteChanged(LAPTOP), *first, *press)
    assert warned.stage is Stage.MUTED and is_heard(after(*press, state=warned))
