"""The formulas that give a first-order high-pass's pole α from its cutoff: one exact, and the common approximations."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .design import Coefficients, exact_alpha, exact_lowpass_k, exact_omega


class Method(NamedTuple):
    """A formula that computes α from the cutoff ω, with its inverse."""

    alpha: Callable[[float], float]  # computes α from ω
    omega: Callable[[float], float]  # the inverse: computes the ω that gives this α
    lowest_alpha: float  # the lowest α that the formula can give


METHODS = {
    "exact": Method(lambda omega: exact_alpha(omega, 2 * math.pi), exact_omega, -1),
    "exponential": Method(lambda omega: math.exp(-omega), lambda alpha: -math.log(alpha), math.exp(-math.pi)),
    "linear": Method(lambda omega: max(0.0, 1 - omega), lambda alpha: 1 - alpha, 0),
    "bilinear": Method(
        lambda omega: (2 - omega) / (2 + omega),
        lambda alpha: 2 * (1 - alpha) / (1 + alpha),
        (2 - math.pi) / (2 + math.pi),
    ),
    "rc": Method(lambda omega: 1 / (1 + omega), lambda alpha: 1 / alpha - 1, 1 / (1 + math.pi)),
}


def design(
    cutoff_hz: float, sample_rate: float, method: str = "exact", order: int = 1, high_cut_hz: float | None = None
) -> Coefficients:
    """Return the coefficients of a high-pass filter with this cutoff and order.

    `method` names the formula for the pole α, and is a key of `METHODS`. `high_cut_hz` adds a one-pole low-pass with
    that cutoff.
    """
    # Computing directly from hertz makes α exactly 0 at a quarter of the sample rate.
    alpha = exact_alpha(cutoff_hz, sample_rate)
    if method != "exact":
        alpha = METHODS[method].alpha(2 * math.pi * cutoff_hz / sample_rate)
    lowpass_k = 1.0 if high_cut_hz is None else exact_lowpass_k(high_cut_hz, sample_rate)
    return Coefficients(alpha, sample_rate, is_rc=method == "rc", order=order, lowpass_k=lowpass_k)


def cutoff_for_alpha(alpha: float, sample_rate: float, method: str) -> float:
    """Return the cutoff in Hz for which the formula named `method` gives the pole `alpha`.

    If the formula cannot give `alpha`, the nearest pole that it can give is used. The result is between 0 and half the
    sample rate.
    """
    chosen = METHODS[method]
    return chosen.omega(min(max(alpha, chosen.lowest_alpha), 1)) * sample_rate / (2 * math.pi)


def cutoff_error(asked_hz: float, coefficients: Coefficients) -> float | None:
    """Return the relative error of the actual −3 dB frequency against `asked_hz`, or None if there is no such point."""
    actual_hz = coefficients.cutoff_hz
    return None if actual_hz is None else actual_hz / asked_hz - 1
