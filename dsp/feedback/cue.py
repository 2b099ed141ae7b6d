"""A soft cluster of tones that measures the gain from the output to the microphone, while the microphone is shut."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..analysis.spectrum import hann
from ..theory.decibels import amplitude_to_db, db_to_amplitude

CUE_S, ATTACK_S, RELEASE_S = 0.48, 0.04, 0.1
HOP_S = 0.02  # half a window
LONGEST_DELAY_S = 0.3
# An eighth of a tone from concert pitch, so that no instrument plays them, and as close as the window can separate.
LOWEST_TONE_HZ, HIGHEST_TONE_HZ, LEAST_SPACING_HZ = 440 * 2 ** (-13.75 / 12), 12_000, 100
OVER_BACKGROUND = db_to_amplitude(26)
QUIETEST_TONE = db_to_amplitude(-70)
# A laptop's limiter would turn a higher peak down, and the loop would read too low.
LOUDEST_RMS, LOUDEST_PEAK = db_to_amplitude(-36), db_to_amplitude(-32)
# A tone has come back if the cue's envelope explains this share of its frequency's changes, well clear of the noise.
LEAST_EXPLAINED, LEAST_OVER_NOISE, LEAST_RETURNED_TONES = 0.3, 6, 6
WELL_EXPLAINED = 0.55  # only then is its gain believed
TINY = 1e-18


class LoopGain(NamedTuple):
    gain_db: float  # at the loudest tone. If no loop was found, the most that the noise could have hidden
    is_found: bool


def _tones_hz(sample_rate: float) -> NDArray:
    tones_hz = [LOWEST_TONE_HZ]
    for freq_hz in LOWEST_TONE_HZ * 2 ** (np.arange(150) / 24):
        if tones_hz[-1] + LEAST_SPACING_HZ <= freq_hz < min(HIGHEST_TONE_HZ, 0.45 * sample_rate):
            tones_hz.append(freq_hz)
    return np.array(tones_hz)


def _envelope(times_s: NDArray) -> NDArray:
    return np.sin(np.pi / 2 * np.clip(np.minimum(times_s / ATTACK_S, (CUE_S - times_s) / RELEASE_S), 0, 1)) ** 2


def _demodulated(samples: NDArray, freqs_hz: NDArray, sample_rate: float) -> NDArray:
    """(hops, frequencies). A steady sine at one of them reads as its own amplitude, with a constant phase."""
    hop = round(HOP_S * sample_rate)
    windows = sliding_window_view(samples, 2 * hop)[::hop] * (hann(2 * hop) * 2 / hop)
    turns = -2j * np.pi * freqs_hz / sample_rate
    return (
        windows @ np.exp(np.outer(np.arange(2 * hop), turns)) * np.exp(np.outer(hop * np.arange(len(windows)), turns))
    )


def _smoothed(values: NDArray) -> NDArray:
    """Over neighbouring tones."""
    padded = np.concatenate([values[..., :1], values, values[..., -1:]], axis=-1)
    return (padded[..., :-2] + 2 * values + padded[..., 2:]) / 4


class Cue:
    """Each tone is only as loud as the `background` at its frequency makes necessary."""

    def __init__(self, background: NDArray, sample_rate: float) -> None:
        self._sample_rate, self._tones_hz = sample_rate, _tones_hz(sample_rate)
        levels = np.abs(_demodulated(background, self._tones_hz, sample_rate)).mean(axis=0)
        wanted = np.maximum(OVER_BACKGROUND * _smoothed(levels), QUIETEST_TONE)
        # The highest cap on each tone that keeps the sum soft, so that tones in quiet bands stay well over the noise.
        capped = np.minimum(wanted, np.geomspace(QUIETEST_TONE, LOUDEST_RMS, 30)[:, None])
        amplitudes = capped[(capped**2).sum(axis=1) / 2 <= LOUDEST_RMS**2][-1]
        times_s = np.arange(round(CUE_S * sample_rate)) / sample_rate
        partials = enumerate(zip(self._tones_hz, amplitudes, strict=True))
        tones = np.sum([size * np.sin(2 * np.pi * hz * times_s + k**2) for k, (hz, size) in partials], axis=0)
        clipped = tones.clip(-LOUDEST_PEAK, LOUDEST_PEAK)  # which happens only over a loud background
        self.samples = _envelope(times_s) * clipped
        self._amplitudes = amplitudes * (clipped @ tones) / (tones @ tones)

    def loop_gain(self, heard: NDArray, start_s: float, response: Callable[[NDArray], NDArray]) -> LoopGain:
        """The cue left `start_s` into `heard`. It went round the filter, whose `response` is part of the loop."""
        tones = _demodulated(heard, self._tones_hz, self._sample_rate)
        # A voice also fills the gaps beside a tone, so those say how far each moment of it can be trusted.
        beside = [_demodulated(heard, self._tones_hz + side * 50, self._sample_rate) for side in (-1, 1)]
        noise = _smoothed(np.mean(np.abs(beside) ** 2, axis=0))
        weights = 1 / (noise + np.quantile(noise, 0.15, axis=0) + TINY)

        def centred(values: NDArray) -> NDArray:
            """Without what is steady, such as hum."""
            return values - (weights * values).sum(axis=-2, keepdims=True) / weights.sum(axis=0)

        # A weighted least-squares fit of the envelope to each tone, at each delay.
        times_s = HOP_S * (1 + np.arange(len(tones))) - start_s - np.arange(0, LONGEST_DELAY_S, HOP_S)[:, None]
        envelopes, tones = centred(_envelope(times_s)[:, :, None]), centred(tones)
        norms = (weights * envelopes**2).sum(axis=1) + TINY
        returned = np.abs((weights * envelopes * tones).sum(axis=1)) / norms
        over_noise = returned**2 * norms
        explained = over_noise / ((weights * np.abs(tones) ** 2).sum(axis=0) + TINY)
        delay = (explained**2).sum(axis=1).argmax()
        gains = returned[delay] / self._amplitudes * np.abs(response(self._tones_hz))
        has_returned = (explained[delay] > LEAST_EXPLAINED) & (over_noise[delay] > LEAST_OVER_NOISE)
        if has_returned.sum() < LEAST_RETURNED_TONES:
            return LoopGain(float(amplitude_to_db(2 * np.quantile(gains, 0.75))), is_found=False)
        *_, second, first = np.sort(gains * has_returned * (explained[delay] > WELL_EXPLAINED))
        gain = min(first, 2 * second) or np.median(gains[has_returned])  # a note may lie on one tone by chance
        return LoopGain(float(amplitude_to_db(gain)), is_found=True)
