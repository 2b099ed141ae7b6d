"""Tells when a voice or an instrument sounds, over a microphone's rumble, hum, hiss and DC offset."""

import numpy as np
from numpy.typing import NDArray

from ..analysis.spectrum import hann

HOP_S = 0.04
# Rumble and the strongest hum lie under these bands. Each has its own floor, so that a buzz in one hides no other.
BAND_EDGES_HZ = (200, 500, 1200, 3900)
SMOOTHED_HOPS, FLOOR_HOPS, FLOOR_QUANTILE = 3, 125, 0.15
RISE = 10 ** (11 / 10)
# Under the first there is only the noise of an empty socket. No floor is as loud as the second, so a held note counts.
QUIETEST_POWER, SURE_POWER = 10 ** (-62 / 10), 10 ** (-32 / 10)
DIGITAL_SILENCE = 10 ** (-130 / 10)


class ActivityDetector:
    """For one channel."""

    def __init__(self, sample_rate: float) -> None:
        self.hop_frames = round(HOP_S * sample_rate)
        freqs_hz = np.fft.rfftfreq(self.hop_frames, 1 / sample_rate)
        bands = np.searchsorted(BAND_EDGES_HZ, freqs_hz, "right")[:, None] == range(1, len(BAND_EDGES_HZ))
        self._weights = bands * 16 / 3 / self.hop_frames**2  # a band's bins then add up to its mean square
        self._window, self._pending = hann(self.hop_frames), np.zeros(0)
        self._recent = self._history = np.zeros((0, len(BAND_EDGES_HZ) - 1))  # powers by hop and band, newest first
        self._is_silent = True

    def feed(self, samples: NDArray) -> NDArray:
        """Returns where each hop with a sound in it ends, in frames from the start of `samples`."""
        held, sound = len(self._pending), np.concatenate([self._pending, samples])
        count = len(sound) // self.hop_frames
        hops, self._pending = np.split(sound, [count * self.hop_frames])
        powers = np.abs(np.fft.rfft(hops.reshape(count, self.hop_frames) * self._window)) ** 2 @ self._weights
        return (np.flatnonzero([self._is_sound(power) for power in powers]) + 1) * self.hop_frames - held

    def _is_sound(self, powers: NDArray) -> bool:
        was_silent, self._is_silent = self._is_silent, powers.sum() < DIGITAL_SILENCE
        if self._is_silent or was_silent:  # which says nothing about the room, nor does the hop in which it ends
            return False
        self._recent = np.concatenate([[powers], self._recent[: SMOOTHED_HOPS - 1]])
        smoothed = self._recent.sum(axis=0) / len(self._recent)
        self._history = np.concatenate([[smoothed], self._history[: FLOOR_HOPS - 1]])
        floor = np.sort(self._history, axis=0)[int(FLOOR_QUANTILE * len(self._history))]
        lasting = np.minimum(powers, smoothed)  # neither a chance peak of the noise nor the tail of a click
        return bool((lasting > np.maximum(RISE * floor, QUIETEST_POWER)).any() or lasting.sum() > SURE_POWER)
