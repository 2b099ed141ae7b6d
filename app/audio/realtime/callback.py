"""PortAudio's audio callback. Importing this module compiles it, or loads it from the cache. [audio thread]"""

import ctypes

from numba import types

from ....dsp.kernels.blocks import run_highpass, run_lowpass
from ....dsp.kernels.compiling import c_function, compiled, inlined
from ....dsp.kernels.state import Record
from .dropouts import count_dropouts
from .guarding import add_cue, duck, wobble
from .intrinsics import load_acquire, record_at, samples_at, store_release
from .layout import (
    CHUNK_FRAMES,
    CIRCUIT,
    MIC,
    PA_TIMES,
    PROCESSOR,
    REPLAY,
    SHARED,
    SOURCE_COUNT,
    TAP_HEARD,
    TAP_INPUT,
    TAP_OUTPUT,
    TAP_TAKE,
)
from .other_input import keep_other_input
from .output import blend_bypass, choose_part, count_input_clips, protect, write_device, write_ring
from .sources import is_microphone_in_mix, is_mix_empty, mix_sources, tap_circuit

PA_CONTINUE = 0
SAMPLE_BYTES = 4

processor_at = record_at(PROCESSOR)
shared_at = record_at(SHARED)
times_at = record_at(PA_TIMES)


@compiled
def must_be_silent(processor: Record, shared: Record) -> bool:
    """True if the output has been muted, or the stream is being faded out."""
    return load_acquire(shared.controls, "is_muted") != 0 or load_acquire(processor, "stopping") != 0


@compiled
def wanted_gain(processor: Record, shared: Record) -> float:
    """Return the gain that the output should fade to, which is normally the volume.

    The gain is 0 while the output is muted, and from a feedback alarm until the main program acknowledges that alarm.
    """
    has_alarm = load_acquire(shared.controls, "alarms_seen") != load_acquire(shared.guard, "alarms")
    if has_alarm or must_be_silent(processor, shared):
        return 0.0
    return load_acquire(shared.controls, "gain")


@compiled
def choose_source_and_gain(processor: Record, shared: Record) -> int:
    """Set the gain that the output fades to, and return the index of the sound source to fade in, or −1 for none.

    A muted microphone must never be heard during a crossfade. So the output fades to silence before such a microphone
    fades in, and stays silent until it has faded out again.
    """
    # Load the source and the channel map before the gain, because the control thread stores the gain first.
    chosen = load_acquire(shared.controls, "source")
    channel_map = load_acquire(shared.controls, "channel_map")
    gain = processor.gain
    gain.target = wanted_gain(processor, shared)
    # During a fade-out, keep the old channel map, because the new input has not been checked for feedback yet.
    if gain.target != 0 or gain.value == 0:
        processor.channel_map = channel_map
    # The circuit connects the output to the inputs, so start or stop measuring it only in silence.
    if (chosen == CIRCUIT) != (processor.is_measuring == 1):
        gain.target = 0.0
        if gain.value == 0 and is_mix_empty(processor):
            processor.is_measuring = 1 - processor.is_measuring
        return -1
    if chosen == REPLAY and load_acquire(shared.replayed, "frames") == 0:
        # The Replay buffer is still empty, so record the microphone, muted.
        chosen, gain.target = MIC, 0.0
    if chosen == MIC and processor.source_gains[MIC].target == 0 and gain.target == 0 and gain.value != 0:
        return -1  # Fade the output out before a muted microphone is mixed in.
    if chosen != MIC and gain.value == 0 and is_microphone_in_mix(processor):
        gain.target = 0.0  # Stay silent until the microphone has faded out of the mix.
    return chosen


@compiled
def load_controls(processor: Record, shared: Record) -> None:
    """Copy the user's settings from shared memory into `processor`, as the values that it moves smoothly towards."""
    controls = shared.controls
    processor.highpass.alpha.target = processor.complement.alpha.target = load_acquire(controls, "alpha")
    processor.highpass.rc_share.target = processor.complement.rc_share.target = load_acquire(controls, "rc_share")
    processor.highpass.order = processor.complement.order = load_acquire(controls, "order")
    processor.lowpass_k.target = processor.complement_k.target = load_acquire(controls, "lowpass_k")
    processor.removed.target = load_acquire(controls, "removed")
    processor.wet.target = load_acquire(controls, "wet")
    processor.duck.target = load_acquire(processor.guarding, "duck")
    processor.wobble_depth.target = load_acquire(processor.guarding, "wobble_depth")
    may_cue = not must_be_silent(processor, shared) and load_acquire(controls, "cue_gain") != 0
    processor.cue_gain.target = load_acquire(processor.guarding, "cue_gain") if may_cue else 0.0
    processor.dry_gain.target = load_acquire(controls, "dry_gain")
    chosen = choose_source_and_gain(processor, shared)
    for source in range(SOURCE_COUNT):
        processor.source_gains[source].target = 1.0 if source == chosen else 0.0
    processor.tone_cycles_per_frame.target = load_acquire(controls, "tone_cycles_per_frame")


@inlined
def process_chunk(processor: Record, shared: Record, input_address: int, output_address: int, frames: int) -> None:
    """Run the whole signal path on at most CHUNK_FRAMES frames."""
    dry = processor.signal[TAP_INPUT, :frames]
    filtered = processor.signal[TAP_TAKE, :frames]
    output = processor.signal[TAP_OUTPUT, :frames]

    mix_sources(processor, shared, input_address, dry)
    run_highpass(processor.highpass, processor.highpass_memories, dry, output)
    run_lowpass(processor.lowpass_k, processor.lowpass_memories, output, filtered)
    choose_part(processor, dry, filtered, output)
    blend_bypass(processor, dry, processor.signal[TAP_HEARD, :frames], output)
    if processor.is_measuring:
        tap_circuit(processor, input_address, frames)
    count_input_clips(shared.counters, filtered if processor.is_measuring else dry)
    wobble(processor, shared.counters.frames, output)
    duck(processor.duck, output)
    protect(processor.gain, shared.counters, output)
    add_cue(processor, shared.counters, output)
    if output_address:
        write_device(processor, output, samples_at(output_address))
    keep_other_input(processor, shared, input_address, frames)
    write_ring(shared, processor.signal, frames)


@compiled
def frame_address(buffer_address: int, frame: int, channels: int) -> int:
    """Return the address of a frame in an interleaved buffer, or 0 if the buffer is null.

    PortAudio passes a null buffer if the stream has no input, or no output.
    """
    return buffer_address + frame * channels * SAMPLE_BYTES if buffer_address else 0


def _callback(input_address: int, output_address: int, frames: int, times: int, status: int, userdata: int) -> int:
    """Process one block of audio. PortAudio calls this, with the address of a PROCESSOR record as `userdata`."""
    processor = processor_at(userdata)
    shared = shared_at(processor.shared_address)
    count_dropouts(processor.lag, shared.counters, status, times_at(times).now_s if times else 0.0, frames)
    store_release(shared.counters, "block_frames", frames)
    load_controls(processor, shared)
    for start in range(0, frames, CHUNK_FRAMES):
        process_chunk(
            processor,
            shared,
            frame_address(input_address, start, processor.input_channels),
            frame_address(output_address, start, processor.output_channels),
            min(CHUNK_FRAMES, frames - start),
        )
    return PA_CONTINUE


# C's `unsigned long` has 32 bits on Windows. Signed types keep Numba's mixed arithmetic in integers.
_long = types.int32 if ctypes.sizeof(ctypes.c_ulong) == 4 else types.int64
_signature = types.intc(types.intp, types.intp, _long, types.intp, _long, types.intp)
callback = c_function(_callback, _signature)
