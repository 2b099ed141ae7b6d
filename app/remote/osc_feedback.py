"""Sends each change back over OSC, and knows its own messages when they return."""

import contextlib
import socket
import threading
import time
from collections import deque
from typing import Any, NamedTuple

from ..notices import Notices
from ..state import monitoring
from ..state.declarations import LISTEN, SOUND
from ..state.store import Store
from ..state.value_types import Parameter
from ..system.workers import Worker
from .osc_messages import MUTED_BECAUSE, Change, packet, packets_for, read_packet

INTERVAL_S = 0.03
LONGEST_ECHO_S = 2.0


class Sent(NamedTuple):
    time_s: float
    change: Change  # as it would be read if it came back


class OscFeedback:
    """What may be an echo is never answered while more could be on its way, so no loop can go on. [any thread]"""

    def __init__(self, family: int, address: Any, store: Store, notices: Notices) -> None:
        self._store, self._notices, self._address = store, notices, address
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._lock = threading.Lock()
        self._told: dict[Parameter, Any] = {}
        self._told_reason: str | None = None
        self._sent: deque[Sent] = deque(maxlen=4000)
        self._received: dict[Parameter, Any] = {}
        self._quiet_until_s: dict[Parameter, float] = {}
        self._worker = Worker("OSC feedback", notices)
        self._worker.repeat(self._send_changes, INTERVAL_S)

    def close(self) -> None:
        self._worker.stop()
        self._worker.join()
        self._socket.close()

    def without_echoes(self, changes: list[Change]) -> list[Change]:
        """An echo would undo a newer change, such as a mute, or round the value to a fader's steps."""
        admitted: list[Change] = []
        with self._lock:
            now_s, values = time.monotonic(), dict(self._store.in_use)
            while self._sent and now_s - self._sent[0].time_s > LONGEST_ECHO_S:
                self._sent.popleft()
            for change in changes:
                parameter, present = change.parameter, values[change.parameter]
                if sent := next((sent for sent in self._sent if sent.change == change), None):
                    self._sent.remove(sent)
                    # If the present value came by OSC too, this may be the same hand, going back.
                    is_own_doing = (parameter, present) in self._received.items()
                    is_echo = not is_own_doing or change in self._as_read(parameter, present)
                    if is_echo and (parameter, change.value) != (LISTEN, False):  # a mute is always obeyed
                        continue
                    if change.value != present:
                        self._quiet_until_s[parameter] = now_s + LONGEST_ECHO_S
                self._received[parameter] = values[parameter] = change.value
                admitted.append(change)
        return admitted

    def _as_read(self, parameter: Parameter, value: Any) -> list[Any]:
        return [each for data in packets_for(parameter, value) for each in read_packet(data, self._store.sample_rate)]

    def _send_changes(self) -> None:
        values, now_s = self._store.in_use, time.monotonic()
        for parameter in SOUND.values():
            value = values[parameter]
            with self._lock:
                is_answer = (parameter, value) in self._received.items()
                is_held = is_answer and now_s < self._quiet_until_s.get(parameter, 0)
                if is_held or (parameter, value) in self._told.items():
                    continue
                self._told[parameter] = value
                if not is_answer:
                    self._received.pop(parameter, None)
                self._sent += [Sent(now_s, change) for change in self._as_read(parameter, value)]
            self._send(*packets_for(parameter, value))
        reason = next((notice.text for notice in self._notices.standing() if notice.topic == monitoring.TOPIC), "")
        if reason != self._told_reason:
            self._told_reason = reason
            self._send(packet(MUTED_BECAUSE, reason))

    def _send(self, *packets: bytes) -> None:
        for data in packets:
            with contextlib.suppress(OSError):  # nobody is there yet
                self._socket.sendto(data, self._address)
