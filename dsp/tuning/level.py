"""Finds out whether a microphone's gain is too high, so that it clips, or far too low."""

from collections import deque
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..theory.decibels import amplitude_to_db, db_to_amplitude

LOW_PEAK_DBFS, WANTED_PEAK_DBFS = -36.0, -15.0
QUIETEST_TOP = db_to_amplitude(-40)  # Below this, rounding to 16 bits flattens the peaks.
BLOCK_FRAMES = 2**13
RECENT_BLOCKS = 64  # Flat tops are counted only in this many blocks, so that chance ones do not add up.
NEAR_PEAK = db_to_amplitude(-1)


class GainVerdict(NamedTuple):
    """The verdict on a microphone's gain."""

    verdict: Literal["good", "clipping", "low"]
    missing_gain_db: float  # the gain that would bring the peaks to WANTED_PEAK_DBFS


class FlatTop(NamedTuple):
    """Describes the place where a waveform was cut off: a run of high samples, with a steep fall at both ends.

    The levels are fractions of the block's top. A round peak cannot be both so flat and so steep.
    """

    top_quantile: float  # the quantile of the block's samples that counts as its top
    lowest_in_run: float
    highest_beside: float  # The wave must be below this, half a run's length before and after the run.
    least_frames: int
    least_count: int  # A sound clips if it has this many such tops near its peak. A few can occur by chance.


# Resampling or lossy coding adds ripple to a flat top. The last two kinds allow for that, in light and heavy clipping.
FLAT_TOPS = FlatTop(1, 0.9995, 0.95, 3, 20), FlatTop(0.998, 0.88, 0.25, 6, 25), FlatTop(0.85, 0.88, -0.8, 10, 25)
HIGHEST_RIPPLE = 1.6  # the highest sample of a clipped block, relative to its top


def _count(samples: NDArray, top: float, kind: FlatTop) -> int:
    """Count the flat tops of this kind in the upper half of one channel's waveform."""
    is_high = samples > kind.lowest_in_run * top
    starts, ends = np.flatnonzero(np.diff(is_high, prepend=False, append=False)).reshape(-1, 2).T
    reach = np.maximum(2, (ends - starts) // 2)
    beside = samples.take([starts - reach, ends - 1 + reach], mode="clip").max(axis=0)
    return int(np.count_nonzero((ends - starts >= kind.least_frames) & (beside < kind.highest_beside * top)))


class LevelCheck:
    """Judges the level of one channel, block by block.

    Clipping is recognised by its flat tops, because a sound that clipped in the microphone may have been turned down
    since.
    """

    def __init__(self) -> None:
        self._peak = 0.0  # without any DC offset
        self._has_clipped = False
        # For each kind of flat top and each half of the waveform: each recent block's top, and its count of flat tops.
        self._recent = {
            (kind, sign): deque[tuple[float, int]](maxlen=RECENT_BLOCKS) for kind in FLAT_TOPS for sign in (1, -1)
        }

    def feed(self, samples: NDArray) -> None:
        """Analyse the next samples. They must be finite."""
        for start in range(0, len(samples), BLOCK_FRAMES):
            block = samples[start : start + BLOCK_FRAMES]
            highest, lowest, mean = float(block.max()), float(block.min()), float(block.mean(dtype=float))
            self._peak = max(self._peak, highest - mean, mean - lowest)
            if not self._has_clipped and highest - lowest > QUIETEST_TOP:
                self._look_for_flat_tops(block)

    @property
    def level(self) -> GainVerdict | None:
        """The verdict on the sound so far, or None if that was digital silence."""
        if not self._peak:
            return None
        peak_dbfs = float(amplitude_to_db(self._peak))
        verdict = "clipping" if self._has_clipped else "low" if peak_dbfs < LOW_PEAK_DBFS else "good"
        return GainVerdict(verdict, WANTED_PEAK_DBFS - peak_dbfs)

    def _look_for_flat_tops(self, block: NDArray) -> None:
        for sign in (1, -1):
            half = sign * block
            ascending = np.sort(half)
            for kind in FLAT_TOPS:
                top = float(ascending[int(kind.top_quantile * (len(block) - 1))])
                is_top = top >= max(QUIETEST_TOP, ascending[-1] / HIGHEST_RIPPLE)
                count = _count(half, top, kind) if is_top else 0
                self._recent[kind, sign].append((top, count))
                if count and self._count_near_peak(kind) >= kind.least_count:
                    self._has_clipped = True

    def _count_near_peak(self, kind: FlatTop) -> int:
        """Count the recent flat tops of this kind that are within 1 dB of the highest top of the same sign."""
        total = 0
        for blocks in (self._recent[kind, 1], self._recent[kind, -1]):
            lowest_top = NEAR_PEAK * max(blocks, default=(0, 0))[0]
            total += sum(count for top, count in blocks if top >= lowest_top)
        return total


def worst_level(checks: Iterable[LevelCheck]) -> GainVerdict | None:
    """Return one verdict for several channels. The sound clips if any channel does, and is low only if all are."""
    levels = [check.level for check in checks if check.level]
    return min(levels, key=lambda level: (level.verdict != "clipping", level.missing_gain_db), default=None)
