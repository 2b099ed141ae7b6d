"""Tracks the pitch of a voice or an instrument, by the YIN method of de Cheveigné and Kawahara (2002)."""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

PITCH_RANGE_HZ = (55, 1100)
HOP_S, WINDOW_S = 0.01, 0.032
# Rumble is below this band. The harmonics inside the band are enough to find the pitch.
BAND_HZ = (130, 1500)
# A "dip" is a minimum of YIN's normalised difference. The lower it is, the more periodic the sound.
FIRST_DIP, VOICED_DIP = 0.08, 0.25
# An engine or a fire can be just periodic enough, but is seldom clearly so.
CLEAR_DIP, LEAST_CLEAR_SHARE = 0.15, 0.42
QUIETEST_SHARE, SILENT_POWER = 10 ** (-25 / 10), 10 ** (-90 / 10)
# A frame counts only in a run of at least RUN_FRAMES, in which the pitch changes by less than LARGEST_STEP per frame.
RUN_FRAMES, LARGEST_STEP = 5, 0.08
# A bass goes down to 31 Hz. In this range only steady notes count, because vocal fry and rumble are not steady.
BASS_RANGE_HZ, BASS_WINDOW_S = (29, 64), 0.07
# The first band finds a pure tone. The others find harmonics above more and more rumble.
BASS_BANDS_HZ = ((25, 400), (70, 500), (140, 800))
NOTE_FRAMES, NOTE_WITHIN, NOTE_DIP = 9, 0.012, 0.13
FAST_FFT_STEP = 2**12  # An FFT is slow if its size has a large prime factor.


def _band_passed(sound: NDArray, sample_rate: float, low_hz: float, high_hz: float) -> NDArray:
    size = -(-len(sound) // FAST_FFT_STEP) * FAST_FFT_STEP
    freqs_hz = np.maximum(np.fft.rfftfreq(size, 1 / sample_rate), 1)
    gains = 1 / np.sqrt((1 + (low_hz / freqs_hz) ** 10) * (1 + (freqs_hz / high_hz) ** 4))
    return np.fft.irfft(np.fft.rfft(sound, size) * gains)[: len(sound)]


def _dips(frames: NDArray, window: int) -> NDArray:
    """Return YIN's normalised difference for each frame and lag: 0 means periodic at that lag, and 1 means noise."""
    # The window stays inside the frame at every lag, so the correlation cannot wrap around, and needs no padding.
    lags, size = frames.shape[1] - window, 2 ** math.ceil(math.log2(frames.shape[1]))
    likeness = np.fft.irfft(np.fft.rfft(frames, size) * np.fft.rfft(frames[:, :window], size).conj())[:, :lags]
    sums = np.pad(np.cumsum(frames**2, axis=1), ((0, 0), (1, 0)))
    energies = sums[:, window : window + lags] - sums[:, :lags]
    differences = np.maximum(energies[:, :1] + energies - 2 * likeness, 0)
    return differences * np.arange(lags) / (np.cumsum(differences, axis=1) + 1e-30)


def voiced_pitches_hz(sound: NDArray, sample_rate: float) -> NDArray:
    """Return the pitch of each analysis window of `sound` that has a clear pitch.

    If the voice is high, it is analysed a second time with more of the low frequencies filtered out, so that rumble
    disturbs the result less.
    """
    pitches_hz = _track(sound, sample_rate, BAND_HZ[0])
    low_hz = 0.7 * float(np.median(pitches_hz)) if len(pitches_hz) else 0.0
    return _track(sound, sample_rate, low_hz) if low_hz > BAND_HZ[0] else pitches_hz


def bass_notes_hz(sound: NDArray, sample_rate: float, is_notched: Callable[[float], bool]) -> NDArray:
    """Return the pitch of each analysis window that holds a sustained note below the range of voices.

    `is_notched(freq_hz)` must return True if that frequency was filtered out of `sound` to remove mains hum.
    """
    notes_hz, hop = [], round(HOP_S * sample_rate)
    length = NOTE_FRAMES * hop + round(BASS_WINDOW_S * sample_rate)
    for band_hz in BASS_BANDS_HZ:
        pitches_hz, dips = _periods(sound, sample_rate, band_hz, BASS_RANGE_HZ[0], BASS_WINDOW_S)
        if len(dips) < NOTE_FRAMES:
            break
        spans_hz, span_dips = (sliding_window_view(values, NOTE_FRAMES) for values in (pitches_hz, dips))
        middles_hz = np.median(spans_hz, axis=1)
        is_held = (np.ptp(spans_hz, axis=1) < NOTE_WITHIN * middles_hz) & (span_dips.max(axis=1) < NOTE_DIP)
        notes_hz += [
            middles_hz[at]
            for at in np.flatnonzero(is_held & (middles_hz < BASS_RANGE_HZ[1]))
            if _is_one_note(sound[at * hop :][:length], sample_rate, middles_hz[at], is_notched)
        ]
    return np.array(notes_hz)


def _is_one_note(piece: NDArray, sample_rate: float, pitch_hz: float, is_notched: Callable[[float], bool]) -> bool:
    """True if the piece has the harmonics of a single note at `pitch_hz`.

    A chord, or a higher note with rumble, can repeat at the same period, but lacks some of the harmonics.
    """
    fundamental = np.exp(-2j * np.pi * pitch_hz / sample_rate * np.arange(len(piece)))
    windowed = (piece - piece.mean()) * np.hanning(len(piece))
    # `einsum` avoids BLAS, whose threads make so small a product many times slower on a busy computer.
    amplitudes = np.einsum("n,nk->k", windowed, np.vander(fundamental, 13, increasing=True))
    powers = np.abs(amplitudes) ** 2  # indexed by harmonic number
    first, second, higher = powers[1], powers[2], powers[3:].sum()
    is_nearly_pure = higher < 0.02 * first and second < 0.2 * first
    has_lowest = is_notched(pitch_hz) or is_notched(2 * pitch_hz) or (first > 0.01 * second and second > 0.08 * higher)
    return is_nearly_pure or (has_lowest and powers[[5, 7]].sum() > 0.01 * higher)


def _periods(
    sound: NDArray, sample_rate: float, band_hz: tuple[float, float], lowest_hz: float, window_s: float
) -> tuple[NDArray, NDArray]:
    """Return the most likely pitch of each analysis window in Hz, and how far from periodic that window is.

    The second array is the YIN algorithm's normalised difference. It is 0 for a perfectly periodic window, and 1 for a
    window that has no pitch or is too quiet.
    """
    window, longest, shortest = (round(s * sample_rate) for s in (window_s, 1 / lowest_hz, 1 / PITCH_RANGE_HZ[1]))
    if len(sound) < window + longest + RUN_FRAMES * HOP_S * sample_rate:
        return np.zeros(0), np.zeros(0)
    frames = sliding_window_view(_band_passed(sound, sample_rate, *band_hz), window + longest)
    frames = frames[:: round(HOP_S * sample_rate)]
    dips, powers = _dips(frames, window), frames.var(axis=1)
    before, here, after = dips[:, shortest - 1 : -2], dips[:, shortest:-1], dips[:, shortest + 1 :]
    # Choose the first dip that is nearly as deep as the deepest, because every multiple of a period is also a period.
    is_dip = (here <= before) & (here < after) & (here < 1.3 * here.min(axis=1, keepdims=True) + FIRST_DIP)
    at = np.arange(len(frames)), is_dip.argmax(axis=1)
    offsets = (before[at] - after[at]) / np.maximum(2 * (before[at] - 2 * here[at] + after[at]), 1e-9)
    is_heard = powers > max(SILENT_POWER, QUIETEST_SHARE * np.quantile(powers, 0.95))
    return sample_rate / (shortest + at[1] + np.clip(offsets, -1, 1)), np.where(is_dip.any(1) & is_heard, here[at], 1)


def _track(sound: NDArray, sample_rate: float, low_hz: float) -> NDArray:
    """Return the pitches found in `sound`, one for each analysis window, using only frequencies above `low_hz`.

    A window counts only if it is one of several in a row that have nearly the same pitch.
    """
    pitches_hz, dips = _periods(sound, sample_rate, (low_hz, BAND_HZ[1]), PITCH_RANGE_HZ[0], WINDOW_S)
    if not len(dips):
        return pitches_hz
    is_voiced = dips < VOICED_DIP
    goes_on = is_voiced[1:] & is_voiced[:-1] & (np.abs(np.diff(np.log(pitches_hz))) < LARGEST_STEP)
    runs = np.cumsum(np.append(0, ~goes_on))
    is_in_run = np.bincount(runs)[runs] >= RUN_FRAMES
    is_clear = np.count_nonzero(dips[is_in_run] < CLEAR_DIP) >= LEAST_CLEAR_SHARE * is_in_run.sum()
    return pitches_hz[is_in_run & is_clear]
