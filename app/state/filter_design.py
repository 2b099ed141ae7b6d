"""Computes a filter's coefficients. This loads NumPy, which `--help` and the declarations do without."""

from ...dsp.theory.design import Coefficients
from ...dsp.theory.methods import design
from .declarations import CUTOFF, HIGH_CUT, METHOD, ORDER
from .value_types import Values


def coefficients_for(values: Values, sample_rate: float) -> Coefficients:
    return design(values[CUTOFF], sample_rate, values[METHOD], values[ORDER], values[HIGH_CUT])


def with_cutoff(values: Values, cutoff_hz: float, sample_rate: float) -> Coefficients:
    """The same filter at another cutoff, as far as the rate allows."""
    return coefficients_for({**values, CUTOFF: CUTOFF.clamp(cutoff_hz, sample_rate)}, sample_rate)
