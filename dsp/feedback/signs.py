"""Detects tones that look like feedback howl: new, steady in frequency and level, and without harmonics."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.spectrum import hann
from ..theory.constants import MAINS_HZ

WINDOW_S, HOP_S, HISTORY_HOPS = 0.2, 0.05, 7
BIN_HZ = 1 / WINDOW_S
# The bass is searched separately, because a voice or a bass note there is often stronger than a howl above it.
LOWEST_HZ, BASS_HZ, HIGHEST_HZ = 30, 200, 16_000
QUIETEST_TONE = 10 ** (-57 / 10)
FULL_SCALE_POWER = 10 ** (-4.5 / 10)  # a sine has this power only within 1.5 dB of clipping
CLIPPING_LEVEL = 0.99
FADING = 10 ** (-1 / 10)  # a tone whose power falls by this factor within the history is dying away, and is no howl
# A tone is "cleared" once it is known not to be feedback. It counts as new again at this multiple of its cleared power.
OVER_CLEARED = 4.0
CLEARED_FADE = 10 ** (-0.5 * HOP_S / 10)  # 0.5 dB per second, once the tone has stopped
LEAKAGE_BINS = 5  # a tone's own power spreads over fewer bins than this on each side
# A bass tone is mains hum if it is this close to a harmonic of the mains, is not loud, and did not grow gradually.
MAINS_TOLERANCE, LOUDEST_HUM = 0.003, 10 ** (-15 / 10)
GROWTH_PER_HOP, GROWTH_FLOOR = 10 ** (0.3 / 10), 10 ** (-80 / 10)


class Rule(NamedTuple):
    """The thresholds that a tone must meet, and for how long, to be suspected as feedback."""

    steadiness: float  # the minimum ratio of the tone's lowest power to its mean power
    # The minimum fraction of the power that is in the tone's band. The total is counted from an octave below the tone,
    # or from VOICE_HZ if that is lower.
    share: float
    tonality: float  # the minimum fraction of that total that is in steady tones. Noise has about 0.3
    family: float  # the maximum power of a neighbouring harmonic, relative to the tone
    hold_s: float
    narrowness: float = 0.0  # the minimum fraction of the band's power that is within 10 Hz of the tone


# A voice's strongest partials are low, where a small loudspeaker plays little. So low tones have stricter rules.
VOICE_HZ = 600
LOW_RULES = [Rule(0.45, 0.5, 0, 10 ** (-25 / 10), 0.75)]
# Rumble is noise in a narrow band. So a howl in the bass must be steady, or else narrower still.
BASS_RULES = [Rule(0.45, 0.85, 0.6, 10 ** (-25 / 10), 0.5), Rule(0.15, 0.85, 0, 10 ** (-25 / 10), 0.45, 0.95)]
HIGH_RULES = [Rule(0.3, 0.42, 0, 10 ** (-18 / 10), 0.15), Rule(0.3, 0.1, 0.48, 10 ** (-18 / 10), 0.3)]
FULL_SCALE_HOLD_S = 0.1
# A sound at full scale is suspected if more than this fraction of its power is new. Only a cleared tone that has
# sounded without a break is not new.
FULL_SCALE_NEW_SHARE = 0.1
# A clipped note has a neighbouring harmonic of at least NOTE_FAMILY times its power, and NOTE_SHARE of all the power is
# in its harmonics. After a false alarm, such a note must last longer to be tested.
NOTE_FAMILY, NOTE_SHARE, REPEATED_NOTE_HOLD_S = 10 ** (-30 / 10), 0.95, 8.0
# The second harmonic of a soprano or a flute is faint, but so is a loudspeaker's distortion. A tone with a faint
# harmonic must last longer before it is tested.
FAINT_FAMILY, FAINT_FAMILY_HOLD_S = 10 ** (-30 / 10), 0.5
# After each false alarm, a tone must last longer to be tested, unless it is loud. A minute with no howl-like sound
# resets this.
BACKOFFS_S, BACKOFF_MEMORY_S, LOUD_POWER = (0.0, 2.5, 8.0), 60.0, 10 ** (-10 / 10)
MELODY_HZ = 3000  # few notes are higher than this, so above it the backoff starts one test later


def _family(powers: NDArray, is_new: NDArray, tone_bin: int) -> float:
    """Return the power of the strongest harmonic related to the tone in `tone_bin`, or 0 if no harmonic is found.

    A musical note has harmonics, and a feedback howl does not. The tone is tried both as a note's fundamental and as
    one of its higher harmonics. Odd multiples of the tone are ignored, because a distorting loudspeaker adds those to a
    howl too. Only the bins marked in `is_new` count, so that a buzz in the microphone does not hide a howl.
    """

    def partial(ratio: float) -> float:
        middle = round(tone_bin * ratio)
        reach = max(1, int(0.006 * middle))
        if middle + reach >= len(powers) or abs(middle - tone_bin) < LEAKAGE_BINS:
            return 0.0
        near = slice(middle - reach, middle + reach + 1)
        peak = (powers[near] * is_new[near]).max()
        background = np.median(powers[max(0, middle - 20) : middle + 21])
        return peak if peak > 8 * background else 0.0

    as_higher_harmonic = (min(partial(1 - 1 / number), partial(1 + 1 / number)) for number in range(3, 9))
    return max(partial(2), partial(1 / 2), partial(2 / 3), *as_higher_harmonic)


def _is_note(powers: NDArray, tone_bin: int) -> bool:
    """True if a clipped sound is a musical note: nearly all its power is in one series of harmonics.

    A clipped howl at one frequency has only odd harmonics, and one at several frequencies has no such series.
    """
    if _family(powers, np.ones(len(powers), bool), tone_bin) < NOTE_FAMILY * powers[tone_bin]:
        return False
    bins = np.arange(len(powers))
    spacings = tone_bin / np.array([[1], [2], [3]])  # the tone is one of the first three harmonics
    distances = np.abs(bins - spacings * np.round(bins / spacings))
    return bool(((distances < 2 + 0.015 * bins) @ powers).max() > NOTE_SHARE * powers.sum())


def _is_mains_frequency(amplitudes: NDArray, tone_bin: int) -> bool:
    """True if the tone near `tone_bin` is a harmonic of the mains. `amplitudes` is a spectrum with a Hann window."""
    peak_bin = tone_bin - 1 + int(amplitudes[tone_bin - 1 : tone_bin + 2].argmax())
    below, peak, above = amplitudes[peak_bin - 1 : peak_bin + 2]
    # For a steady sine and a Hann window, this interpolation between bins is exact.
    tone_hz = BIN_HZ * (peak_bin + 2 * (above - below) / ((below + 2 * peak + above) or 1))
    return any(abs(math.remainder(tone_hz, mains_hz)) < MAINS_TOLERANCE * tone_hz for mains_hz in MAINS_HZ)


class HowlWatch:
    """Watches the microphone for a tone that may be feedback, and sets `is_suspicious`. It never changes the sound.

    Call `feed` every HOP_S with the latest WINDOW_S of the microphone signal.
    """

    def __init__(self, sample_rate: float) -> None:
        frames = round(WINDOW_S * sample_rate)
        self._window = hann(frames) * 4 / frames
        # The power in each bin that is known not to be feedback.
        self._cleared = np.zeros(int(min(HIGHEST_HZ, 0.47 * sample_rate) / BIN_HZ))
        self._unbroken = np.zeros(len(self._cleared))  # the part of that power which has not paused since
        self._amplitudes = np.zeros(len(self._cleared))  # the spectrum of the latest window
        self._has_grown = np.zeros(len(self._cleared), bool)  # True in the bins whose sound began gradually
        self._history: deque[NDArray] = deque(maxlen=HISTORY_HOPS)
        self._held_s = np.zeros(len(self._cleared))  # for how long each frequency has looked like a howl
        self._calm_s = 0.0
        self._false_alarms = 0
        self.tone_hz = self.steadiness = 0.0  # both describe the tone that is most like a howl
        self._power = 0.0  # the power of the microphone or of the output, whichever is higher
        self.is_note = False  # True if the latest sound at full scale had a note's harmonics
        self.is_clipping = self.is_suspicious = False

    @property
    def is_full_scale(self) -> bool:
        """True if the microphone or the output is about as loud as a full-scale sine."""
        return self._power > FULL_SCALE_POWER

    def band_power(self, freq_hz: float) -> float:
        """Return the highest power near `freq_hz` in the last three analysis windows.

        If the feedback path has a long delay, a howl comes in bursts. Taking the highest power hides the gaps between
        the bursts.
        """
        return float(np.array(self._history)[-3:, self._band(round(freq_hz / BIN_HZ))].sum(axis=1).max())

    def restart(self) -> None:
        """Forget the recent sound. The cleared tones and the count of false alarms are kept."""
        self._history.clear()
        self._held_s[:] = 0

    def clear_tones(self) -> None:
        """Mark the tones that are steady now as not feedback, so that they are ignored."""
        self._unbroken = np.min(self._history, axis=0)
        self._cleared = np.maximum(self._cleared, self._unbroken)
        self._held_s[:] = 0

    def back_off(self) -> int:
        """Count a false alarm: a suspected tone was not feedback. Return the number of recent false alarms.

        After a false alarm, a tone must last longer before it is suspected, unless it is loud.
        """
        self._false_alarms += 1
        self._held_s[:] = 0
        return self._false_alarms

    def feed(self, microphone: NDArray, output_power: float) -> None:
        """Analyse the latest window of the microphone signal, and update `is_suspicious`."""
        self._amplitudes = np.abs(np.fft.rfft(microphone * self._window)[: len(self._cleared)])
        powers = np.convolve(self._amplitudes**2, [1, 1, 1], "same")  # a tone may fall between two bins
        self._history.append(powers)
        self._cleared = np.maximum(CLEARED_FADE * self._cleared, np.minimum(self._cleared, powers))
        self._unbroken = np.minimum(self._unbroken, powers)
        self._power = max(float(np.var(microphone)), output_power)
        self.is_clipping = np.abs(microphone).max() > CLIPPING_LEVEL
        hold_s = self._hold_s() if len(self._history) > 1 else None
        tone_bin, changes_s = round(self.tone_hz / BIN_HZ), np.full(len(powers), -HOP_S / 2)
        if hold_s:
            changes_s[slice(None) if self.is_full_scale else self._band(tone_bin)] = HOP_S
        self._held_s = np.clip(self._held_s + changes_s, 0, 2 * BACKOFFS_S[-1])
        self.is_suspicious = hold_s is not None and self._held_s[tone_bin] > hold_s - HOP_S / 4
        self._calm_s = 0 if hold_s else self._calm_s + HOP_S
        self._false_alarms *= self._calm_s < BACKOFF_MEMORY_S

    def _band(self, tone_bin: int) -> slice:
        """Return the bins that are within about a semitone, or 8 bins, of `tone_bin`."""
        reach = max(8, int(0.06 * tone_bin))
        return slice(max(0, tone_bin - reach), tone_bin + reach + 1)

    def _hold_s(self) -> float | None:
        """Return how many seconds the microphone's present sound must last before it is suspected of being feedback.

        Return None if the sound is not like a howl at all.
        """
        history = np.array(self._history)
        mean = history.mean(axis=0)
        is_new = mean > OVER_CLEARED * self._cleared
        steady = history.min(axis=0) * is_new
        self._mark_growth(history)
        lowest_bin, bass_bins = round(LOWEST_HZ / BIN_HZ), round(BASS_HZ / BIN_HZ)

        def choose_strongest(powers: NDArray, first_bin: int, end_bin: int | None = None) -> int:
            tone_bin = first_bin + int(powers[first_bin:end_bin].argmax())
            self.tone_hz = tone_bin * BIN_HZ
            self.steadiness = float(history[:, tone_bin].min() / (mean[tone_bin] or 1))
            return tone_bin

        new_powers = history[-1] - self._unbroken
        if self.is_full_scale and new_powers[lowest_bin:].sum() > FULL_SCALE_NEW_SHARE * history[-1].sum():
            tone_bin = choose_strongest(new_powers, lowest_bin)
            self.is_note = _is_note(history[-1], tone_bin)
            return REPEATED_NOTE_HOLD_S if self.is_note and self._false_alarms else FULL_SCALE_HOLD_S
        for bins in ((lowest_bin, bass_bins), (bass_bins, None)):
            tone_bin = choose_strongest(steady, *bins)
            if steady[tone_bin] and (hold_s := self._tone_hold_s(history, is_new, tone_bin)):
                return hold_s
        return None

    def _mark_growth(self, history: NDArray) -> None:
        """Mark the bins whose power has risen at every hop of `history`, until they are silent again."""
        powers = np.maximum(history, GROWTH_FLOOR)
        if len(history) == HISTORY_HOPS:
            self._has_grown |= (powers[1:] > GROWTH_PER_HOP * powers[:-1]).all(axis=0)
        self._has_grown &= powers[-1] > GROWTH_FLOOR

    def _is_hum(self, tone_bin: int) -> bool:
        """True if the tone in `tone_bin` is mains hum."""
        may_be_hum = tone_bin * BIN_HZ < BASS_HZ and self._history[-1][tone_bin] < LOUDEST_HUM
        return may_be_hum and not self._has_grown[tone_bin] and _is_mains_frequency(self._amplitudes, tone_bin)

    def _tone_hold_s(self, history: NDArray, is_new: NDArray, tone_bin: int) -> float | None:
        """Return the seconds that the tone in `tone_bin` must last to be suspected, or None if it is unlike a howl."""
        mean, band = history.mean(axis=0), history[:, self._band(tone_bin)].sum(axis=1)
        if len(band) < HISTORY_HOPS or mean[tone_bin] < QUIETEST_TONE or band[-2:].mean() < FADING * band[:3].mean():
            return None
        lowest = min(tone_bin // 2, round(VOICE_HZ / BIN_HZ))
        whole = np.maximum(0, mean - self._cleared)[lowest:].sum() or 1
        share, tonality = band.mean() / whole, (history.min(axis=0) * is_new)[lowest:].sum() / whole
        false_alarms = 0 if self._power > LOUD_POWER else self._false_alarms
        backoff = np.clip(false_alarms - (self.tone_hz > MELODY_HZ), 0, len(BACKOFFS_S) - 1)
        narrowness = mean[tone_bin - 2 : tone_bin + 3].sum() / band.mean()
        low_rules = LOW_RULES if self.tone_hz >= BASS_HZ else BASS_RULES
        for rule in HIGH_RULES if self.tone_hz > VOICE_HZ else low_rules:
            is_tonal = self.steadiness > rule.steadiness and tonality > rule.tonality
            if is_tonal and share > rule.share and narrowness > rule.narrowness:
                family = _family(mean, is_new, tone_bin) / mean[tone_bin]
                hold_s = rule.hold_s + BACKOFFS_S[backoff] + (FAINT_FAMILY_HOLD_S if family > FAINT_FAMILY else 0)
                return hold_s if family < rule.family and not self._is_hum(tone_bin) else None
        return None
