"""MIDI learn, which links the knobs and pads of a MIDI controller to parameters."""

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

MESSAGES_TO_DETECT_TYPE = 4  # a control that has not behaved like an encoder within this many messages is a knob
NEW_TOUCH_AFTER_S = 3.0  # after a pause this long, a knob's pickup hint is posted as a new notice
CLOSING_TIMEOUT_S = 0.15


def install_instructions() -> str:
    """Return the message that says how to install MIDI support."""
    return f"MIDI needs the package python-rtmidi. To install it, run “{python_install_command('python-rtmidi')}”."


def is_installed() -> bool:
    importlib.invalidate_caches()
    return importlib.util.find_spec("rtmidi") is not None


def _stop_process(helper: Future[Helper | None]) -> None:
    """Wait until the MIDI process has been started, and then stop it if there is one."""
    if started := helper.result():
        started.stop(CLOSING_TIMEOUT_S)


class Midi(Controlled):
    """Stores the links from MIDI controls to parameters, and applies incoming MIDI messages.

    No port is opened until there is a link, or one is being learnt. `bindings` maps a control's name to its parameter's
    name, `modes` maps it to its mode, and `devices` maps it to the MIDI device that it belongs to.
    """

    def __init__(
        self,
        store: Store,
        view: View,
        bindings: MutableMapping[str, str],
        modes: MutableMapping[str, str],
        devices: MutableMapping[str, str],
    ) -> None:
        super().__init__(store.loop)
        self._store, self._notices = store, self.loop.notices
        self._worker = Worker("MIDI", self._notices)
        self._view, self.bindings, self.modes, self._devices = view, bindings, modes, devices
        self._helper: Future[Helper | None] = self.loop.submit(lambda: None)
        self._generation = 0  # counts the helper processes, so that an old one's last messages are ignored
        self._followers: defaultdict[str, Follower] = defaultdict(Follower)
        self._learnt: list[Message] = []  # the newest link's messages, kept until the type of its control is known
        self._missed_s = 0.0  # when a knob in pickup mode last moved without reaching the parameter's value
        self.learning: Parameter | None = None
        self.ports: list[str] | None = None

    def control_for(self, parameter: Parameter) -> str | None:
        return next((control for control, name in self.bindings.items() if name == parameter.name), None)

    def mode_of(self, control: str, parameter: Parameter) -> Mode:
        modes = modes_for(parameter, control)
        return next((mode for mode in modes if mode.value == self.modes.get(control)), modes[0])

    @command
    def set_mode(self, control: str, mode: Mode) -> None:
        self.modes[control] = mode.value
        self._learnt = []

    def learn(self, parameter: Parameter) -> None:
        """Link `parameter` to the next knob, fader or pad that the user moves on a MIDI controller. [any thread]"""
        if not is_installed():
            raise LowcutError(install_instructions())
        self._learn(parameter)

    @command
    def _learn(self, parameter: Parameter) -> None:
        self.learning = parameter
        self._prompt()
        self.reconnect(is_needed=self.ports == [])
        self._request_ports()

    @command
    def cancel(self) -> None:
        """Stop learning a link."""
        if self.learning:
            self.learning = None
            self._notices.clear("midi")
            self._request_ports()

    @command
    def forget(self, parameter: Parameter) -> None:
        """Remove every MIDI link to this parameter."""
        while control := self.control_for(parameter):
            del self.bindings[control]
            self.modes.pop(control, None)
            self._devices.pop(control, None)
        self._request_ports()

    @property
    def linked_devices(self) -> set[str] | None:
        """The MIDI devices that lowcut must listen to, or None for all of them.

        All are needed while a link is being learnt, and while a link from release 0.2 has not shown its device yet.
        """
        if self.learning or not all(control in self._devices for control in self.bindings):
            return None
        return set(self._devices.values())

    def _request_ports(self) -> None:
        """Tell the MIDI process which devices to open."""
        if self._helper.done() and (helper := self._helper.result()):
            helper.send(("open", self.linked_devices))

    def reconnect(self, is_needed: bool) -> None:
        """Start the MIDI process if it is not running, or restart it if `is_needed` is true.

        A restart is needed when a JACK server has dropped the process's ports.
        """
        is_alive = not self._helper.done() or ((helper := self._helper.result()) and helper.is_alive)
        if is_needed or not is_alive:
            self.ports = None
            self._generation += 1
            self._helper = self.loop.submit(partial(self._replace_helper, self._helper, self._generation))
            self._helper.add_done_callback(lambda _: self.loop.post(self._request_ports))

    def close(self) -> None:
        """End the MIDI process. Call this once the control loop has stopped."""
        self._generation += 1
        _stop_process(self._helper)

    def _replace_helper(self, old: Future[Helper | None], generation: int) -> Helper | None:
        """Stop the old MIDI process, and start a new one if a link exists or is being learnt. [background]"""
        with self._worker.catching():
            _stop_process(old)
            if (self.bindings or self.learning) and is_installed():
                return Helper(f"{__package__}.midi_process", receive=partial(self._on_helper_message, generation))
            if self.bindings:
                self._notices.post("midi", install_instructions(), Level.WARNING)
        return None

    @command
    def _on_helper_message(self, generation: int, message: tuple[str, Any] | None) -> None:
        with self._worker.catching():  # after an error, the next message must still be read
            match message if generation == self._generation else ():
                case "ports", ports:
                    self.ports = ports
                    self._prompt()
                case "message", (data, device):
                    self.receive(data, device)
                case None:
                    self._notices.post("midi", "MIDI has stopped. Rescan the devices to start it again.", Level.WARNING)

    def receive(self, data: list[int], device: str = "") -> None:
        """Handle one raw MIDI message: link its control if a parameter is being learnt, and otherwise apply it."""
        if (message := read_message(data, self.loop.clock())) is None:
            return
        if (parameter := self.learning) and (message.kind != NOTE_ON or isinstance(parameter, Switch)):
            self.learning = None
            self.bindings.pop(message.fine_control or "", None)
            self._link(message.control, parameter)
            is_type_unknown = message.kind == CONTROL_CHANGE and not isinstance(parameter, Switch)
            self._learnt = [message] if is_type_unknown else []
            self._followers[message.control].store_position(message, is_fine=False)
        elif not self._is_still_learning(message):
            self._follow(message)
        for control in (message.control, message.fine_control):
            if control and control in self.bindings and control not in self._devices:
                self._devices[control] = device
                self._request_ports()

    def _link(self, control: str, parameter: Parameter, mode: Mode | None = None) -> None:
        self.forget(parameter)
        self._followers.pop(control, None)
        self._devices.pop(control, None)
        self.bindings[control] = parameter.name
        mode = mode or modes_for(parameter, control)[0]
        self.set_mode(control, mode)
        self._notices.post("midi", f"{parameter.label} now follows {control}. {MODE_LABELS[mode]}.")

    def _is_still_learning(self, message: Message) -> bool:
        """Use `message` to detect what type of MIDI knob or fader the user has just linked to a parameter.

        The link is made at the knob's first message. Its next few messages show whether it sends 14-bit values or is an
        endless encoder. Return True if `message` is only for this detection, and must not change the parameter.
        """
        learnt = self._learnt
        if not learnt or not (parameter := SOUND.get(self.bindings.get(learnt[-1].control, ""))):
            return False
        if message.fine_control and message.is_other_half_of(learnt[-1]) and message.control not in self.bindings:
            self._link(message.fine_control, parameter)
            for half in (learnt[-1], message):
                self._followers[message.fine_control].store_position(half, is_fine=True)
            return True
        if message.control != learnt[-1].control:
            return False
        values = [each.value for each in (*learnt, message)]
        if mode := encoder_mode(values):
            self._link(message.control, parameter, mode)
            return False
        self._learnt = [*learnt, message] if len(values) < MESSAGES_TO_DETECT_TYPE else []
        return set(values) == {63, 65}  # these could come from an encoder, or from a knob that is passing its middle

    def _follow(self, message: Message) -> None:
        """Apply a MIDI message to the parameter that is linked to the knob, fader or pad that sent it."""
        control = message.fine_control if message.fine_control in self.bindings else message.control
        if not control or not (parameter := SOUND.get(self.bindings.get(control, ""))):
            return
        mode = self.mode_of(control, parameter)
        if mode is Mode.ENCODER_64 and message.value == 1:
            # The mode was guessed wrongly. This is a Mackie encoder, which sends 1 for up and 65 for down.
            mode = Mode.ENCODER
            self.set_mode(control, mode)
        value = self._store[LISTEN] if parameter is LISTEN else self._store.requested[parameter]
        is_fine = control != message.control
        outcome = self._followers[control].follow(message, is_fine, mode, parameter, value, self._store.sample_rate)
        if outcome.changes:
            self._store.move(parameter, outcome.changes[parameter], Origin.REMOTE)
        if not outcome.turn or message.time_s - self._missed_s > NEW_TOUCH_AFTER_S:
            self._notices.clear("pickup")
        if outcome.turn:
            self._missed_s = message.time_s
            arrow = {"up": "↑", "down": "↓"}[outcome.turn]
            target = f"{parameter.label}, at {self._view.shown(parameter, value)}"
            text = f"{arrow} Turn the knob {outcome.turn} until it reaches the current value of {target}."
            self._notices.post("pickup", text)

    def _prompt(self) -> None:
        """Ask the user to move a control, if a link is being learnt."""
        if self.learning:
            lack = " No MIDI port has been found: plug a controller in." if self.ports == [] else ""
            text = f"Move a control to link it to {self.learning.label} (turn an encoder up). Esc cancels.{lack}"
            self._notices.post("midi", text, needs_answer=True)
