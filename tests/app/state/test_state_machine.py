"""Tests of random sequences of user actions, against a model that shares no code with the program."""

import shutil

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from lowcut.app.state.layers import Origin
from lowcut.app.state.store import SIDE
from lowcut.app.storage.presets import Presets
from lowcut.app.system.folders import config_folder
from lowcut.app.teaching.lesson_files import parse_lesson
from support.runs import Run

DEFAULT, VOICE = (300, 1, "exact"), (80, 2, "exact")  # A filter is (cutoff, order, method).
LESSON = parse_lesson('version = 2\ntitle = "t"\n[[step]]\ntext = "x"\ncutoff = 2000\norder = 4')
OTHER = {"A": "B", "B": "A"}
FILTER_EDITS = st.sampled_from([{"cutoff": 50}, {"cutoff": 700}, {"order": 1}, {"order": 3}, {"method": "rc"}])


def edited(filter, edit):
    cutoff, order, method = filter
    if "method" in edit:
        return cutoff, 1, edit["method"]
    return edit.get("cutoff", cutoff), edit.get("order", order), "exact" if edit.get("order", 1) > 1 else method


class Model:
    """A simple model of one window's values and undo history. `disk` is the content of the settings file."""

    def __init__(self, disk):
        self.saved, self.flags, self.edits, self.unsaved, self.lesson = dict(disk), {}, {}, {}, None
        self.undo, self.redo = {"A": [], "B": []}, {"A": [], "B": []}

    @property
    def values(self):
        return self.saved | self.flags | self.edits

    @property
    def side(self):
        return self.values["side"]

    @property
    def filter(self):
        return self.lesson or self.values[self.side]

    def write(self, key, value):
        self.edits[key] = self.unsaved[key] = value

    def edit(self, key, value):
        side = key if key in OTHER else self.side
        if value != self.values[key]:
            self.undo[side].append((key, self.values[key], value))
            self.redo[side].clear()
        self.write(key, value)

    def set_filter(self, filter):
        if self.lesson:
            self.lesson = filter
        else:
            self.edit(self.side, filter)

    def reverse(self, source, target):
        while source[self.side] and not self.lesson:
            key, old, new = source[self.side].pop()
            if self.values[key] == new:
                self.write(key, old)
                if self.flags.get(key) == old:
                    del self.edits[key]
                    self.unsaved[key] = self.saved[key]
                target[self.side].append((key, new, old))
                return


class Machine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        shutil.rmtree(config_folder(), ignore_errors=True)
        self.disk = {"A": DEFAULT, "B": None, "side": "A", "volume": 0, "virtual_mic": False}
        self.windows = [(Run(), Model(self.disk)) for _ in range(2)]
        self.presets = {"Voice": VOICE}

    run = property(lambda self: self.windows[0][0])
    model = property(lambda self: self.windows[0][1])

    @rule()
    def go_to_the_other_window(self):
        self.windows.reverse()

    @rule(edit=FILTER_EDITS)
    def set_filter(self, edit):
        self.run.set(**edit)
        self.model.set_filter(edited(self.model.filter, edit))

    @rule(volume_db=st.sampled_from([0, -10, -40]))
    def set_volume(self, volume_db):
        self.run.set(volume=volume_db)
        self.model.edit("volume", volume_db)

    @rule(is_on=st.booleans())
    def set_virtual_mic(self, is_on):
        self.run.set(virtual_mic=is_on)
        self.model.write("virtual_mic", is_on)

    @rule()
    def undo(self):
        self.run.history.undo()
        self.model.reverse(self.model.undo, self.model.redo)

    @rule()
    def redo(self):
        self.run.history.redo()
        self.model.reverse(self.model.redo, self.model.undo)

    @rule(copies=st.booleans())
    def switch_or_copy(self, copies):
        (self.run.history.copy_to_other_side if copies else self.run.history.switch_side)()
        if not (model := self.model).lesson:
            if not model.values["B"]:
                model.saved["B"] = (model.saved | model.edits)["A"]
                model.flags |= {"B": model.filter} if model.filter != model.saved["B"] else {}
            model.edit(OTHER[model.side], model.filter) if copies else model.write("side", OTHER[model.side])

    @rule()
    def save_preset(self):
        Presets().save("Mine", self.run.store.filter)
        self.presets["Mine"] = self.model.filter

    @rule(name=st.sampled_from(["Voice", "Mine"]))
    def load_preset(self, name):
        if name in self.presets:
            self.run.store.update(Presets().find(name).filter, Origin.USER)
            self.model.set_filter(self.presets[name])

    @rule()
    def start_lesson(self):
        self.run.lessons.start(LESSON)
        self.model.lesson = 2000, 4, "exact"

    @precondition(lambda self: self.model.lesson)
    @rule()
    def leave_lesson(self):
        self.run.lessons.leave()
        self.model.lesson = None

    @rule()
    def save(self):
        self.run.save()
        if self.model.unsaved.keys() & {"A", "B", "side"}:
            self.disk["B"] = self.disk["B"] or self.model.saved["B"]
        self.disk |= self.model.unsaved
        self.model.unsaved = {}

    @rule(edit=st.just({}) | FILTER_EDITS, flags=st.sampled_from([{}, {"virtual_mic": True}, {"volume": -20}]))
    def restart(self, edit, flags):
        self.save()
        self.windows[0] = Run(**edit, **flags), (model := Model(self.disk))
        if "cutoff" in edit:
            model.write(model.side, edited(model.filter, edit))
        elif edit:
            model.flags[model.side] = edited(model.filter, edit)
        model.flags |= flags

    @invariant()
    def the_window_shows_what_the_model_has(self):
        run, model = self.run, self.model
        assert (run["cutoff"], run["order"], run["method"]) == model.filter
        assert (run.store[SIDE], run["volume"], run["virtual_mic"]) == (
            model.side,
            model.values["volume"],
            model.values["virtual_mic"],
        )

    def teardown(self):
        self.restart({}, {})
        self.the_window_shows_what_the_model_has()
        self.switch_or_copy(copies=False)
        self.the_window_shows_what_the_model_has()


def test_random_actions_match_the_model(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    run_state_machine_as_test(Machine, settings=settings(max_examples=60, stateful_step_count=40))
