"""The MIDI process: listens on every input port, and sends the program what it hears.

Like PortAudio, RtMidi prints to the terminal and can hang with its JACK server, so it too has its own process.
"""

import contextlib
import os
import sys
import time
from collections import deque
from typing import Any, NoReturn

from ..system.spawn import Parent

CLIENT, JACK_CLIENT = "lowcut", "lowcut-01"  # on JACK, the sound's own client has the first
LISTENER = f"lowcut {os.getpid()} listener"
# A controller that is plugged in again between two scans has the same name, and is no longer heard.
POLL_S, RESCAN_S, RETRY_S = 0.003, 0.05, 0.25
TWIN_WITHIN_S = 0.1
EXIT_TIMEOUT_S = 0.3


class Ports:
    """The inputs of one MIDI system."""

    def __init__(self, rtmidi: Any, api: int) -> None:
        self._rtmidi, self._api = rtmidi, api
        self._jack: Any = None
        if api == rtmidi.API_UNIX_JACK:  # which raises if there is no server. RtMidi would ask again at each scan
            import jack

            self._jack = jack.Client(f"{CLIENT} MIDI links", no_start_server=True)
        self._own = rtmidi.MidiIn(api, JACK_CLIENT if self._jack else CLIENT)
        self.inputs: dict[str, Any] = {}
        self._tried_s: dict[str, float] = {}
        if api != rtmidi.API_WINDOWS_MM:  # which has no virtual ports
            self._own.open_virtual_port("in")

    def rescan(self) -> None:
        names = self._own.get_ports()
        for name in [name for name in self.inputs if name not in names or self._is_unlinked(name)]:
            self.inputs.pop(name).delete()
        self._tried_s = {name: time_s for name, time_s in self._tried_s.items() if name in names}
        for index, name in enumerate(names):
            if name not in self.inputs and self._may_try(name):
                self._tried_s[name] = time.monotonic()
                with contextlib.suppress(self._rtmidi.RtMidiError):  # held by another program
                    self.inputs[name] = self._rtmidi.MidiIn(self._api, LISTENER).open_port(index, "in")

    def _may_try(self, name: str) -> bool:
        return time.monotonic() - self._tried_s.get(name, -RETRY_S) >= RETRY_S

    def _is_unlinked(self, name: str) -> bool:
        """JACK lists a port before it can be linked to, and RtMidi does not say that the link has failed."""
        with contextlib.suppress(Exception):  # the port has just gone
            if self._jack and not any(LISTENER in port.name for port in self._jack.get_all_connections(name)):
                return self._may_try(name)
        return False

    def close(self) -> None:
        for port in [self._own, *self.inputs.values()]:
            port.delete()
        if self._jack:
            self._jack.close()

    def messages(self) -> list[tuple[object, list[int]]]:
        """Each with its port. Polled, because a Python callback would take the GIL on JACK's real-time thread."""
        ports = [self._own, *self.inputs.values()]
        return [(port, event[0]) for port in ports for event in iter(port.get_message, None)]


class Twins:
    """One message can arrive by several ports: lowcut's own and the controller's, or ALSA's and JACK's."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, list[int], set[object]]] = deque(maxlen=2000)

    def is_first(self, port: object, message: list[int], now_s: float) -> bool:
        while self._recent and now_s - self._recent[0][0] > TWIN_WITHIN_S:
            self._recent.popleft()
        for _, earlier, ports in self._recent:
            if earlier == message and port not in ports:
                ports.add(port)
                return False
        self._recent.append((now_s, message, {port}))
        return True


def main() -> NoReturn:
    parent = Parent(EXIT_TIMEOUT_S)
    import rtmidi

    library: Any = rtmidi
    systems = []
    for api in library.get_compiled_api():
        try:
            systems.append(Ports(library, api))
        except Exception as error:  # RtMidi's or JACK's. The other systems still work
            print(f"MIDI: {error}", file=sys.stderr)
    scanned_s, names, twins = -RESCAN_S, None, Twins()
    while parent.messages.empty():  # the only message is the None at the end
        time.sleep(POLL_S)
        if time.monotonic() - scanned_s > RESCAN_S:
            scanned_s = time.monotonic()
            for system in systems:
                system.rescan()
            if names != (names := [name for system in systems for name in system.inputs]):
                parent.send(("ports", names))
        for port, message in (arrival for system in systems for arrival in system.messages()):
            if twins.is_first(port, message, time.monotonic()):
                parent.send(("message", message))
    for system in systems:
        system.close()
    os._exit(0)
