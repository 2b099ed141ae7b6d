"""Measures how far a change to a sound exceeds the masking threshold, using the FFT ear model of ITU-R BS.1387.

This is not a certified PEAQ implementation. The rate is 48 kHz, and a full-scale sine stands for 92 dB SPL.
"""

import numpy as np
from scipy import ndimage, signal

RATE, WINDOW_FRAMES, HOP_FRAMES, BANDS, BAND_BARK = 48000, 2048, 1024, 109, 0.25
AVERAGED_HOPS = 9

_bins_hz = np.fft.rfftfreq(WINDOW_FRAMES, 1 / RATE)
_edges_bark = 7 * np.arcsinh(80 / 650) + BAND_BARK * np.arange(BANDS + 1)
_edges_hz = np.minimum(650 * np.sinh(_edges_bark / 7), 18000)
_centres_hz = 650 * np.sinh((_edges_bark[:-1] + BAND_BARK / 2) / 7)
_half_bin_hz = _bins_hz[1] / 2
_overlaps_hz = np.minimum(_edges_hz[1:, None], _bins_hz + _half_bin_hz) - np.maximum(
    _edges_hz[:-1, None], _bins_hz - _half_bin_hz
)
_BINS_TO_BANDS = (_overlaps_hz.clip(0) / _bins_hz[1]).T


def _magnitudes(sound):
    """Return the short-time magnitude spectra of `sound`, weighted by the response of the outer and middle ear."""
    khz = np.maximum(_bins_hz, 1) / 1000
    ear_db = -2.184 * khz**-0.8 + 6.5 * np.exp(-0.6 * (khz - 3.3) ** 2) - 0.001 * khz**3.6
    windows = np.lib.stride_tricks.sliding_window_view(sound, WINDOW_FRAMES)[::HOP_FRAMES]
    spectra = np.fft.rfft(windows * signal.windows.hann(WINDOW_FRAMES) * 4 / WINDOW_FRAMES)
    return np.abs(spectra) * 10 ** ((92 + ear_db) / 20)


def _spread(energies):
    """Spread each band's energy to the bands that it masks.

    Masking falls by 27 dB a Bark towards lower bands. Towards higher bands, the slope flattens as the level rises.
    """
    distances_bark = BAND_BARK * (np.arange(BANDS) - np.arange(BANDS)[:, None])
    upper_db = np.minimum(-24 - 230 / _centres_hz + 2 * np.log10(energies), -1)[:, None]
    shapes = 10 ** (distances_bark * np.where(distances_bark < 0, 27, upper_db) / 10)
    return ((energies[:, None] * shapes / shapes.sum(axis=1, keepdims=True)) ** 0.4).sum(axis=0) ** 2.5


def _thresholds(magnitudes):
    energies = magnitudes**2 @ _BINS_TO_BANDS + 10 ** (0.1456 * (_centres_hz / 1000) ** -0.8)
    excitations = np.array([_spread(row) for row in energies]) / _spread(np.ones(BANDS))
    decay, lingering = np.exp(-HOP_FRAMES / RATE / (0.008 + 2.2 / _centres_hz)), np.zeros(BANDS)
    for row in excitations:
        lingering = decay * lingering + (1 - decay) * row
        np.maximum(row, lingering, out=row)
    return excitations * 10 ** (-np.maximum(3, BAND_BARK**2 * np.arange(BANDS)) / 10)


def over_mask_db(reference, heard):
    """Return by how many dB the change from `reference` to `heard` exceeds the mask, at the worst band and moment."""
    before, after = _magnitudes(reference), _magnitudes(heard)
    ratios = (before - after) ** 2 @ _BINS_TO_BANDS / _thresholds(before)
    return 10 * np.log10(ndimage.uniform_filter1d(ratios, AVERAGED_HOPS, axis=0).max() + 1e-12)
