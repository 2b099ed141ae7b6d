"""Estimates how much a filter lowers a sound's loudness, using the K-weighting of ITU-R BS.1770."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..theory.decibels import power_to_db
from ..theory.design import Coefficients
from .spectrum import HANN_POWER_SCALE, hann

BANDS_PER_OCTAVE = 24
MOST_CHANGE_DB = 40.0
# These are the analog equivalents of the standard's two filter sections.
SHELF_HZ, SHELF_Q, SHELF_GAIN = 1682.0, 0.707, 10 ** (4 / 20)
LOW_CUT_HZ, LOW_CUT_Q = 38.1, 0.5


def k_weights(freqs_hz: NDArray) -> NDArray:
    """Return the power gain of the K-weighting at these frequencies."""
    shelf, low = 1j * freqs_hz / SHELF_HZ, 1j * freqs_hz / LOW_CUT_HZ
    lift = (SHELF_GAIN * shelf**2 + np.sqrt(SHELF_GAIN) * shelf / SHELF_Q + 1) / (shelf**2 + shelf / SHELF_Q + 1)
    return np.abs(lift * low**2 / (low**2 + low / LOW_CUT_Q + 1)) ** 2


class WeightedSpectrum(NamedTuple):
    """A sound's K-weighted power spectrum, in narrow bands."""

    freqs_hz: NDArray
    powers: NDArray  # these add up to the weighted mean square

    @classmethod
    def of(cls, samples: NDArray, sample_rate: float) -> "WeightedSpectrum":
        """Compute the weighted spectrum of (frames, channels) samples. Bins are summed into bands for speed."""
        spectra = np.fft.rfft(samples * hann(len(samples))[:, None], axis=0)[1:]
        freqs_hz = np.fft.rfftfreq(len(samples), 1 / sample_rate)[1:]
        powers = (np.abs(spectra) ** 2).mean(axis=1) * k_weights(freqs_hz) * HANN_POWER_SCALE / len(samples) ** 2
        starts = np.unique(np.round(BANDS_PER_OCTAVE * np.log2(freqs_hz)), return_index=True)[1]
        middles_hz = np.add.reduceat(freqs_hz, starts) / np.diff(starts, append=len(freqs_hz))
        return cls(middles_hz, np.add.reduceat(powers, starts))

    def change_db(self, coefficients: Coefficients) -> float:
        """Return the change in loudness that this filter causes, from −MOST_CHANGE_DB to 0 dB."""
        kept = self.powers @ np.abs(coefficients.response(self.freqs_hz)) ** 2 / self.powers.sum()
        return float(np.clip(power_to_db(kept), -MOST_CHANGE_DB, 0))
