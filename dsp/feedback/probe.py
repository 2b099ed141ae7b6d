"""Faint tones for the output, and the search for them in the microphone.

Each band has one tone, in a bin that is drawn by lot. With no loop the microphone cannot know the draw. So whatever it
hears, the chance that a look at `evidence` gives e or more is at most exp(−e).
"""

import numpy as np
from numpy.typing import NDArray

from .short_spectra import BIN_HZ, TINY

BAND_BINS = 12
LOWEST_BIN, HIGHEST_HZ = 8, 7500
# A tone's power is what the sound should mask: so much of the noise in its bin, of its neighbourhood, or of the whole.
OVER_FLOOR, SHARE_OF_NEIGHBOURS, SHARE_OF_WHOLE = 8.0, 6e-4, 4e-5
MOST_OVER_FLOOR = 1e4  # so that a sound with no noise in it stays as clean
# Noise hides far more than a chord does. For these shares of noise in the sound, all the tones may have these shares.
SHARES_TOGETHER = (0.0, 0.05, 0.25), (0.01, 0.03, 0.4)
SPANS_HOPS = (4, 8, 14, 24)
# What a tone may come back as, over the noise in its bin, and how likely each is.
POWER_RATIOS = np.array([0, 4, 20, 300])[:, None, None]
PRIORS = np.array([0.4, 0.3, 0.2, 0.1])[:, None, None]
BEST_FIT = 100.0  # so that a steady note in the band cannot outvote the tone
CLEAR_HOPS = 5.5  # noise keeps its phase for about one


def in_bands(spectra: NDArray) -> NDArray:
    """From (…, bins) to (…, bands, bins of a band)."""
    bands = (min(spectra.shape[-1], int(HIGHEST_HZ / BIN_HZ)) - LOWEST_BIN) // BAND_BINS
    return spectra[..., LOWEST_BIN : LOWEST_BIN + bands * BAND_BINS].reshape(*spectra.shape[:-1], bands, BAND_BINS)


def _steady_part(heard: NDArray) -> tuple[NDArray, NDArray]:
    """The power that keeps its phase in each bin, and its share of that bin. A syllable's hops count for less."""
    banded = in_bands(heard)
    powers = np.abs(banded) ** 2
    weights = 1 / (np.sort(powers)[..., BAND_BINS // 2, None] + TINY)
    weights /= weights.sum(axis=0)
    steady = np.abs((weights * banded).sum(axis=0)) ** 2
    return steady, steady / ((weights * powers).sum(axis=0) + TINY)


class Probe:
    def __init__(self, heard: NDArray, played: NDArray, boldness: float, rng: np.random.Generator) -> None:
        """From the latest spectra of the microphone and of the output. `boldness` lifts the tones over noise."""
        banded = in_bands(np.abs(played) ** 2)
        # Between the partials of a chord, and in the quieter half of the time.
        floors = np.quantile([half.mean(axis=0) for half in np.split(banded, 2)], 0.3, axis=2).min(axis=0) + TINY
        bands = banded.mean(axis=0).sum(axis=1)
        masked = SHARE_OF_NEIGHBOURS * np.convolve(bands, [0.3, 1, 0.5], "same") + SHARE_OF_WHOLE * bands.sum()
        powers = np.clip(masked, boldness * OVER_FLOOR * floors, MOST_OVER_FLOOR * floors)
        whole = (np.abs(played) ** 2).mean(axis=0).sum() + TINY
        noise_share = BAND_BINS * floors.sum() / whole
        allowed = whole * np.interp(noise_share, *SHARES_TOGETHER)
        self._amplitudes = np.sqrt(powers * min(1, allowed / powers.sum()))
        self.share_of_sound = float((self._amplitudes**2).sum() / whole)
        self._drawn = np.arange(len(powers)), rng.integers(BAND_BINS, size=len(powers))
        # The tones go in after the filter, and the loop goes through it. One that falls on a note says nothing.
        before = in_bands(np.abs(heard) ** 2).mean(axis=0)
        is_free = before[self._drawn] < 10 * np.quantile(before, 0.2, axis=1)
        self._passed = is_free * np.sqrt(np.minimum(1, bands / (before.sum(axis=1) + TINY)))
        self._phases = rng.uniform(0, 2 * np.pi, len(powers))

    def period(self, frames: int) -> NDArray:
        """`frames` is the window of the spectra."""
        spectrum, (bands, places) = np.zeros(frames // 2 + 1, complex), self._drawn
        spectrum[LOWEST_BIN + BAND_BINS * bands + places] = self._amplitudes * np.exp(1j * self._phases) * frames / 2
        return np.fft.irfft(spectrum, frames)

    def evidence(self, heard: NDArray) -> float:
        """The logarithm of how much better the drawn bins hold steady tones than any others might have."""
        odds = []
        for span in SPANS_HOPS:
            if len(heard) >= span:
                shares = _steady_part(heard[-span:])[1]
                fits = (1 - shares * POWER_RATIOS / (1 + POWER_RATIOS)) ** (1 - span) / (1 + POWER_RATIOS)
                fits = np.minimum((PRIORS * fits).sum(axis=0), BEST_FIT)
                odds.append(np.prod(fits[self._drawn] / fits.mean(axis=1)))
        return float(np.log(np.mean(odds))) if odds else 0.0

    def loop_gain(self, heard: NDArray) -> float:
        """The second highest that a tone has clearly come back with: a note may lie on one tone by chance."""
        steady, shares = (part[self._drawn] for part in _steady_part(heard))
        is_clear = shares > min(0.7, CLEAR_HOPS / len(heard))
        return float(np.sort(is_clear * np.sqrt(steady) * self._passed / self._amplitudes)[-2])
