"""Checks the microphone's gain in one recording."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.tuning.level import LevelCheck, worst_level
from ...dsp.tuning.suggestion import suggest
from ..audio.realtime.layout import CHANNELS
from ..state.advice import level_advice
from .level_watch import VOICE_SEARCH_S


class GainCheck:
    """Finds out whether the microphone clipped during a recording, or was very quiet. [recorder's thread]

    A quiet recording counts only if it has a voice, because it may otherwise be a recording of an empty room.
    """

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._checks = [LevelCheck() for _ in range(CHANNELS)]
        self._unsearched: list[NDArray] = []  # the quiet sound that has not yet been searched for a voice
        self._has_voice = False

    @property
    def advice(self) -> str:
        """What was wrong with the gain, and the remedy, or "" if nothing was. Call `search_for_voice` first."""
        return "" if self._needs_voice else level_advice(worst_level(self._checks))

    def feed(self, dry: NDArray) -> None:
        """Check the next unfiltered samples, whose shape is (frames, channels)."""
        if not dry.any():  # the silence of a gap
            return
        distinct = dry[:, :1] if np.array_equal(*dry.T) else dry
        for check, samples in zip(self._checks, distinct.T, strict=False):
            check.feed(samples)
        if self._needs_voice:
            self._unsearched.append(dry)
            if sum(map(len, self._unsearched)) >= VOICE_SEARCH_S * self._sample_rate:
                self.search_for_voice()

    def search_for_voice(self) -> None:
        """Look for a voice in the sound since the last search, if the recording is still very quiet."""
        blocks, self._unsearched = self._unsearched, []
        if self._needs_voice:
            self._has_voice = suggest(blocks, self._sample_rate).cutoff_hz is not None

    @property
    def _needs_voice(self) -> bool:
        """True if the level is very low, and no voice has been found yet."""
        level = worst_level(self._checks)
        return level is not None and level.verdict == "low" and not self._has_voice
