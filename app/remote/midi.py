"""MIDI learn: which knob or pad works which parameter."""

import contextlib
import importlib.util
import json
import subprocess
import threading
import time
from collections import defaultdict

from ..errors import LowcutError
from ..notices import Level, Notices
from ..state.declarations import SOUND
from ..state.store import Store
from ..state.value_types import Parameter, Switch
from ..system.packages import python_install_command
from ..system.spawn import spawn_helper
from ..system.workers import Worker
from .midi_links import (
    CONTROL_CHANGE,
    MODE_LABELS,
    NOTE_ON,
    Follower,
    Message,
    Mode,
    encoder_mode,
    modes_for,
    read_message,
)

KIND_SHOWS_WITHIN = 4  # messages. A knob that has moved further is a knob
NEW_TOUCH_AFTER_S = 3.0


def how_to_get() -> str:
    return f"MIDI needs python-rtmidi, the “midi” extra. Run “{python_install_command('python-rtmidi')}”."


def is_installed() -> bool:
    importlib.invalidate_caches()
    return importlib.util.find_spec("rtmidi") is not None


class Midi:
    """No port is opened until something is learnt. [any thread]"""

    def __init__(self, store: Store, notices: Notices) -> None:
        self._store, self._notices, self._worker = store, notices, Worker("MIDI", notices)
        self._lock = threading.Lock()
        self._child: subprocess.Popen | None = None
        self._is_closed = False
        # By a control's name: its parameter's name, and its mode if that is not the default. Replaced, never altered.
        self.bindings: dict[str, str] = {}
        self.modes: dict[str, str] = {}
        self._followers: defaultdict[str, Follower] = defaultdict(Follower)
        self._learnt: list[Message] = []  # of the newest link, until it is clear what kind of control sends them
        self._missed_s = 0.0
        self.learning: Parameter | None = None
        self.ports: list[str] | None = None

    def control_for(self, parameter: Parameter) -> str | None:
        return next((control for control, name in self.bindings.items() if name == parameter.name), None)

    def mode_of(self, control: str) -> Mode:
        modes = modes_for(SOUND[self.bindings[control]], control)
        return next((mode for mode in modes if mode.value == self.modes.get(control)), modes[0])

    def set_mode(self, control: str, mode: Mode) -> None:
        self.modes, self._learnt = self.modes | {control: mode.value}, []

    def learn(self, parameter: Parameter) -> None:
        if not is_installed():
            raise LowcutError(how_to_get())
        self.learning = parameter
        self._prompt()
        self.reconnect(is_needed=not self.ports)

    def cancel(self) -> None:
        if self.learning:
            self.learning = None
            self._notices.clear("midi")

    def forget(self, parameter: Parameter) -> None:
        self.bindings = {control: name for control, name in self.bindings.items() if name != parameter.name}
        self.modes = {control: mode for control, mode in self.modes.items() if control in self.bindings}

    def reconnect(self, is_needed: bool) -> None:
        """It is needed when a JACK server has restarted, which drops the ports. Otherwise a live process stays."""
        with self._lock:
            if not is_needed and self._child and self._child.poll() is None:
                return
            self._end_process()
            if self._is_closed or not (self.bindings or self.learning):
                return
            if not is_installed():
                self._notices.post("midi", how_to_get(), Level.WARNING)
                return
            child = self._child = spawn_helper(f"{__package__}.midi_process")
            self._worker.run(lambda: self._listen(child))

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._end_process()

    def receive(self, data: list[int]) -> None:
        """[MIDI's thread]"""
        if (message := read_message(data, time.monotonic())) is None:
            return
        if (parameter := self.learning) and (message.kind != NOTE_ON or isinstance(parameter, Switch)):
            self.learning = None
            self.bindings = {key: name for key, name in self.bindings.items() if key != message.fine_control}
            self._link(message.control, parameter)
            self._learnt = [message] * (message.kind == CONTROL_CHANGE and not isinstance(parameter, Switch))
            self._followers[message.control].rest_at(message, is_fine=False)
        elif not self._is_still_learning(message):
            self._follow(message)

    def _link(self, control: str, parameter: Parameter, mode: Mode | None = None) -> None:
        self.forget(parameter)
        self._followers.pop(control, None)
        self.bindings = self.bindings | {control: parameter.name}
        self.set_mode(control, mode or modes_for(parameter, control)[0])
        self._notices.post("midi", f"{parameter.label} now follows {control}. {MODE_LABELS[self.mode_of(control)]}.")

    def _is_still_learning(self, message: Message) -> bool:
        """A link is made at the first message. The next ones show a 14-bit control or an encoder for what it is."""
        learnt = self._learnt
        if not learnt or not (parameter := SOUND.get(self.bindings.get(learnt[-1].control, ""))):
            return False
        if message.fine_control and message.is_other_half_of(learnt[-1]) and message.control not in self.bindings:
            self._link(message.fine_control, parameter)
            for half in (learnt[-1], message):
                self._followers[message.fine_control].rest_at(half, is_fine=True)
            return True
        if message.control != learnt[-1].control:
            return False
        if mode := encoder_mode(values := [each.value for each in (*learnt, message)]):
            self._link(message.control, parameter, mode)
            return False
        self._learnt = [*learnt, message] * (len(values) < KIND_SHOWS_WITHIN)
        return set(values) == {63, 65}  # an encoder's, or a knob's that is passing the middle

    def _follow(self, message: Message) -> None:
        control = message.fine_control if message.fine_control in self.bindings else message.control
        if not control or not (parameter := SOUND.get(self.bindings.get(control, ""))):
            return
        if (mode := self.mode_of(control)) is Mode.ENCODER_64 and message.value == 1:  # so its 65 was Mackie's "down"
            self.set_mode(control, mode := Mode.ENCODER)
        with self._store.locked():
            value = self._store.asked[parameter]
            outcome = self._followers[control].follow(message, control != message.control, mode, parameter, value)
            if outcome.changes:
                self._store.move(parameter, outcome.changes[parameter])
        if not outcome.turn or message.time_s - self._missed_s > NEW_TOUCH_AFTER_S:
            self._notices.clear("pickup")
        if outcome.turn:
            self._missed_s, arrow = message.time_s, {"up": "↑", "down": "↓"}[outcome.turn]
            target = f"{parameter.label}, at {self._store.shown(parameter)}"
            text = f"{arrow} Turn the knob {outcome.turn} until it meets {target}."
            self._notices.post("pickup", text)

    def _prompt(self) -> None:
        if self.learning:
            lack = " No MIDI port has been found: plug a controller in." if self.ports == [] else ""
            text = f"Move a control to link it to {self.learning.label}. Turn an encoder up first. Esc cancels.{lack}"
            self._notices.post("midi", text, needs_answer=True)

    def _end_process(self) -> None:
        child, self._child, self.ports = self._child, None, None
        if child and child.stdin:
            child.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(0.15)
            child.kill()

    def _listen(self, child: subprocess.Popen) -> None:
        assert child.stdout
        with child.stdout as lines:
            for line in filter(lambda line: line.endswith(b"\n"), lines):
                with self._worker.catching():
                    if "ports" in (event := json.loads(line)):
                        self.ports = event["ports"]
                        self._prompt()
                    else:
                        self.receive(event["message"])
        child.wait()
        if child is self._child:
            self._notices.post("midi", "MIDI has stopped. Rescan the devices to start it again.", Level.WARNING)
