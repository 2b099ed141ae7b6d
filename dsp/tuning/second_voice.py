"""Detects a second speaker on input 2 of a sound card. Noise, and a voice leaking from input 1, are ignored."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from ..analysis.spectrum import HANN_POWER_SCALE, hann
from .activity import (
    BAND_EDGES_HZ,
    DIGITAL_SILENCE,
    FLOOR_HOPS,
    FLOOR_QUANTILE,
    HOP_S,
    QUIETEST_POWER,
    RISE,
    SURE_POWER,
)

# A frequency belongs to the second input where that is 6 dB above the first. A mono microphone that fills both inputs,
# or the two capsules of a laptop, hardly ever differ by so much.
OWN_POWER_RATIO = 4.0
LEAST_OWN_SHARE = 0.5
LEAST_VOICE_HOPS = 3  # a click can last two hops
# A voice is detected within USUAL_DELAY_S of its start, or within FIRST_DELAY_S until the noise floor is known.
USUAL_DELAY_S, FIRST_DELAY_S = 0.4, 2.0


class SecondVoiceDetector:
    """Detects whether input 2 of a sound card carries a voice that does not come from input 1.

    Any sound between 200 and 3900 Hz that rises above the noise floor counts as a voice, as in `ActivityDetector`.
    """

    def __init__(self, sample_rate: float) -> None:
        self._hop_frames = max(1, round(HOP_S * sample_rate))
        freqs_hz = np.fft.rfftfreq(self._hop_frames, 1 / sample_rate)
        self._is_in_band = (freqs_hz >= BAND_EDGES_HZ[0]) & (freqs_hz < BAND_EDGES_HZ[-1])
        self._window = hann(self._hop_frames) * HANN_POWER_SCALE**0.5 / self._hop_frames
        self._pending = np.zeros((2, 0))
        self._powers: deque[float] = deque(maxlen=FLOOR_HOPS)  # the second input's power in each hop
        self._own_powers: deque[float] = deque(maxlen=round(FIRST_DELAY_S / HOP_S))

    @property
    def delay_s(self) -> float:
        """The longest time for which a voice may already have been present without being reported."""
        is_floor_known = len(self._powers) * HOP_S >= FIRST_DELAY_S
        may_hold_voice = max(self._own_powers, default=0) > QUIETEST_POWER
        return FIRST_DELAY_S if may_hold_voice and not is_floor_known else USUAL_DELAY_S

    def feed(self, first: NDArray, second: NDArray) -> bool:
        """Analyse the next samples of two inputs. Return True if `second` has a voice that is not from `first`."""
        sound = np.concatenate([self._pending, [first, second]], axis=1)
        count = sound.shape[1] // self._hop_frames
        hops, self._pending = np.split(sound, [count * self._hop_frames], axis=1)
        spectra = np.abs(np.fft.rfft(hops.reshape(2, count, self._hop_frames) * self._window)) ** 2
        return any(map(self._is_voice, *spectra[:, :, self._is_in_band]))

    def _is_voice(self, first_spectrum: NDArray, second_spectrum: NDArray) -> bool:
        """Analyse one hop's power spectra. Return True if enough recent hops had a voice on the second input only."""
        power = float(second_spectrum.sum())
        own_power = float(second_spectrum[second_spectrum > OWN_POWER_RATIO * first_spectrum].sum())
        self._own_powers.append(own_power if own_power > LEAST_OWN_SHARE * power else 0.0)
        if power < DIGITAL_SILENCE:  # digital silence says nothing about the noise floor
            return False
        self._powers.append(power)
        floor = sorted(self._powers)[int(FLOOR_QUANTILE * len(self._powers))]
        threshold = min(max(RISE * floor, QUIETEST_POWER), SURE_POWER)
        recent = list(self._own_powers)[-round(self.delay_s / HOP_S) :]
        return sum(own > threshold for own in recent) >= LEAST_VOICE_HOPS
