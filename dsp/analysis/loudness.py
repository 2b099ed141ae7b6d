"""How much loudness a filter takes from a sound, by the K-weighting of ITU-R BS.1770."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..theory.decibels import power_to_db
from ..theory.design import Coefficients
from .spectrum import hann

BANDS_PER_OCTAVE = 24
MOST_CHANGE_DB = 40.0
# The analog filters that the standard's two sections stand for.
SHELF_HZ, SHELF_Q, SHELF_GAIN = 1682.0, 0.707, 10 ** (4 / 20)
LOW_CUT_HZ, LOW_CUT_Q = 38.1, 0.5


def k_weights(freqs_hz: NDArray) -> NDArray:
    """The weighting's power gain."""
    shelf, low = 1j * freqs_hz / SHELF_HZ, 1j * freqs_hz / LOW_CUT_HZ
    lift = (SHELF_GAIN * shelf**2 + np.sqrt(SHELF_GAIN) * shelf / SHELF_Q + 1) / (shelf**2 + shelf / SHELF_Q + 1)
    return np.abs(lift * low**2 / (low**2 + low / LOW_CUT_Q + 1)) ** 2


class WeightedSpectrum(NamedTuple):
    freqs_hz: NDArray
    powers: NDArray  # which add up to the weighted mean square

    @classmethod
    def of(cls, samples: NDArray, sample_rate: float) -> "WeightedSpectrum":
        """Of (frames, channels), gathered into narrow bands so that `change_db` is quick."""
        spectra = np.fft.rfft(samples * hann(len(samples))[:, None], axis=0)[1:]
        freqs_hz = np.fft.rfftfreq(len(samples), 1 / sample_rate)[1:]
        powers = (np.abs(spectra) ** 2).mean(axis=1) * k_weights(freqs_hz) * 16 / 3 / len(samples) ** 2
        starts = np.unique(np.round(BANDS_PER_OCTAVE * np.log2(freqs_hz)), return_index=True)[1]
        middles_hz = np.add.reduceat(freqs_hz, starts) / np.diff(starts, append=len(freqs_hz))
        return cls(middles_hz, np.add.reduceat(powers, starts))

    def change_db(self, coefficients: Coefficients) -> float:
        """Never above 0."""
        kept = self.powers @ np.abs(coefficients.response(self.freqs_hz)) ** 2 / self.powers.sum()
        return float(np.clip(power_to_db(kept), -MOST_CHANGE_DB, 0))
