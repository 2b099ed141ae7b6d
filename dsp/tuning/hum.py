"""Finds mains hum and removes it from a sound, so that it is not mistaken for a voice."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.spectrum import hann
from ..theory.constants import MAINS_HZ

MOST_DRIFT_HZ = 0.4
HARMONICS = 24
PIECE_S, GRID_HZ = 1.0, 0.125
NEIGHBOURHOOD_HZ = 10
# A hum harmonic must be this many times stronger than nearby frequencies, in most pieces of the sound. A voice passes
# through these frequencies, but does not stay there.
OVER_NEIGHBOURS = 7.0
NOTCH_HZ = 2.5


class Hum(NamedTuple):
    """The mains hum that was found in a sound."""

    mains_hz: int  # the nominal frequency, 50 or 60
    exact_hz: float  # the measured frequency
    powers: NDArray  # the power of each harmonic, starting at the fundamental, or 0 if it does not stand out


def find_hum(sound: NDArray, sample_rate: float) -> Hum | None:
    """Return the 50 Hz or 60 Hz mains hum in the sound, or None if there is none."""
    frames, size = round(PIECE_S * sample_rate), round(sample_rate / GRID_HZ)
    window = hann(frames) * 8**0.5 / frames  # a sine reads as its mean square
    pieces = [sound[start : start + frames] for start in range(0, len(sound) - frames + 1, frames // 2)]
    if not pieces:
        return None
    top = round(HARMONICS * (MAINS_HZ[-1] + 1) / GRID_HZ)
    lasting = np.quantile([np.abs(np.fft.rfft(piece * window, size)[:top]) ** 2 for piece in pieces], 0.25, axis=0)
    reach = round(NEIGHBOURHOOD_HZ / GRID_HZ)
    needed = OVER_NEIGHBOURS * (1 + 5 / len(pieces))  # with few pieces the estimate is noisier, so require more

    @functools.cache
    def level_around(place: int) -> float:
        below, above = np.sort([lasting[place - reach : place], lasting[place : place + reach]])[:, reach // 2]
        return max(below, above)

    def harmonic_powers(exact_hz: float) -> NDArray:
        """Return the power of each harmonic of `exact_hz`, or 0 for one that is not well above nearby frequencies."""
        places = np.round(np.arange(1, HARMONICS + 1) * exact_hz / GRID_HZ).astype(int)
        around = np.array([level_around(place) for place in places])
        powers = np.where(lasting[places] > needed * around + 1e-12, lasting[places], 0.0)
        powers[2:] *= np.count_nonzero(powers[:6]) > 1  # a single higher tone could also be a sustained note
        return powers

    drifts_hz = np.linspace(-MOST_DRIFT_HZ, MOST_DRIFT_HZ, 17)
    found = [Hum(mains, mains + drift, harmonic_powers(mains + drift)) for mains in MAINS_HZ for drift in drifts_hz]
    found = [hum for hum in found if hum.powers[:2].any() or hum.powers[2:5:2].all()]
    return max(found, key=lambda hum: np.cbrt(hum.powers).sum(), default=None)


def without_hum(sound: NDArray, sample_rate: float, hum: Hum) -> NDArray:
    """Return the sound with every harmonic of the hum notched out, even those that were not detected.

    The notches are much narrower than the natural pitch variation of a voice.
    """
    edge = np.minimum(1, np.minimum(np.arange(len(sound)), np.arange(len(sound))[::-1]) / (0.4 * sample_rate))
    spectrum = np.fft.rfft(sound * np.sin(np.pi / 2 * edge) ** 2)
    freqs_hz = np.fft.rfftfreq(len(sound), 1 / sample_rate)
    distances_hz = np.abs(freqs_hz - np.round(freqs_hz / hum.exact_hz) * hum.exact_hz)
    return np.fft.irfft(spectrum * np.clip(distances_hz / NOTCH_HZ - 1, 0, 1), len(sound))


def is_like_hum(pitches_hz: NDArray, hum: Hum) -> NDArray:
    """Return a mask of the pitches that are near the hum's frequency or twice that frequency.

    Such pitches are unreliable. The notch filters that remove the hum ring at its pitch, and when the voice pauses, the
    pitch tracker reports that ringing.
    """
    return (np.abs(pitches_hz / hum.exact_hz - 1) < 0.04) | (np.abs(pitches_hz / hum.exact_hz - 2) < 0.02)
