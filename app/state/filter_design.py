"""Computes a filter's coefficients from parameter values.

This is a separate module because it imports NumPy, which `--help` and the declarations do not need.
"""

from ...dsp.theory.design import Coefficients
from ...dsp.theory.methods import design
from .declarations import CUTOFF, HIGH_CUT, METHOD, ORDER
from .value_types import Values


def coefficients_for(values: Values, sample_rate: float) -> Coefficients:
    return design(values[CUTOFF], sample_rate, values[METHOD], values[ORDER], values[HIGH_CUT])


def with_cutoff(values: Values, cutoff_hz: float, sample_rate: float) -> Coefficients:
    """Return the coefficients of the filter in `values` with another cutoff, clamped for the sample rate."""
    return coefficients_for({**values, CUTOFF: CUTOFF.clamp(cutoff_hz, sample_rate)}, sample_rate)
