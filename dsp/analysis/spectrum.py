"""Computes a spectrum for display, at logarithmically spaced frequencies.

The spectrum is smooth at high frequencies and detailed at low ones. It is scaled so that a sine shows its true level.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..theory.constants import LOWEST_AUDIO_RATE_HZ

LOWEST_HZ, POINTS_PER_OCTAVE = 10.0, 96
# Each point sums the power under a bell about 1/12 octave wide at half height, so pink noise reads flat.
BELL_SIGMA_OCTAVES = 1 / 28
# With a narrower bell, a sine's level would depend on where it falls between two bins.
NARROWEST_SIGMA_BINS = 0.65
BELL_REACH_SIGMAS = 6
# A long window separates 50 Hz from 60 Hz; a short one follows syllables.
LONG_WINDOW_S = 0.34
SHORT_WINDOW_S = 0.085
# Hann windows that overlap by three quarters weigh every sample alike.
HOPS_PER_WINDOW = 4
# Under a Hann window, the bin powers of a real FFT add up to the sound's mean square if they are multiplied by this and
# divided by frames². The window keeps 3/8 of the power, and the real FFT holds half of that.
HANN_POWER_SCALE = 16 / 3
CROSSOVER_HZ = (500.0, 1000.0)
# At the edge of a syllable, one window can read 40 dB more than the other. The crossover fades evenly in dB over this
# range, so that the curve has no sudden step.
CROSSOVER_DEPTH_DB = 40


def hann(frames: int) -> NDArray[np.float64]:
    """Return a periodic Hann window."""
    return np.hanning(frames + 1)[:-1]


def slowness(sample_rate: float) -> float:
    """Return how many times slower than audio a sensor's sample rate is, or 1 at an audio rate.

    Built-in sounds and analysis windows are stretched by this factor, so that they still have enough samples.
    """
    return max(1.0, LOWEST_AUDIO_RATE_HZ / sample_rate)


def fft_frames(duration_s: float, sample_rate: float) -> int:
    """Return the FFT size for a window of about `duration_s`: the nearest power of two on a logarithmic scale.

    The window is stretched at a sensor's rate.
    """
    return 2 ** round(np.log2(duration_s * slowness(sample_rate) * sample_rate))


class _Bands:
    """Computes the power around each of `freqs_hz`, using an FFT of one size.

    `LogSpectrum` blends a long FFT for low frequencies with a short FFT for high ones. Each power is multiplied by its
    entry in `shares`, which is this FFT's weight in that blend.
    """

    def __init__(self, freqs_hz: NDArray, shares: NDArray, frames: int, sample_rate: float) -> None:
        self.frames = frames
        self._stale_frames, self._latest = 0, np.zeros(0)
        self._window = (hann(frames) * 4).astype(np.float32)
        centres = freqs_hz * frames / sample_rate
        relative_sigma = BELL_SIGMA_OCTAVES * np.log(2)
        sigmas = np.maximum(centres * relative_sigma, NARROWEST_SIGMA_BINS)[:, None]

        # High bins are summed into pools much narrower than the bell, so that each point needs only a few dozen terms.
        bins = frames // 2 + 1
        edges = np.exp(np.arange(0, np.log(bins), relative_sigma / 4)).astype(int)
        self._pool_starts = np.unique(np.concatenate([[0], edges]))
        pool_centres = (self._pool_starts + np.append(self._pool_starts[1:], bins) - 1) / 2
        first = np.searchsorted(pool_centres, centres - BELL_REACH_SIGMAS * sigmas[:, 0])
        last = np.searchsorted(pool_centres, centres + BELL_REACH_SIGMAS * sigmas[:, 0])
        pools = first[:, None] + np.arange((last - first).max())
        self._first_pools = first
        self._pooled = self._runs = np.zeros(0)

        def bell(distance_bins: NDArray) -> NDArray:
            return np.exp(-0.5 * (distance_bins / sigmas) ** 2)

        # Include the spectrum's mirror image above Nyquist. Without it, noise would seem to fall near Nyquist.
        places = pool_centres.take(pools, mode="clip")
        weights = (bell(places - centres[:, None]) + bell(frames - places - centres[:, None])) * (pools < last[:, None])
        # Scale each bell by what it would read for a full-scale sine at its centre.
        lobe = np.round(centres)[:, None] + np.arange(-3, 4) - centres[:, None]
        hann_response = np.sinc(lobe) + (np.sinc(lobe - 1) + np.sinc(lobe + 1)) / 2
        scales = shares / (bell(lobe) * hann_response**2).sum(axis=1)
        self._weights = (weights * scales[:, None]).astype(np.float32)

    def power(self, signals: NDArray, fresh_frames: int | None) -> NDArray:
        """Return the power of each signal at each frequency. `LogSpectrum.power` explains the arguments."""
        self._stale_frames += self.frames if fresh_frames is None else fresh_frames
        if self._stale_frames >= self.frames // HOPS_PER_WINDOW or len(signals) != len(self._latest):
            self._stale_frames = 0
            if len(signals) != len(self._pooled):
                self._pooled = np.zeros((len(signals), len(self._pool_starts) + self._weights.shape[1]), np.float32)
                self._runs = sliding_window_view(self._pooled, self._weights.shape[1], axis=1)
            # With any other `norm`, NumPy works in float64.
            spectra = np.fft.rfft(signals[:, -self.frames :] * self._window, norm="forward")
            squares = np.square(spectra.view(spectra.real.dtype))  # the real and the imaginary part of each bin
            np.add.reduceat(squares, 2 * self._pool_starts, axis=1, out=self._pooled[:, : len(self._pool_starts)])
            self._latest = np.einsum("spk,pk->sp", self._runs[:, self._first_pools], self._weights)
        return self._latest


class LogSpectrum:
    """Computes power spectra at the log-spaced frequencies `freqs_hz`. A full-scale sine reads 1."""

    def __init__(self, sample_rate: float) -> None:
        lowest_hz, *crossover_hz = np.divide([LOWEST_HZ, *CROSSOVER_HZ], slowness(sample_rate))
        octaves = np.log2(sample_rate / 2 / lowest_hz)
        self.freqs_hz = np.geomspace(lowest_hz, sample_rate / 2, round(octaves * POINTS_PER_OCTAVE))
        steepness = np.log(10) * CROSSOVER_DEPTH_DB / 20
        balance = np.tanh(np.interp(np.log(self.freqs_hz), np.log(crossover_hz), [-steepness, steepness]))
        short_share = (1 + balance / balance[-1]) / 2
        self._in_long, self._in_short = slice(np.sum(short_share < 1)), slice(np.sum(short_share == 0), None)
        self._long, self._short = (
            _Bands(self.freqs_hz[part], shares[part], fft_frames(window_s, sample_rate), sample_rate)
            for part, shares, window_s in (
                (self._in_long, 1 - short_share, LONG_WINDOW_S),
                (self._in_short, short_share, SHORT_WINDOW_S),
            )
        )
        self.frames = self._long.frames

    def power(self, signals: NDArray, fresh_frames: int | None = None) -> NDArray:
        """Return the power spectrum of each row of `signals`, as an array of the shape (signals, frequencies).

        Each row must have at least `self.frames` samples, with the newest last. `fresh_frames` is the number of samples
        that are new since the last call. If it is given, the previous FFT result is reused until enough new samples
        have arrived.
        """
        power = np.zeros((len(signals), len(self.freqs_hz)), np.float32)
        power[:, self._in_long] = self._long.power(signals, fresh_frames)
        power[:, self._in_short] += self._short.power(signals, fresh_frames)
        return power
