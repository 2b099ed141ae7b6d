"""From a cutoff to coefficients, and from coefficients to a response."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

HALF_POWER_DB = 10 * math.log10(0.5)


def check_cutoff(cutoff_hz: float, sample_rate: float) -> None:
    if not 0 < sample_rate < math.inf:
        raise ValueError(f"The sample rate must be finite and above 0 Hz, such as 48000; got {sample_rate}.")
    if not 0 < cutoff_hz < sample_rate / 2:
        raise ValueError(
            f"The cutoff must be between 0 and {sample_rate / 2:.10g} Hz (half the sample rate), "
            f"both excluded; got {cutoff_hz}."
        )


def exact_alpha(cutoff_hz: float, sample_rate: float) -> float:
    """The pole α that puts the high-pass at exactly −3.0103 dB at `cutoff_hz`.

    α = (1 − sin ω) / cos ω, with ω = 2π·cutoff_hz/sample_rate.
    """
    check_cutoff(cutoff_hz, sample_rate)
    # The same value as tan(π/4 − ω/2), which has no 0/0 at a quarter of the rate.
    return math.tan(math.pi * (0.25 - float(cutoff_hz) / float(sample_rate)))


@dataclass(frozen=True)
class Coefficients:
    """H(z) = b0 · (1 − z⁻¹) / (1 − α·z⁻¹)."""

    alpha: float
    sample_rate: float

    @property
    def b0(self) -> float:
        return (1 + self.alpha) / 2

    @property
    def cutoff_hz(self) -> float:
        """Where these coefficients really give half power."""
        return self.sample_rate / math.pi * math.atan2(1 - self.alpha, 1 + self.alpha)

    def response(self, freqs_hz: ArrayLike) -> NDArray:
        # 1 − z⁻¹ through expm1, which keeps its digits near DC.
        difference: NDArray = -np.expm1(-2j * np.pi * np.asarray(freqs_hz, dtype=float) / self.sample_rate)
        return self.b0 * difference / (1 - self.alpha + self.alpha * difference)
