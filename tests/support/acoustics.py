"""Signals and measurements that owe nothing to the code under test."""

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
    return signal.sosfilt(signal.butter(order, cutoff_hz, "highpass", fs=rate, output="sos"), x, axis=0)


def peak_above_db(x, freq_hz, rate, skip_frames=2000):
    """The peak of what lies above `freq_hz`: the size of a click beside a low tone."""
    return db(np.abs(butterworth(x, freq_hz, rate, order=12)[skip_frames:]).max())


def response_at(impulse_response, freq_hz, rate):
    return np.sum(impulse_response * np.exp(-2j * np.pi * freq_hz / rate * np.arange(len(impulse_response))))


def half_power_hz(impulse_response, rate):
    def excess_db(freq_hz):
        return db(response_at(impulse_response, freq_hz, rate)) - HALF_POWER_DB

    return optimize.brentq(excess_db, 1, rate / 2) if excess_db(1) < 0 < excess_db(rate / 2) else None
