"""Converts between a parameter's value and the position of a MIDI knob or an OSC fader, from 0 to 1.

A frequency knob spans 20 Hz to 20 kHz at audio rates. At a sensor's rate, most of that range is above the Nyquist
frequency. The range then moves down by whole decades, as far as it can while it still reaches the Nyquist frequency.
"""

import math
from typing import Any

from ..state.declarations import CUTOFF, HIGH_CUT
from ..state.value_types import KNOB_RANGE_HZ, Parameter


def frequency_scale(sample_rate: float) -> float:
    """Return the factor on the range of a frequency knob: 1 above 4 kHz, and 0.01 at 250 Hz."""
    return 10.0 ** math.ceil(math.log10(min(1.0, sample_rate / 2 / KNOB_RANGE_HZ[1])))


def value_at(parameter: Parameter, position: float, sample_rate: float) -> Any:
    """Return the value that a knob selects at this position. The value may still need clamping."""
    value = parameter.at_position(position)
    return float(f"{value * frequency_scale(sample_rate):.4g}") if _is_frequency(parameter, value) else value


def position_of(parameter: Parameter, value: Any, sample_rate: float) -> float | None:
    """Return the knob position of a value, or None if a knob cannot select that value."""
    return parameter.position_of(value / frequency_scale(sample_rate) if _is_frequency(parameter, value) else value)


def _is_frequency(parameter: Parameter, value: Any) -> bool:
    return parameter in (CUTOFF, HIGH_CUT) and value is not None
