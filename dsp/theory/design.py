"""Computes filter coefficients from a cutoff, and frequency responses from the coefficients."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.state import HIGHEST_ORDER
from .constants import LOWEST_SHARE_OF_RATE
from .responses import Roots

HALF_POWER_DB = 10 * math.log10(0.5)


def _check_rate(sample_rate: float) -> None:
    if not 0 < sample_rate < math.inf:
        raise ValueError(f"The sample rate must be finite and above 0 Hz, such as 48000; got {sample_rate}.")


def check_cutoff(cutoff_hz: float, sample_rate: float) -> None:
    """Raise ValueError unless the sample rate is valid, and a filter can have this cutoff at that rate."""
    _check_rate(sample_rate)
    if not 0 < cutoff_hz < sample_rate / 2:
        raise ValueError(
            f"The cutoff must be between 0 and {sample_rate / 2:.10g} Hz (half the sample rate), "
            f"both excluded; got {cutoff_hz}."
        )
    if cutoff_hz < (lowest_hz := LOWEST_SHARE_OF_RATE * sample_rate):
        raise ValueError(
            f"At this sample rate, float64 needs a cutoff of at least {lowest_hz:.3g} Hz; got {cutoff_hz}."
        )


def check_order(order: int) -> None:
    if isinstance(order, bool) or order not in range(1, HIGHEST_ORDER + 1):
        raise ValueError(f"The order must be a whole number from 1 to {HIGHEST_ORDER}; got {order!r}.")


def exact_alpha(cutoff_hz: Any, sample_rate: Any) -> Any:
    """Return the pole α that puts the high-pass at exactly −3.0103 dB at `cutoff_hz`. Arrays give an array.

    α = (1 − sin ω) / cos ω, with ω = 2π·cutoff_hz/sample_rate.
    """
    if _has_array(cutoff_hz, sample_rate):
        return np.vectorize(exact_alpha, otypes=[float])(cutoff_hz, sample_rate)
    check_cutoff(cutoff_hz, sample_rate)
    # The formula above equals tan(π/4 − ω/2), which avoids 0/0 at a quarter of the sample rate.
    return math.tan(math.pi * (0.25 - float(cutoff_hz) / float(sample_rate)))


def cutoff_of(alpha: Any, sample_rate: Any) -> Any:
    """Return the −3.0103 dB point in Hz of the high-pass whose pole is `alpha`. Arrays give an array.

    This is the inverse of `exact_alpha`: tan(ω/2) = (1 − α) / (1 + α).
    """
    if _has_array(alpha, sample_rate):
        return np.vectorize(cutoff_of, otypes=[float])(alpha, sample_rate)
    _check_rate(sample_rate)
    if not -1 < alpha < 1:
        raise ValueError(f"α must be between −1 and 1, both excluded, or the filter is not stable; got {alpha}.")
    return float(sample_rate) / (2 * math.pi) * exact_omega(float(alpha))


def exact_omega(alpha: float) -> float:
    """Return the cutoff ω, in radians per sample, of the high-pass whose pole is `alpha`. α may also be 1 or −1."""
    return 2 * math.atan2(1 - alpha, 1 + alpha)


def butterworth_dampings(order: int) -> list[float]:
    """Return the damping, 1/Q, of each second-order section of a Butterworth filter. The most resonant is first."""
    return [2 * math.sin(math.pi * (2 * index + 1) / (2 * order)) for index in range(order // 2)]


def _has_array(*arguments: Any) -> bool:
    return any(not isinstance(each, int | float) and np.ndim(each) for each in arguments)


def exact_lowpass_k(cutoff_hz: float, sample_rate: float) -> float:
    """Return the coefficient k that puts the one-pole low-pass at exactly −3.0103 dB at `cutoff_hz`.

    k = −c + √(c² + 2c), with c = 1 − cos ω.
    """
    check_cutoff(cutoff_hz, sample_rate)
    sine = math.sin(math.pi * float(cutoff_hz) / float(sample_rate))  # c = 2·sine²
    return 2 * sine / (sine + math.hypot(1, sine))


def _difference(freqs_hz: ArrayLike, sample_rate: float) -> NDArray:
    """Return 1 − z⁻¹ at these frequencies. `expm1` keeps it accurate near DC."""
    return -np.expm1(-2j * np.pi * np.asarray(freqs_hz, dtype=float) / sample_rate)


def lowpass_response(k: float, freqs_hz: ArrayLike, sample_rate: float) -> NDArray:
    """Return the complex frequency response of the one-pole low-pass with the coefficient `k`."""
    return k / (k + (1 - k) * _difference(freqs_hz, sample_rate))


@dataclass(frozen=True)
class Coefficients:
    """The design of a high-pass filter, followed by an optional one-pole low-pass (the high cut).

    The first order is H(z) = b0 · (1 − z⁻¹) / (1 − α·z⁻¹). Higher orders are Butterworth filters.
    """

    alpha: float
    sample_rate: float
    is_rc: bool = False  # if True, b0 = α, as in y[n] = α·(y[n−1] + x[n] − x[n−1]), and the gain stays below 1
    order: int = 1
    lowpass_k: float = 1.0  # 1 means no high cut

    @property
    def b0(self) -> float:
        return self.alpha if self.is_rc else (1 + self.alpha) / 2

    @property
    def cutoff_hz(self) -> float | None:
        """The frequency at which the high-pass passes half of the input power, or None if there is no such frequency.

        The optional low-pass that follows the high-pass is ignored.
        """
        # |H|² = ½ gives tan²(ω/2) = (1 − α)² / (8·b0² − (1 + α)²).
        headroom = 8 * self.b0**2 - (1 + self.alpha) ** 2
        return self.sample_rate / math.pi * math.atan2(1 - self.alpha, math.sqrt(headroom)) if headroom > 0 else None

    @property
    def passband_cutoff_hz(self) -> float:
        """The frequency at which the high-pass is 3.01 dB below its own gain at Nyquist.

        This equals `cutoff_hz` unless `is_rc` is set. That design, an approximation of an RC circuit, has a gain below
        1 at Nyquist.
        """
        return self.sample_rate / (2 * math.pi) * exact_omega(self.alpha)

    @property
    def is_plain(self) -> bool:
        """True if the filter is only a first-order high-pass, with no low-pass after it."""
        return self.order == 1 and self.lowpass_k == 1

    @property
    def sections(self) -> list[list[float]]:
        """The second-order sections, as rows of b0, b1, b2, 1, a1, a2 for SciPy's `sosfilt`."""
        rows = [[self.b0, -self.b0, 0.0, 1.0, 0.0 - self.alpha, 0.0]] * (self.order % 2)
        for pole in self._upper_poles():
            gain = abs(1 + pole) ** 2 / 4
            rows.append([gain, -2 * gain, gain, 1.0, -2 * pole.real, abs(pole) ** 2])
        if self.lowpass_k != 1:
            rows.append([self.lowpass_k, 0.0, 0.0, 1.0, self.lowpass_k - 1, 0.0])
        return rows

    @property
    def roots(self) -> Roots:
        """The zeros, poles and gain of the whole filter, including the high cut."""
        upper = self._upper_poles()
        poles = [self.alpha] * (self.order % 2) + upper + [pole.conjugate() for pole in upper]
        if self.lowpass_k != 1:
            poles.append(1 - self.lowpass_k)
        return Roots(np.ones(self.order), np.array(poles), math.prod(row[0] for row in self.sections))

    def response(self, freqs_hz: ArrayLike) -> NDArray:
        """Return the complex frequency response of the whole filter, including the high cut."""
        difference = _difference(freqs_hz, self.sample_rate)
        response: Any = 1 if self.lowpass_k == 1 else lowpass_response(self.lowpass_k, freqs_hz, self.sample_rate)
        if self.order % 2:
            response = response * self.b0 * difference / (1 - self.alpha + self.alpha * difference)
        for upper in self._upper_poles():
            for pole in (upper, upper.conjugate()):
                response = response * (1 + pole) / 2 * difference / (1 - pole + pole * difference)
        return response

    def removed_response(self, freqs_hz: ArrayLike) -> NDArray:
        """Return the complex frequency response from the input to the sound that this filter removes.

        The “Hear what is removed” switch plays that sound. Its bass comes from the low-pass that has the same poles as
        the high-pass. If the filter also cuts the treble, the removed treble is added.
        """
        difference, highpass = _difference(freqs_hz, self.sample_rate), replace(self, lowpass_k=1.0)
        low_end = 1 - replace(highpass, order=1).response(freqs_hz) if self.order % 2 else np.ones_like(difference)
        for upper in self._upper_poles():
            for pole in (upper, upper.conjugate()):
                low_end = low_end * (1 - pole) / 2 * (2 - difference) / (1 - pole + pole * difference)
        if self.lowpass_k == 1:
            return low_end
        return low_end + (highpass.response(freqs_hz) - self.response(freqs_hz)) / math.sqrt(1 - self.lowpass_k)

    def _upper_poles(self) -> list[complex]:
        """Return one pole of each complex-conjugate pair.

        The analog Butterworth poles lie on a half circle of radius tan(ω/2). The bilinear transform maps them to the
        z-plane.
        """
        angles = [math.pi / 2 + math.pi * (2 * index + 1) / (2 * self.order) for index in range(self.order // 2)]
        analog = [cmath.rect((1 - self.alpha) / (1 + self.alpha), angle) for angle in angles]
        return [(1 + pole) / (1 - pole) for pole in analog]
