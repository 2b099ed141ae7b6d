"""Runs the audio callback from a PipeWire filter. Importing this module compiles the adapter. [audio thread]

PipeWire has one buffer for each channel, and the audio callback needs interleaved samples, as PortAudio gives them.
"""

from numba import types

from ....dsp.kernels.compiling import c_function, compiled
from ....dsp.kernels.state import Record
from .intrinsics import c_caller, load_acquire, record_at, samples_at, store_release
from .layout import CHANNELS, CHUNK_FRAMES, PIPEWIRE_ADAPTER, SPA_IO_CLOCK

adapter_at, clock_at = record_at(PIPEWIRE_ADAPTER), record_at(SPA_IO_CLOCK)
get_dsp_buffer = c_caller(types.intp(types.intp, types.uint32))
run_callback = c_caller(types.intc(*[types.intp] * 6))  # PipeWire exists only where C's `long` is as wide as a pointer.


@compiled
def interleave(adapter: Record, start: int, frames: int) -> None:
    """Copy frames from the input ports' buffers into `adapter.input`. A port that has no buffer gives silence."""
    channels = adapter.input_channels
    for channel in range(channels):
        address = adapter.buffers[CHANNELS + channel]
        for frame in range(frames):
            adapter.input[frame * channels + channel] = samples_at(address)[start + frame] if address else 0.0


@compiled
def deinterleave(adapter: Record, start: int, frames: int) -> None:
    """Copy frames from `adapter.output` into the output ports' buffers."""
    for channel in range(CHANNELS):
        if adapter.buffers[channel]:
            for frame in range(frames):
                samples_at(adapter.buffers[channel])[start + frame] = adapter.output[frame * CHANNELS + channel]


def _process(adapter_address: int, position_address: int) -> None:
    """Process one cycle of PipeWire's graph. PipeWire calls this as the filter's `process` event."""
    if not position_address:
        return
    adapter, clock = adapter_at(adapter_address), clock_at(position_address)
    store_release(adapter, "sample_rate", clock.sample_rate)
    for port in range(CHANNELS + adapter.input_channels):
        adapter.buffers[port] = get_dsp_buffer(adapter.get_dsp_buffer, adapter.ports[port], clock.frames)
    callback = load_acquire(adapter, "callback")
    for start in range(0, clock.frames, CHUNK_FRAMES):
        frames = min(CHUNK_FRAMES, clock.frames - start)
        if callback:  # Until the stream is started, `adapter.output` holds silence.
            interleave(adapter, start, frames)
            run_callback(callback, adapter.input_address, adapter.output_address, frames, 0, 0, adapter.userdata)
        deinterleave(adapter, start, frames)


_signature = types.void(types.intp, types.intp)
process = c_function(_process, _signature)
