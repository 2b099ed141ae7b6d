"""Latency that finds itself: start low, and step up when a device cannot keep up."""

from collections import deque
from typing import NamedTuple

from .listing import JACK
from .stream_plans import Pair, Request


class Buffering(NamedTuple):
    block_frames: int  # 0 takes the host's own
    latency_s: float  # suggested to PortAudio, each way


# The latency of each step. Its block is about a third of that.
LADDER_MS = (5, 10, 20, 40, 80, 160)
# A desktop's sound server adds its own scheduling, and does not hold the lower steps.
SOUND_SERVER_FIRST_MS = 20
# From here on one hears one's own voice as an echo, so a higher step is given back when it can be.
AUDIBLE_LATENCY_MS = 40
STUMBLES_THAT_RECUR = 2
STUMBLE_S = 0.15
CLEAN_SPELL_S = 60.0
DROPOUT_MEMORY_S = 15.0


def is_adjustable(pair: Pair, request: Request) -> bool:
    """JACK's server sets the period itself, and a figure from the user is final."""
    return pair.host_api != JACK and request.block_frames is None and request.latency_ms is None


def first_step_ms(pair: Pair) -> float:
    return SOUND_SERVER_FIRST_MS if any(device.is_sound_server for device in pair.devices) else LADDER_MS[0]


def next_step_ms(latency_ms: float) -> float | None:
    return next((step for step in LADDER_MS if step > latency_ms), None)


def buffering_for(pair: Pair, request: Request, step_ms: float, sample_rate: float) -> Buffering:
    if pair.host_api == JACK:  # any block but the server's own adds a buffer
        return Buffering(request.block_frames or 0, 0.0)
    latency_ms = request.latency_ms or max(step_ms, 2000 * (request.block_frames or 0) / sample_rate)
    third_frames = int(latency_ms / 1000 * sample_rate / 3)
    return Buffering(request.block_frames or max(16, 1 << (third_frames.bit_length() - 1)), latency_ms / 1000)


class DropoutWatch:
    """Tells dropouts that keep coming from one stumble, which may raise the count several times in a row."""

    def __init__(self, count: int, step_ms: float, now_s: float) -> None:
        self._count, self._step_ms, self._start_s = count, step_ms, now_s
        self._stumbles_s: deque[float] = deque(maxlen=STUMBLES_THAT_RECUR)

    def recur(self, count: int, now_s: float) -> bool:
        stumbles_s = self._stumbles_s
        if count > self._count and (not stumbles_s or now_s - stumbles_s[-1] > STUMBLE_S):
            stumbles_s.append(now_s)
        self._count = count
        return len(stumbles_s) == stumbles_s.maxlen and now_s - stumbles_s[0] < DROPOUT_MEMORY_S

    def has_room_to_spare(self, now_s: float) -> bool:
        """Whether the next stream should try a step lower."""
        clean_s = now_s - (self._stumbles_s[-1] if self._stumbles_s else self._start_s)
        return self._step_ms > AUDIBLE_LATENCY_MS and clean_s > CLEAN_SPELL_S
