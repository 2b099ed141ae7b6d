"""Converts MIDI messages from knobs, faders, encoders, pads and footswitches into parameter values."""

import enum
from typing import Any, NamedTuple

from ..state.declarations import VOLUME
from ..state.value_types import Decibels, Parameter, Switch
from .knobs import position_of, value_at

NOTE_ON, CONTROL_CHANGE, PITCH_BEND = 0x90, 0xB0, 0xE0
FIRST_MODE_MESSAGE = 120  # controllers from here up are channel modes, such as "all notes off"
FINE_OFFSET = 32  # a 14-bit control sends its fine byte on the controller this far above its own
PAIR_WITHIN_S = 0.1
# These are the limits for pickup mode, as fractions of a knob's range. A longer move in one message comes from an
# encoder that was mistaken for a knob, or from a fader that was moved while lowcut was not receiving it.
LONGEST_PICKUP_MOVE, LONGEST_LEVEL_RISE = 0.45, 0.2
PICKS_UP_WITHIN = 0.012
MOST_CLICKS = 15  # an encoder's message with more clicks than this is ignored
MOST_LEVEL_CLICKS = 3  # the most that one message may raise a level, because some encoders accelerate


class Mode(enum.Enum):
    """How a MIDI control changes its parameter. The enum's values are stored in the settings file."""

    JUMP = "jump"
    PICKUP = "pickup"
    ENCODER = "encoder"
    ENCODER_64 = "encoder-64"
    HOLD = "hold"
    LATCH = "latch"


MODE_LABELS = {
    Mode.JUMP: "Knob: sets the value directly",
    Mode.PICKUP: "Knob: picks up the value",
    Mode.ENCODER: "Encoder: 1 is up",
    Mode.ENCODER_64: "Encoder: 65 is up",
    Mode.HOLD: "On while held",
    Mode.LATCH: "Each press toggles",
}


class Message(NamedTuple):
    """A parsed MIDI message: a control change, a note-on or a pitch bend."""

    kind: int
    channel: int  # numbered from 1
    number: int  # the controller number or the note number
    value: int  # 14 bits for pitch bend, and otherwise 7
    time_s: float

    @property
    def control(self) -> str:
        """The name of the control that sent this message, as it is displayed and saved: "CC 7 on channel 1"."""
        name = {CONTROL_CHANGE: f"CC {self.number}", NOTE_ON: f"note {self.number}", PITCH_BEND: "pitch bend"}
        return f"{name[self.kind]} on channel {self.channel}"

    @property
    def fine_control(self) -> str | None:
        """The name of the 14-bit MIDI control that this message may belong to, or None if it cannot belong to one.

        A 14-bit control sends each value as two messages, on controller numbers that are 32 apart.
        """
        if self.kind != CONTROL_CHANGE or self.number >= 2 * FINE_OFFSET:
            return None
        coarse = self.number % FINE_OFFSET
        return f"CC {coarse} and {coarse + FINE_OFFSET} on channel {self.channel}"

    def is_other_half_of(self, before: "Message") -> bool:
        """True if this message and the one just before it are the two halves of one 14-bit value."""
        is_pair = self.fine_control is not None and self.fine_control == before.fine_control
        return is_pair and self.number != before.number and self.time_s - before.time_s < PAIR_WITHIN_S


def read_message(data: list[int], time_s: float) -> Message | None:
    """Parse raw MIDI bytes. Return None for a type of message that lowcut does not use."""
    if len(data) != 3:
        return None
    kind, channel, first, second = data[0] & 0xF0, (data[0] & 0x0F) + 1, data[1] & 0x7F, data[2] & 0x7F
    if kind == PITCH_BEND:
        return Message(kind, channel, 0, second << 7 | first, time_s)
    is_wanted = (kind == CONTROL_CHANGE and first < FIRST_MODE_MESSAGE) or (kind == NOTE_ON and second > 0)
    return Message(kind, channel, first, second, time_s) if is_wanted else None


def modes_for(parameter: Parameter, control: str) -> list[Mode]:
    """Return the modes, such as jump or toggle, in which a MIDI control can change `parameter`, the default first."""
    if isinstance(parameter, Switch):
        return [Mode.LATCH] if control.startswith("note") else [Mode.HOLD, Mode.LATCH]
    knobs = [Mode.PICKUP, Mode.JUMP] if parameter is VOLUME else [Mode.JUMP, Mode.PICKUP]
    return knobs if control.startswith("pitch") or " and " in control else [*knobs, Mode.ENCODER, Mode.ENCODER_64]


def encoder_mode(values: list[int]) -> Mode | None:
    """Detect from a MIDI knob's recent values whether it is an endless encoder, and return the mode that decodes it.

    Return None if it could be an ordinary knob. An encoder sends one code for "up" and another for "down". An ordinary
    knob sends its position, so it never repeats a value and never jumps between those two codes.
    """
    before, value = values[-2:]
    is_repeated = before == value and 0 < min(abs(value - middle) for middle in (0, 64, 128)) <= 3
    is_leap = {before, value} in ({1, 127}, {1, 65}) or values[-3:] in ([63, 65, 63], [65, 63, 65])
    if not (is_repeated or is_leap):
        return None
    return Mode.ENCODER_64 if all(abs(each - 64) <= MOST_CLICKS for each in values) else Mode.ENCODER


def _clicks(value: int, mode: Mode) -> int:
    """Decode an encoder's message as a number of clicks. Up is positive and down is negative."""
    if mode is Mode.ENCODER_64:
        return value - 64
    if value < 64:
        return value
    # For n clicks down, most encoders send 128 - n, and Mackie encoders send 64 + n.
    return value - 128 if value > 96 else 64 - value


class Outcome(NamedTuple):
    """The result of one MIDI message: a new value for a parameter, or a hint to the user.

    A knob in pickup mode has no effect until it reaches the parameter's value. The hint says which way to turn it.
    """

    changes: dict[Parameter, Any]  # empty if nothing changes. None cannot mean that, since it is the high cut's Off
    turn: str = ""  # "up" or "down" if a knob in pickup mode has not yet reached the value


class Follower:
    """Tracks the position of one MIDI control, and converts its messages into parameter values."""

    def __init__(self) -> None:
        self._halves: dict[bool, int] = {}  # the latest bytes of a 14-bit control: True is fine, False is coarse
        self._position: float | None = None
        self._set_to: dict[Parameter, Any] = {}  # the value that this control last set

    def store_position(self, message: Message, is_fine: bool) -> None:
        """Store the position of a MIDI knob or fader, without changing its parameter.

        Use this for the message that first links the knob to the parameter.
        """
        self._position = self._read_position(message, is_fine)

    def _read_position(self, message: Message, is_fine: bool) -> float | None:
        """Return the control's position from 0 to 1, or None if a 14-bit control has not yet sent its coarse byte."""
        if message.kind == PITCH_BEND:
            return message.value / 16383
        if not is_fine:
            return message.value / 127
        self._halves[message.number >= FINE_OFFSET] = message.value
        return (self._halves[False] << 7 | self._halves.get(True, 0)) / 16383 if False in self._halves else None

    def follow(
        self, message: Message, is_fine: bool, mode: Mode, parameter: Parameter, value: Any, sample_rate: float
    ) -> Outcome:
        """Return the effect of a MIDI message on a parameter whose current value is `value`."""
        present = position_of(parameter, value, sample_rate)
        if mode in (Mode.ENCODER, Mode.ENCODER_64):
            clicks = _clicks(message.value, mode)
            if abs(clicks) > MOST_CLICKS:
                clicks = 0
            if isinstance(parameter, Decibels):
                clicks = min(clicks, MOST_LEVEL_CLICKS)
            position = min(max((present or 0) + clicks / parameter.knob_steps, 0), 1)
            return Outcome({parameter: value_at(parameter, position, sample_rate)} if clicks else {})
        if (position := self._read_position(message, is_fine)) is None:
            return Outcome({})
        before, self._position = self._position, position
        if mode is Mode.LATCH:  # some switches send nothing when they are let go
            is_pressed = position >= 0.5 and (before is None or before < 0.5 or before == position)
            return Outcome({parameter: not value} if is_pressed or message.kind == NOTE_ON else {})
        wanted = {parameter: value_at(parameter, position, sample_rate)}
        if mode is Mode.PICKUP and present is not None and wanted != {parameter: value}:
            move = 0.0 if before is None else position - before
            is_following = self._set_to == {parameter: value}
            is_leap = isinstance(parameter, Decibels) and position - present > LONGEST_LEVEL_RISE
            has_crossed = (position - present) * (position - move - present) <= 0 and abs(move) < LONGEST_PICKUP_MOVE
            if is_leap or not (is_following or has_crossed or abs(position - present) < PICKS_UP_WITHIN):
                self._set_to = {}
                return Outcome({}, "down" if position > present else "up")
        self._set_to = wanted
        return Outcome(wanted)
