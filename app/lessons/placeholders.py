"""Fills in a step's figures, and drops those of its sentences that are not true now."""

import math
import re
from collections.abc import Callable

import numpy as np

from ...dsp.theory.decibels import amplitude_to_db
from ...dsp.theory.design import Coefficients
from ...dsp.theory.methods import cutoff_error
from ..errors import InvalidValue
from ..parameters.declarations import BYPASS, CUTOFF, LISTEN, MATCH_LEVEL, METHOD
from ..parameters.filter_design import coefficients_for
from ..parameters.quantities import format_hz, format_number, format_percent, format_slope, shorten
from ..parameters.store import Values

_CONDITIONAL = re.compile(r"\{if (not )?(\w+): ?((?:[^{}]|\{[^{}]*\})*)\}")
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_FIGURES: dict[str, Callable[[Values, Coefficients], str]] = {
    "rate": lambda _, design: format_hz(design.sample_rate, 5),
    "cutoff": lambda values, _: format_hz(values[CUTOFF]),
    "actual_cutoff": lambda _, design: format_hz(design.cutoff_hz) if design.cutoff_hz else "no frequency",
    "error": lambda values, design: (
        "undefined" if (error := cutoff_error(values[CUTOFF], design)) is None else format_percent(error)
    ),
    "method": lambda values, _: values[METHOD],
    "slope": lambda _, design: format_slope(design.order),
    "alpha": lambda _, design: format_number(design.alpha, ".4f"),
    "other_root": lambda _, design: format_number(1 / design.alpha, ".4f") if design.alpha else "infinity",
    # These three have the digits of the equations.
    "omega": lambda values, design: f"{2 * math.pi * values[CUTOFF] / design.sample_rate:.6f}",
    "full_alpha": lambda _, design: format_number(design.alpha, ".6f"),
    "b0": lambda _, design: f"{design.b0:.6f}",
}
_FIGURES_AT: dict[str, Callable[[Coefficients, float], str]] = {
    "gain": lambda design, hz: format_number(float(amplitude_to_db(design.response(hz))), ".1f") + " dB",
    "amplitude": lambda design, hz: f"{abs(design.response(hz)):.3f}",
    "power": lambda design, hz: f"{abs(design.response(hz)) ** 2:.3f}",
    "phase": lambda design, hz: format_number(_phase_deg(design, hz), ".1f") + "°",
}


def fill_in(text: str, values: Values, sample_rate: float, is_changed: bool) -> str:
    """Raises InvalidValue for a faulty placeholder, even in a sentence that is dropped."""
    design = coefficients_for(values, sample_rate)
    conditions = {
        "muted": not values[LISTEN],
        "bypassed": values[BYPASS],
        "matched": values[MATCH_LEVEL],
        "changed": is_changed,
        "has_cutoff": design.cutoff_hz is not None,
    }

    def with_figures(words: str) -> str:
        return _PLACEHOLDER.sub(lambda match: _figure(match[1].strip(), values, design), words)

    def if_true(match: re.Match[str]) -> str:
        if match[2] not in conditions:
            raise InvalidValue(f"“{shorten(match[2])}” is not a condition. Use one of {', '.join(conditions)}.")
        words = with_figures(match[3])
        return words if conditions[match[2]] != bool(match[1]) else ""

    return " ".join(with_figures(_CONDITIONAL.sub(if_true, text)).split())


def _phase_deg(design: Coefficients, freq_hz: float) -> float:
    return math.degrees(design.roots.phase_rad(np.array([2 * math.pi * freq_hz / design.sample_rate]))[0])


def _figure(name: str, values: Values, design: Coefficients) -> str:
    if name in _FIGURES:
        return _FIGURES[name](values, design)
    quantity, _, place = name.partition(" at ")
    if quantity not in _FIGURES_AT or not place:
        known = ", ".join(f"{{{known}}}" for known in [*_FIGURES, *(f"{known} at 50" for known in _FIGURES_AT)])
        raise InvalidValue(f"{{{shorten(name)}}} is not a figure. Use one of {known}.")
    freq_hz = {"cutoff": values[CUTOFF], "nyquist": design.sample_rate / 2}.get(place.strip()) or CUTOFF.read(place)
    return _FIGURES_AT[quantity](design, freq_hz) if freq_hz <= design.sample_rate / 2 else "(beyond this sample rate)"
