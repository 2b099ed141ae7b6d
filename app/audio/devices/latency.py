"""Chooses the buffer size automatically: it starts small, and grows if a device keeps having dropouts (xruns)."""

from collections import deque
from typing import NamedTuple

from .listing import JACK
from .server_devices import PULSE_PLUGIN
from .stream_plans import Pair, Request


class Buffering(NamedTuple):
    """The block size and the latency to request from PortAudio."""

    block_frames: int  # 0 lets the host API choose.
    latency_s: float  # the suggested latency in each direction


# The latency settings, from lowest to highest. The block size is about a third of the latency.
LADDER_MS = (5, 10, 20, 40, 80, 160)
# The first setting for PulseAudio or an unknown sound server. These add their own scheduling, and fail at lower
# settings.
SOUND_SERVER_FIRST_MS = 20
# PortAudio turns this latency into three periods of 256 frames. With shorter periods, the `pulse` plugin's input
# arrives late.
PULSE_PLUGIN_LEAST_MS = 11
# Above this latency, users hear their own voice as an echo. So a higher setting is not saved for the next run.
HIGHEST_REMEMBERED_MS = 40
# The lowest latency for a muted recording. Nobody hears the delay, and a dropout would stay in the file.
MUTED_TAKE_MS = 20
BURSTS_THAT_RECUR = 2
BURST_S = 0.15
STARTING_S = 0.3  # Ignore dropouts for this long. A sound server's input always starts after its output.
DROPOUT_MEMORY_S = 15.0
# A raised latency is lowered again after this long with no dropout. Each time that fails, the wait doubles.
TIME_WITHOUT_DROPOUTS_S, LONGEST_CLEAN_SPELL_S = 8.0, 600.0


def is_adjustable(portaudio_devices: Pair, request: Request) -> bool:
    """True if lowcut may adjust the latency of a stream on these devices automatically.

    False if the user has set a block size or a latency. Also False on a real JACK server, which sets the block size
    itself. PipeWire's emulation of JACK is adjustable, because it lets a client ask for a block size.
    """
    has_own_period = portaudio_devices.host_api == JACK and not portaudio_devices.devices[0].is_pipewire_jack
    return not has_own_period and request.block_frames is None and request.latency_ms is None


def first_buffer_ms(pair: Pair) -> float:
    """Return the latency setting to try first on this device pair."""
    if any(node and node.is_on_pipewire for node in pair.nodes):
        return LADDER_MS[0]
    is_served = any(device.is_sound_server or device.is_listed_by_server for device in pair.devices)
    return SOUND_SERVER_FIRST_MS if is_served else LADDER_MS[0]


def least_buffer_ms(portaudio_devices: Pair) -> float:
    """Return the lowest latency setting that can work on these PortAudio devices."""
    return PULSE_PLUGIN_LEAST_MS if _is_duplex_on_pulse_plugin(portaudio_devices) else LADDER_MS[0]


def _is_duplex_on_pulse_plugin(portaudio_devices: Pair) -> bool:
    return bool(portaudio_devices.input and portaudio_devices.output and portaudio_devices.output.name == PULSE_PLUGIN)


def next_buffer_ms(latency_ms: float) -> float | None:
    """Return the next latency setting above `latency_ms`, or None if there is none."""
    return next((step for step in LADDER_MS if step > latency_ms), None)


def buffering_for(portaudio_devices: Pair, request: Request, buffer_ms: float, sample_rate: float) -> Buffering:
    """Return the block size and the latency to request from PortAudio.

    `buffer_ms` is the latency that lowcut chose automatically. A block size or a latency in `request` overrides it.
    """
    if portaudio_devices.host_api == JACK:  # Any block size other than the server's own adds a buffer.
        period_s = max((request.latency_ms or buffer_ms) / 1000, (request.block_frames or 0) / sample_rate)
        return Buffering(request.block_frames or 0, period_s)
    latency_ms = request.latency_ms or max(buffer_ms, 2000 * (request.block_frames or 0) / sample_rate)
    if _is_duplex_on_pulse_plugin(portaudio_devices):
        # Do not choose a fixed block size. When this plugin's input is late, PortAudio's adapter for fixed blocks plays
        # uninitialised memory.
        return Buffering(request.block_frames or 0, latency_ms / 1000)
    third_frames = int(latency_ms / 1000 * sample_rate / 3)
    return Buffering(request.block_frames or max(16, 1 << (third_frames.bit_length() - 1)), latency_ms / 1000)


def has_varying_blocks(portaudio_devices: Pair, request: Request) -> bool:
    """True if the block size may change from one callback to the next."""
    return not request.block_frames and _is_duplex_on_pulse_plugin(portaudio_devices)


class DropoutWatch:
    """Detects recurring dropouts. Several dropouts in quick succession count as one burst."""

    def __init__(self, count: int, now_s: float) -> None:
        self._count, self._start_s = count, now_s
        self._bursts_s: deque[float] = deque(maxlen=BURSTS_THAT_RECUR)

    def is_recurring(self, count: int, now_s: float) -> bool:
        """Record the latest dropout count, and return True if there have recently been repeated bursts of dropouts."""
        bursts_s = self._bursts_s
        is_apart = (now_s - bursts_s[-1] > BURST_S) if bursts_s else (now_s - self._start_s > STARTING_S)
        if count > self._count and is_apart:
            bursts_s.append(now_s)
        self._count = count
        return len(bursts_s) == bursts_s.maxlen and now_s - bursts_s[0] < DROPOUT_MEMORY_S

    def clean_s(self, now_s: float) -> float:
        """Return the seconds since the last burst of dropouts, or since the start if there was none."""
        return now_s - (self._bursts_s[-1] if self._bursts_s else self._start_s)
