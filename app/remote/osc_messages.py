"""OSC packets, to and from changes of parameters."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..errors import InvalidValue
from ..state.declarations import SOUND, SOURCE, VOLUME
from ..state.quantities import shorten
from ..state.value_types import Parameter, as_number

PREFIX, NORMALIZED = "/lowcut/", "/normalized"
MUTED_BECAUSE, ANY_FILE = PREFIX + "muted_because", "file"  # lowcut sends these, and they may be echoed
LARGEST_PACKET_BYTES = 2048
BUNDLE_HEAD_BYTES, DEEPEST_BUNDLE = 16, 4


class Setting(NamedTuple):
    """A value that a message asks for."""

    parameter: Parameter
    value: Any
    is_normalized: bool = False


class Ignored(NamedTuple):
    address: str  # empty for a packet that has none
    why: str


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


def read_packet(packet: bytes, sample_rate: float) -> list[Setting | Ignored]:
    from pythonosc.osc_message import OscMessage

    try:
        if len(packet) > LARGEST_PACKET_BYTES or len(packet) % 4:
            raise ValueError
        messages = [OscMessage(message) for message in _messages(packet)]
    except Exception:  # the library raises several kinds, and each means the same
        return [Ignored("", "It is not OSC, or it is over 2 kB.")]
    results: list[Setting | Ignored] = []
    for message in messages:
        if message.address == MUTED_BECAUSE or (message.address, message.params) == (PREFIX + SOURCE.name, [ANY_FILE]):
            continue
        try:
            results.append(_read_message(message, sample_rate))
        except InvalidValue as error:
            results.append(Ignored(shorten(message.address), str(error)))
    return results


def _read_message(message: Any, sample_rate: float) -> Setting:
    address: str = message.address
    parameter = SOUND.get(address.removeprefix(PREFIX).removesuffix(NORMALIZED))
    if parameter is None or not address.startswith(PREFIX):
        raise InvalidValue(f"Send to {PREFIX} and one of {', '.join(SOUND)}.")
    if len(message.params) != 1 or not _is_whole(message):
        raise InvalidValue("Send exactly one number, string, True or False.")
    number = as_number(given := message.params[0])
    if address.endswith(NORMALIZED):
        if number is None or not 0 <= number <= 1:
            raise InvalidValue("Send a number from 0 to 1.")
        return Setting(parameter, parameter.at_position(number), is_normalized=True)
    if not parameter.accepts_type(given):
        raise InvalidValue("Send a number, and not text.")
    if parameter is VOLUME and (given == -math.inf or (number is not None and number < VOLUME.lowest_db)):
        return Setting(VOLUME, VOLUME.lowest_db)  # a fader that is pulled right down must not leave it loud
    try:
        return Setting(parameter, parameter.read(given, sample_rate))
    except InvalidValue as error:
        hint = f" For a fader from 0 to 1, send to {address}{NORMALIZED}." * (number is not None and 0 <= number <= 1)
        raise InvalidValue(f"{error}{hint}") from error


def _is_whole(message: Any) -> bool:
    """The library pads a float that was cut short, and skips a type that it does not know."""
    tags_at = len(message.address) // 4 * 4 + 4
    tags, value = message.dgram[tags_at : tags_at + 4], message.dgram[tags_at + 4 :]
    sizes = {b"f": 4, b"i": 4, b"d": 8, b"h": 8, b"T": 0, b"F": 0, b"s": len(value)}
    return tags[2:] == b"\0\0" and sizes.get(tags[1:2]) == len(value)


def packet(address: str, value: float | str) -> bytes:
    from pythonosc.osc_message_builder import OscMessageBuilder

    (builder := OscMessageBuilder(address)).add_arg(value)
    return builder.build().dgram


def packets_for(parameter: Parameter, value: Any) -> list[bytes]:
    """The value, and its place from 0 to 1 where it has one. A file's name is nobody else's business."""
    if parameter is SOURCE:
        plain = ANY_FILE if value.kind == "file" else str(value)
    else:
        plain = "off" if value is None else int(value) if isinstance(value, bool) else value
    address, position = PREFIX + parameter.name, parameter.position_of(value)
    return [packet(address, plain), *([] if position is None else [packet(address + NORMALIZED, float(position))])]
