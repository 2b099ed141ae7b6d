"""Three independent derivations of the first-order high-pass's coefficients.

They share no code, so comparing their results checks all three.
"""

import math
from typing import NamedTuple


class Derived(NamedTuple):
    """The coefficients b0 and a1 of a first-order high-pass. The coefficient b1 is −b0, and the pole α is −a1."""

    b0: float
    a1: float


def from_half_power(omega: float) -> Derived:
    """Return the first-order high-pass's coefficients by solving |H|² = ½ at the cutoff, in radians per sample.

    The stable solution for the pole is α = (1 − sin ω)/cos ω. The code uses the equal form cos ω/(1 + sin ω), which
    avoids 0/0 at ω = π/2.
    """
    alpha = math.cos(omega) / (1 + math.sin(omega))
    return Derived((1 + alpha) / 2, -alpha)


def from_analog_prototype(omega: float) -> Derived:
    """Return the coefficients of an RC high-pass after the bilinear transform with prewarping."""
    warp = 1 / math.tan(omega / 2)
    return Derived(warp / (1 + warp), (1 - warp) / (1 + warp))


def from_sine_and_cosine(omega: float) -> Derived:
    """Return the first-order high-pass's coefficients, from a direct formula in the sine and cosine of the cutoff."""
    sine, cosine = math.sin(omega), math.cos(omega)
    a0 = cosine + sine + 1
    return Derived((cosine + 1) / a0, (sine - cosine - 1) / a0)
