"""A glide is a value that moves smoothly to its target, through three one-pole low-pass filters in series.

The value and its first two derivatives stay continuous, even if the target changes on the way. The value never
overshoots, so a filter's pole that is moved in this way stays inside the unit circle, and the filter stays stable.
"""

from .compiling import compiled
from .state import Record

# A glide jumps to its target from this distance. The jump is at −200 dB, so it cannot be heard.
LANDING_DISTANCE = 1e-10


@compiled
def is_settled(glide: Record) -> bool:
    """True if the smoothed value `glide` has reached its target."""
    return glide.value == glide.target and glide.first == glide.target


@compiled
def jump_to_target(glide: Record) -> None:
    """Set the smoothed value `glide` to its target immediately, with no smoothing."""
    glide.first = glide.second = glide.value = glide.target


@compiled
def advance(glide: Record) -> float:
    """Move the smoothed value `glide` one sample closer to its target, and return the new value. [audio thread]"""
    if is_settled(glide):
        return glide.value
    glide.first += glide.step * (glide.target - glide.first)
    glide.second += glide.step * (glide.first - glide.second)
    glide.value += glide.step * (glide.second - glide.value)
    if abs(glide.target - glide.value) + abs(glide.target - glide.first) < LANDING_DISTANCE:
        jump_to_target(glide)
    return glide.value


@compiled
def is_silent(gain: Record) -> bool:
    """True if the smoothed value `gain` has reached 0, and its target is also 0."""
    return gain.target == 0 and is_settled(gain)
