"""The end of the signal path: volume, limiter, and writing to the device and the ring buffer. [audio thread]"""

import math
from typing import Any

from numpy.typing import NDArray

from ....dsp.kernels.compiling import compiled
from ....dsp.kernels.complement import complement_step, high_cut_complement_gain, reset_complement, tune_complement
from ....dsp.kernels.glide import advance, is_silent, jump_to_target
from ....dsp.kernels.state import Record
from ....dsp.theory.decibels import db_to_amplitude
from .intrinsics import release_fence, store_release
from .layout import CHANNELS, RING_FRAMES, TAPS

KNEE = db_to_amplitude(-1)
# An input counts as clipped from this level, which is just below the largest 16-bit sample.
INPUT_CLIP_LEVEL = 0.9999


@compiled
def soft_limit(sample: float) -> float:
    """Limit a sample softly: leave it unchanged up to −1 dBFS, and bend it towards full scale above that.

    The limiter has no memory, so it adds no delay.
    """
    excess = abs(sample) - KNEE
    if excess <= 0:
        return sample
    return math.copysign(KNEE + (1 - KNEE) * math.tanh(excess / (1 - KNEE)), sample)


@compiled
def choose_part(processor: Record, dry: NDArray, filtered: NDArray, output: NDArray) -> None:
    """Write to `output` the filtered sound or, if the Removed switch is on, the sound that the filters take out.

    The signal passes through a high-pass filter and then a low-pass filter. `dry` is the sound before both, and
    `filtered` is the sound after both. On entry, `output` must hold the sound between the two.
    """
    if is_silent(processor.removed):
        reset_complement(processor.complement)
        jump_to_target(processor.complement_k)
        for frame in range(len(dry)):
            for channel in range(CHANNELS):
                output[frame, channel] = filtered[frame, channel]
        return
    for frame in range(len(dry)):
        share, top_gain = advance(processor.removed), high_cut_complement_gain(advance(processor.complement_k))
        tune_complement(processor.complement, processor.complement_memories)
        for channel in range(CHANNELS):
            low_end = complement_step(processor.complement, processor.complement_memories[channel], dry[frame, channel])
            removed = low_end + top_gain * (output[frame, channel] - filtered[frame, channel])
            output[frame, channel] = share * removed + (1 - share) * filtered[frame, channel]


@compiled
def blend_bypass(processor: Record, dry: NDArray, heard: NDArray, output: NDArray) -> None:
    """Crossfade `output` to the unfiltered sound, `dry`, when the Bypass switch is on. Copy the result to `heard`.

    The filter keeps running while it is bypassed, so it is already settled when Bypass is turned off.
    """
    for frame in range(len(dry)):
        share, dry_gain = advance(processor.wet), advance(processor.dry_gain)
        for channel in range(CHANNELS):
            output[frame, channel] = share * output[frame, channel] + (1 - share) * dry_gain * dry[frame, channel]
            heard[frame, channel] = output[frame, channel]


@compiled
def protect(gain: Record, counters: Record, output: NDArray) -> None:
    """Apply the volume and the soft limiter in place. Count any clipping, and note whether the output was audible."""
    peak = 0.0
    was_audible = gain.value != 0
    for frame in range(len(output)):
        level = advance(gain)
        for channel in range(CHANNELS):
            peak = max(peak, abs(level * output[frame, channel]))
            output[frame, channel] = soft_limit(level * output[frame, channel])
    if peak > KNEE:
        store_release(counters, "output_clips", counters.output_clips + 1)
    if was_audible or gain.value != 0:
        store_release(counters, "audible_frame", counters.frames + len(output))


@compiled
def count_input_clips(counters: Record, dry: NDArray) -> None:
    """Add 1 to the count of input clips if any sample in this chunk is at full scale."""
    for frame in range(len(dry)):
        if max(abs(dry[frame, 0]), abs(dry[frame, 1])) >= INPUT_CLIP_LEVEL:
            store_release(counters, "input_clips", counters.input_clips + 1)
            return


@compiled
def write_device(processor: Record, output: NDArray, device_output: Any) -> None:
    """Copy the stereo output to the chosen channels of the device's interleaved buffer, and silence the others."""
    channels, left, right = processor.output_channels, processor.device_outputs[0], processor.device_outputs[1]
    for frame in range(len(output)):
        start = frame * channels
        for channel in range(channels):
            device_output[start + channel] = 0.0
        if left == right:
            device_output[start + left] = (output[frame, 0] + output[frame, 1]) / 2
        else:
            device_output[start + left], device_output[start + right] = output[frame, 0], output[frame, 1]


@compiled
def write_ring(shared: Record, signal: NDArray, frames: int) -> None:
    """Append `frames` frames of `signal` to the ring buffer, and then publish the new write position.

    `signal` holds the sound at several points of the signal path, called taps, and every tap is written.
    """
    position = shared.counters.frames
    release_fence()  # A reader that sees any of these samples also sees the position published before them.
    for frame in range(frames):
        for tap in range(TAPS):
            for channel in range(CHANNELS):
                shared.ring[(position + frame) & (RING_FRAMES - 1), tap, channel] = signal[tap, frame, channel]
    store_release(shared.counters, "frames", position + frames)
