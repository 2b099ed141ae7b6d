"""Three ways to the same filter. None calls another, so their agreement means something."""

import math
from typing import NamedTuple


class Derived(NamedTuple):
    """b1 is −b0, and a1 is −α."""

    b0: float
    a1: float


def from_half_power(omega: float) -> Derived:
    """The stable root of |H|² = ½. (1 − sin ω)/cos ω is written so that it has no 0/0."""
    alpha = math.cos(omega) / (1 + math.sin(omega))
    return Derived((1 + alpha) / 2, -alpha)


def from_analog_prototype(omega: float) -> Derived:
    """An RC high-pass, through the bilinear transform with prewarping."""
    warp = 1 / math.tan(omega / 2)
    return Derived(warp / (1 + warp), (1 - warp) / (1 + warp))


def from_sine_and_cosine(omega: float) -> Derived:
    sine, cosine = math.sin(omega), math.cos(omega)
    a0 = cosine + sine + 1
    return Derived((cosine + 1) / a0, (sine - cosine - 1) / a0)
