"""Measures the gain from the output to the microphone by playing the cue, a short and quiet cluster of test tones.

The microphone is recorded during the test, but its sound is not sent to the output. The cue reverses its polarity once.
No note or hum does that, so a sound in the room cannot pass for the cue, even if it has the same frequencies.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..analysis.spectrum import hann
from ..theory.decibels import amplitude_to_db, db_to_amplitude

CUE_S, ATTACK_S, RELEASE_S = 0.48, 0.04, 0.1
REVERSAL_AT_S, REVERSAL_S = 0.28, 0.04
# The reversal interrupts the build-up of the sound in a room, which lowers the measured gain by about this much.
REVERSAL_LOSS_DB = 0.8
HOP_S = 0.02  # half a window
LONGEST_DELAY_S = 0.3
# The tones are 25 cents away from concert pitch, so that few instruments mask them. They are as close together as the
# analysis window can resolve.
LOWEST_TONE_HZ, HIGHEST_TONE_HZ, LEAST_SPACING_HZ = 440 * 2 ** (-13.75 / 12), 12_000, 100
OVER_BACKGROUND = db_to_amplitude(26)
QUIETEST_TONE = db_to_amplitude(-70)
# A laptop's limiter would reduce a higher peak, and the measured loop gain would be too low.
LOUDEST_RMS, LOUDEST_PEAK = db_to_amplitude(-36), db_to_amplitude(-32)
# A tone has reached the microphone if the cue's envelope explains this fraction of the variation at its frequency, and
# the tone is well above the noise.
LEAST_EXPLAINED, LEAST_OVER_NOISE = 0.3, 6
# The cue has reached the microphone if the squares of those fractions add up to this. That takes three clear tones, or
# many unclear ones.
LEAST_SCORE = 2.0
STEADY_FREQUENCIES = 256  # how many frequencies are tried for a steady sound near each tone. They are 0.2 Hz apart
WELL_EXPLAINED = 0.55  # a tone's gain is trusted only above this fraction
TINY = 1e-18


class LoopGain(NamedTuple):
    """The measured gain of the feedback path, and whether a path was found."""

    gain_db: float  # the gain at the loudest tone, or if no path was found, the most that the noise could hide
    is_found: bool


def _tones_hz(sample_rate: float) -> NDArray:
    """Return the frequencies of the cue's tones. They lie on a scale of quarter tones."""
    tones_hz = [LOWEST_TONE_HZ]
    for freq_hz in LOWEST_TONE_HZ * 2 ** (np.arange(150) / 24):
        if tones_hz[-1] + LEAST_SPACING_HZ <= freq_hz < min(HIGHEST_TONE_HZ, 0.45 * sample_rate):
            tones_hz.append(freq_hz)
    return np.array(tones_hz)


def _envelope(times_s: NDArray) -> NDArray:
    """Return the cue's amplitude at these times. It fades in to 1, changes to −1, and fades out."""
    fades = np.sin(np.pi / 2 * np.clip(np.minimum(times_s / ATTACK_S, (CUE_S - times_s) / RELEASE_S), 0, 1)) ** 2
    return fades * np.sin(np.pi * np.clip((REVERSAL_AT_S - times_s) / REVERSAL_S, -0.5, 0.5))


def _demodulated(samples: NDArray, freqs_hz: NDArray, sample_rate: float) -> NDArray:
    """Return the complex amplitude of each frequency in each short analysis window, as (windows, frequencies).

    For a steady sine at one of `freqs_hz`, every window gives the sine's amplitude and the same phase.
    """
    hop = round(HOP_S * sample_rate)
    windows = sliding_window_view(samples, 2 * hop)[::hop] * (hann(2 * hop) * 2 / hop)
    turns = -2j * np.pi * freqs_hz / sample_rate
    return (
        windows @ np.exp(np.outer(np.arange(2 * hop), turns)) * np.exp(np.outer(hop * np.arange(len(windows)), turns))
    )


def _smoothed(values: NDArray) -> NDArray:
    """Smooth `values` along the last axis, by averaging each entry with its two neighbours in the ratio 1:2:1."""
    padded = np.concatenate([values[..., :1], values, values[..., -1:]], axis=-1)
    return (padded[..., :-2] + 2 * values + padded[..., 2:]) / 4


def _fit_envelopes(tones: NDArray, envelopes: NDArray, weights: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Fit each tone as a multiple of the cue's envelope plus one steady sine, by weighted least squares.

    The sine stands for hum or a held note near the tone's frequency. `tones` and `weights` are (windows, tones), and
    `envelopes` is (delays, windows). Three arrays of (delays, tones) are returned: the envelope's amplitude, the
    weighted power that it explains, and that power as a fraction of what the best sine alone leaves unexplained.
    """
    envelopes, total_weights = envelopes[:, :, None], weights.sum(axis=0)
    # A Fourier transform correlates with the sines of all frequencies at once. These arrays have an axis for frequency.
    sine_in_tones, sine_in_envelopes = (
        np.fft.fft(weights * values, STEADY_FREQUENCIES, axis=-2) / np.sqrt(total_weights)
        for values in (tones, envelopes)
    )
    errors_of_sine = (weights * np.abs(tones) ** 2).sum(axis=0) - np.abs(sine_in_tones) ** 2
    norms = (weights * envelopes**2).sum(axis=1, keepdims=True) - np.abs(sine_in_envelopes) ** 2 + TINY
    products = (weights * envelopes * tones).sum(axis=1, keepdims=True) - sine_in_envelopes.conj() * sine_in_tones
    amplitudes = np.abs(products) / norms
    errors = errors_of_sine - amplitudes**2 * norms
    best_amplitudes = np.take_along_axis(amplitudes, errors.argmin(axis=1, keepdims=True), axis=1)[:, 0]
    least_error_of_sine = errors_of_sine.min(axis=0)
    explained_powers = least_error_of_sine - errors.min(axis=1)
    return best_amplitudes, explained_powers, explained_powers / (least_error_of_sine + TINY)


class Cue:
    """A short cluster of test tones that measures the gain from the loudspeaker to the microphone.

    Each tone is only as loud as it must be to rise above the `background` noise at its frequency.
    """

    def __init__(self, background: NDArray, sample_rate: float) -> None:
        self._sample_rate, self._tones_hz = sample_rate, _tones_hz(sample_rate)
        levels = np.abs(_demodulated(background, self._tones_hz, sample_rate)).mean(axis=0)
        wanted = np.maximum(OVER_BACKGROUND * _smoothed(levels), QUIETEST_TONE)
        # Use the highest limit per tone that keeps the sum soft, so that tones in quiet bands stay well above the
        # noise.
        capped = np.minimum(wanted, np.geomspace(QUIETEST_TONE, LOUDEST_RMS, 30)[:, None])
        amplitudes = capped[(capped**2).sum(axis=1) / 2 <= LOUDEST_RMS**2][-1]
        times_s = np.arange(round(CUE_S * sample_rate)) / sample_rate
        partials = enumerate(zip(self._tones_hz, amplitudes, strict=True))
        tones = np.sum([size * np.sin(2 * np.pi * hz * times_s + k**2) for k, (hz, size) in partials], axis=0)
        clipped = tones.clip(-LOUDEST_PEAK, LOUDEST_PEAK)  # this clips only when the background is loud
        self.samples = _envelope(times_s) * clipped
        self._amplitudes = amplitudes * (clipped @ tones) / (tones @ tones)

    def loop_gain(self, heard: NDArray, start_s: float, response: Callable[[NDArray], NDArray]) -> LoopGain:
        """Estimate the gain of the acoustic feedback path from `heard`, the microphone's recording of the test tones.

        The tones started `start_s` into `heard`. They were played without the program's filter, but real feedback would
        pass through that filter. So the measured gain is multiplied by `response`, the filter's frequency response.
        """
        tones = _demodulated(heard, self._tones_hz, self._sample_rate)
        # A voice also has energy between the tones. The level beside a tone shows how far each hop can be trusted.
        beside = [_demodulated(heard, self._tones_hz + side * 50, self._sample_rate) for side in (-1, 1)]
        noise = _smoothed(np.mean(np.abs(beside) ** 2, axis=0))
        weights = 1 / (noise + np.quantile(noise, 0.15, axis=0) + TINY)
        times_s = HOP_S * (1 + np.arange(len(tones))) - start_s - np.arange(0, LONGEST_DELAY_S, HOP_S)[:, None]
        returned, over_noise, explained = _fit_envelopes(tones, _envelope(times_s), weights)
        delay = (explained**2).sum(axis=1).argmax()
        gains = returned[delay] / self._amplitudes * np.abs(response(self._tones_hz))
        has_returned = (explained[delay] > LEAST_EXPLAINED) & (over_noise[delay] > LEAST_OVER_NOISE)
        # After a long delay, the recording misses the end of the cue, so a chance match is more likely.
        missed_s = max(0.0, CUE_S - times_s[delay, -1])
        if (explained[delay, has_returned] ** 2).sum() < LEAST_SCORE * (1 + missed_s / RELEASE_S):
            return LoopGain(float(amplitude_to_db(2 * np.quantile(gains, 0.75))), is_found=False)
        *_, second, first = np.sort(gains * has_returned * (explained[delay] > WELL_EXPLAINED))
        gain = min(first, 2 * second) or np.median(gains[has_returned])  # a note may match one tone by chance
        return LoopGain(float(amplitude_to_db(gain)) + REVERSAL_LOSS_DB, is_found=True)
