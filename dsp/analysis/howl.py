"""Tells acoustic feedback from a loud note.

A howl and a held note can look alike, but only the howl needs the loudspeaker. So a suspicious sound is tested: the
output is ducked, and if the input then collapses, it was a loop. A duck can be heard, so only these are suspicious:

- a steady tone, or more slowly any sound, that grows by equal decibels in equal times, as it does in a loop;
- a level that stays pinned at full scale, where a loop with far too much gain goes at once.
"""

import enum
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..theory.decibels import amplitude_to_db, power_to_db
from .spectrum import hann

HOP_S = 0.01
WINDOW_HOPS = 4  # bins of 25 Hz
HISTORY_HOPS = 1000

LOUD_DBFS = -24.0
TONE_SHARE_OF_POWER = 0.3
# A tone counts as the same while it stays this close. Voices and whistles wander further.
STEADY_HZ, STEADY_SHARE = 10.0, 0.004
STEADY_HOPS = 30
LEAST_GROWTH_DB = 20.0
GROWTH_STEPS = 6
GROWTH_STEP_HOPS = np.array([2, 3, 4, 6, 9, 13, 19, 28, 42, 64, 100, 160])
# Syllables can rise evenly too, but not for this long.
LEAST_BROAD_STEP_HOPS, BROAD_HOLD_HOPS = 6, 40
# An instrument's attack, or a fade, slows down in decibels. A loop does not, until it saturates.
LEAST_LATE_TO_EARLY_GROWTH = 0.7
# A loop stops growing only near its ceiling. A tone that then falls, or creeps on up, by this much is something else.
LAPSE_DB = (-6.0, 4.0)

PINNED_PEAK_DBFS, PINNED_RMS_DBFS, PINNED_HOPS = -1.0, -9.0, 20

COLLAPSE_DB = 8.0
# Beyond the device's latency: time for a reverberant room to fall out of clipping.
TEST_S = 0.45
# An acquittal outlasts its sound by this much.
ACQUITTAL_HOPS = 50


class Verdict(enum.Enum):
    CLEAR = "clear"
    TESTING = "testing"  # duck the output
    HOWL = "howl"


class Hop(NamedTuple):
    peak_dbfs: float  # of the input or the output, whichever is louder
    rms_dbfs: float
    input_power: float
    tone_hz: float  # the input's strongest frequency
    tone_dbfs: float
    is_tonal: bool


class HowlDetector:
    def __init__(self, sample_rate: float, latency_s: float) -> None:
        self._hop_frames = round(HOP_S * sample_rate)
        frames = WINDOW_HOPS * self._hop_frames
        self._window = hann(frames) * 4 / frames
        self._bin_hz = sample_rate / frames
        self._test_hops = round((TEST_S + latency_s) / HOP_S)
        self._pending = np.zeros((frames - self._hop_frames, 2))
        self._hops: deque[Hop] = deque(maxlen=max(STEADY_HOPS, PINNED_HOPS))
        self._band_history_db = np.full((HISTORY_HOPS, frames // 2 + 1), np.nan, np.float32)
        self._total_history_db = np.full(HISTORY_HOPS, np.nan)
        self._broadly_grown_db: float | None = None
        self._broad_hops = 0  # for how long `_broadly_grown_db` has stood
        self._count = 0
        self._grown: Hop | None = None  # the last moment at which a tone was growing evenly
        self._acquitted: Hop | None = None
        self._acquitted_at = 0
        self._test_ends_at = 0
        self._power_before_test = 0.0
        self.verdict = Verdict.CLEAR
        self.tone_hz = 0.0

    def feed(self, microphone: NDArray, output: NDArray) -> Verdict:
        """The same stretch of both signals, of any length. HOWL is final."""
        self._pending = np.concatenate([self._pending, np.column_stack([microphone, output])])
        while len(self._pending) >= len(self._window) and self.verdict is not Verdict.HOWL:
            hop = self._measure(self._pending[: len(self._window)])
            self._pending = self._pending[self._hop_frames :]
            self._hops.append(hop)
            self.verdict = self._judge_test(hop) if self.verdict is Verdict.TESTING else self._look(hop)
        return self.verdict

    def _measure(self, frames: NDArray) -> Hop:
        power = np.abs(np.fft.rfft(frames[:, 0] * self._window)) ** 2
        power[:2] = 0  # DC offset and rumble, which no loudspeaker plays
        band_power = np.convolve(power, np.ones(3), "same") / 1.5  # Hann spreads a tone over 1.5 bins
        peak = int(band_power[1:-1].argmax()) + 1
        centre = peak + (power[peak + 1] - power[peak - 1]) / max(1.5 * band_power[peak], 1e-30)
        self._count += 1
        self._band_history_db[self._count % HISTORY_HOPS] = power_to_db(band_power)
        self._total_history_db[self._count % HISTORY_HOPS] = power_to_db(power.sum())
        input_power, output_power = frames.var(axis=0)
        return Hop(
            peak_dbfs=float(amplitude_to_db(np.abs(frames).max())),
            rms_dbfs=float(power_to_db(max(input_power, output_power))),
            input_power=float(power.sum()),
            tone_hz=float(centre * self._bin_hz),
            tone_dbfs=float(power_to_db(band_power[peak])),
            is_tonal=bool(1.5 * band_power[peak] > TONE_SHARE_OF_POWER * power.sum()),
        )

    def _look(self, hop: Hop) -> Verdict:
        self._track_growth(hop)
        is_suspicious = self._is_pinned() or self._is_grown_tone_loud(hop) or self._is_grown_sound_loud(hop)
        if self._is_acquitted(hop) or not is_suspicious:
            return Verdict.CLEAR
        self.tone_hz = hop.tone_hz
        self._power_before_test = float(np.median([past.input_power for past in list(self._hops)[-10:]]))
        self._test_ends_at = self._count + self._test_hops
        return Verdict.TESTING

    def _judge_test(self, hop: Hop) -> Verdict:
        recent_power = np.mean([past.input_power for past in list(self._hops)[-4:]])
        self._power_before_test = max(self._power_before_test, float(recent_power))
        if power_to_db(recent_power / self._power_before_test) < -COLLAPSE_DB:
            return Verdict.HOWL
        if self._count < self._test_ends_at:
            return Verdict.TESTING
        self._acquitted, self._acquitted_at, self._grown = hop, self._count, None
        self._broadly_grown_db = None
        return Verdict.CLEAR

    def _is_acquitted(self, hop: Hop) -> bool:
        """A sound that went on through a test is left alone for as long as it lasts."""
        if self._acquitted is None:
            return False
        is_alike = _is_same_tone(hop, self._acquitted) if self._acquitted.is_tonal else not hop.is_tonal
        if is_alike and 0.5 < hop.input_power / max(self._acquitted.input_power, 1e-30) < 2:
            self._acquitted_at = self._count
        return self._count - self._acquitted_at < ACQUITTAL_HOPS

    def _is_pinned(self) -> bool:
        hops = list(self._hops)[-PINNED_HOPS:]
        return (
            len(hops) == PINNED_HOPS
            and all(hop.peak_dbfs > PINNED_PEAK_DBFS for hop in hops)
            and sum(hop.rms_dbfs for hop in hops) / PINNED_HOPS > PINNED_RMS_DBFS
        )

    def _is_grown_tone_loud(self, hop: Hop) -> bool:
        if self._grown is None or hop.rms_dbfs < LOUD_DBFS or not _is_same_tone(hop, self._grown):
            return False
        return sum(past.is_tonal and _is_same_tone(past, hop) for past in self._hops) >= 0.9 * STEADY_HOPS

    def _is_grown_sound_loud(self, hop: Hop) -> bool:
        return self._broad_hops > BROAD_HOLD_HOPS and hop.rms_dbfs > LOUD_DBFS

    def _track_growth(self, hop: Hop) -> None:
        def newest_last(history_db: NDArray) -> NDArray:
            return np.roll(history_db, -1 - self._count % HISTORY_HOPS)

        def band_db(tone: Hop) -> NDArray:
            return newest_last(self._band_history_db[:, round(tone.tone_hz / self._bin_hz)])

        if self._grown and _has_lapsed(band_db(self._grown), self._grown.tone_dbfs):
            self._grown = None
        if hop.is_tonal and _grows_evenly(band_db(hop), GROWTH_STEP_HOPS[0]):
            self._grown = hop
        total_db = newest_last(self._total_history_db)
        if self._broadly_grown_db is not None and _has_lapsed(total_db, self._broadly_grown_db):
            self._broadly_grown_db = None
        if _grows_evenly(total_db, LEAST_BROAD_STEP_HOPS):
            self._broadly_grown_db = float(total_db[-1])
        self._broad_hops = 0 if self._broadly_grown_db is None else self._broad_hops + 1


def _has_lapsed(levels_db: NDArray, grown_to_db: float) -> bool:
    return not LAPSE_DB[0] < levels_db[-1] - grown_to_db < LAPSE_DB[1]


def _grows_evenly(levels_db: NDArray, least_step_hops: int) -> bool:
    """Over any of the spans that end now. Times before the start are NaN, and so never do."""
    steps_hops = GROWTH_STEP_HOPS[least_step_hops <= GROWTH_STEP_HOPS, None]
    sums_db = np.append(0, np.cumsum(levels_db[::-1], dtype=float))[steps_hops * np.arange(GROWTH_STEPS, -1, -1)]
    rises_db = np.diff(-np.diff(sums_db) / steps_hops)
    mean_db = rises_db.mean(axis=1)
    is_even = (rises_db.min(axis=1) > 0.3 * mean_db) & (rises_db.max(axis=1) < 2 * mean_db)
    keeps_pace = rises_db[:, -2:].sum(axis=1) > LEAST_LATE_TO_EARLY_GROWTH * rises_db[:, :2].sum(axis=1)
    return bool((is_even & keeps_pace & (rises_db.sum(axis=1) > LEAST_GROWTH_DB)).any())


def _is_same_tone(one: Hop, other: Hop) -> bool:
    return abs(one.tone_hz - other.tone_hz) < max(STEADY_HZ, STEADY_SHARE * other.tone_hz)
