"""Computes the numbers (figures) that a lesson can quote or ask for."""

import contextlib
import functools
import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...dsp.theory.decibels import amplitude_to_db
from ...dsp.theory.design import Coefficients
from ...dsp.theory.methods import cutoff_error
from ..errors import InvalidValue
from ..state.declarations import CUTOFF
from ..state.quantities import (
    format_hz,
    format_number,
    format_percent,
    read_frequency_hz,
    read_quantity,
    shorten,
)
from .expressions import Expression, check_length

_TYPED_UNITS = {"°": "°|deg|degrees", "": "rad|radians"}
LAST_IMPULSE_SAMPLE = 1000
BEYOND_RATE = "(beyond this sample rate)"


def with_unit(number: str, unit: str) -> str:
    return number + unit if unit in ("", "°") else f"{number} {unit}"


class Figure(NamedTuple):
    """A quantity that a lesson can quote or ask for, with how to compute, format and parse it."""

    value: Callable[[Coefficients, float], float | None]  # takes the filter and the requested cutoff
    unit: str
    format: Callable[[float], str]
    missing: str = "undefined"  # shown if the filter has no such value

    def text(self, design: Coefficients, asked_hz: float) -> str:
        return self.missing if (value := self.value(design, asked_hz)) is None else self.format(value)

    def format_within(self, value: float, tolerance: float) -> str:
        """Format a value with enough digits that the number shown is well within `tolerance` of it."""
        if abs(self.read(text := self.format(value)) - value) <= tolerance / 2:
            return text
        return with_unit(format_number(value, f".{max(0, math.ceil(-math.log10(tolerance)))}f"), self.unit)

    def read(self, typed: str) -> float:
        """Parse a typed number, or a formula such as pi/4, with or without its unit.

        Raises InvalidValue if the text has no finite value.
        """
        unit = _TYPED_UNITS.get(self.unit, re.escape(self.unit))
        value = read_frequency_hz(typed) if unit == "Hz" else read_quantity(typed, unit, {})
        if value is None:
            check_length(typed)
            with contextlib.suppress(InvalidValue):
                expression = Expression(re.sub(rf"(?:{unit})$", "", typed.strip(), flags=re.IGNORECASE))
                value = None if expression.variables else expression.value({})
            # An angle such as pi/4 is in radians, unless the student has converted it.
            if value and self.unit == "°" and re.search("pi|π", typed) and not re.search("180|360|°|deg", typed):
                value = math.degrees(value)
        if value is None or not math.isfinite(value):
            in_unit = f" in {self.unit}" if self.unit else ""
            raise InvalidValue(f"Give a number{in_unit}, or a formula such as pi/4; got “{shorten(typed)}”.")
        return value


def _digits(spec: str, suffix: str = "") -> Callable[[float], str]:
    return lambda value: format_number(value, spec) + suffix


def _significant(digits: int, unit: str) -> Callable[[float], str]:
    """Return a function that rounds to this many digits, and writes 12000 and not 1.2e+04."""
    return lambda value: with_unit(format_number(float(f"{value:.{digits}g}"), ".10g"), unit)


def _percent(value: float) -> str:
    return format_percent(value / 100)


def _decays(design: Coefficients) -> bool:
    """True if the impulse response decays as a single exponential."""
    return design.is_plain and design.alpha > 0


def _omega(design: Coefficients, freq_hz: float) -> np.ndarray:
    return np.array([2 * math.pi * freq_hz / design.sample_rate])


_FIGURES = {
    "rate": Figure(lambda design, _: design.sample_rate, "Hz", lambda hz: format_hz(hz, 5)),
    "cutoff": Figure(lambda _, asked_hz: asked_hz, "Hz", format_hz),
    "actual_cutoff": Figure(lambda design, _: design.cutoff_hz, "Hz", format_hz, "no frequency"),
    "error": Figure(lambda design, hz: (error := cutoff_error(hz, design)) and 100 * error, "%", _percent),
    "passband_cutoff": Figure(lambda design, _: design.passband_cutoff_hz, "Hz", format_hz),
    "passband_error": Figure(lambda design, asked_hz: 100 * (design.passband_cutoff_hz / asked_hz - 1), "%", _percent),
    "alpha": Figure(lambda design, _: design.alpha, "", _digits(".4f")),
    "other_root": Figure(lambda design, _: 1 / design.alpha if design.alpha else None, "", _digits(".4f"), "infinity"),
    "time_constant": Figure(
        lambda design, _: -1000 / design.sample_rate / math.log(design.alpha) if _decays(design) else None,
        "ms",
        _significant(3, "ms"),
    ),
    # These three have six decimals, as in the equations panel.
    "omega": Figure(lambda design, asked_hz: float(_omega(design, asked_hz)[0]), "", _digits(".6f")),
    "full_alpha": Figure(lambda design, _: design.alpha, "", _digits(".6f")),
    "b0": Figure(lambda design, _: design.b0, "", _digits(".6f")),
}
# These figures are evaluated at a given frequency, as in “gain at 50”. It is passed in place of the cutoff.
_FIGURES_AT = {
    "gain": Figure(lambda design, hz: float(amplitude_to_db(design.response(hz))), "dB", _digits(".1f", " dB")),
    "amplitude": Figure(lambda design, hz: float(abs(design.response(hz))), "", _digits(".3f")),
    "power": Figure(lambda design, hz: float(abs(design.response(hz)) ** 2), "", _digits(".3f")),
    "phase": Figure(
        lambda design, hz: math.degrees(design.roots.phase_rad(_omega(design, hz))[0]), "°", _digits(".1f", "°")
    ),
    "delay": Figure(
        lambda design, hz: 1000 * design.roots.group_delay_frames(_omega(design, hz))[0] / design.sample_rate,
        "ms",
        _significant(3, "ms"),
    ),
    "sag": Figure(  # how far the top of a square wave falls before its next edge
        lambda design, hz: 100 * (1 - design.alpha ** (design.sample_rate / hz / 2)) if _decays(design) else None,
        "%",
        _digits(".0f", " %"),
    ),
}


@functools.lru_cache(maxsize=256)  # the search for a solution looks up the same figures thousands of times
def figure_named(name: str) -> Figure:
    """Return the quantity that a lesson refers to by this name, such as “alpha” or “gain at 50”.

    Raises InvalidValue if the name is unknown.
    """
    if (name := name.strip()) in _FIGURES:
        return _FIGURES[name]
    if match := re.fullmatch(r"h\[ ?(\d{1,9}) ?\]", name):
        if (index := int(match[1])) > LAST_IMPULSE_SAMPLE:
            raise InvalidValue(f"The impulse response goes up to h[{LAST_IMPULSE_SAMPLE}]. Ask for an earlier sample.")
        return Figure(lambda design, _: float(design.roots.impulse_response(index + 64)[index]), "", _digits(".4f"))
    quantity, _, place = name.partition(" at ")
    if quantity not in _FIGURES_AT or not place:
        known = ", ".join([*_FIGURES, "h[1]", *(f"{known} at 50" for known in _FIGURES_AT)])
        raise InvalidValue(
            f"“{shorten(name)}” is not a figure that a lesson can calculate. Use one of {known}. "
            "To print braces, write {{ and }} in a lesson of version 3."
        )
    figure, place = _FIGURES_AT[quantity], place.strip()
    fixed_hz = None if place in ("cutoff", "nyquist") else CUTOFF.read(place)

    def value(design: Coefficients, asked_hz: float) -> float | None:
        freq_hz = fixed_hz or (asked_hz if place == "cutoff" else design.sample_rate / 2)
        return figure.value(design, freq_hz) if freq_hz <= design.sample_rate / 2 else None

    return figure._replace(value=value, missing="undefined" if quantity == "sag" else BEYOND_RATE)


def describe_figure(name: str) -> str:
    """Return the name of a figure in words, such as “the gain at 50 Hz”."""
    quantity, _, place = name.replace("_", " ").partition(" at ")
    if not place:
        symbols = {"alpha": "α", "full alpha": "α", "omega": "ω₀", "b0": "b₀"}
        return symbols.get(quantity, quantity if "[" in quantity else f"the {quantity}")
    places = {"cutoff": "the cutoff", "nyquist": "the Nyquist frequency"}
    return f"the {quantity} at {places.get(place.strip()) or format_hz(CUTOFF.read(place))}"


_COMPOUND_NAME = re.compile(r"\b[a-z]+ at (?:\d+(?:\.\d+)?(?: ?k?Hz|\w*)|\w+)|\bh\[[^\]]*\]")


def figure_from_formula(text: str, unit: str) -> Figure:
    """Return the quantity that a formula over the named figures gives, such as “(1 + alpha) / 2”."""
    names: list[str] = []

    def as_variable(match: re.Match[str]) -> str:
        names.append(match[0])
        return f"_{len(names) - 1}"

    check_length(text)
    expression = Expression(_COMPOUND_NAME.sub(as_variable, text), shown=text)
    compounds = {f"_{index}": name for index, name in enumerate(names)}
    figures = {variable: figure_named(compounds.get(variable, variable)) for variable in expression.variables}

    def value(design: Coefficients, asked_hz: float) -> float | None:
        numbers = {variable: figure.value(design, asked_hz) for variable, figure in figures.items()}
        known = {variable: float(number) for variable, number in numbers.items() if number is not None}
        return expression.value(known) if len(known) == len(numbers) else None

    return Figure(value, unit, _significant(4, unit))


def is_figure_name(text: str) -> bool:
    """True if the text has the form of one figure's name, and not that of a formula."""
    with contextlib.suppress(InvalidValue):
        return bool(figure_named(text))
    return bool(_COMPOUND_NAME.fullmatch(text))
