"""The automatic buffer size: start small, and step up when a device keeps dropping out (xruns)."""

from collections import deque
from typing import NamedTuple

from .listing import JACK
from .server_devices import PULSE_PLUGIN
from .stream_plans import Pair, Request


class Buffering(NamedTuple):
    block_frames: int  # 0 takes the host's own
    latency_s: float  # suggested to PortAudio, each way


# The latency of each step. Its block is about a third of that.
LADDER_MS = (5, 10, 20, 40, 80, 160)
# PulseAudio, or a server that is not known, adds its own scheduling and does not hold the lower steps.
SOUND_SERVER_FIRST_MS = 20
# PortAudio makes three periods of 256 frames of this. With shorter ones, the `pulse` plugin's input comes late.
PULSE_PLUGIN_LEAST_MS = 11
# Above this one hears one's own voice as an echo, so no higher step is kept for the next run.
HIGHEST_REMEMBERED_MS = 40
# A muted take gets at least this. Nobody hears the delay, and a dropout would stay in the file.
MUTED_TAKE_MS = 20
BURSTS_THAT_RECUR = 2
BURST_S = 0.15
STARTING_S = 0.3  # a server's input starts after its output, whatever the latency
DROPOUT_MEMORY_S = 15.0
# A raised latency is lowered again after this long with no dropout. Each time that fails, the wait doubles.
CLEAN_SPELL_S, LONGEST_CLEAN_SPELL_S = 8.0, 600.0


def is_adjustable(portaudio_devices: Pair, request: Request) -> bool:
    """A JACK server sets the period itself, though PipeWire's can be asked. A figure from the user is final."""
    has_own_period = portaudio_devices.host_api == JACK and not portaudio_devices.devices[0].is_pipewire_jack
    return not has_own_period and request.block_frames is None and request.latency_ms is None


def first_buffer_ms(pair: Pair) -> float:
    if any(node and node.is_on_pipewire for node in pair.nodes):
        return LADDER_MS[0]
    is_served = any(device.is_sound_server or device.is_listed_by_server for device in pair.devices)
    return SOUND_SERVER_FIRST_MS if is_served else LADDER_MS[0]


def least_buffer_ms(portaudio_devices: Pair) -> float:
    return PULSE_PLUGIN_LEAST_MS if _is_duplex_on_pulse_plugin(portaudio_devices) else LADDER_MS[0]


def _is_duplex_on_pulse_plugin(portaudio_devices: Pair) -> bool:
    return bool(portaudio_devices.input and portaudio_devices.output and portaudio_devices.output.name == PULSE_PLUGIN)


def next_buffer_ms(latency_ms: float) -> float | None:
    return next((step for step in LADDER_MS if step > latency_ms), None)


def buffering_for(portaudio_devices: Pair, request: Request, buffer_ms: float, sample_rate: float) -> Buffering:
    if portaudio_devices.host_api == JACK:  # any block but the server's own adds a buffer
        period_s = max((request.latency_ms or buffer_ms) / 1000, (request.block_frames or 0) / sample_rate)
        return Buffering(request.block_frames or 0, period_s)
    latency_ms = request.latency_ms or max(buffer_ms, 2000 * (request.block_frames or 0) / sample_rate)
    if _is_duplex_on_pulse_plugin(portaudio_devices):
        # While this plugin's input is late, PortAudio's adapter for a fixed block plays memory that it never filled.
        return Buffering(request.block_frames or 0, latency_ms / 1000)
    third_frames = int(latency_ms / 1000 * sample_rate / 3)
    return Buffering(request.block_frames or max(16, 1 << (third_frames.bit_length() - 1)), latency_ms / 1000)


def has_varying_blocks(portaudio_devices: Pair, request: Request) -> bool:
    return not request.block_frames and _is_duplex_on_pulse_plugin(portaudio_devices)


class DropoutWatch:
    """Tells recurring dropouts from a single burst, which may raise the count several times in a row."""

    def __init__(self, count: int, now_s: float) -> None:
        self._count, self._start_s = count, now_s
        self._bursts_s: deque[float] = deque(maxlen=BURSTS_THAT_RECUR)

    def recur(self, count: int, now_s: float) -> bool:
        bursts_s = self._bursts_s
        is_apart = now_s - bursts_s[-1] > BURST_S if bursts_s else now_s - self._start_s > STARTING_S
        if count > self._count and is_apart:
            bursts_s.append(now_s)
        self._count = count
        return len(bursts_s) == bursts_s.maxlen and now_s - bursts_s[0] < DROPOUT_MEMORY_S

    def clean_s(self, now_s: float) -> float:
        return now_s - (self._bursts_s[-1] if self._bursts_s else self._start_s)
