"""The start of the signal path: mixes all the sound sources, each with its own fade. [audio thread]"""

import math
from typing import Any

from numpy.typing import NDArray

from ....dsp.kernels.compiling import compiled
from ....dsp.kernels.glide import advance, is_silent
from ....dsp.kernels.state import Record
from ....dsp.synthesis.noise_and_sweep import TONE_PEAK_DBFS
from ....dsp.theory.decibels import db_to_amplitude
from .intrinsics import load_acquire, samples_at, store_release
from .layout import (
    CHANNELS,
    FILE,
    FILE_FRAMES,
    FIRST_LOOP,
    INPUTS_FRAMES,
    MAP_MIX,
    MAP_STEREO,
    MIC,
    REPLAY,
    SINE,
    SOURCE_COUNT,
    SQUARE,
    TAP_HEARD,
    TAP_INPUT,
    TAP_OUTPUT,
    TAP_TAKE,
)

TONE_AMPLITUDE = db_to_amplitude(TONE_PEAK_DBFS)
# Float devices may exceed full scale, but one wild sample must not ring through the filter for seconds.
LARGEST_INPUT = 16.0


@compiled
def sanitised(sample: float) -> float:
    """Return the sample clamped to ±LARGEST_INPUT, or 0 if it is NaN or infinite."""
    return min(max(sample, -LARGEST_INPUT), LARGEST_INPUT) if math.isfinite(sample) else 0.0


@compiled
def input_gain(channel_map: int, channel: int, output_channel: int, input_channels: int) -> float:
    """Return the gain from the input channel `channel` to the output channel `output_channel`.

    `channel_map` is MAP_MIX for a mono mix of the first two inputs, MAP_STEREO for stereo, or the index of the one
    input channel that feeds both outputs.
    """
    if channel_map == MAP_MIX:
        return 1 / min(input_channels, 2) if channel < 2 else 0.0
    chosen = output_channel if channel_map == MAP_STEREO else channel_map
    return 1.0 if channel == min(chosen, input_channels - 1) else 0.0


@compiled
def watch_input(processor: Record, shared: Record, device_input: Any, frames: int) -> None:
    """Copy the device's first two input channels to a ring buffer, and note the frame at which sound last arrived.

    Any sample that is not zero, on any input channel, counts as sound. The main program's `InputWatch` uses the copy to
    choose an input channel, and the frame to report a dead microphone.
    """
    position, is_zero = shared.counters.frames, True
    for frame in range(frames):
        for channel in range(processor.input_channels):
            sample = sanitised(device_input[frame * processor.input_channels + channel])
            is_zero &= sample == 0
            if channel < 2:
                shared.inputs_ring[(position + frame) & (INPUTS_FRAMES - 1), channel] = sample
    if not is_zero:
        store_release(shared.counters, "nonzero_input_frame", position + frames)


@compiled
def add_microphone(processor: Record, channel_map: int, device_input: Any, mix: NDArray) -> None:
    for channel in range(processor.input_channels):
        for output_channel in range(CHANNELS):
            gain = processor.input_gains[channel, output_channel]
            gain.target = processor.source_gains[MIC].target * input_gain(
                channel_map, channel, output_channel, processor.input_channels
            )
            if not is_silent(gain):
                for frame in range(len(mix)):
                    mix[frame, output_channel] += advance(gain) * sanitised(
                        device_input[frame * processor.input_channels + channel]
                    )


@compiled
def add_mono(mix: NDArray, frame: int, sample: float) -> None:
    for output_channel in range(CHANNELS):
        mix[frame, output_channel] += sample


@compiled
def smooth_step(frames_after: float) -> float:
    """Return the value of a smoothed unit step, `frames_after` frames after its edge.

    The step rises from 0 to 1 over four samples. It is the integral of a cubic B-spline, which has no overshoot and
    little aliasing.
    """
    distance = abs(frames_after)
    outer, inner = max(0.0, 2 - distance) ** 2, max(0.0, 1 - distance) ** 2
    tail = (outer * outer - 4 * inner * inner) / 24
    return tail if frames_after < 0 else 1 - tail


@compiled
def square_wave(phase_cycles: float, cycles_per_frame: float) -> float:
    """Return one sample of a square wave whose edges are smoothed to reduce aliasing.

    The wave rises at each whole cycle and falls at each half cycle. Near the Nyquist frequency, the smoothing of one
    edge reaches a whole cycle before and after it. So the sample is the sum of several neighbouring edges.
    """
    level, rise = -1.0, 2.0
    for edge in range(-2, 5):
        level += rise * smooth_step((phase_cycles - edge / 2) / max(cycles_per_frame, 1e-9))
        rise = -rise
    return level


@compiled
def add_tones(processor: Record, mix: NDArray) -> None:
    """Add the sine and square test tones to the mix."""
    sine_gain, square_gain = processor.source_gains[SINE], processor.source_gains[SQUARE]
    if is_silent(sine_gain) and is_silent(square_gain):
        return
    for frame in range(len(mix)):
        cycles_per_frame = advance(processor.tone_cycles_per_frame)
        processor.tone_phase_cycles += cycles_per_frame
        if processor.tone_phase_cycles >= 1:
            processor.tone_phase_cycles -= 1
        tone = advance(sine_gain) * math.sin(2 * math.pi * processor.tone_phase_cycles)
        if not is_silent(square_gain):
            tone += advance(square_gain) * square_wave(processor.tone_phase_cycles, cycles_per_frame)
        add_mono(mix, frame, TONE_AMPLITUDE * tone)


@compiled
def add_loop(loop: Record, gain: Record, mix: NDArray) -> None:
    """Add a repeating, synthesised sound, such as the demo or noise, to the mix."""
    loop_frames = load_acquire(loop, "frames")
    if loop_frames == 0:  # The sound is still being synthesised, so its fade-in waits.
        return
    samples = samples_at(loop.address)
    for frame in range(len(mix)):
        add_mono(mix, frame, advance(gain) * samples[loop.position])
        loop.position = loop.position + 1 if loop.position + 1 < loop_frames else 0


@compiled
def add_replay(processor: Record, shared: Record, mix: NDArray) -> None:
    """Add the Replay sound, a few seconds captured from the microphone, to `mix`. It repeats when it ends."""
    gain, loop_frames = processor.source_gains[REPLAY], load_acquire(shared.replayed, "frames")
    position = 0
    if not is_silent(gain):
        position = shared.counters.replay_position
        for frame in range(len(mix)):
            level = advance(gain)
            for output_channel in range(CHANNELS):
                mix[frame, output_channel] += level * shared.replay_samples[position, output_channel]
            position = position + 1 if position + 1 < loop_frames else 0
    store_release(shared.counters, "replay_position", position)


@compiled
def is_microphone_in_mix(processor: Record) -> bool:
    for channel in range(processor.input_channels):
        for output_channel in range(CHANNELS):
            if processor.input_gains[channel, output_channel].value != 0:
                return True
    return False


@compiled
def is_mix_empty(processor: Record) -> bool:
    for source in range(SOURCE_COUNT):
        if source != MIC and processor.source_gains[source].value != 0:
            return False
    return not is_microphone_in_mix(processor)


@compiled
def add_file(processor: Record, shared: Record, mix: NDArray) -> None:
    """Add the playing file's samples to the mix.

    On a pause or a seek, or if the file player falls behind, the sound fades out over the samples that are still
    buffered.
    """
    gain, position = processor.source_gains[FILE], shared.counters.file_read
    # Load `written` before `start`. After a seek, the player stores the new `start` before it writes any new samples.
    written, start = load_acquire(shared.feed, "written"), load_acquire(shared.feed, "start")
    end = start if position < start else written
    is_short = end - position < processor.file_reserve_frames + len(mix)
    if position < start or is_short or not load_acquire(shared.controls, "play"):
        gain.target = 0.0
    if is_silent(gain):
        position = max(position, start)
    else:
        for frame in range(len(mix)):
            level = advance(gain)
            if position < end:
                for output_channel in range(CHANNELS):
                    mix[frame, output_channel] += level * sanitised(
                        shared.file_samples[position & (FILE_FRAMES - 1), output_channel]
                    )
                position += 1
    store_release(shared.counters, "file_read", position)


@compiled
def mix_sources(processor: Record, shared: Record, input_address: int, mix: NDArray) -> None:
    """Fill `mix` with the sum of all the sources that are audible or fading."""
    for frame in range(len(mix)):
        for output_channel in range(CHANNELS):
            mix[frame, output_channel] = 0.0
    if input_address:
        watch_input(processor, shared, samples_at(input_address), len(mix))
        add_microphone(processor, processor.channel_map, samples_at(input_address), mix)
    add_tones(processor, mix)
    add_file(processor, shared, mix)
    add_replay(processor, shared, mix)
    for source in range(FIRST_LOOP, SOURCE_COUNT):
        if not is_silent(processor.source_gains[source]):
            add_loop(processor.loops[source], processor.source_gains[source], mix)


@compiled
def tap_circuit(processor: Record, input_address: int, frames: int) -> None:
    """Rewrite the signals in `processor.signal`, so that lowcut measures an external circuit instead of filtering.

    The test sound goes to the output unfiltered. Input 1 carries the signal before the circuit, and input 2 the signal
    after it. Both inputs are stored in the ring buffer for analysis, and are not played.
    """
    signal, channels, device_input = processor.signal, processor.input_channels, samples_at(input_address)
    for frame in range(frames):
        before = sanitised(device_input[frame * channels]) if input_address else 0.0
        after = sanitised(device_input[frame * channels + 1]) if input_address and channels > 1 else 0.0
        for output_channel in range(CHANNELS):
            signal[TAP_OUTPUT, frame, output_channel] = signal[TAP_INPUT, frame, output_channel]
            signal[TAP_INPUT, frame, output_channel], signal[TAP_HEARD, frame, output_channel] = before, after
            signal[TAP_TAKE, frame, output_channel] = after if output_channel else before
