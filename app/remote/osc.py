"""The OSC server. It sets a parameter when a UDP message `/lowcut/<parameter>` arrives with one value."""

import contextlib
import select
import socket
from typing import NamedTuple

from ..errors import InvalidValue, LowcutError
from ..notices import Level
from ..state.declarations import CUTOFF, HIGH_CUT, VOLUME
from ..state.layers import Origin
from ..state.quantities import shorten
from ..state.store import Store
from ..system.atomic_files import explain
from ..system.workers import Worker
from .osc_feedback import OscFeedback
from .osc_messages import Ignored, Setting, read_packet

LOOPBACK = "127.0.0.1"
# At most this many packets are read in each turn. In a flood, the operating system drops the rest.
PACKETS_PER_TURN, TURN_S = 100, 0.01
MOST_ADDRESSES_REPORTED = 20
# For these parameters, only the last value in a turn is used. Other messages are applied in order, because a change of
# source can turn Listen off.
CONTINUOUS = (CUTOFF, HIGH_CUT, VOLUME)


class Endpoint(NamedTuple):
    """The address and UDP port of an OSC server or controller."""

    host: str
    port: int

    @property
    def family(self) -> socket.AddressFamily:
        return socket.AF_INET6 if ":" in self.host else socket.AF_INET


def read_endpoint(text: str) -> Endpoint:
    """Parse "PORT" or "ADDRESS:PORT". The address defaults to this computer's loopback address."""
    host, _, port = text.strip().rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and 1 <= int(port) <= 65535):
        raise InvalidValue(f"Give a port from 1 to 65535, or ADDRESS:PORT; got “{shorten(text)}”.")
    return Endpoint(host.strip("[]") or LOOPBACK, int(port))


def start_feedback(endpoint: Endpoint, store: Store) -> OscFeedback:
    """Start sending every parameter change to `endpoint` over OSC."""
    try:
        address = socket.getaddrinfo(*endpoint, endpoint.family, socket.SOCK_DGRAM)[0][4]
        return OscFeedback(endpoint.family, address, store)
    except (OSError, UnicodeError, TypeError) as error:
        raise LowcutError(f"OSC cannot send to “{shorten(endpoint.host)}”. Give the receiver's address.") from error


class OscServer:
    """Receives OSC packets on its own thread, and passes their values to the control loop."""

    def __init__(self, endpoint: Endpoint, store: Store, feedback: OscFeedback | None = None) -> None:
        self._store, self._notices, self._feedback = store, store.loop.notices, feedback
        self._worker = Worker("OSC", self._notices)
        self._reported_addresses: set[str] = set()
        self._socket = socket.socket(endpoint.family, socket.SOCK_DGRAM)
        try:
            self._socket.bind(endpoint)
        except (OSError, UnicodeError, TypeError) as error:
            self._socket.close()
            cause = explain(error) if isinstance(error, OSError) else "that is not a valid address"
            raise LowcutError(
                f"OSC cannot listen on {shorten(endpoint.host)} port {endpoint.port}: {cause}. "
                "Choose another port, or an address of this machine."
            ) from error
        self._socket.setblocking(False)
        self.endpoint = Endpoint(*self._socket.getsockname()[:2])
        self._worker.repeat(self._receive, TURN_S)

    def close(self) -> None:
        self._worker.stop()
        self._worker.join()
        self._socket.close()

    def _receive(self) -> None:
        select.select([self._socket], [], [], 0.1)
        read: list[Setting | Ignored] = []
        with contextlib.suppress(OSError):  # nothing more is waiting
            for _ in range(PACKETS_PER_TURN):
                read += read_packet(self._socket.recv(65536), self._store.sample_rate)
        if settings := [each for each in read if isinstance(each, Setting)]:
            self._store.loop.call(lambda: self._apply(settings))
        for ignored in (each for each in read if isinstance(each, Ignored)):
            self._report_ignored(ignored)

    def _apply(self, settings: list[Setting]) -> None:
        settings = self._feedback.without_echoes(settings) if self._feedback else settings
        latest = {parameter: value for parameter, value, _ in settings}
        for parameter, value, _ in settings:
            with self._worker.catching():  # continue after an error, because a later message may be a mute
                self._store.move(parameter, latest[parameter] if parameter in CONTINUOUS else value, Origin.REMOTE)

    def _report_ignored(self, ignored: Ignored) -> None:
        """Warn the user that a message was ignored.

        Each OSC address is reported only once, because a fader sends dozens of messages a second.
        """
        if ignored.address not in self._reported_addresses and len(self._reported_addresses) < MOST_ADDRESSES_REPORTED:
            self._reported_addresses.add(ignored.address)
            what = f"a message to “{ignored.address}”" if ignored.address else "a packet"
            self._notices.post("osc", f"OSC: {what} was ignored. {ignored.why}", Level.WARNING, needs_answer=False)
