"""The MIDI process, which listens on the MIDI input ports and forwards the messages to the main process.

The MIDI library, RtMidi, runs in its own process because it prints to the terminal, and because it can hang when its
JACK server hangs.
"""

import contextlib
import os
import queue
import re
import sys
import time
from collections import deque
from collections.abc import Container
from typing import Any, NoReturn

from ..audio.process.libjack import jack_client
from ..system.spawn import Parent

CLIENT, JACK_CLIENT = "lowcut", "lowcut-01"  # on JACK, the audio client already uses the name "lowcut"
LISTENER = f"lowcut {os.getpid()} listener"
# Scans must be frequent. If a controller is unplugged and plugged in again between two scans, its name is unchanged, so
# lowcut does not reopen it and gets no more messages from it.
POLL_S, RESCAN_S, RETRY_S = 0.003, 0.05, 0.25
DUPLICATE_WITHIN_S = 0.1
EXIT_TIMEOUT_S = 0.3


def device_of(port_name: str) -> str:
    """Return a port's name without the number at its end, which changes when other devices come and go."""
    return re.sub(r" [\d:]+$", "", port_name)


class Ports:
    """Keeps the input ports of one MIDI API open, such as ALSA or JACK."""

    def __init__(self, rtmidi: Any, api: int) -> None:
        self._rtmidi, self._api = rtmidi, api
        self._jack: Any = None
        # Creating a JACK client raises an error if there is no server. RtMidi alone would try to connect again at every
        # scan.
        if api == rtmidi.API_UNIX_JACK:
            self._jack = jack_client(f"{CLIENT} MIDI links")
        self._own = rtmidi.MidiIn(api, JACK_CLIENT if self._jack else CLIENT)
        self.inputs: dict[str, Any] = {}
        self._tried_s: dict[str, float] = {}
        if api != rtmidi.API_WINDOWS_MM:  # Windows MM has no virtual ports
            self._own.open_virtual_port("in")

    def rescan(self, linked_devices: Container[str] | None) -> None:
        """Open the ports that have appeared, and close those that have gone or are not connected.

        On Windows, an open port is closed to all other programs. So only the ports of `linked_devices` are kept open
        there. None stands for all devices.
        """
        opens_all = linked_devices is None or self._api != self._rtmidi.API_WINDOWS_MM
        names = {
            name: index
            for index, name in enumerate(self._own.get_ports())
            if name
            and (opens_all or device_of(name) in (linked_devices or ()))  # a port that has just gone has no name
        }
        for name in [name for name in self.inputs if name not in names or self._is_unlinked(name)]:
            self.inputs.pop(name).delete()
        self._tried_s = {name: time_s for name, time_s in self._tried_s.items() if name in names}
        for name, index in names.items():
            if name not in self.inputs and self._may_try(name):
                self._tried_s[name] = time.monotonic()
                with contextlib.suppress(self._rtmidi.RtMidiError):  # another program is using the port
                    self.inputs[name] = self._rtmidi.MidiIn(self._api, LISTENER).open_port(index, "in")

    def _may_try(self, name: str) -> bool:
        return time.monotonic() - self._tried_s.get(name, -RETRY_S) >= RETRY_S

    def _is_unlinked(self, name: str) -> bool:
        """True if the connection to this JACK port has failed and it is time to try again.

        JACK lists a port before it can be connected, and RtMidi does not report the failure.
        """
        with contextlib.suppress(Exception):  # the port has just gone
            if self._jack and not any(LISTENER in port.name for port in self._jack.get_all_connections(name)):
                return self._may_try(name)
        return False

    def close(self) -> None:
        for port in [self._own, *self.inputs.values()]:
            port.delete()
        if self._jack:
            self._jack.close()

    def messages(self) -> list[tuple[str, list[int]]]:
        """Return the MIDI messages that are waiting, each with its port's name. lowcut's own port has the name "".

        The ports are polled, because a Python callback would take the GIL on JACK's real-time thread.
        """
        ports = {"": self._own, **self.inputs}
        return [(name, event[0]) for name, port in ports.items() for event in iter(port.get_message, None)]


class DuplicateFilter:
    """Detects duplicates of a MIDI message that arrives on several ports.

    A message can arrive on both lowcut's port and the controller's, or through both ALSA and JACK.
    """

    def __init__(self) -> None:
        self._recent: deque[tuple[float, list[int], set[object]]] = deque(maxlen=2000)

    def is_first(self, port: object, message: list[int], now_s: float) -> bool:
        """True unless this message is a copy of one that has just arrived on another port."""
        while self._recent and now_s - self._recent[0][0] > DUPLICATE_WITHIN_S:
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
        except Exception as error:  # RtMidi or JACK has failed for this API, but the other APIs can still work
            print(f"MIDI: {error}", file=sys.stderr)
    scanned_s, names, duplicates = -RESCAN_S, None, DuplicateFilter()
    # The parent sends ("open", the linked devices) at the start and after each change. None means quit.
    request = parent.messages.get()
    while request:
        time.sleep(POLL_S)
        if time.monotonic() - scanned_s > RESCAN_S:
            scanned_s = time.monotonic()
            for system in systems:
                system.rescan(request[1])
            current_names = [name for system in systems for name in system.inputs]
            if current_names != names:
                names = current_names
                parent.send(("ports", names))
        for system in systems:
            for port_name, message in system.messages():
                if duplicates.is_first((system, port_name), message, time.monotonic()):
                    parent.send(("message", (message, device_of(port_name))))
        with contextlib.suppress(queue.Empty):
            request = parent.messages.get_nowait()
    for system in systems:
        system.close()
    os._exit(0)
