"""Tests that flags, lessons, undo and other windows cannot change the user's saved values by accident."""

import pytest

from lowcut.app.state.declarations import BYPASS, CHANNEL, CUTOFF, VOLUME, Filter
from lowcut.app.state.layers import Origin
from lowcut.app.state.store import COEFFICIENTS, FILTERS, SAMPLE_RATE, SIDE
from lowcut.app.state.view import THEME, VIEW
from lowcut.app.storage.presets import Presets
from lowcut.app.teaching.lesson_files import built_in_lessons
from support.runs import Run


def stored_filters():
    store = Run().store
    return store[SIDE], store[FILTERS["A"]], store[FILTERS["B"]]


def test_undo_keeps_a_volume_set_on_the_other_side():
    run = Run()
    run.set(cutoff=100)
    run.history.switch_side()
    run.set(volume=-40)
    run.history.switch_side()
    run.history.undo()
    assert (run["cutoff"], run["volume"]) == (300, -40)


def test_undo_skips_a_volume_that_the_other_side_replaced():
    run = Run()
    run.set(cutoff=100)
    run.set(volume=-10)
    run.history.switch_side()
    run.set(volume=-40)
    run.history.switch_side()
    run.history.undo()
    assert (run["cutoff"], run["volume"]) == (300, -40)


def test_a_filter_and_a_volume_that_were_set_together_are_two_undo_steps():
    run = Run()
    run.store.update({CUTOFF: 100, VOLUME: -10}, Origin.USER)
    for action, expected in ((run.history.undo, (300, 0)), (run.history.redo, (100, -10))):
        for _ in range(2):
            action()
        assert (run["cutoff"], run["volume"]) == expected


def test_moves_without_a_pause_are_one_undo_step():
    run = Run()
    for cutoff_hz, pause_s in ((310, 0.1), (320, 0.4), (330, 0.6), (340, 0)):
        run.store.move(CUTOFF, cutoff_hz, Origin.USER)
        run.time_s += pause_s
    visited = [run.history.undo() or run["cutoff"] for _ in range(2)]
    assert visited == [330, 300]


def test_a_lesson_changes_neither_stored_filter():
    run = Run()
    run.set(cutoff=100)
    run.history.switch_side()
    run.set(cutoff=1000)
    run.history.switch_side()
    run.lessons.start(built_in_lessons()[0])
    run.set(cutoff=55)
    run.history.copy_to_other_side()
    run.save()
    assert stored_filters() == ("A", Filter(100), Filter(1000))


def test_a_choice_is_stored_even_if_a_flag_set_the_same():
    run = Run(match_level=True)
    for is_on in (False, True):
        run.set(match_level=is_on)
        run.save()
        assert Run()["match_level"] is is_on


@pytest.mark.parametrize(
    ("preset", "flags", "stored"),
    [("telephone", {}, (61, 3)), (None, {"cutoff": 90}, (90, 3)), (None, {"cutoff": 90, "method": "rc"}, (61, 3))],
)
def test_flags_never_store_a_mix_of_two_filters(preset, flags, stored):
    (first := Run()).set(cutoff=61, order=3)
    first.save()
    Run(preset and Presets().find(preset).filter, **flags).save()
    assert stored_filters() == ("A", Filter(*stored), None)


def test_editing_a_flags_filter_stores_the_whole_filter():
    run = Run(telephone := Presets().find("telephone").filter)
    run.set(cutoff=250)
    run.save()
    assert stored_filters()[1] == Filter(250, 6, "exact", 3400, telephone.preset)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("has_b_at_start", [True, False])
def test_a_window_that_only_switches_sides_overwrites_no_filter(order, has_b_at_start):
    early, first = Run(), Run()
    first.set(cutoff=1000)
    first.history.copy_to_other_side()
    first.set(cutoff=100)
    first.save()
    switching, editing = Run() if has_b_at_start else early, Run()
    switching.history.switch_side()
    editing.set(cutoff=110)
    for run in (switching, editing)[::order]:
        run.save()
    assert stored_filters() == ("B", Filter(110), Filter(1000))


def test_values_set_by_the_program_are_not_stored():
    (run := Run()).set(channel="4")
    run.store.update({CHANNEL: "auto"}, Origin.PROGRAM)
    run.save()
    assert (run["channel"], Run()["channel"]) == ("auto", "4")


def test_a_change_names_its_parameter_both_values_and_its_origin():
    run, changes = Run(), []
    run.store.subscribe(changes.append, [CUTOFF, VOLUME])
    run.store.update({CUTOFF: 80, VOLUME: 0, BYPASS: True}, Origin.REMOTE)
    assert [change[:4] for change in changes] == [(CUTOFF, 300, 80, Origin.REMOTE)]


def test_neither_the_theme_nor_the_volume_recomputes_the_filter():
    run = Run()
    run.store.update({SAMPLE_RATE: 48000}, Origin.PROGRAM)
    before = run.store[COEFFICIENTS]
    run.view.update({THEME: "light"}, Origin.USER)
    run.set(volume=-3)
    assert run.store[COEFFICIENTS] is before and run.store.in_use.keys().isdisjoint(VIEW.values())


def test_neither_switching_sides_nor_undo_stores_a_flags_value():
    run = Run(order=8, volume=12)
    run.history.switch_side()
    run.set(volume=3)
    run.save()
    run.history.undo()
    run.save()
    assert (run["order"], run["volume"], Run()["volume"]) == (8, 12, 0)
    assert stored_filters() == ("B", Filter(), Filter())


def test_a_drag_can_continue_after_an_empty_undo():
    run = Run()
    for volume_db in (-1, 0):
        run.store.move(VOLUME, volume_db, Origin.USER)
    run.history.undo()
    run.store.move(VOLUME, -2, Origin.USER)
    run.history.undo()
    assert run["volume"] == 0
