"""Simulates loudspeakers and rooms, which feed the real engine's output back to its microphone."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from lowcut.app.audio.realtime.layout import GuardState
from lowcut.app.state.declarations import LISTEN
from support.acoustics import db
from support.engines import is_open, notices
from support.virtual_card import POLL_S, virtual_card

LOUD_BELOW_CEILING_DB = 20
LIMITER_STEP_S, LIMITER_RELEASE_S = 0.001, 0.1


def synthetic_response(rate, reverberation_s=0.0, direct_db=0.0, seed=0):
    """Return a room's impulse response: a direct sound and a decaying noise tail.

    `direct_db` is the energy of the direct sound relative to the tail.
    """
    times_s = np.arange(int(max(0.1, 0.7 * reverberation_s) * rate)) / rate
    response = (times_s == 0) * 10 ** (direct_db / 20)
    if reverberation_s:
        tail = np.random.default_rng(seed).normal(size=len(times_s)) * 1e-3 ** (times_s / reverberation_s)
        response += tail / np.linalg.norm(tail)
    return response


def resonating(response, rate, peaks):
    """Return `response` filtered through resonances. Each of `peaks` is (frequency in Hz, Q, weight)."""
    return sum(weight * signal.lfilter(*signal.iirpeak(f, q, rate), response) for f, q, weight in peaks)


def random_response(rate, rng, is_narrow=False):
    """Return a random room's impulse response, with up to three loudspeaker resonances of 6 to 14 dB.

    With `is_narrow`, the response holds only the resonances.
    """
    count = rng.choice([1, 3] if is_narrow else [0, 0, 1, 3])
    peaks = [(600 * 8 ** rng.random(), rng.uniform(2, 30), rng.uniform(1, 4)) for _ in range(count)]
    room = rng.choice([0.2, 0.5, 1, 2]), rng.uniform(-15, 5), rng.integers(1 << 30)
    return resonating(response := synthetic_response(rate, *room), rate, peaks) + (0 if is_narrow else response)


@dataclass(frozen=True)
class Room:
    """A feedback path: from the output, through a loudspeaker and a room, to a microphone input that clips."""

    response: np.ndarray = field(repr=False)
    loop_gain_db: float  # This is the gain at the frequency where it is highest.
    delay_s: float
    ceiling_dbfs: float | None = None  # This is the most that a laptop's loudspeaker can deliver to the microphone.
    limits: bool = False  # If true the loudspeaker has a limiter, and otherwise it saturates.
    closes_s: float = 0.0  # The feedback starts at this time. Until then the user wears headphones.
    noise_dbfs: float = -70
    has_woofer: bool = False  # If true the loudspeaker plays down to 25 Hz.

    @classmethod
    def random(cls, response, rng):
        return cls(
            response,
            loop_gain_db=float(rng.choice([3, 6, 10, 20])),
            delay_s=float(rng.choice([0.01, 0.025, 0.05, 0.1, 0.2])),
            ceiling_dbfs=[-30, -15, None][rng.integers(3)],
            limits=bool(rng.integers(2)),
            noise_dbfs=round(rng.uniform(-80, -55)),
        )

    @classmethod
    def booming(cls, rate, rng):
        """Return a random room that howls under 200 Hz, through a loudspeaker whose limiter adds no harmonics."""
        room = synthetic_response(rate, rng.choice([0.2, 0.5]), rng.uniform(0, 10), rng.integers(1 << 30))
        response = resonating(room, rate, [(rng.uniform(45, 195), rng.uniform(4, 15), 1)])
        return replace(
            cls.random(response, rng), ceiling_dbfs=int(rng.choice([-30, -15, -6])), limits=True, has_woofer=True
        )

    @property
    def speaker_limit(self):
        return 1.0 if self.ceiling_dbfs is None else 10 ** ((self.ceiling_dbfs - self.loop_gain_db) / 20)

    def path(self, rate):
        """Return the impulse response of the feedback path.

        It is scaled so that its highest gain, together with a 300 Hz high-pass, is `loop_gain_db`.
        """
        order, band_hz = (1, (80, 16000)) if self.ceiling_dbfs is None else (2, (500, 7000))
        band_hz = np.minimum((25 if self.has_woofer else band_hz[0], band_hz[1]), 0.45 * rate)
        path = signal.lfilter(*signal.butter(order, band_hz, "bandpass", fs=rate), self.response)
        filtered = signal.lfilter(*signal.butter(1, 300, "highpass", fs=rate), path)
        return path * 10 ** (self.loop_gain_db / 20) / np.abs(fft.rfft(filtered, 1 << 18)).max()


class Air:
    """Adds the loudspeaker's sound to the `microphone` signal.

    The tail of the room's response is not needed until later, so it is convolved in batches.
    """

    def __init__(self, room, rate, microphone):
        self._room, self._microphone, self._delay = room, microphone, int(room.delay_s * rate)
        self._head, self._tail = np.split(room.path(rate), [rate // 12])
        self._played, self._done = np.zeros(len(microphone)), 0
        self._step, self._peak = int(LIMITER_STEP_S * rate), 0.0

    def _loudspeaker(self, samples):
        limit = self._room.speaker_limit
        if self._room.ceiling_dbfs is None:
            return samples
        if not self._room.limits:
            return limit * np.tanh(samples / limit)
        pieces = []
        for piece in np.array_split(samples, max(1, len(samples) // self._step)):
            before = max(self._peak, limit)
            self._peak = max(np.abs(piece).max(), self._peak * np.exp(-LIMITER_STEP_S / LIMITER_RELEASE_S))
            pieces.append(piece * limit / np.linspace(before, max(self._peak, limit), len(piece)))
        return np.concatenate(pieces).clip(-limit, limit)

    def carry(self, start, output):
        """Play a block that begins at frame `start` into the room, and return the loudspeaker's sound."""
        end = start + len(output)
        played = self._played[start:end] = self._loudspeaker(output)
        self._add(start, signal.fftconvolve(played, self._head))
        if end + len(output) - self._done > len(self._head):
            self._add(self._done + len(self._head), signal.fftconvolve(self._played[self._done : end], self._tail))
            self._done = end
        return played

    def _add(self, start, echo):
        self._microphone[start + self._delay :][: len(echo)] += echo


class Outcome(NamedTuple):
    """What happened while `play` ran: when the microphone was heard and muted, and what the guard did."""

    opened_s: float | None  # This is when the microphone was first heard.
    muted_s: float | None
    loud_s: float  # This is the total time within 20 dB of the loudspeaker's maximum.
    # This is the part of `loud_s` in which the loudspeaker was louder at the microphone than the sound.
    howling_s: float
    tests: int
    ducks: int
    notice: str
    output: np.ndarray


def play(sound, rate, room=None, seed=0, **values):
    """Play `sound` into the real engine's microphone with Listen on, and return an `Outcome`.

    The output feeds back through `room`. With no room, the user wears headphones.
    """
    block = int(rate * min(POLL_S, room.delay_s if room else 1))
    microphone = np.concatenate([sound, np.zeros(3 * rate)])
    if room:
        microphone += np.random.default_rng(seed).normal(0, 10 ** (room.noise_dbfs / 20), len(microphone))
        air = Air(room, rate, microphone)
    opened_s, muted_s, loud_s, howling_s, output = None, None, 0.0, 0.0, []
    with virtual_card(rate, seed=seed, listen=True, **values) as card:
        for start in range(0, len(sound) - block + 1, block):
            polls = len(output) % round(2 * POLL_S * rate / block) == 0
            output.append(card.run(microphone[start : start + block].clip(-1, 1), polls=polls))
            opened_s = start / rate if opened_s is None and is_open(card.engine) else opened_s
            played = air.carry(start, output[-1]) if room and start >= room.closes_s * rate else np.zeros(1)
            if opened_s is not None and room and db(played.std() / room.speaker_limit) > -LOUD_BELOW_CEILING_DB:
                direct, is_cue = sound[start : start + block], card.engine.shared.guard["state"] == GuardState.DUCKING
                loud_s += 0 if is_cue else block / rate
                is_howl = not is_cue and (microphone[start : start + block] - direct).std() > direct.std()
                howling_s += block / rate if is_howl else 0
            if not card.engine.store[LISTEN]:
                muted_s = (start + block) / rate
                break
        guard, notice = card.engine.shared.guard, notices(card.engine).get("muted", "")
        counts = guard["tests"], guard["ducks"]
    return Outcome(opened_s, muted_s, loud_s, howling_s, *counts, notice, np.concatenate(output))


def longest_at_full_scale_s(sound, rate):
    """Return the longest unbroken time for which `sound` has more than half the power of a full-scale sine."""
    block = rate // 50
    is_loud = np.square(sound[: len(sound) // block * block]).reshape(-1, block).mean(axis=1) > 0.25
    edges = np.flatnonzero(np.diff(is_loud, prepend=False, append=False))
    return np.diff(edges)[::2].max(initial=0) / 50
