"""Turns the ring's samples into the spectra that the displays show."""

import math

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.spectrum import LogSpectrum
from ...dsp.theory.decibels import power_to_db
from ..audio.realtime.layout import CHANNELS, TAP_HEARD, TAP_INPUT
from ..audio.realtime.ring import RingReader
from ..audio.realtime.shared import SharedBlock

SPECTRUM_TIME_CONSTANT_S = 0.09
PEAK_TIME_CONSTANT_S = 1.2
FADED_POWER = 1e-14  # well under any plot


class Analyser:
    """The input and filtered spectra, for one sample rate. Its owner calls `update` on a timer."""

    def __init__(self, shared: SharedBlock, sample_rate: float) -> None:
        self.sample_rate = sample_rate
        self._reader = RingReader(shared)
        self._spectrum = LogSpectrum(sample_rate)
        self.freqs_hz = self._spectrum.freqs_hz
        # (channel, input or filtered, frames), the newest last
        self._store = np.zeros((CHANNELS, 2, 4 * self._spectrum.frames), np.float32)
        self._end = self._mono_frames = self._spectrum.frames
        self._silent_frames = 0
        self.history = self._store[:, :, : self._end]
        self.is_still = False  # the spectra had faded away before the latest update
        self.recent_peak = 0.0  # of both signals, in the first channel
        self._latest_power = self._power = np.zeros((2, len(self.freqs_hz)), np.float32)
        self.input_db, self.heard_db = power_to_db(self._power)

    @property
    def time_s(self) -> float:
        return self._reader.position / self.sample_rate

    def latest_heard_db(self) -> NDArray:
        """Not averaged over time."""
        return power_to_db(self._latest_power[1])

    def update(self) -> bool:
        """False when no new sound has come."""
        frames, lost_frames = self._reader.read(newest_frames=self._spectrum.frames)
        if not len(frames):
            return False
        elapsed_s, peak = (len(frames) + lost_frames) / self.sample_rate, self._remember(frames)
        self.recent_peak = max(self.recent_peak * math.exp(-elapsed_s / PEAK_TIME_CONSTANT_S), peak)
        is_silent = self._silent_frames >= self._spectrum.frames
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

    def _remember(self, frames: NDArray) -> float:
        """Returns their peak, in the first channel. The history slides along its store, and is seldom moved."""
        length, count = self._spectrum.frames, len(frames)
        if self._end + count > self._store.shape[-1]:
            self._store[:, :, :length], self._end = self.history, length
        fresh = self._store[:, :, self._end : self._end + count]
        fresh[:], self._end = frames[:, TAP_INPUT : TAP_HEARD + 1].T, self._end + count
        self.history = self._store[:, :, self._end - length : self._end]
        peak, is_mono = float(np.abs(fresh[0]).max()), bool((fresh[0] == fresh[1]).all())
        self._mono_frames = self._mono_frames + count if is_mono else 0
        self._silent_frames = self._silent_frames + count if is_mono and not peak else 0
        return peak
