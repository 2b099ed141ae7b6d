"""MIDI learn: which knob or pad works which parameter."""

import importlib.util
from collections import defaultdict
from collections.abc import MutableMapping
from concurrent.futures import Future
from functools import partial
from typing import Any

from ..errors import LowcutError
from ..notices import Level
from ..state.declarations import LISTEN, SOUND
from ..state.layers import Origin
from ..state.store import Store
from ..state.value_types import Parameter, Switch
from ..state.view import View
from ..system.control_loop import Controlled, command
from ..system.packages import python_install_command
from ..system.spawn import Helper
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
CLOSING_TIMEOUT_S = 0.15


def how_to_get() -> str:
    return f"MIDI needs python-rtmidi, the “midi” extra. Run “{python_install_command('python-rtmidi')}”."


def is_installed() -> bool:
    importlib.invalidate_caches()
    return importlib.util.find_spec("rtmidi") is not None


def _end(helper: Future[Helper | None]) -> None:
    if started := helper.result():
        started.stop(CLOSING_TIMEOUT_S)


class Midi(Controlled):
    """Keeps the MIDI links, and follows them. No port is opened until something is learnt.

    `bindings` gives the name of a control's parameter, and `modes` its mode, both by the control's name.
    """

    def __init__(
        self, store: Store, view: View, bindings: MutableMapping[str, str], modes: MutableMapping[str, str]
    ) -> None:
        super().__init__(store.loop)
        self._store, self._notices, self._worker = store, self.loop.notices, Worker("MIDI", self.loop.notices)
        self._view, self.bindings, self.modes = view, bindings, modes
        self._helper: Future[Helper | None] = self.loop.submit(lambda: None)
        self._generation = 0  # counts the helper processes, so that an old one's last messages are ignored
        self._followers: defaultdict[str, Follower] = defaultdict(Follower)
        self._learnt: list[Message] = []  # of the newest link, until it is clear what kind of control sends them
        self._missed_s = 0.0
        self.learning: Parameter | None = None
        self.ports: list[str] | None = None

    def control_for(self, parameter: Parameter) -> str | None:
        return next((control for control, name in self.bindings.items() if name == parameter.name), None)

    def mode_of(self, control: str, parameter: Parameter) -> Mode:
        modes = modes_for(parameter, control)
        return next((mode for mode in modes if mode.value == self.modes.get(control)), modes[0])

    @command
    def set_mode(self, control: str, mode: Mode) -> None:
        self.modes[control], self._learnt = mode.value, []

    def learn(self, parameter: Parameter) -> None:
        """Link the next control that moves to this parameter. [any thread]"""
        if not is_installed():
            raise LowcutError(how_to_get())
        self._learn(parameter)

    @command
    def _learn(self, parameter: Parameter) -> None:
        self.learning = parameter
        self._prompt()
        self.reconnect(is_needed=self.ports == [])

    @command
    def cancel(self) -> None:
        if self.learning:
            self.learning = None
            self._notices.clear("midi")

    @command
    def forget(self, parameter: Parameter) -> None:
        while control := self.control_for(parameter):
            del self.bindings[control]
            self.modes.pop(control, None)

    def reconnect(self, is_needed: bool) -> None:
        """Start the MIDI process unless it runs. A new one `is_needed` when a JACK server has dropped its ports."""
        is_alive = not self._helper.done() or ((helper := self._helper.result()) and helper.is_alive)
        if is_needed or not is_alive:
            self.ports, self._generation = None, self._generation + 1
            self._helper = self.loop.submit(partial(self._replace_helper, self._helper, self._generation))

    def close(self) -> None:
        """End the MIDI process. Call this once the control loop has stopped."""
        self._generation += 1
        _end(self._helper)

    def _replace_helper(self, old: Future[Helper | None], generation: int) -> Helper | None:
        """End the old MIDI process, and start a new one if there is a use for it. [background]"""
        with self._worker.catching():
            _end(old)
            if (self.bindings or self.learning) and is_installed():
                return Helper(f"{__package__}.midi_process", receive=partial(self._on_helper_message, generation))
            if self.bindings:
                self._notices.post("midi", how_to_get(), Level.WARNING)
        return None

    @command
    def _on_helper_message(self, generation: int, message: tuple[str, Any] | None) -> None:
        with self._worker.catching():  # so that the next message is still read
            match message if generation == self._generation else ():
                case "ports", ports:
                    self.ports = ports
                    self._prompt()
                case "message", data:
                    self.receive(data)
                case None:
                    self._notices.post("midi", "MIDI has stopped. Rescan the devices to start it again.", Level.WARNING)

    def receive(self, data: list[int]) -> None:
        if (message := read_message(data, self.loop.clock())) is None:
            return
        if (parameter := self.learning) and (message.kind != NOTE_ON or isinstance(parameter, Switch)):
            self.learning = None
            self.bindings.pop(message.fine_control or "", None)
            self._link(message.control, parameter)
            self._learnt = [message] * (message.kind == CONTROL_CHANGE and not isinstance(parameter, Switch))
            self._followers[message.control].rest_at(message, is_fine=False)
        elif not self._is_still_learning(message):
            self._follow(message)

    def _link(self, control: str, parameter: Parameter, mode: Mode | None = None) -> None:
        self.forget(parameter)
        self._followers.pop(control, None)
        self.bindings[control] = parameter.name
        self.set_mode(control, mode := mode or modes_for(parameter, control)[0])
        self._notices.post("midi", f"{parameter.label} now follows {control}. {MODE_LABELS[mode]}.")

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
        if (
            mode := self.mode_of(control, parameter)
        ) is Mode.ENCODER_64 and message.value == 1:  # so its 65 was Mackie's "down"
            self.set_mode(control, mode := Mode.ENCODER)
        value = self._store[LISTEN] if parameter is LISTEN else self._store.asked[parameter]
        outcome = self._followers[control].follow(message, control != message.control, mode, parameter, value)
        if outcome.changes:
            self._store.move(parameter, outcome.changes[parameter], Origin.REMOTE)
        if not outcome.turn or message.time_s - self._missed_s > NEW_TOUCH_AFTER_S:
            self._notices.clear("pickup")
        if outcome.turn:
            self._missed_s, arrow = message.time_s, {"up": "↑", "down": "↓"}[outcome.turn]
            target = f"{parameter.label}, at {self._view.shown(parameter, value)}"
            text = f"{arrow} Turn the knob {outcome.turn} until it meets {target}."
            self._notices.post("pickup", text)

    def _prompt(self) -> None:
        if self.learning:
            lack = " No MIDI port has been found: plug a controller in." if self.ports == [] else ""
            text = f"Move a control to link it to {self.learning.label}. Turn an encoder up first. Esc cancels.{lack}"
            self._notices.post("midi", text, needs_answer=True)
