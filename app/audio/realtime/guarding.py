"""Changes the output as the feedback guard, which detects acoustic feedback, asks. [audio thread]

`wobble` varies the phase in a test pattern, `duck` fades the sound to silence, and `add_cue` adds a test sound. While
the guard asks for none of these, no sample is changed.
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
    """Vary the phase of `output` in place, in the random pattern that is used to test for acoustic feedback.

    The phase is shifted by a one-pole all-pass filter, whose time constant follows the pattern. With a time constant of
    0, the filter passes its input unchanged.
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
    """Multiply `output` in place by `gain`, which fades to 0 while acoustic feedback is suspected."""
    if gain.target == 1 and is_settled(gain):
        return
    for frame in range(len(output)):
        level = advance(gain)
        for channel in range(CHANNELS):
            output[frame, channel] *= level


@compiled
def add_cue(processor: Record, counters: Record, output: NDArray) -> None:
    """Add the cue, a short test sound that measures acoustic feedback, to the output.

    The cue plays once, from the frame that `Processor.start_cue` has scheduled.
    """
    if is_silent(processor.cue_gain):
        return
    start, cue_frames = load_acquire(processor.guarding, "cue_start"), load_acquire(processor.guarding, "cue_frames")
    for frame in range(len(output)):
        level, place = advance(processor.cue_gain), counters.frames + frame - start
        if 0 <= place < cue_frames:
            for channel in range(CHANNELS):
                output[frame, channel] += level * processor.cue_samples[place]
    store_release(counters, "audible_frame", counters.frames + len(output))
