"""Adds a second person's voice to a recording.

When the input channel is set to `auto`, lowcut uses one of the sound card's two inputs. This module mixes in the other
input if someone speaks on it.
"""

import numpy as np
from numpy.typing import NDArray

from ...dsp.tuning.second_voice import SecondVoiceDetector
from ..audio.realtime.layout import CHANNELS, DRY, VERSIONS

FADE_IN_S = 0.02
FADE_OUT_S = 0.25  # much longer than the callback takes to change its input
# A shorter mix is not reported as a second voice. Just before `auto` switches to input 2, the only voice is briefly on
# the other input.
SHORTEST_MIX_S = 1.0


class SecondVoiceMixer:
    """Mixes the sound card's unused input into a recording when a second person speaks on that input.

    The audio is delayed briefly, so that the mix includes that person's first word. Arrays of the input in use have the
    shape (frames, version, channel), and arrays of the unused input have (frames, version). The two versions are the
    unfiltered and the filtered sound.
    """

    def __init__(self, sample_rate: float, channel_map: int) -> None:
        self._sample_rate, self._channel_map = sample_rate, channel_map
        self._detector = SecondVoiceDetector(sample_rate)
        self._delayed_sound = np.zeros((0, VERSIONS, CHANNELS), np.float32)
        self._delayed_other = self._delayed_sound[:, :, 0]
        self._is_mixing, self._gain, self._mixed_frames = False, 0.0, 0
        self.has_mixed = False

    def process(self, sound: NDArray, other: NDArray, channel_map: int) -> NDArray:
        """Add new audio to the delay buffer, and return the mixed frames that are ready to be written.

        `sound` is from the sound card's input that is in use, and `other` is from its unused input. `channel_map` says
        which input is in use.
        """
        self._delayed_sound = np.concatenate([self._delayed_sound, sound])
        self._delayed_other = np.concatenate([self._delayed_other, other])
        is_watching = not self._is_mixing and self._gain == 0 and self._delayed_other[:, DRY].any()
        if is_watching:
            self._is_mixing = self._detector.feed(sound[:, DRY, 0], other[:, DRY])
        delay_s = self._detector.delay_s if is_watching and not self._is_mixing else 0
        ready = self._release(len(self._delayed_sound) - round(delay_s * self._sample_rate))
        if channel_map != self._channel_map:  # the two inputs have changed places
            self._channel_map, self._is_mixing, self._mixed_frames = channel_map, False, 0
            self._detector = SecondVoiceDetector(self._sample_rate)
        self.has_mixed |= self._mixed_frames > (self._detector.delay_s + SHORTEST_MIX_S) * self._sample_rate
        return ready

    def flush(self) -> NDArray:
        """Return all the frames that are still in the delay buffer, and empty it."""
        return self._release(len(self._delayed_sound))

    def _release(self, frames: int) -> NDArray:
        """Remove the oldest frames from the delay buffer and return them, with any second voice mixed in."""
        sound, self._delayed_sound = np.split(self._delayed_sound, [max(0, frames)])
        other, self._delayed_other = np.split(self._delayed_other, [max(0, frames)])
        if not len(sound) or not (self._is_mixing or self._gain):
            return sound
        step = 1 / FADE_IN_S if self._is_mixing else -1 / FADE_OUT_S
        gains = np.clip(self._gain + step / self._sample_rate * np.arange(1, len(sound) + 1), 0, 1, dtype=np.float32)
        self._gain = float(gains[-1])
        self._mixed_frames += len(sound) if self._is_mixing else 0
        return sound + (gains[:, None] * other)[:, :, None]
