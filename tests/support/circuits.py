"""Simulates circuits on a sound card from their impedances. Nothing here comes from the code under test."""

import numpy as np


def rc_response(resistance_ohm, capacitance_farad, load_ohm=np.inf):
    """Return the frequency response of an RC high-pass, as a function. The load is in parallel with the resistor."""
    lower_ohm = 1 / (1 / resistance_ohm + 1 / load_ohm)
    return lambda freqs_hz: lower_ohm / (lower_ohm + 1 / (2j * np.pi * (freqs_hz + 1e-9) * capacitance_farad))


def first_order(cutoff_hz):
    """Return the frequency response of an unloaded RC high-pass with this cutoff, as a function."""
    return rc_response(1000, 1 / (2 * np.pi * 1000 * cutoff_hz))


def wire(freqs_hz):
    """Return the frequency response of a plain wire, which is 1 everywhere."""
    return np.ones(len(freqs_hz))


def through(sound, response, rate):
    """Return `sound` filtered by a frequency response, using circular convolution."""
    return np.fft.irfft(np.fft.rfft(sound) * response(np.fft.rfftfreq(len(sound), 1 / rate)), len(sound))


def pink(frames, rate, seed=0):
    """Return pink noise with an RMS level of −20 dBFS."""
    white = np.random.default_rng(seed).normal(size=frames)
    sound = through(white, lambda freqs_hz: np.maximum(freqs_hz, 8) ** -0.5, rate)
    return 0.1 * sound / sound.std()


def recording(response, rate=48000, seconds=4.5, gain=0.6, dirt_db=-40, seed=0, mains_hz=50):
    """Simulate a stereo recording of pink noise before and after a circuit with this `response`.

    Each input has its own noise and the same hum. Both are at `dirt_db` relative to the signal.
    """
    frames, rng = int(seconds * rate), np.random.default_rng(seed + 1000)
    before = pink(2 * frames, rate, seed)
    sound = np.column_stack([before, gain * through(before, response, rate)])[:frames]
    hum = sum(np.sin(2 * np.pi * mains_hz * k * np.arange(frames) / rate + k) / k for k in (1, 2, 3, 5, 7, 11, 13))
    return sound + 0.1 * 10 ** (dirt_db / 20) * (rng.normal(size=sound.shape) + (hum / hum.std())[:, None])
