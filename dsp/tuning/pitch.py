"""A voice's pitch, frame by frame, by the YIN method of de Cheveigné and Kawahara (2002)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

PITCH_RANGE_HZ = (55, 1100)
HOP_S, WINDOW_S = 0.01, 0.032
# Rumble lies under this band, and the harmonics in it are enough to tell the pitch by.
BAND_HZ = (130, 1500)
FIRST_DIP, VOICED_DIP = 0.08, 0.25
# An engine or a fire can be just periodic enough, but is seldom clearly so.
CLEAR_DIP, LEAST_CLEAR_SHARE = 0.15, 0.42
QUIETEST_SHARE, SILENT_POWER = 10 ** (-25 / 10), 10 ** (-75 / 10)
# A frame counts only in a run of so many, each this near to the last.
RUN_FRAMES, LARGEST_STEP = 5, 0.08


def _band_passed(sound: NDArray, sample_rate: float, low_hz: float) -> NDArray:
    freqs_hz = np.maximum(np.fft.rfftfreq(len(sound), 1 / sample_rate), 1)
    gains = 1 / np.sqrt((1 + (low_hz / freqs_hz) ** 10) * (1 + (freqs_hz / BAND_HZ[1]) ** 4))
    return np.fft.irfft(np.fft.rfft(sound) * gains, len(sound))


def _dips(frames: NDArray, window: int) -> NDArray:
    """For each frame and lag, how unlike itself the sound is after that lag: 0 is periodic, and 1 is noise."""
    lags, size = frames.shape[1] - window, 2 * frames.shape[1]
    likeness = np.fft.irfft(np.fft.rfft(frames, size) * np.fft.rfft(frames[:, :window], size).conj())[:, :lags]
    sums = np.pad(np.cumsum(frames**2, axis=1), ((0, 0), (1, 0)))
    energies = sums[:, window : window + lags] - sums[:, :lags]
    differences = np.maximum(energies[:, :1] + energies - 2 * likeness, 0)
    return differences * np.arange(lags) / (np.cumsum(differences, axis=1) + 1e-30)


def voiced_pitches_hz(sound: NDArray, sample_rate: float) -> NDArray:
    """One for each hop that has a clear pitch. For a high voice, a second look leaves out more of the rumble."""
    pitches_hz = _track(sound, sample_rate, BAND_HZ[0])
    low_hz = 0.7 * float(np.median(pitches_hz)) if len(pitches_hz) else 0.0
    return _track(sound, sample_rate, low_hz) if low_hz > BAND_HZ[0] else pitches_hz


def _track(sound: NDArray, sample_rate: float, low_hz: float) -> NDArray:
    window, (longest, shortest) = round(WINDOW_S * sample_rate), (round(sample_rate / hz) for hz in PITCH_RANGE_HZ)
    if len(sound) < window + longest + RUN_FRAMES * HOP_S * sample_rate:
        return np.zeros(0)
    frames = sliding_window_view(_band_passed(sound, sample_rate, low_hz), window + longest)
    frames = frames[:: round(HOP_S * sample_rate)]
    dips, powers = _dips(frames, window), frames.var(axis=1)
    before, here, after = dips[:, shortest - 1 : -2], dips[:, shortest:-1], dips[:, shortest + 1 :]
    # The first dip that is nearly as deep as any, since every multiple of a period is a period too.
    is_dip = (here <= before) & (here < after) & (here < 1.3 * here.min(axis=1, keepdims=True) + FIRST_DIP)
    at = np.arange(len(frames)), is_dip.argmax(axis=1)
    offsets = (before[at] - after[at]) / np.maximum(2 * (before[at] - 2 * here[at] + after[at]), 1e-9)
    pitches_hz = sample_rate / (shortest + at[1] + np.clip(offsets, -1, 1))
    is_heard = powers > max(SILENT_POWER, QUIETEST_SHARE * np.quantile(powers, 0.95))
    is_voiced = is_dip.any(axis=1) & (here[at] < VOICED_DIP) & is_heard
    goes_on = is_voiced[1:] & is_voiced[:-1] & (np.abs(np.diff(np.log(pitches_hz))) < LARGEST_STEP)
    runs = np.cumsum(np.append(0, ~goes_on))
    counts = np.bincount(runs)[runs] >= RUN_FRAMES
    is_clear = np.count_nonzero(here[at][counts] < CLEAR_DIP) >= LEAST_CLEAR_SHARE * counts.sum()
    return pitches_hz[counts & is_clear]
