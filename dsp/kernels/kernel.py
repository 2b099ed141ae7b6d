"""The filters, one sample at a time, as a textbook writes them. All of it is [audio thread]."""

from .compiling import compiled
from .state import Record

# A decaying tail is cut here, before it is a denormal in float32 (1e-38), which is slow to compute with.
SMALLEST_SAMPLE = 1e-30
# Leaves headroom, so that no sum of accepted samples overflows.
LARGEST_SAMPLE = 1e280


@compiled
def repaired(x: float, previous: float) -> float:
    """Repeating the last sample is the quietest repair for one that is NaN or infinite."""
    return x if abs(x) < LARGEST_SAMPLE else previous


@compiled
def flushed(value: float) -> float:
    return 0.0 if abs(value) < SMALLEST_SAMPLE else value


@compiled
def is_ordinary(state: float, before: float) -> bool:
    """Whether a stretch that took a state from `before` to this has met no NaN, and is no tail that needs a flush."""
    return SMALLEST_SAMPLE <= abs(state) < LARGEST_SAMPLE or (state == 0 and before == 0)


@compiled
def highpass_step(memory: Record, x: float, b0: float, alpha: float) -> float:
    """y[n] = b0 · (x[n] − x[n−1]) + α · y[n−1], where b0 = (1+α)/2"""
    y = flushed(b0 * (x - memory.x1) + alpha * memory.y1)
    memory.x1 = x
    memory.y1 = y
    return y


@compiled
def lowpass_step(memory: Record, x: float, k: float) -> float:
    """y[n] = k · x[n] + (1−k) · y[n−1]"""
    memory.y1 = flushed(k * x + (1 - k) * memory.y1)
    return memory.y1


@compiled
def section_step(memory: Record, x: float, g: float, section: Record) -> float:
    """A second-order high-pass: two trapezoidal integrators in a loop, each with the gain g = tan(ω/2).

    Its state is the integrators' own, so it stays right while g glides. A direct form's would not.
    """
    high = (x - (section.damping + g) * memory.band - memory.low) * section.scale
    band = memory.band + g * high
    memory.band = band + g * high
    memory.low += 2 * g * band
    return high


@compiled
def flush_section(memory: Record) -> None:
    """Every few dozen samples is soon enough, and keeps the test out of the loop that sets the speed."""
    memory.band, memory.low = flushed(memory.band), flushed(memory.low)
