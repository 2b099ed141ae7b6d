"""Sends each parameter change to an OSC controller, and recognises those messages if the controller echoes them."""

import contextlib
import socket
from collections import deque
from typing import Any, NamedTuple

from ..state import monitoring
from ..state.declarations import CUTOFF, HIGH_CUT, LISTEN, SOUND
from ..state.store import Store
from ..state.value_types import Parameter
from ..system.control_loop import Controlled
from .knobs import frequency_scale
from .osc_messages import MUTED_BECAUSE, Setting, packet, packets_for, read_packet

INTERVAL_S = 0.03
LONGEST_ECHO_S = 2.0


class Sent(NamedTuple):
    """A message that lowcut has sent, remembered so that its echo can be recognised."""

    time_s: float
    setting: Setting  # what the message would be parsed as if it came back


class OscFeedback(Controlled):
    """Sends changed parameter values to an OSC controller.

    Some controllers send back (echo) every message that they receive, so lowcut and the controller could answer each
    other for ever. To prevent that, when a received message may be an echo, lowcut delays its reply until all echoes
    have had time to arrive.
    """

    def __init__(self, family: int, address: Any, store: Store) -> None:
        super().__init__(store.loop)
        self._store, self._notices, self._address = store, self.loop.notices, address
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._last_sent: dict[Parameter, Any] = {}
        self._last_sent_reason: str | None = None
        self._last_frequency_scale = 1.0
        self._sent: deque[Sent] = deque(maxlen=4000)
        self._received: dict[Parameter, Any] = {}
        self._quiet_until_s: dict[Parameter, float] = {}
        self.loop.every(INTERVAL_S, self._send_changes)

    def close(self) -> None:
        self._socket.close()

    def without_echoes(self, settings: list[Setting]) -> list[Setting]:
        """Return the received settings, without lowcut's own messages that the controller has sent back (echoed).

        Applying an echo would undo a newer change, or round the value to the steps of the controller's fader.
        """
        admitted: list[Setting] = []
        now_s, values = self.loop.clock(), dict(self._store.in_use)
        while self._sent and now_s - self._sent[0].time_s > LONGEST_ECHO_S:
            self._sent.popleft()
        for setting in settings:
            parameter, present = setting.parameter, values[setting.parameter]
            if sent := next((sent for sent in self._sent if sent.setting == setting), None):
                self._sent.remove(sent)
                # If the current value also came by OSC, this may be no echo: the user may be moving the control back.
                came_by_osc = (parameter, present) in self._received.items()
                is_echo = not came_by_osc or setting in self._as_read(parameter, present)
                if is_echo and (parameter, setting.value) != (LISTEN, False):  # a mute is always obeyed
                    continue
                if setting.value != present:
                    self._quiet_until_s[parameter] = now_s + LONGEST_ECHO_S
            self._received[parameter] = values[parameter] = setting.value
            admitted.append(setting)
        return admitted

    def _as_read(self, parameter: Parameter, value: Any) -> list[Any]:
        """Return what lowcut would read if the controller sent the feedback for this value straight back.

        One value is sent to several addresses, so the result is a list.
        """
        rate = self._store.sample_rate
        return [each for data in packets_for(parameter, value, rate) for each in read_packet(data, rate)]

    def _send_changes(self) -> None:
        """Send each parameter value that has changed, and any change in the text that says why the output is muted."""
        now_s, rate = self.loop.clock(), self._store.sample_rate
        if (scale := frequency_scale(rate)) != self._last_frequency_scale:
            self._last_frequency_scale = scale
            for parameter in (CUTOFF, HIGH_CUT):  # The same frequency now has another fader position.
                self._last_sent.pop(parameter, None)
        for parameter in SOUND.values():
            value = self._store[parameter]
            is_answer = (parameter, value) in self._received.items()
            is_delayed = is_answer and now_s < self._quiet_until_s.get(parameter, 0)
            if is_delayed or (parameter, value) in self._last_sent.items():
                continue
            self._last_sent[parameter] = value
            if not is_answer:
                self._received.pop(parameter, None)
            self._sent += [Sent(now_s, setting) for setting in self._as_read(parameter, value)]
            self._send(*packets_for(parameter, value, rate))
        reason = next((notice.text for notice in self._notices.active() if notice.topic == monitoring.TOPIC), "")
        if reason != self._last_sent_reason:
            self._last_sent_reason = reason
            self._send(packet(MUTED_BECAUSE, reason))

    def _send(self, *packets: bytes) -> None:
        for data in packets:
            with contextlib.suppress(OSError):  # the receiver may not be running yet
                self._socket.sendto(data, self._address)
