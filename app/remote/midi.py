"""MIDI learn: which knob or pad works which parameter."""

import contextlib
import importlib.util
import json
import subprocess
import sys
import threading

from ..errors import LowcutError
from ..notices import Level, Notices
from ..parameters.declarations import SOUND
from ..parameters.store import Store
from ..parameters.value_types import Parameter, Switch
from ..system.spawn import spawn_helper
from ..system.workers import Worker

CONTROL_CHANGE, NOTE_ON = 0xB0, 0x90
# Controllers from here up are channel modes, such as "all notes off".
FIRST_MODE_MESSAGE = 120
HOW_TO_GET = f"MIDI needs python-rtmidi, the “midi” extra. Run “{sys.executable} -m pip install python-rtmidi”."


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
        self.bindings: dict[str, str] = {}  # from a control's name to a parameter's. Replaced, never altered.
        self.learning: Parameter | None = None
        self.ports: list[str] | None = None

    def control_for(self, parameter: Parameter) -> str | None:
        return next((control for control, name in self.bindings.items() if name == parameter.name), None)

    def learn(self, parameter: Parameter) -> None:
        if not is_installed():
            raise LowcutError(HOW_TO_GET)
        self.learning = parameter
        self._prompt()
        if not self.ports or self._child is None or self._child.poll() is not None:
            self.reconnect()

    def cancel(self) -> None:
        if self.learning:
            self.learning = None
            self._notices.clear("midi")

    def forget(self, parameter: Parameter) -> None:
        self.bindings = {control: name for control, name in self.bindings.items() if name != parameter.name}

    def reconnect(self) -> None:
        """With each new audio stream, because a JACK server that has restarted has dropped its MIDI ports too."""
        with self._lock:
            self._end_process()
            if self._is_closed or not (self.bindings or self.learning):
                return
            if not is_installed():
                self._notices.post("midi", HOW_TO_GET, Level.WARNING)
                return
            child = self._child = spawn_helper(f"{__package__}.midi_process")
            self._worker.run(lambda: self._listen(child))

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._end_process()

    def receive(self, message: list[int]) -> None:
        if len(message) != 3:
            return
        kind, channel, number, value = message[0] & 0xF0, (message[0] & 0x0F) + 1, *message[1:]
        is_knob, is_pad = kind == CONTROL_CHANGE and number < FIRST_MODE_MESSAGE, kind == NOTE_ON and value > 0
        if not (is_knob or is_pad):
            return
        control = f"{'CC' if is_knob else 'note'} {number} on channel {channel}"
        if (parameter := self.learning) and (is_knob or isinstance(parameter, Switch)):
            self.forget(parameter)
            self.bindings, self.learning = self.bindings | {control: parameter.name}, None
            self._notices.post("midi", f"{parameter.label} now follows {control}.")
        elif parameter := SOUND.get(self.bindings.get(control, "")):
            if is_knob:
                self._store.move(parameter, parameter.at_position(min(value, 127) / 127))
            elif isinstance(parameter, Switch):
                self._store.toggle(parameter)

    def _prompt(self) -> None:
        if self.learning:
            lack = " No MIDI port has been found: plug a controller in." if self.ports == [] else ""
            text = f"Move a control to link it to {self.learning.label}. Esc cancels.{lack}"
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
