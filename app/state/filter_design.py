"""Computes a filter's coefficients from parameter values.

This is a separate module because it imports NumPy, which `--help` and the declarations do not need.
"""

from ...dsp.theory.design import Coefficients
from ...dsp.theory.methods import METHODS, cutoff_for_alpha, design
from ..errors import InvalidValue
from .declarations import CUTOFF, HIGH_CUT, METHOD, ORDER
from .value_types import Values


def coefficients_for(values: Values, sample_rate: float) -> Coefficients:
    """Return the coefficients of the filter in `values`. Its frequencies must be valid at this sample rate."""
    return design(values[CUTOFF], sample_rate, values[METHOD], values[ORDER], values[HIGH_CUT])


def with_cutoff(values: Values, cutoff_hz: float, sample_rate: float) -> Coefficients:
    """Return the coefficients of the filter in `values` with another cutoff, clamped for the sample rate."""
    return coefficients_for({**values, CUTOFF: CUTOFF.clamp(cutoff_hz, sample_rate)}, sample_rate)


def share_for_alpha(alpha: float, method: str) -> float:
    """Return the cutoff, as a fraction of the sample rate, for which the formula `method` gives the pole `alpha`."""
    if alpha < (lowest := METHODS[method].lowest_alpha):
        raise InvalidValue(f"The method “{method}” gives no α below {lowest:.4g}. Use the method “exact”.")
    return cutoff_for_alpha(alpha, 1, method)
