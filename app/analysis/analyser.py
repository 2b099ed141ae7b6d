"""Turns the ring's samples into the spectra that the displays show."""

import math

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.spectrum import LogSpectrum
from ...dsp.theory.decibels import power_to_db
from ..realtime.layout import CHANNELS, TAP_FILTERED, TAP_INPUT
from ..realtime.ring import RingReader
from ..realtime.shared import SharedBlock

SPECTRUM_TIME_CONSTANT_S = 0.09
PEAK_TIME_CONSTANT_S = 1.2


class Analyser:
    """The input and filtered spectra, for one sample rate. Its owner calls `update` on a timer."""

    def __init__(self, shared: SharedBlock, sample_rate: float) -> None:
        self.sample_rate = sample_rate
        self._reader = RingReader(shared)
        self._spectrum = LogSpectrum(sample_rate)
        self.freqs_hz = self._spectrum.freqs_hz
        # (channel, input or filtered, frames), the newest last
        self.history = np.zeros((CHANNELS, 2, self._spectrum.frames), np.float32)
        self.recent_peak = 0.0  # of both signals, in the first channel
        self._latest_power = self._power = np.zeros((2, len(self.freqs_hz)))
        self.input_db, self.filtered_db = power_to_db(self._power)

    @property
    def time_s(self) -> float:
        return self._reader.position / self.sample_rate

    def latest_filtered_db(self) -> NDArray[np.float64]:
        """Not averaged over time."""
        return power_to_db(self._latest_power[1])

    def update(self) -> bool:
        """False when no new sound has come."""
        frames, lost_frames = self._reader.read(newest_frames=self._spectrum.frames)
        if not len(frames):
            return False
        self.history[:, :, : -len(frames)] = self.history[:, :, len(frames) :]
        self.history[:, :, -len(frames) :] = frames[:, TAP_INPUT : TAP_FILTERED + 1].T
        is_mono = np.array_equal(self.history[0, 0], self.history[1, 0])
        signals = self.history[: 1 if is_mono else CHANNELS].reshape(-1, self._spectrum.frames)
        power = self._spectrum.power(signals, len(frames)).reshape(-1, *self._power.shape).mean(axis=0)
        elapsed_s = (len(frames) + lost_frames) / self.sample_rate
        fading_peak = self.recent_peak * math.exp(-elapsed_s / PEAK_TIME_CONSTANT_S)
        self.recent_peak = max(fading_peak, float(np.abs(self.history[0, :, -len(frames) :]).max()))
        self._latest_power = power
        self._power += (power - self._power) * -math.expm1(-elapsed_s / SPECTRUM_TIME_CONSTANT_S)
        self.input_db, self.filtered_db = power_to_db(self._power)
        return True
