"""Computes the numbers that a lesson can quote or ask for, and fills them into its text."""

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
from ..state.declarations import BYPASS, CUTOFF, LISTEN, MATCH_LEVEL, METHOD, SOURCE
from ..state.filter_design import coefficients_for
from ..state.quantities import (
    format_hz,
    format_number,
    format_percent,
    format_slope,
    read_frequency_hz,
    read_quantity,
    shorten,
)
from ..state.value_types import Values

_TYPED_UNITS = {"°": "°|deg|degrees", "": "rad|radians"}


class Figure(NamedTuple):
    """A quantity that a lesson can quote or ask for, with how to compute, format and parse it."""

    value: Callable[[Coefficients, float], float | None]  # takes the filter and the requested cutoff
    unit: str
    format: Callable[[float], str]
    missing: str = "undefined"

    def text(self, design: Coefficients, asked_hz: float) -> str:
        return self.missing if (value := self.value(design, asked_hz)) is None else self.format(value)

    def read(self, typed: str) -> float:
        """Parse a typed number, with or without its unit. Raises InvalidValue if it is not a finite number."""
        unit = _TYPED_UNITS.get(self.unit, self.unit)
        value = read_frequency_hz(typed) if unit == "Hz" else read_quantity(typed, unit, {})
        if value is None or not math.isfinite(value):
            in_unit = f" in {self.unit}" if self.unit else ""
            raise InvalidValue(f"Give a number{in_unit}; got “{shorten(typed)}”.")
        return value


def _digits(spec: str, suffix: str = "") -> Callable[[float], str]:
    return lambda value: format_number(value, spec) + suffix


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
        _digits(".3g", " ms"),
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
        _digits(".3g", " ms"),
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
    quantity, _, place = name.partition(" at ")
    if quantity not in _FIGURES_AT or not place:
        known = ", ".join([*_FIGURES, *(f"{known} at 50" for known in _FIGURES_AT)])
        raise InvalidValue(f"“{shorten(name)}” is not a figure that a lesson can calculate. Use one of {known}.")
    figure, place = _FIGURES_AT[quantity], place.strip()
    fixed_hz = None if place in ("cutoff", "nyquist") else CUTOFF.read(place)

    def value(design: Coefficients, asked_hz: float) -> float | None:
        freq_hz = fixed_hz or (asked_hz if place == "cutoff" else design.sample_rate / 2)
        return figure.value(design, freq_hz) if freq_hz <= design.sample_rate / 2 else None

    return figure._replace(value=value, missing="undefined" if quantity == "sag" else "(beyond this sample rate)")


_CONDITIONAL = re.compile(r"\{if (not )?(\w+): ?((?:[^{}]|\{[^{}]*\})*)\}")
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


def fill_in(text: str, values: Values, sample_rate: float, is_changed: bool = False) -> str:
    """Return a lesson's text with its placeholders replaced by the numbers of the filter in `values`.

    A placeholder looks like {cutoff}. Conditional text, such as {if muted: Press L.}, is kept only if its condition is
    true. Raises InvalidValue for a faulty placeholder, even in text that is not kept.
    """
    design = coefficients_for(values, sample_rate)
    names = {"method": values[METHOD], "slope": format_slope(design.order)}
    conditions = {
        "muted": not values.get(LISTEN),
        "bypassed": values[BYPASS],
        "matched": bool(values.get(MATCH_LEVEL)),
        "changed": is_changed,
        "has_cutoff": design.cutoff_hz is not None,
        "simulated": values[SOURCE].kind == "simulation",
    }

    def with_figures(words: str) -> str:
        return _PLACEHOLDER.sub(
            lambda match: names.get(match[1].strip()) or figure_named(match[1]).text(design, values[CUTOFF]), words
        )

    def if_true(match: re.Match[str]) -> str:
        if match[2] not in conditions:
            raise InvalidValue(
                f"“{shorten(match[2])}” is not a condition that a lesson can test. Use one of {', '.join(conditions)}."
            )
        words = with_figures(match[3])
        return words if conditions[match[2]] != bool(match[1]) else ""

    return " ".join(with_figures(_CONDITIONAL.sub(if_true, text)).split())
