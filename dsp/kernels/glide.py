"""Moves a value to its target with no click: three one-poles in a row.

The value and its first two derivatives stay continuous even when the target moves in mid-glide, and it never
overshoots, so a gliding α stays inside the unit circle.
"""

from .compiling import compiled
from .state import Record

# The last jump onto the target is 200 dB down.
LANDING_DISTANCE = 1e-10


@compiled
def is_settled(glide: Record) -> bool:
    return glide.value == glide.target and glide.first == glide.target


@compiled
def land(glide: Record) -> None:
    glide.first = glide.second = glide.value = glide.target


@compiled
def advance(glide: Record) -> float:
    """Move on by one sample. [audio thread]"""
    if is_settled(glide):
        return glide.value
    glide.first += glide.step * (glide.target - glide.first)
    glide.second += glide.step * (glide.first - glide.second)
    glide.value += glide.step * (glide.second - glide.value)
    if abs(glide.target - glide.value) + abs(glide.target - glide.first) < LANDING_DISTANCE:
        land(glide)
    return glide.value


@compiled
def is_shut(gain: Record) -> bool:
    return gain.target == 0 and is_settled(gain)
