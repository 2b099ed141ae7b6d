"""Detects tones that look like feedback howl: new, steady in frequency and level, and without harmonics."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.spectrum import hann

WINDOW_S, HOP_S, HISTORY_HOPS = 0.2, 0.05, 7
BIN_HZ = 1 / WINDOW_S
LOWEST_HZ, HIGHEST_HZ = 200, 16_000
QUIETEST_TONE = 10 ** (-57 / 10)
FULL_SCALE_POWER = 10 ** (-4.5 / 10)  # a sine has this power only within 1.5 dB of clipping
FADING = 10 ** (-1 / 10)
OVER_CLEARED = 4.0
CLEARED_FADE = 10 ** (-0.5 * HOP_S / 10)  # 0.5 dB per second, once the tone has stopped


class Rule(NamedTuple):
    """The thresholds that a tone must meet, and for how long, to be suspected as feedback."""

    steadiness: float  # the minimum ratio of the tone's lowest power to its mean power
    # The minimum fraction of the power that is in the tone's band. The total is counted from an octave below the tone,
    # or from VOICE_HZ if that is lower.
    share: float
    tonality: float  # the minimum fraction of that total that is in steady tones. Noise has about 0.3
    family: float  # the maximum power of a neighbouring harmonic, relative to the tone
    hold_s: float


# A voice's strongest partials are low, where a small loudspeaker plays little. So low tones have stricter rules.
VOICE_HZ = 600
LOW_RULES = [Rule(0.45, 0.5, 0, 10 ** (-25 / 10), 0.75)]
HIGH_RULES = [Rule(0.3, 0.42, 0, 10 ** (-18 / 10), 0.15), Rule(0.3, 0.1, 0.48, 10 ** (-18 / 10), 0.3)]
FULL_SCALE_HOLD_S = 0.15
# The second harmonic of a soprano or a flute is faint, but so is a loudspeaker's distortion. A tone with a faint
# harmonic must last longer before it is tested.
FAINT_FAMILY, FAINT_FAMILY_HOLD_S = 10 ** (-30 / 10), 0.5
# After each false alarm, a tone must last longer to be tested. A minute with no howl-like sound resets this.
BACKOFFS_S, FULL_SCALE_BACKOFFS_S, BACKOFF_MEMORY_S = (0.0, 2.5, 8.0), (0.0, 1.5, 8.0), 60.0
MELODY_HZ = 3000  # few notes are higher than this, so above it the backoff starts one test later


def _family(powers: NDArray, tone_bin: int) -> float:
    """Return the power of the strongest harmonic related to the tone in `tone_bin`, or 0 if no harmonic is found.

    A musical note has harmonics, and a feedback howl does not. The tone is tried both as a note's fundamental and as
    one of its higher harmonics. Odd multiples of the tone are ignored, because a distorting loudspeaker adds those to a
    howl too.
    """

    def partial(ratio: float) -> float:
        middle = round(tone_bin * ratio)
        reach = max(1, int(0.006 * middle))
        if middle + reach >= len(powers):
            return 0.0
        peak = powers[middle - reach : middle + reach + 1].max()
        background = np.median(powers[max(0, middle - 20) : middle + 21])
        return peak if peak > 8 * background else 0.0

    as_higher_harmonic = (min(partial(1 - 1 / number), partial(1 + 1 / number)) for number in range(3, 9))
    return max(partial(2), partial(1 / 2), partial(2 / 3), *as_higher_harmonic)


class HowlWatch:
    """Watches the microphone for a tone that may be feedback, and sets `is_suspicious`. It never changes the sound.

    Call `feed` every HOP_S with the latest WINDOW_S of the microphone signal.
    """

    def __init__(self, sample_rate: float) -> None:
        frames = round(WINDOW_S * sample_rate)
        self._window = hann(frames) * 4 / frames
        # The power in each bin that is known not to be feedback.
        self._cleared = np.zeros(int(min(HIGHEST_HZ, 0.47 * sample_rate) / BIN_HZ))
        self._history: deque[NDArray] = deque(maxlen=HISTORY_HOPS)
        self._held_s = np.zeros(len(self._cleared))  # for how long each frequency has looked like a howl
        self._calm_s = 0.0
        self._false_alarms = 0
        self.tone_hz = self.steadiness = 0.0  # both describe the strongest tone that has not been cleared
        self.is_full_scale = self.is_suspicious = False

    def band_power(self, freq_hz: float) -> float:
        """Return the highest power near `freq_hz` in the last three analysis windows.

        If the feedback path has a long delay, a howl comes in bursts. Taking the highest power hides the gaps between
        the bursts.
        """
        return float(np.array(self._history)[-3:, self._band(round(freq_hz / BIN_HZ))].sum(axis=1).max())

    def restart(self) -> None:
        self._history.clear()
        self._held_s[:] = 0

    def clear_tones(self) -> None:
        """Mark the tones that are steady now as not feedback, so that they are ignored."""
        self._cleared = np.maximum(self._cleared, np.min(self._history, axis=0))
        self._held_s[:] = 0

    def back_off(self) -> int:
        """Count a false alarm: a suspected tone was not feedback. Return the number of recent false alarms.

        After a false alarm, a tone must last longer before it is suspected.
        """
        self._false_alarms += 1
        self._held_s[:] = 0
        return self._false_alarms

    def feed(self, microphone: NDArray, output_power: float) -> None:
        """Analyse the latest window of the microphone signal, and update `is_suspicious`."""
        powers = np.abs(np.fft.rfft(microphone * self._window)[: len(self._cleared)]) ** 2
        self._history.append(powers := np.convolve(powers, [1, 1, 1], "same"))  # a tone may fall between two bins
        self._cleared = np.maximum(CLEARED_FADE * self._cleared, np.minimum(self._cleared, powers))
        self.is_full_scale = max(float(np.var(microphone)), output_power) > FULL_SCALE_POWER
        hold_s = self._hold_s() if len(self._history) > 1 else None
        tone_bin, changes_s = round(self.tone_hz / BIN_HZ), np.full(len(powers), -HOP_S / 2)
        if hold_s:
            changes_s[slice(None) if self.is_full_scale else self._band(tone_bin)] = HOP_S
        self._held_s = np.clip(self._held_s + changes_s, 0, 2 * BACKOFFS_S[-1])
        self.is_suspicious = hold_s is not None and self._held_s[tone_bin] > hold_s - HOP_S / 4
        self._calm_s = 0 if hold_s else self._calm_s + HOP_S
        self._false_alarms *= self._calm_s < BACKOFF_MEMORY_S

    def _band(self, tone_bin: int) -> slice:
        reach = max(8, int(0.06 * tone_bin))
        return slice(max(0, tone_bin - reach), tone_bin + reach + 1)

    def _hold_s(self) -> float | None:
        """Return how many seconds the microphone's present sound must last before it is suspected of being feedback.

        Return None if the sound is not like a howl at all.
        """
        history = np.array(self._history)
        mean = history.mean(axis=0)
        is_new = (mean > OVER_CLEARED * self._cleared) & (np.arange(len(mean)) >= LOWEST_HZ / BIN_HZ)
        held = history.min(axis=0) * is_new
        tone_bin = int(held.argmax())
        self.tone_hz, self.steadiness = tone_bin * BIN_HZ, float(held[tone_bin] / (mean[tone_bin] or 1))
        backoff = np.clip(self._false_alarms - (self.tone_hz > MELODY_HZ), 0, len(BACKOFFS_S) - 1)
        if self.is_full_scale and mean[is_new].sum() > mean.sum() / 4:
            return FULL_SCALE_HOLD_S + FULL_SCALE_BACKOFFS_S[backoff]
        band = history[:, self._band(tone_bin)].sum(axis=1)
        if len(band) < HISTORY_HOPS or mean[tone_bin] < QUIETEST_TONE or band[-2:].mean() < FADING * band[:3].mean():
            return None
        lowest = min(tone_bin // 2, round(VOICE_HZ / BIN_HZ))
        whole = np.maximum(0, mean - self._cleared)[lowest:].sum() or 1
        share, tonality = band.mean() / whole, held[lowest:].sum() / whole
        for rule in HIGH_RULES if self.tone_hz > VOICE_HZ else LOW_RULES:
            if self.steadiness > rule.steadiness and share > rule.share and tonality > rule.tonality:
                family = _family(mean, tone_bin) / mean[tone_bin]
                hold_s = rule.hold_s + BACKOFFS_S[backoff] + (FAINT_FAMILY_HOLD_S if family > FAINT_FAMILY else 0)
                return hold_s if family < rule.family else None
        return None
