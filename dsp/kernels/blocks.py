"""Runs the filter kernels over blocks of (frames, channels). Live audio, files and arrays all use this code."""

import math

from numpy.typing import NDArray

from .compiling import compiled, entry_point
from .glide import advance, is_settled
from .kernel import flush_section, highpass_step, lowpass_step, repaired, section_step
from .staggered import try_staggered
from .state import MOST_SECTIONS, Record
from .unrolled import try_unrolled

# Blocks are filtered in stretches of this length. A stretch stays in the CPU cache from one channel to the next, and is
# cheap to repeat if a fast path fails.
STRETCH_FRAMES = 1024
FLUSH_EVERY_FRAMES = 32  # how often the second-order sections are checked for denormals


@compiled
def begin_crossfade(highpass: Record, memories: NDArray) -> None:
    """Start a crossfade from the high-pass filter's present order to the requested order.

    `highpass` holds two copies of the filter, called banks. The bank that is not in use gets the new order. Its state
    is set as if the input had always been constant at its latest sample.
    """
    highpass.bank = 1 - highpass.bank
    bank = highpass.banks[highpass.bank]
    bank.order = highpass.order
    for index in range(bank.order // 2):
        bank.sections[index].damping = 2 * math.sin(math.pi * (2 * index + 1) / (2 * bank.order))
    for channel in range(len(memories)):
        memory, x = memories[channel].banks[highpass.bank], memories[channel].last_input
        memory.x1, memory.y1 = x, 0.0
        for index in range(MOST_SECTIONS):
            memory.sections[index].band = 0.0
            memory.sections[index].low = x if index == 0 and bank.order % 2 == 0 else 0.0
    if highpass.banks[1 - highpass.bank].order:  # the very first order has nothing to fade from
        highpass.blend.first = highpass.blend.second = highpass.blend.value = 0.0


@compiled
def tune(bank: Record, alpha: float, rc_share: float) -> None:
    """Compute the coefficients of `bank`, a high-pass filter of one order, from the first-order pole α.

    `rc_share` chooses the gain b0. At 0, b0 = (1 + α)/2. At 1, b0 = α, as in the common RC approximation. Values in
    between blend the two.
    """
    bank.alpha = alpha
    bank.b0 = (1 + alpha) / 2 + rc_share * (alpha - 1) / 2  # only the `rc` method has a b0 of α
    if bank.order > 1:
        bank.g = (1 - alpha) / (1 + alpha)
        for index in range(bank.order // 2):
            bank.sections[index].scale = 1 / (1 + bank.g * (bank.g + bank.sections[index].damping))


@compiled
def bank_step(bank: Record, memory: Record, x: float, must_flush: bool) -> float:
    """Filter one sample through every section of `bank`, which holds a high-pass filter of one order."""
    if bank.order % 2:
        x = highpass_step(memory, x, bank.b0, bank.alpha)
    for index in range(bank.order // 2):
        if must_flush:
            flush_section(memory.sections[index])
        x = section_step(memory.sections[index], x, bank.g, bank.sections[index])
    return x


@compiled
def is_at_rest(highpass: Record) -> bool:
    """True if the filter's coefficients have reached their targets, and no change of order is running or waiting."""
    has_order = highpass.order == highpass.banks[highpass.bank].order
    return has_order and is_settled(highpass.alpha) and is_settled(highpass.rc_share) and is_settled(highpass.blend)


@compiled
def run_moving_frame(highpass: Record, memories: NDArray, x: NDArray, y: NDArray) -> None:
    """Filter one frame while the coefficients are moving to new values, or one order is fading into another."""
    if highpass.order != highpass.banks[highpass.bank].order and is_settled(highpass.blend):
        begin_crossfade(highpass, memories)
    alpha, rc_share, blend = advance(highpass.alpha), advance(highpass.rc_share), advance(highpass.blend)
    new, old = highpass.bank, 1 - highpass.bank
    tune(highpass.banks[new], alpha, rc_share)
    if blend < 1:
        tune(highpass.banks[old], alpha, rc_share)
    for channel in range(len(x)):
        memory = memories[channel]
        sample = memory.last_input = repaired(x[channel], memory.last_input)
        result = bank_step(highpass.banks[new], memory.banks[new], sample, True)
        if blend < 1:
            result = blend * result + (1 - blend) * bank_step(highpass.banks[old], memory.banks[old], sample, True)
        y[channel] = result


@compiled
def run_resting_stretch(highpass: Record, memories: NDArray, x: NDArray, y: NDArray) -> None:
    """Filter a stretch of frames with constant coefficients, using a vectorised fast path where possible."""
    bank = highpass.banks[highpass.bank]
    width, done = 2 if x.shape[1] == 2 else 1, 0
    for channel in range(x.shape[1]):
        memory, bank_memory = memories[channel], memories[channel].banks[highpass.bank]
        if bank.order > 1:
            done = len(x) * try_staggered(bank, bank_memory, x[:, channel], y[:, channel])
        elif channel % width == 0:
            end, last = channel + width, memories[channel + width - 1].banks[highpass.bank]
            done = try_unrolled(bank, bank_memory, last, x[:, channel:end], y[:, channel:end])
        if done:
            memory.last_input = bank_memory.x1
        for frame in range(done, len(x)):
            memory.last_input = repaired(x[frame, channel], memory.last_input)
            y[frame, channel] = bank_step(bank, bank_memory, memory.last_input, frame % FLUSH_EVERY_FRAMES == 0)


@compiled
def run_highpass(highpass: Record, memories: NDArray, x: NDArray, y: NDArray) -> None:
    """High-pass filter the block `x` into `y`. Both must be contiguous, and must not overlap. [audio thread]"""
    moving_frames = 0
    while moving_frames < len(x) and not is_at_rest(highpass):
        run_moving_frame(highpass, memories, x[moving_frames], y[moving_frames])
        moving_frames += 1
    tune(highpass.banks[highpass.bank], highpass.alpha.value, highpass.rc_share.value)
    for start in range(moving_frames, len(x), STRETCH_FRAMES):
        run_resting_stretch(highpass, memories, x[start : start + STRETCH_FRAMES], y[start : start + STRETCH_FRAMES])


@compiled
def run_lowpass(k: Record, memories: NDArray, x: NDArray, y: NDArray) -> None:
    """Low-pass filter the block `x` into `y`, which may be the same array. [audio thread]

    `k` is the smoothed coefficient in y[n] = k·x[n] + (1−k)·y[n−1]. When k is 1, the output equals the input.
    """
    for frame in range(len(x)):
        weight = advance(k)
        for channel in range(x.shape[1]):
            memory = memories[channel]
            memory.last_input = repaired(x[frame, channel], memory.last_input)
            y[frame, channel] = lowpass_step(memory, memory.last_input, weight)


@entry_point
def highpass_array(state: NDArray, memories: NDArray, x: NDArray, y: NDArray) -> None:
    run_highpass(state[0], memories, x, y)


@entry_point
def lowpass_array(state: NDArray, memories: NDArray, x: NDArray, y: NDArray) -> None:
    run_lowpass(state[0], memories, x, y)
