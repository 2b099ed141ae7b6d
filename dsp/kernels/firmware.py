"""Runs a filter in a microcontroller's arithmetic, exactly as the exported C does. The live sound never uses this."""

import numpy as np
from numpy.typing import NDArray

from .compiling import entry_point, unfused
from .kernel import SMALLEST_SAMPLE
from .state import Record


@unfused
def run_integer(design: Record, memories: NDArray, x: NDArray, y: NDArray) -> None:
    """Filter (frames, channels) samples, which are whole numbers, in fixed point."""
    mask = (1 << design.bits) - 1
    for frame in range(x.shape[0]):
        for channel in range(x.shape[1]):
            memory, sample = memories[channel], np.int64(x[frame, channel])
            # The whole sum can need 65 bits. So only the fraction of the first product is added to the rest.
            change = design.b * (sample - memory.x1)
            rest = design.a * memory.y1 + (change & mask) + memory.r + design.constant_r
            memory.x1 = sample
            memory.y1 = min(max((change >> design.bits) + (rest >> design.bits), -mask - 1), mask)
            memory.r = rest & mask if design.feeds_error_back else 0
            y[frame, channel] = memory.y1


@unfused
def _flushed(value: np.float32) -> np.float32:
    return np.float32(0) if abs(value) < np.float32(SMALLEST_SAMPLE) else value


@unfused
def run_single(design: Record, memories: NDArray, x: NDArray, y: NDArray) -> None:
    """Filter (frames, channels) samples in float32. `Float32Design` explains the structure."""
    for frame in range(x.shape[0]):
        for channel in range(x.shape[1]):
            memory, sample = memories[channel], np.float32(x[frame, channel])
            if design.has_first_order:
                memory.y1 = _flushed(memory.y1 + (design.b0 * (sample - memory.x1) - design.k * memory.y1))
                memory.x1, sample = sample, memory.y1
            for index in range(design.section_count):
                section, state = design.sections[index], memory.sections[index]
                rest = state.rest + (sample - state.x1)
                state.x1 = sample
                sample = (rest - section.feedback * state.band) * section.scale
                band = state.band + design.g * sample
                state.band = _flushed(band + design.g * sample)
                state.rest = _flushed(rest - (design.g + design.g) * band)
            if design.lowpass_k != 1:
                sample = memory.low = _flushed(memory.low + design.lowpass_k * (sample - memory.low))
            y[frame, channel] = sample


@entry_point
def integer_array(state: NDArray, memories: NDArray, x: NDArray, y: NDArray) -> None:
    run_integer(state[0], memories, x, y)


@entry_point
def single_array(state: NDArray, memories: NDArray, x: NDArray, y: NDArray) -> None:
    run_single(state[0], memories, x, y)
