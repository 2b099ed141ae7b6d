"""Suggests the gentlest high-pass that leaves a voice intact and removes the noise below it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..analysis.spectrum import hann
from ..theory.circuit import analog_gain
from ..theory.decibels import amplitude_to_db, power_to_db
from .hum import MAINS_HZ, MOST_DRIFT_HZ, NOTCH_HZ, Hum, find_hum, is_like_hum, without_hum
from .pitch import HOP_S, bass_notes_hz, voiced_pitches_hz

ANALYSIS_RATE_HZ = 8000
LONGEST_PIECE_S = 20
LEAST_VOICED_S, LEAST_VOICED_SHARE = 0.4, 0.04
LEAST_BASS_HOPS = 6
LOWEST_QUANTILE = 0.05  # the very lowest pitches are vocal fry or tracking errors
VOICE_LOSS_DB = 0.5  # the loss then stays near 1 dB even if the detected pitch is 10 % too high
RUMBLE_HZ, LEAST_FALL_DB = 25.0, 14.0
# The slope is judged at RUMBLE_HZ, or at this fraction of the lowest pitch if that is lower. With a bass, no slope can
# remove much at 25 Hz.
HIGHEST_RUMBLE_SHARE = 0.4
ORDERS = (2, 3, 4, 6)
RUMBLE_BAND_SHARE = 0.7  # sound below this fraction of the lowest pitch counts as rumble
# Noise this far below the voice is not worth reporting.
NEGLIGIBLE_DB = -30.0
QUIET_ENOUGH_DB = -15.0
# A bass with almost no overtones can be detected only by its fundamental, and rumble can mask that.
DARK_ABOVE_HZ, DARK_SHARE, HIDING_RUMBLE_DB, LOWEST_NOTE_HZ = 250, 0.003, -18.0, 33


@dataclass(frozen=True)
class Suggestion:
    """A suggested cutoff and order, with the pitch, hum and rumble that were found.

    If the sound has no clear pitch, there is no cutoff, and only the hum is reported.
    """

    hum_hz: int | None = None
    lowest_pitch_hz: float | None = None
    cutoff_hz: float | None = None
    order: int | None = None
    rumble_hz: float | None = None  # the frequency at which the rumble is strongest
    rumble_db: float | None = None  # the rumble's level relative to the voice
    is_hum_in_voice: bool = False
    may_hide_a_note: bool = False  # True if no cutoff is suggested because the rumble may mask a bass note

    def loss_db(self, freq_hz: float) -> float:
        """Return the attenuation of the suggested filter at `freq_hz`, as a positive number of dB."""
        assert self.cutoff_hz and self.order
        return float(_loss_db(freq_hz, self.cutoff_hz, self.order))


def _loss_db(freqs_hz: NDArray | float, cutoff_hz: float, order: int) -> NDArray:
    return -amplitude_to_db(analog_gain(freqs_hz, cutoff_hz, order))


def _spectrum(excerpts: list[NDArray]) -> tuple[NDArray, NDArray]:
    """Return the frequencies and the mean power spectrum of the excerpts, from 10 Hz up in steps of 2 Hz.

    The spectrum is scaled so that its sum is the mean square of the samples in that frequency range.
    """
    frames = ANALYSIS_RATE_HZ // 2
    padded = [np.pad(sound, (0, max(0, frames - len(sound)))) for sound in excerpts]
    pieces = [sound[at : at + frames] for sound in padded for at in range(0, len(sound) - frames + 1, frames // 2)]
    powers = np.mean(np.abs(np.fft.rfft(np.array(pieces) * hann(frames))) ** 2, axis=0) * 16 / 3 / frames**2
    return 2.0 * np.arange(5, len(powers)), powers[5:]


def suggest(excerpts: list[NDArray]) -> Suggestion:
    """Suggest a high-pass filter for one or more excerpts of mono sound.

    The excerpts must have the sample rate ANALYSIS_RATE_HZ, and must not contain NaN or infinity.
    """
    counts = [math.ceil(len(sound) / LONGEST_PIECE_S / ANALYSIS_RATE_HZ) for sound in excerpts]
    excerpts = [
        piece
        for sound, n in zip(excerpts, counts, strict=True)
        if n
        for piece in np.array_split(sound.astype(float), n)
    ]
    hum = find_hum(excerpts, ANALYSIS_RATE_HZ)
    if hum:
        excerpts = [without_hum(sound, ANALYSIS_RATE_HZ, hum) for sound in excerpts]

    def is_notched(freq_hz: float) -> bool:
        return hum is not None and abs(math.remainder(freq_hz, hum.exact_hz)) < 2 * NOTCH_HZ

    def tracked(track: Callable[[NDArray, float], NDArray]) -> NDArray:
        found_hz = np.concatenate([[], *(track(sound, ANALYSIS_RATE_HZ) for sound in excerpts)])
        return np.sort(found_hz[~is_like_hum(found_hz, hum)] if hum else found_hz)

    pitches_hz, bass_hz = tracked(voiced_pitches_hz), tracked(partial(bass_notes_hz, is_notched=is_notched))
    # Hum that was too short to detect also looks like a steady note. No instrument is tuned to it, so drop it.
    bass_hz = bass_hz[np.abs(bass_hz[:, None] - MAINS_HZ).min(axis=1) > MOST_DRIFT_HZ]
    duration_s = sum(map(len, excerpts)) / ANALYSIS_RATE_HZ
    if (len(pitches_hz) + len(bass_hz)) * HOP_S < max(LEAST_VOICED_S, LEAST_VOICED_SHARE * duration_s):
        return Suggestion(hum and hum.mains_hz)
    # A bass note counts even if it is rarely played.
    lowest_hz = [*bass_hz[LEAST_BASS_HOPS - 1 :][:1], *pitches_hz[int(LOWEST_QUANTILE * len(pitches_hz)) :][:1]]
    return _fitted(float(min(lowest_hz)), hum, *_spectrum(excerpts))


def _fitted(pitch_hz: float, hum: Hum | None, freqs_hz: NDArray, powers: NDArray) -> Suggestion:
    """Choose the cutoff and the order from the lowest pitch, the hum and the power spectrum."""
    is_under = freqs_hz < RUMBLE_BAND_SHARE * pitch_hz
    voice, rumble, rumble_hz = powers[~is_under].sum(), powers[is_under], freqs_hz[is_under]
    hums = hum.powers * (power_to_db(hum.powers / voice) > NEGLIGIBLE_DB - 10) if hum else np.zeros(0)
    hums_hz = np.arange(1, len(hums) + 1) * (hum.mains_hz if hum else 0)
    is_curable = hums_hz < RUMBLE_BAND_SHARE * pitch_hz

    def cutoff_for(order: int) -> float:
        return math.floor(pitch_hz * (10 ** (VOICE_LOSS_DB / 10) - 1) ** (0.5 / order))

    def is_enough(order: int) -> bool:
        under, under_hz = np.append(rumble, hums[is_curable]), np.append(rumble_hz, hums_hz[is_curable])
        left = under @ 10 ** (-_loss_db(under_hz, cutoff_for(order), order) / 10)
        falls = _loss_db(min(RUMBLE_HZ, HIGHEST_RUMBLE_SHARE * pitch_hz), cutoff_for(order), order) >= LEAST_FALL_DB
        return bool(falls and (power_to_db(left / voice) < QUIET_ENOUGH_DB or order >= 4))

    order, rumble_db = next(filter(is_enough, ORDERS), ORDERS[-1]), float(power_to_db(rumble.sum() / voice))
    is_dark = powers[freqs_hz > DARK_ABOVE_HZ].sum() < DARK_SHARE * voice
    if is_dark and rumble_db > HIDING_RUMBLE_DB and pitch_hz > LOWEST_NOTE_HZ:
        return Suggestion(hum and hum.mains_hz, may_hide_a_note=True)
    has_rumble = rumble_db > NEGLIGIBLE_DB
    strongest_hz = float(rumble_hz[np.convolve(rumble * rumble_hz, np.ones(5), "same").argmax()])
    return Suggestion(
        hum_hz=hum.mains_hz if hum and hums.any() else None,
        lowest_pitch_hz=round(pitch_hz, 1),
        cutoff_hz=float(cutoff_for(order)),
        order=order,
        rumble_hz=strongest_hz if has_rumble else None,
        rumble_db=rumble_db if has_rumble else None,
        is_hum_in_voice=bool(hums[~is_curable].any()),
    )
