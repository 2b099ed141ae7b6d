"""Detects a voice or an instrument, and ignores a microphone's rumble, hum, hiss and DC offset."""

import numpy as np
from numpy.typing import NDArray

from ..analysis.spectrum import HANN_POWER_SCALE, hann

HOP_S = 0.04
# Rumble and the strongest hum are below these bands. Each band has its own noise floor, so that a buzz in one band does
# not hide sound in another.
BAND_EDGES_HZ = (200, 500, 1200, 3900)
SMOOTHED_HOPS, FLOOR_HOPS, FLOOR_QUANTILE = 3, 125, 0.15
RISE = 10 ** (11 / 10)  # how far a sound must be above the noise floor
# Below QUIETEST_POWER there is only the noise of an empty socket. No noise floor reaches SURE_POWER, so a louder sound
# always counts, even a sustained note.
QUIETEST_POWER, SURE_POWER = 10 ** (-62 / 10), 10 ** (-32 / 10)
DIGITAL_SILENCE = 10 ** (-130 / 10)


class ActivityDetector:
    """Detects when one channel has sound that rises above its noise floor."""

    def __init__(self, sample_rate: float) -> None:
        self.hop_frames = max(1, round(HOP_S * sample_rate))
        freqs_hz = np.fft.rfftfreq(self.hop_frames, 1 / sample_rate)
        bands = np.searchsorted(BAND_EDGES_HZ, freqs_hz, "right")[:, None] == range(1, len(BAND_EDGES_HZ))
        self._weights = bands * HANN_POWER_SCALE / self.hop_frames**2  # a band's bins then add up to its mean square
        self._window, self._pending = hann(self.hop_frames), np.zeros(0)
        self._recent = self._history = np.zeros((0, len(BAND_EDGES_HZ) - 1))  # powers by hop and band, newest first
        self._is_silent = True

    def feed(self, samples: NDArray) -> NDArray:
        """Analyse the next samples in short blocks, and return where each block that is louder than the noise ends.

        The positions are in frames from the start of `samples`.
        """
        pending_frames, sound = len(self._pending), np.concatenate([self._pending, samples])
        count = len(sound) // self.hop_frames
        hops, self._pending = np.split(sound, [count * self.hop_frames])
        powers = np.abs(np.fft.rfft(hops.reshape(count, self.hop_frames) * self._window)) ** 2 @ self._weights
        return (np.flatnonzero([self._is_sound(power) for power in powers]) + 1) * self.hop_frames - pending_frames

    def _is_sound(self, powers: NDArray) -> bool:
        """Update the noise floor with one hop's band powers. Return True if the hop rises above that floor."""
        was_silent, self._is_silent = self._is_silent, powers.sum() < DIGITAL_SILENCE
        # Digital silence says nothing about the room's noise. The hop in which it ends is skipped too.
        if self._is_silent or was_silent:
            return False
        self._recent = np.concatenate([[powers], self._recent[: SMOOTHED_HOPS - 1]])
        smoothed = self._recent.sum(axis=0) / len(self._recent)
        self._history = np.concatenate([[smoothed], self._history[: FLOOR_HOPS - 1]])
        floor = np.sort(self._history, axis=0)[int(FLOOR_QUANTILE * len(self._history))]
        lasting = np.minimum(powers, smoothed)  # ignores random noise peaks and the tail of a click
        return bool((lasting > np.maximum(RISE * floor, QUIETEST_POWER)).any() or lasting.sum() > SURE_POWER)
