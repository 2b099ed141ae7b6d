"""Tests for acoustic feedback by modulating the output's phase in a random pattern, called the wobble.

The modulator is an all-pass filter, so it adds no sound of its own. The pattern can reach the microphone only through a
feedback path. So the test predicts the microphone signal from the output, once with the real pattern and several times
with decoy patterns. There is feedback if the real pattern gives the best prediction.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

STEP_S, STEPS = 0.025, 62  # the pattern is an integer with one bit for each step
LONGEST_S = STEP_S * STEPS
DEPTH_RAD = 0.8
# Shifting a low tone by DEPTH_RAD would garble all the sound above it. So the depth is designed for at least this
# frequency, or for this multiple of a bass tone, which would otherwise hardly be shifted.
LOWEST_DESIGN_HZ, HIGHEST_DESIGN_RATIO = 600, 2
BAND_HZ = 400  # the width of the band around the tone that is analysed
LOOP_MEMORY_S, LEAD_S = 0.3, 0.1  # the longest delay of the feedback path that is modelled, and a margin before it
OWN_LAGS, OWN_WEIGHT = 12, 3.0  # how many of the microphone's own past samples each model uses, and their weight
RIDGE, DECOYS = 0.05, 5
EDGE_S = 0.02  # the length of the fade at each end of the analysed sound
# `evidence` needs this much sound from before the test.
CONTEXT_S = LOOP_MEMORY_S + LEAD_S


def _log_evidence(regressors: NDArray, target: NDArray) -> float:
    """Return a score for how well `regressors` predict `target`. Higher is better.

    The score is the log marginal likelihood of a ridge regression, up to a constant. Unlike the prediction error alone,
    it penalises overfitting.
    """
    gram = regressors.conj().T @ regressors + RIDGE * len(target) * np.eye(regressors.shape[1])
    projection = regressors.conj().T @ target
    residual = np.vdot(target, target).real - np.vdot(projection, np.linalg.solve(gram, projection)).real
    return -len(target) * math.log(max(residual, 1e-12)) - np.linalg.slogdet(gram)[1]


class Wobble:
    """One test for acoustic feedback: a random pattern that modulates the output's phase, and a check for its return.

    The pattern is the integer `bits`, with one bit for each short time step. While the bit is 1, an all-pass filter
    shifts the output's phase at the frequency f back by 2·atan(depth · tan(πf/rate)). The shift changes smoothly
    between steps.
    """

    def __init__(self, tone_hz: float, sample_rate: float, rng: np.random.Generator) -> None:
        self._sample_rate = sample_rate
        design_hz = min(max(tone_hz, LOWEST_DESIGN_HZ), HIGHEST_DESIGN_RATIO * max(tone_hz, 1))
        self.depth = math.tan(DEPTH_RAD / 2) / math.tan(math.pi * design_hz / sample_rate)
        self.bits, *self._decoys = (2 * int(bits) for bits in rng.integers(2 ** (STEPS - 1), size=1 + DECOYS))

    def evidence(self, heard: NDArray, elapsed_s: float, tone_hz: float) -> float:
        """Return how strongly the microphone signal near `tone_hz` shows the phase modulation given to the output.

        The result is the natural logarithm of a likelihood ratio. It compares the real modulation pattern with the best
        alternative, which is a random decoy pattern or no modulation. `heard` is the microphone signal, and ends
        `elapsed_s` after the modulation began.
        """
        signal, times_s = self._baseband(heard, tone_hz)
        times_s += elapsed_s - len(heard) / self._sample_rate
        lags = round(LOOP_MEMORY_S * BAND_HZ)
        # Any smooth sound can be predicted from its own recent samples, so every model includes those.
        own, target = OWN_WEIGHT * sliding_window_view(signal, OWN_LAGS)[lags - OWN_LAGS : -1], signal[lags:]

        def score(bits: int) -> float:
            output = signal * np.exp(-1j * self._lag_rad(bits, times_s, tone_hz))
            return _log_evidence(np.hstack([own, sliding_window_view(output, lags - 1)[:-2]]), target)

        return score(self.bits) - max(map(score, [0, *self._decoys]))

    def _lag_rad(self, bits: int, times_s: NDArray, freq_hz: float) -> NDArray:
        """Return the phase lag that the pattern `bits` gives to the frequency `freq_hz` at each of these times."""
        steps, parts = np.divmod(np.clip(times_s / STEP_S, 0, STEPS), 1)
        before, after = ((bits >> (steps.astype(np.int64) + ahead)) & 1 for ahead in (0, 1))
        shares = before + (after - before) * parts**2 * (3 - 2 * parts)
        return 2 * np.arctan(shares * self.depth * math.tan(math.pi * freq_hz / self._sample_rate))

    def _baseband(self, samples: NDArray, middle_hz: float) -> tuple[NDArray, NDArray]:
        """Return the band around `middle_hz` as a complex baseband signal, and the time of each sample.

        The signal is sampled at BAND_HZ and normalised to a level of about 1.
        """
        duration_s, frames = len(samples) / self._sample_rate, np.arange(len(samples))
        edges = np.minimum(1, np.minimum(frames, frames[::-1]) / (EDGE_S * self._sample_rate))
        spectrum = np.fft.rfft(samples * np.sin(np.pi / 2 * edges) ** 2)
        middle, reach, edge = round(middle_hz * duration_s), round(BAND_HZ / 2 * duration_s), round(EDGE_S * BAND_HZ)
        signal = np.fft.ifft(np.fft.ifftshift(spectrum.take(np.arange(middle - reach, middle + reach), mode="clip")))
        times_s = np.arange(len(signal)) * duration_s / len(signal)
        return signal[edge:-edge] / (np.abs(signal).std() + np.abs(signal).mean() + 1e-20), times_s[edge:-edge]
