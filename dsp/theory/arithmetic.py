"""Rounds a filter's coefficients for a microcontroller's arithmetic, and predicts what that does to the filter.

docs/microcontroller.md defines the integer arithmetic.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .constants import FRACTION_BITS
from .design import Coefficients, butterworth_dampings, cutoff_of

LARGEST_CUTOFF_ERROR = 0.25  # A filter is refused if rounding moves its cutoff by more than this fraction.
LEAST_B = 5  # Rounding a smaller B changes the gain by more than 10 %.
# float32 has 24 bits. A filter that decays by less than this in one sample would stall or lose its shape. Near the
# Nyquist frequency, the second-order sections need a wider margin to stay stable.
SLOWEST_FLOAT32_DECAY, SLOWEST_FLOAT32_DECAY_AT_NYQUIST = 2.0**-20, 2.0**-11


class IntegerDesign(NamedTuple):
    """A first-order high-pass in fixed point: y[n] = floor((B·(x[n] − x[n−1]) + A·y[n−1] + r) / 2^bits)."""

    a: int
    b: int
    bits: int  # the number of fraction bits
    rounding: str  # "error-feedback", "truncate" or "nearest"

    @classmethod
    def of(cls, coefficients: Coefficients, arithmetic: str, rounding: str) -> "IntegerDesign":
        bits = FRACTION_BITS[arithmetic]
        a = min(round(coefficients.alpha * 2**bits), 2**bits - 1)
        return cls(a, (2**bits + a) // 2, bits, rounding)

    def quantise(self, samples: NDArray) -> NDArray:
        """Round and saturate samples whose full scale is ±1. Return them in counts, as an array of floats."""
        return np.minimum(np.rint(np.clip(samples, -1, 1) * self.full_scale), self.full_scale - 1)

    @property
    def full_scale(self) -> int:
        """The number of counts that stands for 1.0."""
        return 2**self.bits

    @property
    def alpha(self) -> float:
        return self.a / self.full_scale

    @property
    def constant_r(self) -> int:
        """The term r, for a rounding that does not feed its error back."""
        return 2 ** (self.bits - 1) if self.rounding == "nearest" else 0

    @property
    def offset_counts(self) -> int:
        """The largest constant output that can remain for ever after the input has become constant."""
        if self.rounding == "error-feedback":
            return 0
        return (self.constant_r or self.full_scale - 1) // (self.full_scale - self.a)

    @property
    def ripple_counts(self) -> int:
        """A bound on the oscillation at the Nyquist frequency (a limit cycle) that can remain if α is negative."""
        return math.ceil(self.full_scale / (self.full_scale + self.a)) if self.a < 0 else 0


class Float32Design(NamedTuple):
    """A filter in float32, in a structure that stays accurate at low cutoffs and on a large offset.

    Each stage takes the difference of two input samples first, so no state holds the offset. The coefficients are
    1 − α and g = tan(ω/2), which keep their precision when α is nearly 1.
    """

    first_order: tuple[float, float] | None  # b0 and 1 − α, at an odd order
    g: float
    sections: list[tuple[float, float]]  # Each state-variable section's damping + g, and its 1/(1 + g·(damping + g)).
    lowpass_k: float

    @classmethod
    def of(cls, coefficients: Coefficients) -> "Float32Design":
        alpha, order = coefficients.alpha, coefficients.order
        g = _to_float32((1 - alpha) / (1 + alpha))
        sums = [_to_float32(damping + g) for damping in butterworth_dampings(order)]
        first_order = (_to_float32(coefficients.b0), _to_float32(1 - alpha)) if order % 2 else None
        sections = [(total, _to_float32(1 / (1 + g * total))) for total in sums]
        return cls(first_order, g, sections, _to_float32(coefficients.lowpass_k))

    @property
    def alpha(self) -> float:
        return 1 - self.first_order[1] if self.first_order else (1 - self.g) / (1 + self.g)


def _to_float32(value: float) -> float:
    return float(np.float32(value))


def obstacle(coefficients: Coefficients, arithmetic: str) -> str:
    """Return why this arithmetic cannot realise the filter, as the end of a sentence, or "" if it can."""
    alpha = coefficients.alpha
    if arithmetic == "float32":
        if min(1 - alpha, coefficients.lowpass_k) < SLOWEST_FLOAT32_DECAY:
            return "the cutoff is too low for this sample rate"
        return "the cutoff is too near half the sample rate" if 1 + alpha < SLOWEST_FLOAT32_DECAY_AT_NYQUIST else ""
    if arithmetic not in FRACTION_BITS:
        return ""
    if not coefficients.is_plain or coefficients.is_rc:
        return "the integer forms are first order only, with no high cut, and not for the method “rc”"
    rounded = IntegerDesign.of(coefficients, arithmetic, "truncate")
    if rounded.b < LEAST_B:
        return "the cutoff is too near half the sample rate"
    true_hz = cutoff_of(rounded.alpha, coefficients.sample_rate)
    if abs(true_hz / coefficients.passband_cutoff_hz - 1) > LARGEST_CUTOFF_ERROR:
        return f"the nearest cutoff that it has at this sample rate is {true_hz:.4g} Hz"
    return ""
