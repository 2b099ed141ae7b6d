"""Three independent derivations of the same filter. None calls another, so each is a check on the others."""

import math
from typing import NamedTuple


class Derived(NamedTuple):
    """The coefficients of a first-order high-pass. The others follow from these: b1 = −b0 and α = −a1."""

    b0: float
    a1: float


def from_half_power(omega: float) -> Derived:
    """Return the coefficients from the stable root of |H|² = ½ at the cutoff `omega`, in radians per sample.

    α = (1 − sin ω)/cos ω is rearranged to avoid 0/0 at ω = π/2.
    """
    alpha = math.cos(omega) / (1 + math.sin(omega))
    return Derived((1 + alpha) / 2, -alpha)


def from_analog_prototype(omega: float) -> Derived:
    """Return the coefficients of an RC high-pass after the bilinear transform with prewarping."""
    warp = 1 / math.tan(omega / 2)
    return Derived(warp / (1 + warp), (1 - warp) / (1 + warp))


def from_sine_and_cosine(omega: float) -> Derived:
    """Return the coefficients from the closed form in sin ω and cos ω."""
    sine, cosine = math.sin(omega), math.cos(omega)
    a0 = cosine + sine + 1
    return Derived((cosine + 1) / a0, (sine - cosine - 1) / a0)
