"""The high-pass, sample by sample. Live audio and arrays both run through `run_highpass`."""

from numpy.typing import NDArray

from .compiling import compiled, entry_point
from .glide import advance
from .state import Record

# A decaying tail is cut here, before it is a denormal in float32 (1e-38), which is slow to compute with.
SMALLEST_SAMPLE = 1e-30
# Leaves headroom, so that no sum of accepted samples overflows.
LARGEST_SAMPLE = 1e290


@compiled
def highpass_step(memory: Record, x: float, b0: float, alpha: float) -> float:
    """y[n] = b0 · (x[n] − x[n−1]) + α · y[n−1], where b0 = (1+α)/2"""
    if not abs(x) < LARGEST_SAMPLE:  # NaN or infinite: repeating the last sample is the quietest repair
        x = memory.x1
    y = b0 * (x - memory.x1) + alpha * memory.y1
    if abs(y) < SMALLEST_SAMPLE:
        y = 0.0
    memory.x1 = x
    memory.y1 = y
    return y


@compiled
def run_highpass(highpass: Record, memories: NDArray, x: NDArray, y: NDArray) -> None:
    """Filter `x` into `y`, both (frames, channels). [audio thread]"""
    for frame in range(x.shape[0]):
        alpha = advance(highpass.alpha)
        b0 = (1 + alpha) / 2
        b0 += advance(highpass.rc_share) * (alpha - b0)  # only the `rc` method has a b0 of α
        for channel in range(x.shape[1]):
            y[frame, channel] = highpass_step(memories[channel], x[frame, channel], b0, alpha)


@entry_point
def filter_array(state: NDArray, memories: NDArray, x: NDArray, y: NDArray) -> None:
    run_highpass(state[0], memories, x, y)
