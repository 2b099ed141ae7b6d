"""OSC over UDP: `/lowcut/<parameter>` with one value. Anything else is ignored."""

import contextlib
import select
import socket
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..errors import InvalidValue, LowcutError
from ..notices import Notices
from ..parameters.declarations import CUTOFF, HIGH_CUT, SOUND, VOLUME
from ..parameters.quantities import shorten
from ..parameters.store import Store
from ..parameters.value_types import Parameter
from ..system.whole_files import explain
from ..system.workers import Worker

LOOPBACK = "127.0.0.1"
PREFIX = "/lowcut/"
LARGEST_PACKET_BYTES = 2048
BUNDLE_HEAD_BYTES, DEEPEST_BUNDLE = 16, 4
# A flood gets this many packets looked at in each turn, and the system drops the rest.
PACKETS_PER_TURN, TURN_S = 100, 0.01
# Of these only a turn's last value counts. The rest keep their order, since a source can turn Listen off.
CONTINUOUS = (CUTOFF, HIGH_CUT, VOLUME)

Change = tuple[Parameter, Any]


class Endpoint(NamedTuple):
    host: str
    port: int


def read_endpoint(text: str) -> Endpoint:
    host, _, port = text.strip().rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and 1 <= int(port) <= 65535):
        raise InvalidValue(f"Give a port from 1 to 65535, or ADDRESS:PORT; got “{shorten(text)}”.")
    return Endpoint(host.strip("[]") or LOOPBACK, int(port))


def _messages(packet: bytes, depth: int = 0) -> Iterator[bytes]:
    """python-osc's own bundle reader loops for ever on a negative size. Time tags are not waited for."""
    if not packet.startswith(b"#bundle\0"):
        yield packet
        return
    offset = BUNDLE_HEAD_BYTES
    while offset < len(packet):
        end = offset + 4 + int.from_bytes(packet[offset : offset + 4], "big")
        if end > len(packet) or depth >= DEEPEST_BUNDLE:
            raise ValueError("malformed bundle")
        yield from _messages(packet[offset + 4 : end], depth + 1)
        offset = end


def read_packet(packet: bytes, sample_rate: float) -> list[Change]:
    from pythonosc.osc_message import OscMessage

    try:
        if len(packet) > LARGEST_PACKET_BYTES or len(packet) % 4:
            return []
        messages = [OscMessage(message) for message in _messages(packet)]
    except Exception:  # the library raises several kinds, and each means the same
        return []
    changes = []
    for message in messages:
        parameter = SOUND.get(message.address.removeprefix(PREFIX)) if message.address.startswith(PREFIX) else None
        if parameter and len(message.params) == 1 and _is_whole(message) and parameter.accepts_type(message.params[0]):
            with contextlib.suppress(InvalidValue):
                changes.append((parameter, parameter.read(message.params[0], sample_rate)))
    return changes


def _is_whole(message: Any) -> bool:
    """The library pads a float that was cut short, and skips a type that it does not know."""
    tags_at = len(message.address) // 4 * 4 + 4
    tags, value = message.dgram[tags_at : tags_at + 4], message.dgram[tags_at + 4 :]
    sizes = {b"f": 4, b"i": 4, b"d": 8, b"h": 8, b"T": 0, b"F": 0, b"s": len(value)}
    return tags[2:] == b"\0\0" and sizes.get(tags[1:2]) == len(value)


class OscServer:
    def __init__(self, endpoint: Endpoint, store: Store, notices: Notices) -> None:
        self._store, self._worker = store, Worker("OSC", notices)
        self._socket = socket.socket(socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind(endpoint)
        except (OSError, UnicodeError, TypeError) as error:
            self._socket.close()
            cause = explain(error) if isinstance(error, OSError) else "that is no address"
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
        changes: list[Change] = []
        with contextlib.suppress(OSError):  # nothing more is waiting
            for _ in range(PACKETS_PER_TURN):
                changes += read_packet(self._socket.recv(65536), self._store.sample_rate)
        latest = dict(changes)
        for parameter, value in changes:
            with self._worker.catching():  # a mute may be among the rest
                self._store.move(parameter, latest[parameter] if parameter in CONTINUOUS else value)
