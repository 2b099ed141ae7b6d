"""The kinds of parameter: how each reads text, checks a value and writes it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ..errors import InvalidValue
from .quantities import format_hz, format_number, read_frequency_hz, read_quantity, shorten

Value = TypeVar("Value")

LOWEST_FREQUENCY_HZ = 1.0
# Where a frequency is held when it would otherwise reach Nyquist.
HIGHEST_SHARE_OF_RATE = 0.4999
# A controller's 128 steps are then about a semitone each.
KNOB_RANGE_HZ = (20, 20_000)


@dataclass(frozen=True, eq=False, kw_only=True)
class Parameter(ABC, Generic[Value]):
    """`sample_rate` is infinite wherever no device is open yet."""

    name: str
    label: str
    help: str
    default: Value
    remembered: bool = False  # between runs
    metavar: str = "NAME"  # in --help

    @abstractmethod
    def describe_range(self, sample_rate: float) -> str: ...

    @abstractmethod
    def _convert(self, given: Any, sample_rate: float) -> Value | None:
        """The value that `given` stands for, or None where there is none in range."""

    def read(self, given: Any, sample_rate: float = math.inf) -> Value:
        """From typed text or from a plain value."""
        value = self._convert(given, sample_rate)
        if value is None:
            raise self.refusal(given, sample_rate)
        return value

    def refusal(self, given: Any, sample_rate: float) -> InvalidValue:
        shown = f"{given:.10g}" if isinstance(given, float) else shorten(str(given)).strip()
        got = f"“{shown}”" if shown else "nothing"
        return InvalidValue(f"{self.label} must be {self.describe_range(sample_rate)}; got {got}.")

    def clamp(self, value: Value, sample_rate: float) -> Value:
        return value

    def format(self, value: Value) -> str:
        return str(value)

    @abstractmethod
    def at_position(self, position: float) -> Value:
        """The value for a knob at `position`, from 0 to 1. It may need holding in range."""

    def position_of(self, value: Value) -> float | None:
        """Where a knob stands for this value, or None if no knob reaches it."""
        return None

    @property
    def knob_steps(self) -> int:
        """How many clicks of an encoder span the knob's range."""
        return 1

    def accepts_type(self, given: Any) -> bool:
        """Where values come with types, as over OSC, text is no way to give a number."""
        return not isinstance(given, str)


def as_number(given: Any) -> float | None:
    is_number = isinstance(given, int | float) and not isinstance(given, bool)
    return float(given) if is_number and abs(given) < 1e300 else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Frequency(Parameter[float]):
    metavar: str = "HZ"

    def describe_range(self, sample_rate: float) -> str:
        top = "half the sample rate" if math.isinf(sample_rate) else f"{sample_rate / 2:.10g} Hz (half the sample rate)"
        return f"at least {LOWEST_FREQUENCY_HZ:g} Hz and below {top}, such as 300, 1.2k or C3"

    def _convert(self, given: Any, sample_rate: float) -> float | None:
        freq_hz = read_frequency_hz(given) if isinstance(given, str) else as_number(given)
        return freq_hz if freq_hz is not None and LOWEST_FREQUENCY_HZ <= freq_hz < sample_rate / 2 else None

    def clamp(self, value: float, sample_rate: float) -> float:
        return max(LOWEST_FREQUENCY_HZ, value if value < sample_rate / 2 else HIGHEST_SHARE_OF_RATE * sample_rate)

    def format(self, value: float) -> str:
        return format_hz(value, digits=5 if value >= 10_000 else 4)

    def at_position(self, position: float) -> float:
        return float(f"{KNOB_RANGE_HZ[0] * (KNOB_RANGE_HZ[1] / KNOB_RANGE_HZ[0]) ** position:.4g}")

    def position_of(self, value: float) -> float:
        return min(max(math.log(value / KNOB_RANGE_HZ[0], KNOB_RANGE_HZ[1] / KNOB_RANGE_HZ[0]), 0), 1)

    @property
    def knob_steps(self) -> int:
        return 120


_FREQUENCY = Frequency(name="", label="", help="", default=LOWEST_FREQUENCY_HZ)


@dataclass(frozen=True, eq=False, kw_only=True)
class OptionalFrequency(Parameter[float | None]):
    """None is off."""

    metavar: str = "HZ"

    def describe_range(self, sample_rate: float) -> str:
        return f"off, or {_FREQUENCY.describe_range(sample_rate)}"

    def read(self, given: Any, sample_rate: float = math.inf) -> float | None:
        return None if self._is_off(given) else super().read(given, sample_rate)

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
    options: dict[Value, str]  # each value and its label
    summary: str = ""  # in place of the whole list, where that is long
    knob_options: int | None = None  # a knob reaches only the first so many
    former_options: dict[str, str] = field(default_factory=dict)  # in stored files, each with what stands for it

    def describe_range(self, sample_rate: float) -> str:
        return self.summary or "one of " + ", ".join(map(str, self.options))

    def _convert(self, given: Any, sample_rate: float) -> Value | None:
        number = as_number(given)
        text = given.strip().lower() if isinstance(given, str) else None if number is None else f"{number:.15g}"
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
    """A value that no control shows. It is a parameter so that it has layers and changes like the others."""

    def describe_range(self, sample_rate: float) -> str:
        return "left to lowcut"

    def _convert(self, given: Any, sample_rate: float) -> Value | None:
        return given if type(given) is type(self.default) else None

    def at_position(self, position: float) -> Value:
        return self.default


def option_at(options: Sequence[Value], position: float) -> Value:
    return options[min(int(position * len(options)), len(options) - 1)]


def position_among(options: Sequence[Value], value: Value) -> float | None:
    return options.index(value) / (len(options) - 1) if value in options else None


Values = Mapping[Parameter, Any]
