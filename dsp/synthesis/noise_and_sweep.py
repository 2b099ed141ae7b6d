"""Generates test signals. Each is a mono loop whose end joins its start without a click."""

import numpy as np
from numpy.typing import NDArray

from ..analysis.spectrum import fft_frames
from ..theory.decibels import db_to_amplitude

NOISE_RMS_DBFS = -20.0
TONE_PEAK_DBFS = -18.0
NOISE_LOOP_S = 8.0
SWEEP_LOOP_S = 8.0
SWEEP_FADE_S = 0.1
# Pink noise is flat below this frequency, where more power would only use up headroom.
PINK_CORNER_HZ = 8.0


def periodic_noise(magnitudes: NDArray, frames: int, seed: int) -> NDArray[np.float64]:
    """Return noise with an RMS of 1 and the given magnitude spectrum. An inverse FFT is periodic, so it loops."""
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(magnitudes))
    spectrum = magnitudes * np.exp(1j * phases)
    spectrum[0] = 0
    noise = np.fft.irfft(spectrum, frames)
    return noise / noise.std()


def white_noise(sample_rate: float) -> NDArray[np.float64]:
    frames = fft_frames(NOISE_LOOP_S, sample_rate)
    return db_to_amplitude(NOISE_RMS_DBFS) * periodic_noise(np.ones(frames // 2 + 1), frames, seed=1)


def pink_noise(sample_rate: float) -> NDArray[np.float64]:
    frames = fft_frames(NOISE_LOOP_S, sample_rate)
    magnitudes = np.maximum(np.fft.rfftfreq(frames, 1 / sample_rate), PINK_CORNER_HZ) ** -0.5
    return db_to_amplitude(NOISE_RMS_DBFS) * periodic_noise(magnitudes, frames, seed=2)


def smooth_edges(frames: int, rise_frames: float, fall_frames: float) -> NDArray[np.float64]:
    """Return an envelope that is 1 in the middle, with a raised-cosine fade at each end."""
    position = np.arange(frames)
    ramp = np.minimum(1, np.minimum(position / rise_frames, position[::-1] / fall_frames))
    return np.sin(np.pi / 2 * ramp) ** 2


def sweep(sample_rate: float) -> NDArray[np.float64]:
    """Return a logarithmic sine sweep from 20 Hz to 20 kHz, or as high as the sample rate allows."""
    frames = round(SWEEP_LOOP_S * sample_rate)
    freqs_hz = np.geomspace(20, min(20_000, 0.48 * sample_rate), frames)
    envelope = smooth_edges(frames, SWEEP_FADE_S * sample_rate, SWEEP_FADE_S * sample_rate)
    return db_to_amplitude(TONE_PEAK_DBFS) * envelope * np.sin(2 * np.pi * np.cumsum(freqs_hz) / sample_rate)
