"""The MIDI process: listens on every input port, and prints what it hears as lines of JSON.

Like PortAudio, RtMidi prints to the terminal and can hang with its JACK server, so it too has its own process.
"""

import io
import json
import os
import sys
import threading
import time
from typing import Any, BinaryIO, NoReturn

from ..system.spawn import take_pipes

CLIENT = "lowcut"
POLL_S, RESCAN_S = 0.003, 1.0


class Ports:
    """The inputs of one MIDI system."""

    def __init__(self, rtmidi: Any, api: int) -> None:
        self._rtmidi, self._api = rtmidi, api
        self._own = rtmidi.MidiIn(api, CLIENT)
        self.inputs: dict[str, Any] = {}
        if api != rtmidi.API_WINDOWS_MM:  # which has no virtual ports
            self._own.open_virtual_port("in")

    def rescan(self) -> None:
        names = self._own.get_ports()
        for name in self.inputs.keys() - set(names):
            self.inputs.pop(name).delete()
        for index, name in enumerate(names):
            if name not in self.inputs:
                try:
                    self.inputs[name] = self._rtmidi.MidiIn(self._api, f"{CLIENT} listener").open_port(index, "in")
                except self._rtmidi.RtMidiError:  # held by another program; it is tried again
                    continue

    def close(self) -> None:
        for port in [self._own, *self.inputs.values()]:
            port.delete()

    def messages(self) -> list[list[int]]:
        """Polled, because a Python callback would take the GIL on JACK's real-time thread."""
        return [event[0] for port in [self._own, *self.inputs.values()] for event in iter(port.get_message, None)]


def _leave_with_parent(commands: BinaryIO, leaving: threading.Event) -> None:
    commands.read()
    leaving.set()
    time.sleep(0.3)
    os._exit(0)


def main() -> NoReturn:
    commands, pipe = take_pipes()
    import rtmidi

    library: Any = rtmidi
    replies = io.TextIOWrapper(pipe, "ascii", line_buffering=True)
    leaving = threading.Event()
    threading.Thread(target=_leave_with_parent, args=[commands, leaving], daemon=True).start()
    systems = []
    for api in library.get_compiled_api():
        try:
            systems.append(Ports(library, api))
        except library.RtMidiError as error:
            print(f"MIDI: {error}", file=sys.stderr)
    scanned_s, names = -RESCAN_S, None
    while not leaving.wait(POLL_S):
        if time.monotonic() - scanned_s > RESCAN_S:
            scanned_s = time.monotonic()
            for system in systems:
                system.rescan()
            if names != (names := [name for system in systems for name in system.inputs]):
                print(json.dumps({"ports": names}), file=replies)
        for message in (message for system in systems for message in system.messages()):
            print(json.dumps({"message": message}), file=replies)
    for system in systems:
        system.close()
    os._exit(0)
