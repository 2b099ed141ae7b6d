"""Computes the displayed spectra from the samples in the ring buffer."""

import math

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.spectrum import LogSpectrum, slowness
from ...dsp.theory.decibels import power_to_db
from ..audio.realtime.layout import CHANNELS, TAP_HEARD, TAP_INPUT
from ..audio.realtime.ring import RingReader
from ..audio.realtime.shared import SharedBlock

SPECTRUM_TIME_CONSTANT_S = 0.09
PEAK_TIME_CONSTANT_S = 1.2
FADED_POWER = 1e-14  # far below the bottom of any plot


class Analyser:
    """Computes the spectra of the input and the filtered sound, at one sample rate. Call `update` on a timer."""

    def __init__(self, shared: SharedBlock, sample_rate: float) -> None:
        self.sample_rate = sample_rate
        self._reader = RingReader(shared)
        self._spectrum = LogSpectrum(sample_rate)
        self.freqs_hz = self._spectrum.freqs_hz
        # The shape is (channel, input or filtered, frames), with the newest frame last.
        self._store = np.zeros((CHANNELS, 2, 4 * self._spectrum.frames), np.float32)
        self._end = self._mono_frames = self._spectrum.frames
        self._silent_frames = 0
        # At a sensor's rate the FFT window takes seconds to fill. Until then, the bass would seem to be missing.
        self._missing_frames = self._spectrum.frames if slowness(sample_rate) > 1 else 0
        self.history = self._store[:, :, : self._end]
        self.is_still = False  # the spectra had faded away before the latest update
        self.recent_peak = 0.0  # the peak of the input and the filtered sound together, in the first channel
        self._latest_power = self._power = np.zeros((2, len(self.freqs_hz)), np.float32)
        self.input_db, self.heard_db = power_to_db(self._power)

    @property
    def time_s(self) -> float:
        return self._reader.position / self.sample_rate

    def latest_heard_db(self) -> NDArray:
        """Return the newest spectrum of the filtered sound in dB, with no averaging over time."""
        return power_to_db(self._latest_power[1])

    def update(self) -> bool:
        """Update the spectra from the ring buffer. Return False if no new audio has arrived."""
        frames, lost_frames = self._reader.read(newest_frames=self._spectrum.frames)
        if not len(frames):
            return False
        elapsed_s = (len(frames) + lost_frames) / self.sample_rate
        peak = self._append_to_history(frames)
        self.recent_peak = max(self.recent_peak * math.exp(-elapsed_s / PEAK_TIME_CONSTANT_S), peak)
        self._missing_frames = max(0, self._missing_frames - len(frames))
        is_silent = self._silent_frames >= self._spectrum.frames or self._missing_frames > 0
        self.is_still = is_silent and not self._power.any()
        if self.is_still:
            return True
        if is_silent:
            power = np.zeros_like(self._power)
            self._power *= self._power.max() > FADED_POWER
        elif self._mono_frames >= self._spectrum.frames:
            power = self._spectrum.power(self.history[0], len(frames))
        else:
            signals = self.history.reshape(2 * CHANNELS, -1)
            power = self._spectrum.power(signals, len(frames)).reshape(CHANNELS, 2, -1).mean(axis=0)
        self._latest_power = power
        self._power += (power - self._power) * -math.expm1(-elapsed_s / SPECTRUM_TIME_CONSTANT_S)
        self.input_db, self.heard_db = power_to_db(self._power)
        return True

    def _append_to_history(self, frames: NDArray) -> float:
        """Append frames to `history`, and return their peak in the first channel.

        `history` is a view that slides along a larger array, so its samples seldom need to be copied.
        """
        length, count = self._spectrum.frames, len(frames)
        if self._end + count > self._store.shape[-1]:
            self._store[:, :, :length] = self.history
            self._end = length
        fresh = self._store[:, :, self._end : self._end + count]
        fresh[:] = frames[:, TAP_INPUT : TAP_HEARD + 1].T
        self._end += count
        self.history = self._store[:, :, self._end - length : self._end]
        peak = float(np.abs(fresh[0]).max())
        is_mono = bool((fresh[0] == fresh[1]).all())
        self._mono_frames = self._mono_frames + count if is_mono else 0
        self._silent_frames = self._silent_frames + count if is_mono and not peak else 0
        return peak
