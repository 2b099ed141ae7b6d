"""The types of parameter. Each type parses, validates and formats its values, and maps them to a knob."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from ...dsp.theory.constants import LOWEST_AUDIO_RATE_HZ, LOWEST_SHARE_OF_RATE
from ..errors import InvalidValue
from .quantities import format_hz, format_number, read_frequency_hz, read_quantity, read_share_of_rate, shorten

Value = TypeVar("Value")

# A frequency at or above Nyquist is clamped to this fraction of the sample rate.
HIGHEST_SHARE_OF_RATE = 0.4999
# With this range, each of a MIDI controller's 128 steps is about a semitone.
KNOB_RANGE_HZ = (20, 20_000)


@dataclass(frozen=True, eq=False, kw_only=True)
class Parameter(ABC, Generic[Value]):
    """Describes one setting: its name, its default, and how its values are parsed and formatted.

    The methods get an infinite `sample_rate` when no device is open yet.
    """

    name: str
    label: str
    help: str
    default: Value
    remembered: bool = False  # the value is saved between runs
    metavar: str = "NAME"  # the placeholder for the value in --help

    @abstractmethod
    def describe_range(self, sample_rate: float) -> str:
        """Describe the valid values, in words that can follow "must be" in an error message."""

    @abstractmethod
    def _convert(self, given: Any, sample_rate: float) -> Value | None:
        """Convert text or a plain value to this parameter's type. Return None if it is invalid or out of range."""

    def read(self, given: Any, sample_rate: float = math.inf) -> Value:
        """Parse and validate text or a plain value. Raise InvalidValue if it is invalid or out of range."""
        value = self._convert(given, sample_rate)
        if value is None:
            raise self.refusal(given, sample_rate)
        return value

    def refusal(self, given: Any, sample_rate: float) -> InvalidValue:
        """Return the error for an invalid value. Its message says which values are valid."""
        shown = f"{given:.10g}" if isinstance(given, float) else shorten(str(given)).strip()
        got = f"“{shown}”" if shown else "nothing"
        return InvalidValue(f"{self.label} must be {self.describe_range(sample_rate)}; got {got}.")

    def clamp(self, value: Value, sample_rate: float) -> Value:
        """Return the nearest value that is valid at this sample rate."""
        return value

    def format(self, value: Value) -> str:
        """Return the value as text for the user."""
        return str(value)

    @abstractmethod
    def at_position(self, position: float) -> Value:
        """Return the value for a knob position from 0 to 1. The result may still need clamping."""

    def position_of(self, value: Value) -> float | None:
        """Return the knob position of a value, from 0 to 1, or None if a knob cannot select that value."""
        return None

    @property
    def knob_steps(self) -> int:
        """The number of clicks that a rotary encoder needs to cover the parameter's whole range."""
        return 1

    def accepts_type(self, given: Any) -> bool:
        """True if `given` has a suitable type, for typed protocols such as OSC. A number sent as text is refused."""
        return not isinstance(given, str)


def as_number(given: Any) -> float | None:
    """Return `given` as a float, or None if it is not a usable number. Booleans, NaN and huge values give None."""
    is_number = isinstance(given, int | float) and not isinstance(given, bool)
    return float(given) if is_number and abs(given) < 1e300 else None


def lowest_slider_hz(sample_rate: float) -> float:
    """Return the lowest frequency that a drag or a key reaches: 1 Hz at audio rates, and less at a sensor's rate."""
    return 10.0 ** math.floor(math.log10(min(1.0, sample_rate / LOWEST_AUDIO_RATE_HZ)))


class ShareOfRate(NamedTuple):
    """A frequency that was given as α or in radians per sample, before the sample rate was known."""

    share: float
    typed: str

    def __str__(self) -> str:
        return self.typed


@dataclass(frozen=True, eq=False, kw_only=True)
class Frequency(Parameter[float]):
    """A frequency in Hz, below half the sample rate. It can also be typed as a note, or in radians per sample."""

    metavar: str = "HZ"

    def describe_range(self, sample_rate: float) -> str:
        top = "half the sample rate" if math.isinf(sample_rate) else f"{sample_rate / 2:.10g} Hz (half the sample rate)"
        return f"above 0 and below {top}, such as 300, 1.2k or C3"

    def read(self, given: Any, sample_rate: float = math.inf) -> float:
        freq_hz = super().read(given, sample_rate)
        if freq_hz < (lowest_hz := _lowest_hz(sample_rate)):
            raise InvalidValue(f"{self.label} must be at least {lowest_hz:.3g} Hz, or even float64 cannot realise it.")
        return freq_hz

    def _convert(self, given: Any, sample_rate: float) -> float | None:
        if isinstance(given, str):
            share = read_share_of_rate(given)
            freq_hz = share * sample_rate if share else read_frequency_hz(given)
        else:
            freq_hz = given.share * sample_rate if isinstance(given, ShareOfRate) else as_number(given)
        return freq_hz if freq_hz is not None and 0 < freq_hz < sample_rate / 2 else None

    def clamp(self, value: float, sample_rate: float) -> float:
        return max(_lowest_hz(sample_rate), value if value < sample_rate / 2 else HIGHEST_SHARE_OF_RATE * sample_rate)

    def format(self, value: float) -> str:
        return format_hz(value, digits=5 if value >= 10_000 else 4)

    def at_position(self, position: float) -> float:
        return float(f"{KNOB_RANGE_HZ[0] * (KNOB_RANGE_HZ[1] / KNOB_RANGE_HZ[0]) ** position:.4g}")

    def position_of(self, value: float) -> float:
        return min(max(math.log(value / KNOB_RANGE_HZ[0], KNOB_RANGE_HZ[1] / KNOB_RANGE_HZ[0]), 0), 1)

    @property
    def knob_steps(self) -> int:
        return 120


def _lowest_hz(sample_rate: float) -> float:
    """Return the lowest cutoff that float64 can realise. While the sample rate is unknown, 1 Hz is assumed for it."""
    return LOWEST_SHARE_OF_RATE * (1 if math.isinf(sample_rate) else sample_rate)


_FREQUENCY = Frequency(name="", label="A frequency", help="", default=1.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class OptionalFrequency(Parameter[float | None]):
    """A frequency parameter that can also be switched off. The value None means off."""

    metavar: str = "HZ"

    def describe_range(self, sample_rate: float) -> str:
        return f"off, or {_FREQUENCY.describe_range(sample_rate)}"

    def read(self, given: Any, sample_rate: float = math.inf) -> float | None:
        return None if self._is_off(given) else _FREQUENCY.read(super().read(given, sample_rate), sample_rate)

    def _is_off(self, given: Any) -> bool:
        return given is None or given is False or (isinstance(given, str) and given.strip().lower() == "off")

    def _convert(self, given: Any, sample_rate: float) -> float | None:
        return _FREQUENCY._convert(given, sample_rate)

    def clamp(self, value: float | None, sample_rate: float) -> float | None:
        return None if value is None else _FREQUENCY.clamp(value, sample_rate)

    def format(self, value: float | None) -> str:
        return "off" if value is None else _FREQUENCY.format(value)

    def at_position(self, position: float) -> float | None:
        return None if position >= 1 else _FREQUENCY.at_position(position)

    def position_of(self, value: float | None) -> float:
        return 1 if value is None else min(_FREQUENCY.position_of(value), 0.9999)

    @property
    def knob_steps(self) -> int:
        return _FREQUENCY.knob_steps

    def accepts_type(self, given: Any) -> bool:
        return self._is_off(given) or super().accepts_type(given)


@dataclass(frozen=True, eq=False, kw_only=True)
class Decibels(Parameter[float]):
    """A level in dB, within a fixed range. A knob moves it in steps of 1 dB."""

    lowest_db: float
    highest_db: float
    metavar: str = "DB"

    def describe_range(self, sample_rate: float) -> str:
        return f"a level from {self.lowest_db:g} to {self.highest_db:+g} dB"

    def _convert(self, given: Any, sample_rate: float) -> float | None:
        level_db = read_quantity(given, "db", {}) if isinstance(given, str) else as_number(given)
        return level_db if level_db is not None and self.lowest_db <= level_db <= self.highest_db else None

    def clamp(self, value: float, sample_rate: float) -> float:
        return min(max(value, self.lowest_db), self.highest_db)

    def format(self, value: float) -> str:
        return format_number(value, "+.1f" if value > 0 else ".1f") + " dB"

    def at_position(self, position: float) -> float:
        return float(round(self.lowest_db + position * self.knob_steps))

    def position_of(self, value: float) -> float:
        return (value - self.lowest_db) / self.knob_steps

    @property
    def knob_steps(self) -> int:
        return round(self.highest_db - self.lowest_db)


@dataclass(frozen=True, eq=False, kw_only=True)
class Switch(Parameter[bool]):
    """A parameter that is either on or off."""

    def describe_range(self, sample_rate: float) -> str:
        return "on or off"

    def _convert(self, given: Any, sample_rate: float) -> bool | None:
        if isinstance(given, str):
            return {"on": True, "true": True, "off": False, "false": False}.get(given.strip().lower())
        return bool(given) if isinstance(given, int | float) and given in (0, 1) else None

    def format(self, value: bool) -> str:
        return "on" if value else "off"

    def at_position(self, position: float) -> bool:
        return position >= 0.5

    def position_of(self, value: bool) -> float:
        return float(value)


@dataclass(frozen=True, eq=False, kw_only=True)
class Choice(Parameter[Value]):
    """A parameter whose value is one of a fixed set of options."""

    options: dict[Value, str]  # each value and its label
    summary: str = ""  # replaces a long list of options in messages
    knob_options: int | None = None  # a knob can select only this many options, from the first
    # Maps obsolete options in stored files to their replacements.
    former_options: dict[str, str] = field(default_factory=dict)

    def describe_range(self, sample_rate: float) -> str:
        return self.summary or "one of " + ", ".join(map(str, self.options))

    def _convert(self, given: Any, sample_rate: float) -> Value | None:
        number = as_number(given)
        if isinstance(given, str):
            text = given.strip().lower()
        elif number is not None:
            text = f"{number:.15g}"
        else:
            text = None
        text = self.former_options.get(text or "", text)
        return next((option for option in self.options if str(option) == text), None)

    def format(self, value: Value) -> str:
        return self.options[value]

    def at_position(self, position: float) -> Value:
        return option_at(self._knob_values, position)

    def position_of(self, value: Value) -> float | None:
        return position_among(self._knob_values, value)

    @property
    def knob_steps(self) -> int:
        return len(self._knob_values) - 1

    @property
    def _knob_values(self) -> list[Value]:
        return list(self.options)[: self.knob_options]

    def accepts_type(self, given: Any) -> bool:
        return True


@dataclass(frozen=True, eq=False, kw_only=True)
class Internal(Parameter[Value]):
    """A parameter that only the program sets, with no widget or command-line flag.

    Its value is stored, and its changes are announced, in the same way as any other parameter's.
    """

    def describe_range(self, sample_rate: float) -> str:
        return "left to lowcut"

    def _convert(self, given: Any, sample_rate: float) -> Value | None:
        return given if type(given) is type(self.default) else None

    def at_position(self, position: float) -> Value:
        return self.default


def option_at(options: Sequence[Value], position: float) -> Value:
    """Return the option that a knob selects at a position from 0 to 1."""
    return options[min(int(position * len(options)), len(options) - 1)]


def position_among(options: Sequence[Value], value: Value) -> float | None:
    """Return an option's knob position from 0 to 1, or None if the value is not among the options."""
    return options.index(value) / (len(options) - 1) if value in options else None


Values = Mapping[Parameter, Any]
