"""What a howl looks like from the microphone alone. Music shows these signs too, so they only ever start a test."""

import numpy as np
from numpy.typing import NDArray

from ..analysis.spectrum import hann
from ..theory.decibels import power_to_db
from .short_spectra import BIN_HZ, TINY, hops, push

HELD_HOPS, TURN_HOPS = hops(0.2), 3
QUIETEST_LINE = 10 ** (-57 / 10)
OVER_NEIGHBOURS, NEIGHBOUR_BINS = 10 ** (12 / 10), 12
LOWEST_BIN = round(100 / BIN_HZ)
# A voice has its strongest held harmonics below this, and a small loudspeaker plays nothing there.
VOICE_BINS = round(475 / BIN_HZ)
STEADY, STEADY_AMONG_VOICES = 0.8, 0.98

ECHO_WINDOW_S, ECHO_INTERVAL_S = 0.5, 0.1
ECHO_BAND_HZ, ECHO_DELAYS_S = (500, 6500), (0.009, 0.3)
ECHO_PIECES, GROUP_DELAYS = 15, 30
ECHO_STANDS_OUT = 5.2
QUIETEST_ECHO_RMS = 10 ** (-50 / 20)

GROWTH_STEPS_DB = np.array([6, 14, 22, 30])
QUICKEST_STEP_HOPS, MOST_UNEVENNESS = 2, 2.0
GROWN_FOR_HOPS = hops(0.4)
MOST_SHARE_OF_OCTAVE = 0.01
GENERATOR_WOBBLE_DB, GENERATOR_LEAP_HOPS, GENERATOR_HOPS = 0.1, 3, 7


def held_lines(heard: NDArray, powers: NDArray) -> NDArray:
    """For each bin, the power of a line that stands out, keeps its frequency and does not fade; or else 0."""
    powers = (powers[-HELD_HOPS:] + powers[-HELD_HOPS - 1 : -1]) / 2
    held, lines = powers.min(axis=0), np.zeros(heard.shape[1])
    bins = LOWEST_BIN + np.flatnonzero(held[LOWEST_BIN:] >= max(QUIETEST_LINE, held[LOWEST_BIN:VOICE_BINS].max()))
    if len(bins):
        heard = heard[-HELD_HOPS - 1 :, bins]
        turns = heard[TURN_HOPS:] * heard[:-TURN_HOPS].conj()
        steadiness = np.abs((turns / (np.abs(turns) + TINY)).mean(axis=0))
        is_steady = steadiness > np.where(bins < VOICE_BINS, STEADY_AMONG_VOICES, STEADY)
        bins = bins[is_steady & (powers[-1, bins] > 0.3 * powers[:, bins].mean(axis=0))]
        neighbours = held.take(np.abs(bins[:, None] + np.arange(-NEIGHBOUR_BINS, NEIGHBOUR_BINS + 1)), mode="clip")
        bins = bins[held[bins] > OVER_NEIGHBOURS * np.sort(neighbours)[:, NEIGHBOUR_BINS]]
        lines[bins] = powers[-1, bins]
    return lines


def has_grown_like_a_howl(powers: NDArray, line_bin: int) -> bool:
    """By equal decibels in equal times, to a level that it has kept, and with no octave above it.

    An attack or a fade slows down in decibels. A loudspeaker that saturates adds odd harmonics, and instruments both.
    """
    line = powers[:, line_bin - 1 : line_bin + 2].sum(axis=1)
    below_db = power_to_db(line[-GROWN_FOR_HOPS:].mean()) - power_to_db(line)
    ages_hops = (below_db[::-1, None] > GROWTH_STEPS_DB).argmax(axis=0)
    steps_hops = np.diff(ages_hops)
    octave = powers[-GROWN_FOR_HOPS:, 2 * line_bin - 2 : 2 * line_bin + 3].sum()
    return bool(
        ages_hops[0] >= GROWN_FOR_HOPS
        and steps_hops.min() >= QUICKEST_STEP_HOPS
        and steps_hops.max() <= MOST_UNEVENNESS * steps_hops.min()
        and octave < MOST_SHARE_OF_OCTAVE * line[-GROWN_FOR_HOPS:].sum()
    )


class GeneratorWatch:
    """A generator's tones leap to their levels and keep them exactly. Someone is measuring, so they get no probe."""

    def __init__(self, bins: int) -> None:
        self._levels_db = np.full(bins, np.inf)  # kept, so that a dropout does not make them suspect

    def explains(self, powers: NDArray, lines: NDArray) -> bool:
        """Whether they are all of the held `lines`, and much of the sound."""
        now = np.sort(powers[-GENERATOR_HOPS:], axis=0)[GENERATOR_HOPS // 2]
        now_db, bins = power_to_db(now), np.flatnonzero((now > 0.01 * now.max()) | (lines > 0))
        past_db = power_to_db(powers[: -hops(1) : -1, bins]) - now_db[bins]
        kept_hops = (np.abs(past_db[:-GENERATOR_LEAP_HOPS]) > GENERATOR_WOBBLE_DB).argmax(axis=0)
        before_db = past_db[kept_hops + GENERATOR_LEAP_HOPS, np.arange(len(bins))]
        bins = bins[(kept_hops >= GENERATOR_HOPS) & (before_db < -40)]
        self._levels_db[bins] = now_db[bins]
        is_known = np.abs(now_db - self._levels_db) < GENERATOR_WOBBLE_DB
        return bool(is_known[lines > 0].all() and now[is_known].sum() > 0.3 * now.sum())


class EchoWatch:
    """Under speech a howl may show no line. But the sound then repeats itself after the loop's delay."""

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._samples = np.zeros(round(ECHO_WINDOW_S * sample_rate / ECHO_PIECES) * ECHO_PIECES, np.float32)
        self._ramp = np.linspace(0, 1, len(self._samples) // ECHO_PIECES, endpoint=False)
        self._window = np.minimum(1, 2 * hann(len(self._samples)))
        self._fresh_frames = 0
        self._earlier: list[NDArray] = []
        self.is_echoing = False

    def feed(self, samples: NDArray) -> None:
        push(self._samples, samples)
        self._fresh_frames += len(samples)
        if self._fresh_frames >= ECHO_INTERVAL_S * self._sample_rate:
            self._fresh_frames = 0
            self._earlier = [*self._earlier[-2:], self._cepstral_peaks()]
            # A voice's pitch makes peaks too, but they move.
            lasting = np.minimum(self._earlier[-1], 1.3 * self._earlier[0]).max() * (len(self._earlier) == 3)
            is_loud = self._samples[-len(self._samples) // 4 :].std() > QUIETEST_ECHO_RMS
            self.is_echoing = bool(is_loud and lasting > ECHO_STANDS_OUT)

    def _cepstral_peaks(self) -> NDArray:
        """For each delay, how far it stands above its neighbours."""
        low, high = (round(min(freq_hz, 0.45 * self._sample_rate) * ECHO_WINDOW_S) for freq_hz in ECHO_BAND_HZ)
        ripple = np.log(np.abs(np.fft.rfft(self._levelled() * self._window)[low:high]) + TINY)
        cepstrum = np.abs(np.fft.fft((ripple - ripple.mean()) * np.minimum(1, 20 * hann(len(ripple)))))
        first, last = (round(delay_s / ECHO_WINDOW_S * len(ripple)) for delay_s in ECHO_DELAYS_S)
        groups = cepstrum[first : last - (last - first) % GROUP_DELAYS].reshape(-1, GROUP_DELAYS)
        of_noise = np.sqrt(len(ripple)) / 2.2
        return (groups / np.maximum(np.sort(groups)[:, GROUP_DELAYS // 2, None], of_noise)).ravel()

    def _levelled(self) -> NDArray:
        """So that the pauses, where only the echo is heard, count as much as the vowels."""
        pieces = self._samples.reshape(ECHO_PIECES, -1)
        gains = 1 / np.sqrt(np.square(np.diff(pieces)).mean(axis=1) + 1e-10)
        edges = np.convolve(np.pad(gains, 1, "edge"), [0.5, 0.5], "valid")[:, None]
        return (pieces * (edges[:-1] + np.diff(edges, axis=0) * self._ramp)).ravel()
