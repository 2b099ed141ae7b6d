"""The filters in their textbook form, one sample at a time. Every function here runs on the [audio thread]."""

from .compiling import compiled
from .state import Record

# Smaller values are set to 0 before they become float32 denormals (1e-38), which are slow to compute with.
SMALLEST_SAMPLE = 1e-30
# This limit leaves headroom, so that no sum of accepted samples overflows.
LARGEST_SAMPLE = 1e280


@compiled
def repaired(x: float, previous: float) -> float:
    """Return `x`, or `previous` if `x` is NaN, infinite or huge. Repeating a sample is the least audible repair."""
    return x if abs(x) < LARGEST_SAMPLE else previous


@compiled
def flushed(value: float) -> float:
    """Return `value`, or 0 if it is small enough to become a denormal."""
    return 0.0 if abs(value) < SMALLEST_SAMPLE else value


@compiled
def is_ordinary(state: float, before: float) -> bool:
    """True if a filter's state variable is safe to keep after a run of samples. `before` is its value before the run.

    A value is unsafe if it is NaN, infinite, huge, or so tiny that it could become a denormal. 0 is safe only if
    `before` was 0 too.
    """
    return SMALLEST_SAMPLE <= abs(state) < LARGEST_SAMPLE or (state == 0 and before == 0)


@compiled
def highpass_step(memory: Record, x: float, b0: float, alpha: float) -> float:
    """Filter one sample with the first-order high-pass.

    y[n] = b0 · (x[n] − x[n−1]) + α · y[n−1], where b0 = (1+α)/2
    """
    y = flushed(b0 * (x - memory.x1) + alpha * memory.y1)
    memory.x1 = x
    memory.y1 = y
    return y


@compiled
def lowpass_step(memory: Record, x: float, k: float) -> float:
    """Filter one sample with the one-pole low-pass: y[n] = k · x[n] + (1−k) · y[n−1]"""
    memory.y1 = flushed(k * x + (1 - k) * memory.y1)
    return memory.y1


@compiled
def section_step(memory: Record, x: float, g: float, section: Record) -> float:
    """Filter one sample with a second-order state-variable high-pass.

    The filter is two trapezoidal integrators in a loop, each with the gain g = tan(ω/2), where ω is the cutoff. This
    form is used because its state, the contents of the integrators, stays valid while the cutoff changes. The state of
    a direct-form biquad would not.
    """
    high = (x - (section.damping + g) * memory.band - memory.low) * section.scale
    band = memory.band + g * high
    memory.band = band + g * high
    memory.low += 2 * g * band
    return high


@compiled
def flush_section(memory: Record) -> None:
    """Set each state variable of a second-order filter section to 0 if it is tiny, because denormals are slow.

    Calling this once every few dozen samples is enough, so the check need not slow down every sample.
    """
    memory.band, memory.low = flushed(memory.band), flushed(memory.low)
