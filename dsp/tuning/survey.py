"""Surveys one channel of a sound of any length: its lowest pitch, its mains hum and its spectrum."""

import math
from collections import Counter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..analysis.spectrum import HANN_POWER_SCALE, hann
from ..theory.constants import MAINS_HZ
from .hum import HARMONICS, MOST_DRIFT_HZ, NOTCH_HZ, Hum, find_hum, is_like_hum, without_hum
from .pitch import HOP_S, bass_notes_hz, voiced_pitches_hz

SURVEY_RATE_HZ = 8000
LEAST_VOICED_S, LEAST_VOICED_SHARE = 0.4, 0.04  # in one piece
LEAST_BASS_HOPS = 6
LOWEST_QUANTILE = 0.05  # the very lowest pitches are vocal fry or tracking errors
HELD_HOPS = 50  # A pitch that lasts this long is real, however rare it is.
LEAST_HUM_SHARE = 0.25  # of the pieces. A held note can look like hum in a few of them.
LEAST_MOTOR_SPECTRA, MOTOR_LEVEL_RATIO, MOTOR_OVERTONE_SHARE = 8, 2.0, 0.1  # The last two are ratios of powers.
SPECTRUM_FRAMES, FIRST_BIN = SURVEY_RATE_HZ // 2, 5
SPECTRUM_HZ = np.fft.rfftfreq(SPECTRUM_FRAMES, 1 / SURVEY_RATE_HZ)[FIRST_BIN:]


def _spectra(sound: NDArray) -> NDArray:
    """Return the sound's mean square at each frequency of SPECTRUM_HZ, with one row for each quarter of a second."""
    padded = np.pad(sound, (0, max(0, SPECTRUM_FRAMES - len(sound))))
    windows = sliding_window_view(padded, SPECTRUM_FRAMES)[:: SPECTRUM_FRAMES // 2] * hann(SPECTRUM_FRAMES)
    return np.abs(np.fft.rfft(windows)[:, FIRST_BIN:]) ** 2 * HANN_POWER_SCALE / SPECTRUM_FRAMES**2


def _is_motor(pitches_hz: NDArray, spectra: NDArray) -> NDArray:
    """Return a mask of the pitches at which a nearly pure tone sounds all the time at one level, as a motor's does."""
    if len(spectra) < LEAST_MOTOR_SPECTRA:
        return np.zeros(len(pitches_hz), bool)
    weakest, strongest = np.quantile(spectra, [0.1, 0.9], axis=0)
    first, second, third = (np.abs(SPECTRUM_HZ - n * pitches_hz[:, None]).argmin(axis=1) for n in (1, 2, 3))
    is_steady = strongest[first] < MOTOR_LEVEL_RATIO * weakest[first]
    return is_steady & (weakest[second] + weakest[third] < MOTOR_OVERTONE_SHARE * weakest[first])


class Survey:
    """Collects the findings from the pieces of one channel. Its memory does not grow with their number.

    Pieces without a clear pitch add only their hum, so that a guest who seldom speaks is judged by their speech.
    """

    def __init__(self) -> None:
        self._pieces = self._voiced_pieces = 0
        self._pitch_counts = Counter[float]()  # the number of hops at each pitch, to 0.1 Hz
        self._lowest_held_hz = math.inf
        self._spectrum_sum = np.zeros(len(SPECTRUM_HZ))
        self._hum_counts = Counter[int]()
        self._hum_power_sums = {mains_hz: np.zeros(HARMONICS) for mains_hz in MAINS_HZ}

    def add(self, piece: NDArray) -> None:
        """Analyse some seconds of finite samples at SURVEY_RATE_HZ."""
        if not piece.any():
            return
        self._pieces += 1
        sound = piece.astype(float)
        if hum := find_hum(sound, SURVEY_RATE_HZ):
            self._hum_counts[hum.mains_hz] += 1
            self._hum_power_sums[hum.mains_hz] += hum.powers
            sound = without_hum(sound, SURVEY_RATE_HZ, hum)
        pitches_hz, bass_hz = _track_pitches(sound, hum)
        least_s = max(LEAST_VOICED_S, LEAST_VOICED_SHARE * len(sound) / SURVEY_RATE_HZ)
        if (len(pitches_hz) + len(bass_hz)) * HOP_S < least_s:
            return
        self._voiced_pieces += 1
        spectra = _spectra(sound)
        self._spectrum_sum += spectra.mean(axis=0)
        if len(pitches_hz) * HOP_S >= least_s:  # Only under a voice. By itself, such a tone is the sound to keep.
            bass_hz = bass_hz[~_is_motor(bass_hz, spectra)]
        self._pitch_counts.update(pitches_hz.round(1).tolist())
        if len(bass_hz) >= LEAST_BASS_HOPS:
            self._lowest_held_hz = min(self._lowest_held_hz, np.sort(bass_hz)[LEAST_BASS_HOPS - 1])
        if len(pitches_hz) >= HELD_HOPS:
            medians_hz = np.median(sliding_window_view(pitches_hz, HELD_HOPS), axis=1)
            self._lowest_held_hz = min(self._lowest_held_hz, medians_hz.min())

    @property
    def lowest_pitch_hz(self) -> float | None:
        """The 5th percentile of the pitch, or the lowest held note if that is lower. None if there was no pitch."""
        if not self._voiced_pieces:
            return None
        lowest_hz = self._lowest_held_hz
        if self._pitch_counts:
            pitches_hz, counts = np.transpose(sorted(self._pitch_counts.items()))
            lowest_hz = min(lowest_hz, pitches_hz[np.argmax(counts.cumsum() > LOWEST_QUANTILE * counts.sum())])
        return float(lowest_hz)

    @property
    def spectrum(self) -> NDArray:
        """The mean square at each frequency of SPECTRUM_HZ while there is a pitch, without the hum."""
        return self._spectrum_sum / self._voiced_pieces

    @property
    def hum(self) -> Hum | None:
        """The mains hum with its mean powers, or None if too few pieces had hum."""
        for mains_hz, count in self._hum_counts.most_common(1):
            if count >= LEAST_HUM_SHARE * self._pieces:
                return Hum(mains_hz, mains_hz, self._hum_power_sums[mains_hz] / count)
        return None


def _track_pitches(sound: NDArray, hum: Hum | None) -> tuple[NDArray, NDArray]:
    """Return the pitches in the range of voices, in order of time, and those of bass notes.

    `hum` is the hum that was notched out of the sound.
    """

    def is_notched(freq_hz: float) -> bool:
        return hum is not None and abs(math.remainder(freq_hz, hum.exact_hz)) < 2 * NOTCH_HZ

    pitches_hz, bass_hz = (
        found_hz[~is_like_hum(found_hz, hum)] if hum else found_hz
        for found_hz in (voiced_pitches_hz(sound, SURVEY_RATE_HZ), bass_notes_hz(sound, SURVEY_RATE_HZ, is_notched))
    )
    # Hum that was too short to detect also looks like a steady note. No instrument is tuned to it, so drop it.
    return pitches_hz, bass_hz[np.abs(bass_hz[:, None] - MAINS_HZ).min(axis=1) > MOST_DRIFT_HZ]
