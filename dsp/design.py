"""From a cutoff to coefficients, and from coefficients to a response."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .responses import Roots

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
    is_rc: bool = False  # b0 is α, as in y[n] = α·(y[n−1] + x[n] − x[n−1]), and the gain never reaches 1

    @property
    def b0(self) -> float:
        return self.alpha if self.is_rc else (1 + self.alpha) / 2

    @property
    def cutoff_hz(self) -> float | None:
        """Where these coefficients really give half power, if anywhere."""
        # |H|² = ½ gives tan²(ω/2) = (1 − α)² / (8·b0² − (1 + α)²).
        headroom = 8 * self.b0**2 - (1 + self.alpha) ** 2
        return self.sample_rate / math.pi * math.atan2(1 - self.alpha, math.sqrt(headroom)) if headroom > 0 else None

    @property
    def roots(self) -> Roots:
        return Roots(zeros=np.ones(1), poles=np.array([self.alpha]), gain=self.b0)

    def response(self, freqs_hz: ArrayLike) -> NDArray:
        # 1 − z⁻¹ through expm1, which keeps its digits near DC.
        difference: NDArray = -np.expm1(-2j * np.pi * np.asarray(freqs_hz, dtype=float) / self.sample_rate)
        return self.b0 * difference / (1 - self.alpha + self.alpha * difference)
