"""Marks along an axis."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ....app.parameters.quantities import format_number


class Tick(NamedTuple):
    value: float
    label: str
    is_major: bool = False


def even_ticks(low: float, high: float, most: float, steps: Sequence[float] = ()) -> list[Tick]:
    """At most about `most` ticks, on multiples of one of `steps`, or of 1, 2 or 5 times a power of ten."""
    least_step = (high - low) / max(most, 1)
    decade = 10 ** math.floor(math.log10(least_step))
    step = next((step for step in [*steps, decade, 2 * decade, 5 * decade] if step >= least_step), 10 * decade)
    multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [Tick(n * step, format_number(n * step, ".6g"), n == 0) for n in multiples]


def round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten, so that a range that follows a signal changes seldom."""
    decade = 10 ** math.floor(math.log10(value))
    return next(digit * decade for digit in (1, 2, 5, 10) if digit * decade >= value)
