"""Converts OSC packets to parameter changes, and parameter values to OSC packets."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..errors import InvalidValue
from ..state.declarations import CUTOFF, HIGH_CUT, SOUND, SOURCE, VOLUME
from ..state.quantities import shorten
from ..state.value_types import Parameter, as_number, lowest_slider_hz
from .knobs import position_of, value_at

PREFIX, NORMALIZED = "/lowcut/", "/normalized"
MUTED_BECAUSE, ANY_FILE = PREFIX + "muted_because", "file"  # lowcut sends these, and ignores their echoes
LARGEST_PACKET_BYTES = 2048
BUNDLE_HEAD_BYTES, DEEPEST_BUNDLE = 16, 4


class Setting(NamedTuple):
    """A parameter and the value that an OSC message asks to set it to."""

    parameter: Parameter
    value: Any
    is_normalized: bool = False


class Ignored(NamedTuple):
    """An OSC message or packet that could not be used, with the reason."""

    address: str  # empty for a packet that has none
    why: str


def _messages(packet: bytes, depth: int = 0) -> Iterator[bytes]:
    """Yield each message in an OSC packet, unpacking any bundles. Time tags are ignored.

    python-osc's own bundle reader is not used, because it loops for ever on a negative size.
    """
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
    """Parse an OSC packet, and return a `Setting` for each valid message and an `Ignored` for each invalid one."""
    from pythonosc.osc_message import OscMessage

    try:
        if len(packet) > LARGEST_PACKET_BYTES or len(packet) % 4:
            raise ValueError
        messages = [OscMessage(message) for message in _messages(packet)]
    except Exception:  # python-osc raises several exception types, and all of them mean a malformed packet
        return [Ignored("", "The packet is not valid OSC, or is larger than 2 kB.")]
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
        raise InvalidValue(f"Use the address {PREFIX} followed by one of {', '.join(SOUND)}.")
    if len(message.params) != 1 or not _has_complete_argument(message):
        raise InvalidValue("Send exactly one number, string, True or False.")
    given = message.params[0]
    number = as_number(given)
    if address.endswith(NORMALIZED):
        if number is None or not 0 <= number <= 1:
            raise InvalidValue("Send a number from 0 to 1.")
        return Setting(parameter, value_at(parameter, number, sample_rate), is_normalized=True)
    if not parameter.accepts_type(given):
        raise InvalidValue("Send a number, and not text.")
    if parameter is VOLUME and (given == -math.inf or (number is not None and number < VOLUME.lowest_db)):
        # Clamp a very low volume. Refusing it would leave the sound loud when a fader is pulled all the way down.
        return Setting(VOLUME, VOLUME.lowest_db)
    try:
        # A fader from 0 to 1 that sends to the wrong address must not set a frequency of almost 0 Hz.
        if (
            parameter in (CUTOFF, HIGH_CUT)
            and number is not None
            and number < (low_hz := lowest_slider_hz(sample_rate))
        ):
            raise InvalidValue(f"Send a frequency of at least {low_hz:g} Hz.")
        return Setting(parameter, parameter.read(given, sample_rate))
    except InvalidValue as error:
        may_be_fader = number is not None and 0 <= number <= 1
        hint = f" For a fader from 0 to 1, send to {address}{NORMALIZED}." if may_be_fader else ""
        raise InvalidValue(f"{error}{hint}") from error


def _has_complete_argument(message: Any) -> bool:
    """True if the message has exactly one complete argument, of a supported type.

    python-osc does not check this. It pads a truncated float, and skips a type that it does not know.
    """
    tags_at = len(message.address) // 4 * 4 + 4
    tags, value = message.dgram[tags_at : tags_at + 4], message.dgram[tags_at + 4 :]
    sizes = {b"f": 4, b"i": 4, b"d": 8, b"h": 8, b"T": 0, b"F": 0, b"s": len(value)}
    return tags[2:] == b"\0\0" and sizes.get(tags[1:2]) == len(value)


def packet(address: str, value: float | str) -> bytes:
    """Encode an OSC message that has one argument."""
    from pythonosc.osc_message_builder import OscMessageBuilder

    builder = OscMessageBuilder(address)
    builder.add_arg(value)
    return builder.build().dgram


def packets_for(parameter: Parameter, value: Any, sample_rate: float) -> list[bytes]:
    """Return the OSC packets that report a parameter's value.

    One packet holds the value. If the parameter has a range, a second holds the value as a fader position from 0 to 1.
    For privacy, the name of the file that is playing is never sent.
    """
    if parameter is SOURCE:
        plain = ANY_FILE if value.kind == "file" else str(value)
    elif value is None:
        plain = "off"
    else:
        plain = int(value) if isinstance(value, bool) else value
    address = PREFIX + parameter.name
    packets = [packet(address, plain)]
    position = position_of(parameter, value, sample_rate)
    if position is not None:
        packets.append(packet(address + NORMALIZED, float(position)))
    return packets
