"""Test signals and measurements that are independent of the code under test."""

import numpy as np
from scipy import optimize, signal

HALF_POWER_DB = -3.010299956639812


def db(amplitude):
    return 20 * np.log10(np.maximum(np.abs(amplitude), 1e-20))


def sine(freq_hz, frames, rate, amplitude=1.0):
    return amplitude * np.sin(2 * np.pi * freq_hz / rate * np.arange(frames))


def noise(shape, amplitude=0.5, seed=0):
    return np.random.default_rng(seed).uniform(-amplitude, amplitude, shape)


def butterworth(x, cutoff_hz, rate, order=1):
    """Return `x` filtered by SciPy's Butterworth high-pass, which is the tests' reference."""
    return signal.sosfilt(signal.butter(order, cutoff_hz, "highpass", fs=rate, output="sos"), x, axis=0)


def peak_above_db(x, freq_hz, rate, skip_frames=2000):
    """Return the peak level of the part of `x` above `freq_hz`. This measures a click in a low tone."""
    return db(np.abs(butterworth(x, freq_hz, rate, order=12)[skip_frames:]).max())


def response_at(impulse_response, freq_hz, rate):
    """Return the complex frequency response at `freq_hz`, computed from an impulse response."""
    return np.sum(impulse_response * np.exp(-2j * np.pi * freq_hz / rate * np.arange(len(impulse_response))))


def half_power_hz(impulse_response, rate):
    """Return the −3 dB frequency of a high-pass from its impulse response, or None if it has none."""

    def excess_db(freq_hz):
        return db(response_at(impulse_response, freq_hz, rate)) - HALF_POWER_DB

    return optimize.brentq(excess_db, 1, rate / 2) if excess_db(1) < 0 < excess_db(rate / 2) else None
