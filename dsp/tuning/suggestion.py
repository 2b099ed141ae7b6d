"""Suggests the high-pass that leaves every voice in a sound intact and removes the noise below them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..theory.circuit import analog_gain
from ..theory.decibels import amplitude_to_db, power_to_db
from .level import GainVerdict, LevelCheck, worst_level
from .survey import SPECTRUM_HZ, SURVEY_RATE_HZ, Survey

# The pieces overlap, so that a short note at the end of one is whole in the next.
PIECE_FRAMES, OVERLAP_FRAMES = 10 * SURVEY_RATE_HZ, SURVEY_RATE_HZ
VOICE_LOSS_DB = 0.5
# Hum within the voice can hide its lowest notes, so a somewhat lower note is then spared too.
HIDDEN_PITCH_SHARE, HIDDEN_LOSS_DB = 0.91, 0.9
ORDERS = range(2, 9)
WANTED_FALL_DB = 20.0
SAME_FALL_DB = 0.3  # A steeper slope that removes less than this much more is not worth its ringing.
RUMBLE_BAND_SHARE = 0.7  # sound below this fraction of the lowest pitch counts as rumble
# Noise is inaudible this far below the voice. A steady tone is easier to hear than rumble.
INAUDIBLE_RUMBLE_DB, INAUDIBLE_HUM_DB = -30.0, -45.0
HEARING_CUTOFF_HZ = 50  # A first-order high-pass here is a cautious model of how hearing fades in the deep bass.
# A bass with almost no overtones can be detected only by its fundamental, and rumble can mask that.
DARK_ABOVE_HZ, DARK_SHARE, HIDING_RUMBLE_DB, LOWEST_NOTE_HZ = 250, 0.003, -18.0, 33


@dataclass(frozen=True)
class Suggestion:
    """A suggested cutoff and order, with the level, pitch, hum and rumble that were found.

    If the sound has no clear pitch, there is no cutoff, and only the level and the hum are reported.
    """

    hum_hz: int | None = None
    lowest_pitch_hz: float | None = None
    cutoff_hz: float | None = None
    order: int | None = None
    rumble_hz: float | None = None  # the frequency at which the rumble is strongest
    rumble_db: float | None = None  # the rumble's level relative to the voice
    is_hum_in_voice: bool = False
    may_hide_a_note: bool = False  # True if no cutoff is suggested because the rumble may mask a bass note
    noise_fall_db: float | None = None  # how far the filter lowers rumble and hum together, if either is audible
    is_cured: bool = True  # True if they fall by WANTED_FALL_DB, or become inaudible
    level: GainVerdict | None = None  # None for digital silence

    def loss_db(self, freq_hz: float) -> float:
        """Return the attenuation of the suggested filter at `freq_hz`, as a positive number of dB."""
        assert self.cutoff_hz and self.order
        return float(-amplitude_to_db(analog_gain(freq_hz, self.cutoff_hz, self.order)))


def suggest(blocks: Iterable[NDArray], sample_rate: float) -> Suggestion:
    """Suggest a high-pass filter for a sound, given as blocks of shape (frames, channels).

    Each channel is judged by itself, because channels can hold different voices, or cancel in a mix. Only a few
    seconds of the sound are in memory at a time.
    """
    checks: list[LevelCheck] = []
    surveys: list[Survey] = []

    def checked(block: NDArray) -> NDArray:
        block = np.nan_to_num(np.array(block, np.float32, order="C"), copy=False, posinf=0, neginf=0)
        checks.extend(LevelCheck() for _ in block.T[len(checks) :])
        for check, samples in zip(checks, block.T, strict=True):
            check.feed(samples)
        return block

    for piece in _pieces(map(checked, blocks), sample_rate):
        surveys = surveys or [Survey() for _ in checks]
        for number, survey in enumerate(surveys):
            if not number or not np.array_equal(piece[:, number], piece[:, 0]):  # Mono is often stored as stereo.
                survey.add(piece[:, number])

    voices = {survey: check for survey, check in zip(surveys, checks, strict=True) if survey.lowest_pitch_hz}
    level = worst_level(voices.values() or checks)
    if not voices:
        return Suggestion(next((survey.hum.mains_hz for survey in surveys if survey.hum), None), level=level)
    pitch_hz = min(survey.lowest_pitch_hz or math.inf for survey in voices)
    fits = [_fitted(pitch_hz, survey) for survey in voices]
    most_demanding = max(fits, key=lambda fit: (fit.may_hide_a_note, fit.order or 0, fit.noise_fall_db is not None))
    return replace(most_demanding, level=level)


def _pieces(blocks: Iterable[NDArray], sample_rate: float) -> Iterator[NDArray]:
    """Resample the blocks to SURVEY_RATE_HZ, and yield overlapping pieces.

    The last piece is extended to the end of the sound, because hum cannot be found in a short piece.
    """
    import soxr

    resampler, waiting, waiting_frames = None, [], 0
    for block in blocks:
        resampler = resampler or soxr.ResampleStream(sample_rate, SURVEY_RATE_HZ, block.shape[1])
        waiting.append(resampler.resample_chunk(block))
        waiting_frames += len(waiting[-1])
        while waiting_frames > 1.5 * PIECE_FRAMES:
            sound = np.concatenate(waiting) if len(waiting) > 1 else waiting[0]
            yield sound[:PIECE_FRAMES]
            waiting = [sound[PIECE_FRAMES - OVERLAP_FRAMES :]]
            waiting_frames = len(waiting[0])
    if resampler:
        yield np.concatenate([*waiting, resampler.resample_chunk(waiting[0][:0], last=True)])


def _highest_cutoff_hz(pitch_hz: float, order: int, is_hum_in_voice: bool) -> int:
    """Return the highest Butterworth cutoff that spares a voice with this lowest pitch."""
    limits = [(pitch_hz, VOICE_LOSS_DB)]
    if is_hum_in_voice:
        limits.append((HIDDEN_PITCH_SHARE * pitch_hz, HIDDEN_LOSS_DB))
    return math.floor(min(freq_hz * (10 ** (loss_db / 10) - 1) ** (0.5 / order) for freq_hz, loss_db in limits))


def _fitted(pitch_hz: float, survey: Survey) -> Suggestion:
    """Choose the filter that spares `pitch_hz`, and is best for the noise of the surveyed channel."""
    hum, is_under = survey.hum, RUMBLE_BAND_SHARE * pitch_hz > SPECTRUM_HZ
    voice_power = survey.spectrum[~is_under].sum()
    # All powers below are relative to the voice's.
    spectrum = survey.spectrum / voice_power
    rumble, rumble_hz = spectrum[is_under], SPECTRUM_HZ[is_under]
    hums = hum.powers / voice_power if hum else np.zeros(0)
    hums_hz = np.arange(1, len(hums) + 1) * (hum.mains_hz if hum else 0)
    rumble_db = float(power_to_db(rumble.sum()))
    is_dark = spectrum[SPECTRUM_HZ > DARK_ABOVE_HZ].sum() < DARK_SHARE
    if is_dark and rumble_db > HIDING_RUMBLE_DB and pitch_hz > LOWEST_NOTE_HZ:
        return Suggestion(hum and hum.mains_hz, may_hide_a_note=True)

    is_hum_in_voice = bool(power_to_db(hums[hums_hz >= pitch_hz * HIDDEN_PITCH_SHARE].sum()) > INAUDIBLE_HUM_DB)
    cutoffs_hz, falls_db, cures = {}, {}, []
    for order in ORDERS:
        cutoff_hz = cutoffs_hz[order] = _highest_cutoff_hz(pitch_hz, order, is_hum_in_voice)
        rumble_left = rumble * analog_gain(rumble_hz, cutoff_hz, order) ** 2
        hum_left = hums @ analog_gain(hums_hz, cutoff_hz, order) ** 2
        falls_db[order] = float(power_to_db(rumble.sum() + hums.sum()) - power_to_db(rumble_left.sum() + hum_left))
        heard_db = power_to_db(rumble_left @ analog_gain(rumble_hz, HEARING_CUTOFF_HZ, 1) ** 2)
        is_inaudible = heard_db < INAUDIBLE_RUMBLE_DB and power_to_db(hum_left) < INAUDIBLE_HUM_DB
        if is_inaudible or falls_db[order] >= WANTED_FALL_DB:
            cures.append(order)
    order = min(cures or [order for order in ORDERS if falls_db[order] > max(falls_db.values()) - SAME_FALL_DB])

    has_rumble, has_hum = rumble_db > INAUDIBLE_RUMBLE_DB, power_to_db(hums.sum()) > INAUDIBLE_HUM_DB
    strongest_hz = float(rumble_hz[np.convolve(rumble * rumble_hz, np.ones(5), "same").argmax()])
    return Suggestion(
        hum_hz=hum.mains_hz if hum and has_hum else None,
        lowest_pitch_hz=round(pitch_hz, 1),
        cutoff_hz=float(cutoffs_hz[order]),
        order=order,
        rumble_hz=strongest_hz if has_rumble else None,
        rumble_db=rumble_db if has_rumble else None,
        is_hum_in_voice=is_hum_in_voice,
        noise_fall_db=falls_db[order] if has_rumble or has_hum else None,
        is_cured=bool(cures),
    )
