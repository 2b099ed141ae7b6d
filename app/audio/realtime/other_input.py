"""Filters the unused one of a device's first two input channels, so that a recording can include a voice on it.

This runs only during a recording, and only if lowcut chose the input channel automatically. The unused channel never
reaches the output. [audio thread]
"""

from ....dsp.kernels.blocks import run_highpass, run_lowpass
from ....dsp.kernels.compiling import inlined
from ....dsp.kernels.glide import advance, is_silent
from ....dsp.kernels.state import Record
from .intrinsics import load_acquire, release_fence, samples_at
from .layout import DRY, FILTERED, MIC, RING_FRAMES
from .sources import sanitised


@inlined
def keep_other_input(processor: Record, shared: Record, input_address: int, frames: int) -> None:
    """Filter the next frames of whichever of input channels 1 and 2 is not in use, and store them for the recorder.

    They go into a ring buffer of their own. Call this before `write_ring`, which advances the write position that all
    the ring buffers share.
    """
    other, position = processor.other_input, shared.counters.frames
    has_other = input_address != 0 and processor.input_channels > 1
    is_wanted = has_other and load_acquire(shared.take, "is_on") != 0 and load_acquire(shared.controls, "is_auto") != 0
    if is_wanted:
        # Keep running until this frame, so that the ring buffer is filled with silence after the recording.
        shared.counters.other_input_until = position + 2 * RING_FRAMES
    elif position > shared.counters.other_input_until:
        return
    dry, filtered = other.signal[DRY, :frames], other.signal[FILTERED, :frames]
    for frame in range(frames):
        dry[frame, 0] = 0.0
    for channel in range(2 if has_other else 0):
        gain, device_input = other.gains[channel], samples_at(input_address)
        gain.target = processor.source_gains[MIC].target if is_wanted and channel != processor.channel_map else 0.0
        if not is_silent(gain):
            for frame in range(frames):
                dry[frame, 0] += advance(gain) * sanitised(device_input[frame * processor.input_channels + channel])
    other.highpass.alpha.target = processor.highpass.alpha.target
    other.highpass.rc_share.target = processor.highpass.rc_share.target
    other.highpass.order = processor.highpass.order
    other.lowpass_k.target = processor.lowpass_k.target
    run_highpass(other.highpass, other.highpass_memories, dry, filtered)
    run_lowpass(other.lowpass_k, other.lowpass_memories, filtered, filtered)
    release_fence()  # See `write_ring` for the reason.
    for frame in range(frames):
        index = (position + frame) & (RING_FRAMES - 1)
        shared.other_input_ring[index, DRY] = dry[frame, 0]
        shared.other_input_ring[index, FILTERED] = filtered[frame, 0]
