"""Replay, which plays the last few seconds of the unfiltered microphone on repeat.

The audio is not saved as a recording. It is kept in shared memory, which can be a temporary file.
"""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ...dsp.tuning.activity import HOP_S, ActivityDetector
from ..audio.devices.stream_plans import Opened
from ..audio.realtime.layout import CHANNELS, REPLAY_FRAMES, TAP_INPUT
from ..audio.realtime.ring import RingReader
from ..audio.realtime.shared import SharedBlock
from ..state.declarations import SOURCE
from ..state.store import Store
from ..system.control_loop import command
from .part import SOURCE_FADE_S, LivePart

LOOP_S, SEAM_S = 8.0, 0.08
LEAD_S, TAIL_S = 0.2, 0.5  # how much silence is kept before and after a phrase
# A phrase must last LEAST_SPAN_S, and contain LEAST_SOUND_S of sound. The length alone would accept two clicks.
LEAST_SPAN_S, LEAST_SOUND_S = 1.0, 0.4
# A phrase is captured after a pause of ENDING_PAUSE_S. After a pause of FORGETTING_PAUSE_S, speech starts a new phrase.
ENDING_PAUSE_S, FORGETTING_PAUSE_S = 2.0, 4.0
HOWL_DECAY_S = 1.5
LISTENING = f"Replay is listening. Speak for up to {LOOP_S:g} seconds, and it will repeat what you said."
NOTHING_HEARD_AFTER_S = 10.0
NOTHING_HEARD = (
    "Replay has heard nothing yet. "
    "Speak louder, and if the “in” meter does not move, check the microphone and lowcut's permission to use it."
)


def seamless(samples: NDArray, sample_rate: float) -> NDArray:
    """Crossfade the end of the samples into their start, at equal power, so that they repeat without a click."""
    frames = min(round(SEAM_S * sample_rate), len(samples) // 2)
    angles = (np.pi / 2 * np.sin(np.linspace(0, np.pi / 2, frames)) ** 2)[:, None]
    seam = samples[:frames] * np.sin(angles) + samples[-frames:] * np.cos(angles)
    return np.concatenate([seam, samples[frames:-frames]])


class Replay(LivePart):
    """Captures the latest phrase spoken into the microphone, for the audio callback to play on repeat.

    Until a phrase has been captured, the callback reads the microphone and keeps the output muted.
    """

    def __init__(self, store: Store, shared: SharedBlock) -> None:
        super().__init__(store, shared)
        self._reader, self._sample_rate = RingReader(shared), 0.0
        self.samples: NDArray = np.zeros((0, CHANNELS), np.float32)  # the audio in the Replay buffer
        self._without_crossfade = self.samples
        self._detectors: list[ActivityDetector] = []
        self._sounding_s = 0.0  # how much of the span `_sound` is sound and not pauses
        self._kept: NDArray | None = None  # a captured phrase that is not yet in the Replay buffer
        self._hearing_from: int | None = None  # the position in the ring buffer at which capturing started
        self._sound: tuple[int, int] | None = None  # the start and end of the current phrase in the ring buffer
        self._kept_to = self._waiting_from = self._channel_map = 0
        self._is_listening_first = False  # Replay was selected before any phrase had been captured

    @property
    def has_loop(self) -> bool:
        return self._shared.replayed["frames"] > 0

    @property
    def has_heard_voice(self) -> bool:
        return self.has_loop or self._is_phrase or self._kept is not None

    @property
    def position(self) -> int:
        """The index of the frame that is now playing in the Replay buffer."""
        return self._shared.counters["replay_position"]

    def start_stream(self, opened: Opened) -> None:
        """Resample the Replay buffer if the new stream has a different sample rate."""
        sample_rate = opened.format.sample_rate
        before, self._sample_rate = self._sample_rate, sample_rate
        self._detectors = []
        if before != sample_rate:
            self._kept = self._sound = self._hearing_from = None
            if self.has_loop:
                import soxr

                self._publish(soxr.resample(self._without_crossfade, before, sample_rate))

    def forget_howl(self) -> None:
        """Discard the captured audio after acoustic feedback, so that Replay does not play the howl back."""
        self._kept = self._sound = None
        self._hearing_from = self._shared.counters["frames"] + self._frames(HOWL_DECAY_S)

    @command
    def forget(self) -> None:
        """Discard the captured phrase, unless Replay is the selected source. A new phrase will then be captured."""
        if self._store[SOURCE].kind != "replay":
            self._shared.replayed["frames"] = 0
            self._kept = self._sound = self._hearing_from = None

    def update(self) -> None:
        kind = self._store[SOURCE].kind
        is_waiting = kind == "replay" and not self.has_loop
        self._follow_sound(is_hearing=kind == "mic" or is_waiting)
        if kind == "mic" and self._is_phrase:
            self._shared.replayed["frames"] = 0
        is_wanted = is_waiting and (not self._is_listening_first or self._sound_s >= LOOP_S - LEAD_S)
        if is_wanted or self._pause_s > ENDING_PAUSE_S:
            self._keep_sound()
        if is_waiting and self._kept is not None:
            self._publish(self._kept)
            self._kept = self._sound = None
        if not self._is_listening_first:
            self._waiting_from = self._reader.position
        self._is_listening_first = kind == "replay" and not self.has_loop
        if self._is_listening_first:
            waited_s = (self._reader.position - self._waiting_from) / self._sample_rate
            text = NOTHING_HEARD if waited_s > NOTHING_HEARD_AFTER_S and not self._sound else LISTENING
            self._notices.post("replay", text, needs_answer=True)
        else:
            self._notices.clear("replay")

    @property
    def _sound_s(self) -> float:
        return (self._sound[1] - self._sound[0]) / self._sample_rate if self._sound else 0.0

    @property
    def _is_phrase(self) -> bool:
        """True if the latest speech or other sound at the microphone is long enough to be replayed."""
        return self._sound_s >= LEAST_SPAN_S and self._sounding_s >= LEAST_SOUND_S

    @property
    def _pause_s(self) -> float:
        """How long the microphone has been quiet since the latest phrase, or 0 if no phrase is being captured."""
        return (self._reader.position - self._sound[1]) / self._sample_rate if self._sound else 0.0

    def _frames(self, duration_s: float) -> int:
        return round(duration_s * self._sample_rate)

    def _follow_sound(self, is_hearing: bool) -> None:
        """Read new input from the ring buffer, and update where the current phrase starts and ends."""
        if not is_hearing or self._pause_s > FORGETTING_PAUSE_S:
            self._keep_sound()
            self._sound = None
        frames = self._reader.read(newest_frames=self._frames(1) if is_hearing else 0).frames[:, TAP_INPUT]
        end = self._reader.position
        self._hearing_from = (self._hearing_from or end + self._frames(SOURCE_FADE_S)) if is_hearing else None
        channel_map = self._shared.controls["channel_map"]
        if self._channel_map != channel_map or not self._detectors:
            self._channel_map = channel_map  # a different input has a different noise floor
            self._detectors = [ActivityDetector(self._sample_rate) for _ in range(self._distinct_channels)]
        elif self._hearing_from:
            frames = frames[max(0, len(frames) - (end - self._hearing_from)) :]
            ends = reduce(
                np.union1d, (detector.feed(frames[:, channel]) for channel, detector in enumerate(self._detectors))
            )
            ends = ends + end - len(frames)  # convert to positions in the ring buffer
            if len(ends):
                earlier_s = self._sounding_s if self._sound else 0.0
                self._sounding_s = earlier_s + HOP_S * len(ends)
                start = self._sound[0] if self._sound else int(ends[0]) - self._frames(HOP_S)
                self._sound = start, int(ends[-1])

    def _keep_sound(self) -> None:
        """Copy the latest phrase out of the ring buffer, before it is overwritten during a long pause."""
        if self._sound and self._hearing_from and self._is_phrase and self._sound[1] != self._kept_to:
            self._kept_to = self._sound[1]
            end = min(self._reader.position, self._sound[1] + self._frames(TAIL_S))
            start = max(self._hearing_from, self._sound[0] - self._frames(LEAD_S), end - self._frames(LOOP_S + SEAM_S))
            self._kept = self._input_reader(start).read(until=end).frames

    def _publish(self, samples: NDArray) -> None:
        """Write the samples into the shared Replay buffer, from which the audio callback plays them."""
        self._without_crossfade = samples
        self.samples = seamless(samples[-REPLAY_FRAMES:], self._sample_rate)
        self._shared.replay_samples[: len(self.samples)] = self.samples
        self._shared.replayed["frames"] = len(self.samples)
