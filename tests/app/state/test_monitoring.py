"""Tests of the rule for when the microphone is heard, over every possible sequence of events."""

import gc
from pathlib import Path
from typing import NamedTuple

import pytest

from lowcut.app.state.layers import Origin
from lowcut.app.state.monitoring import (
    Adjusted,
    FeedbackMeasured,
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
from lowcut.app.state.source import Source

MIC, DEMO, REPLAY, CIRCUIT = map(Source, ("mic", "demo", "replay", "circuit"))
TAKE = Source("file", path=Path("take.wav"), is_take=True)
HEADPHONES, SPEAKERS = Route("headphones"), Route("speakers")
LAPTOP, MONITOR = Route("laptop", is_built_in=True), Route("monitor", is_own_monitor=True)
CONFIRMED = Report.ROUTE_CONFIRMED
NO_LOOP, SMALL_LOOP, LARGE_LOOP = FeedbackMeasured(-30, False), FeedbackMeasured(-15, True), FeedbackMeasured(3, True)
ORIGINS = Origin.USER, Origin.REMOTE, Origin.LESSON, Origin.RECORD  # The rule treats every other origin like REMOTE.
EVENTS = [
    *(ListenAsked(by) for by in (Origin.USER, Origin.REMOTE)),
    *(SourceChosen(source, by) for source in (MIC, DEMO, REPLAY, TAKE, CIRCUIT) for by in ORIGINS),
    *map(RouteChanged, (HEADPHONES, SPEAKERS, LAPTOP, MONITOR)),
    Mute(),
    Mute("A howl."),
    *Report,
    *(Adjusted(*setting) for setting in ((0, True), (12, True), (0, False))),
    *(NO_LOOP, SMALL_LOOP, LARGE_LOOP, FeedbackMeasured(-30, False, howl_hz=900)),
]


def is_heard(state):
    return state.stage is Stage.OPEN and state.source == MIC


def after(*events, state=None):
    state = state or State(route=HEADPHONES, origin=Origin.REMOTE)
    for event in events:
        state, _ = decide(state, event)
    return state


class Witness(NamedTuple):
    """An independent record of what the user has asked for and heard since the output was last muted."""

    # True if Listen was requested on the microphone or an ordinary source, with no Replay, take or lesson since.
    is_asked: bool = False
    heard_on: Route | None = None

    def seeing(self, before, event, now):
        if now.stage is Stage.MUTED:
            return Witness()
        if isinstance(event, ListenAsked) and before.source not in (REPLAY, TAKE, CIRCUIT):
            return self._replace(is_asked=True)
        if isinstance(event, SourceChosen) and not event.source == before.source == MIC:
            is_ordinary = event.source in (MIC, DEMO) and event.by is not Origin.LESSON
            return self._replace(is_asked=self.is_asked and is_ordinary)
        is_moved_while_heard = isinstance(event, RouteChanged) and before.source == MIC and before.stage > Stage.ROUTING
        return self._replace(is_asked=True) if is_moved_while_heard else self


@pytest.fixture(scope="module")
def reachable():
    """List every transition. Garbage collection is off until this file's tests end, as it would double their time."""
    gc.disable()
    try:
        yield list(_walk())
    finally:
        gc.enable()


def _walk():
    """Yield every transition from every reachable pair of state and witness. This covers sequences of any length."""
    paths = {(State(route=HEADPHONES, origin=Origin.REMOTE), Witness()): ()}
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


@pytest.mark.slow
def test_the_microphone_is_heard_only_with_consent(reachable):
    heard = [(now, seen, path) for _, _, now, _, seen, path in reachable if is_heard(now)]
    assert len(heard) > 100
    for now, seen, path in heard:
        assert (seen.is_asked or seen.heard_on == now.route) and now.route != MONITOR, path


@pytest.mark.slow
def test_nothing_sounds_before_the_route_is_confirmed(reachable):
    for before, event, now, _, _, path in reachable:
        if before.stage <= Stage.ROUTING and event is not CONFIRMED:
            assert now.stage <= Stage.ROUTING, path
        if isinstance(event, Mute) or (before.source == CIRCUIT) != (now.source == CIRCUIT):
            assert now.stage is Stage.MUTED, path
        assert not (event is Report.WATCHER_FAILED and is_heard(now)), path


@pytest.mark.slow
def test_every_unrequested_mute_gets_a_notice(reachable):
    for before, event, now, notice, _, path in reachable:
        is_surprise = before.stage > now.stage is Stage.MUTED and event != Mute()
        assert bool(notice) == (is_surprise and (before.source == CIRCUIT) == (now.source == CIRCUIT)), path


@pytest.mark.slow
@pytest.mark.parametrize("source", [MIC, DEMO])
def test_a_script_may_send_listen_and_source_in_either_order(reachable, source):
    listen, choose = ListenAsked(Origin.REMOTE), SourceChosen(source, Origin.REMOTE)
    states = {now for _, _, now, *_ in reachable if now.source in (MIC, DEMO) and now.route != MONITOR}
    for state in states:
        for events in ((listen, choose), (listen, CONFIRMED, choose), (choose, listen)):
            end = after(*events, CONFIRMED, NO_LOOP, state=state)
            assert (end.source, end.stage) == (source, Stage.OPEN), (state, events)


@pytest.mark.parametrize("by", ORIGINS)
@pytest.mark.parametrize("source", [REPLAY, TAKE, DEMO])
def test_the_microphone_resumes_only_on_the_same_route(source, by):
    away = after(ListenAsked(Origin.USER), CONFIRMED, NO_LOOP, SourceChosen(source, by))
    assert is_heard(after(SourceChosen(MIC, by), state=away))
    assert not is_heard(after(RouteChanged(SPEAKERS), SourceChosen(MIC, by), CONFIRMED, NO_LOOP, state=away))


def test_replay_turns_listen_on_only_if_the_user_chose_replay():
    assert [after(SourceChosen(REPLAY, by), CONFIRMED).stage for by in ORIGINS] == [Stage.OPEN, *[Stage.MUTED] * 3]


@pytest.mark.parametrize("first", [(), (SourceChosen(DEMO, Origin.USER),)])
def test_the_first_listen_on_an_unguarded_laptop_only_warns(first):
    press = ListenAsked(Origin.USER), CONFIRMED, SourceChosen(MIC, Origin.USER)
    warned = after(Adjusted(0, False), RouteChanged(LAPTOP), *first, *press)
    assert warned.stage is Stage.MUTED and is_heard(after(*press, state=warned))


def test_a_guarded_laptop_is_heard_after_passing_the_check():
    assert is_heard(after(RouteChanged(LAPTOP), ListenAsked(Origin.USER), CONFIRMED, NO_LOOP))


@pytest.mark.slow
def test_a_guarded_microphone_is_heard_only_after_a_check(reachable):
    for before, event, now, _, _, path in reachable:
        is_news = now.route != before.route or event is Report.INPUT_CHANGED or getattr(event, "howl_hz", 0)
        if now.is_guarded and (is_news or event == LARGE_LOOP):
            assert not is_heard(now), path
    stable = after(ListenAsked(Origin.USER), CONFIRMED, SMALL_LOOP)
    assert is_heard(after(Adjusted(5, True), state=stable))
    assert after(Adjusted(7, True), state=stable).stage is Stage.CHECKING
