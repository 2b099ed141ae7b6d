"""Applies the feedback guard's signals to the output: the phase wobble, the duck and the cue. [audio thread]

While the guard is at rest, none of these functions changes a sample.
"""

from numpy.typing import NDArray

from ....dsp.feedback.wobble import STEP_S, STEPS
from ....dsp.kernels.compiling import compiled
from ....dsp.kernels.glide import advance, is_settled, is_silent
from ....dsp.kernels.state import Record
from .intrinsics import load_acquire, store_release
from .layout import CHANNELS


@compiled
def wobble(processor: Record, first_frame: int, output: NDArray) -> None:
    """Wobble the output's phase in the guard's test pattern, in place.

    The filter is a one-pole all-pass whose time constant follows the pattern. With a time constant of 0, it passes its
    input unchanged.
    """
    if is_silent(processor.wobble_depth):
        return
    bits, start = load_acquire(processor.guarding, "wobble_bits"), load_acquire(processor.guarding, "wobble_start")
    for frame in range(len(output)):
        place = min(max((first_frame + frame - start) / (STEP_S * processor.lag.sample_rate), 0.0), STEPS)
        step = int(place)
        before, after, part = (bits >> step) & 1, (bits >> (step + 1)) & 1, place - step
        time_constant = advance(processor.wobble_depth) * (before + (after - before) * part * part * (3 - 2 * part))
        for channel in range(CHANNELS):
            sample = output[frame, channel]
            state = processor.wobble_states[channel] if time_constant > 0 else sample
            low = state + (sample - state) / (1 + time_constant)
            processor.wobble_states[channel], output[frame, channel] = 2 * low - state, 2 * low - sample


@compiled
def duck(gain: Record, output: NDArray) -> None:
    """Apply the gain with which the guard silences a suspected howl, in place."""
    if gain.target == 1 and is_settled(gain):
        return
    for frame in range(len(output)):
        level = advance(gain)
        for channel in range(CHANNELS):
            output[frame, channel] *= level


@compiled
def add_cue(processor: Record, counters: Record, output: NDArray) -> None:
    """Add the cue, the guard's test sound, to the output. It plays once, from its start frame."""
    if is_silent(processor.cue_gain):
        return
    start, cue_frames = load_acquire(processor.guarding, "cue_start"), load_acquire(processor.guarding, "cue_frames")
    for frame in range(len(output)):
        level, place = advance(processor.cue_gain), counters.frames + frame - start
        if 0 <= place < cue_frames:
            for channel in range(CHANNELS):
                output[frame, channel] += level * processor.cue_samples[place]
    store_release(counters, "audible_frame", counters.frames + len(output))
