"""Replay: the last seconds of the microphone, unfiltered, in a loop. They are only ever in memory."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ...dsp.tuning.activity import HOP_S, ActivityDetector
from ..audio.devices.stream_plans import Opened
from ..audio.realtime.layout import CHANNELS, MAP_STEREO, REPLAY_FRAMES, TAP_INPUT
from ..audio.realtime.ring import RingReader
from ..audio.realtime.shared import SharedBlock
from ..state.declarations import SOURCE
from ..state.store import Store
from ..system.control_loop import command
from .part import LivePart

LOOP_S, SEAM_S = 8.0, 0.08
LEAD_S, TAIL_S = 0.2, 0.5  # of the silence before and after
LEAST_SPAN_S, LEAST_SOUND_S = 1.0, 0.4  # two clicks can span a second too
ENDING_PAUSE_S, FORGETTING_PAUSE_S = 2.0, 4.0
FADE_S = 0.15  # for the previous source to fade out of the ring
HOWL_DECAY_S = 1.5
LISTENING = f"Replay is listening. Speak for up to {LOOP_S:g} seconds, and it will play that over and over."
NOTHING_HEARD_AFTER_S = 10.0
NOTHING_HEARD = "Replay has heard nothing yet. Speak up, and check the input, its permission and the “in” meter."


def seamless(samples: NDArray, sample_rate: float) -> NDArray:
    """The end is faded over the start, at equal power."""
    frames = min(round(SEAM_S * sample_rate), len(samples) // 2)
    angles = (np.pi / 2 * np.sin(np.linspace(0, np.pi / 2, frames)) ** 2)[:, None]
    seam = samples[:frames] * np.sin(angles) + samples[-frames:] * np.cos(angles)
    return np.concatenate([seam, samples[frames:-frames]])


class Replay(LivePart):
    """Keeps the latest phrase for the loop. While the loop's length is 0, the callback plays the microphone, muted."""

    def __init__(self, store: Store, shared: SharedBlock) -> None:
        super().__init__(store, shared)
        self._reader, self._sample_rate = RingReader(shared), 0.0
        self.samples: NDArray = np.zeros((0, CHANNELS), np.float32)  # of the loop
        self._unseamed = self.samples
        self._detectors: list[ActivityDetector] = []
        self._sounding_s = 0.0  # within `_sound`
        self._kept: NDArray | None = None  # newer than the loop
        self._hearing_from: int | None = None  # these are positions in the ring
        self._sound: tuple[int, int] | None = None
        self._kept_to = self._waiting_from = self._channel_map = 0
        self._is_listening_first = False

    @property
    def has_loop(self) -> bool:
        return self._shared.replayed["frames"] > 0

    @property
    def position(self) -> int:
        """The frame of the loop that is playing."""
        return self._shared.counters["replay_position"]

    def start_stream(self, opened: Opened) -> None:
        """Resample the loop to the new stream's rate."""
        sample_rate = opened.format.sample_rate
        before, self._sample_rate = self._sample_rate, sample_rate
        self._detectors = []
        if before != sample_rate:
            self._kept = self._sound = self._hearing_from = None
            if self.has_loop:
                import soxr

                self._publish(soxr.resample(self._unseamed, before, sample_rate))

    def forget_howl(self) -> None:
        """Replay is offered as its cure, and must not play it again."""
        self._kept = self._sound = None
        self._hearing_from = self._shared.counters["frames"] + self._frames(HOWL_DECAY_S)

    @command
    def forget(self) -> None:
        """Drop the loop, unless it is playing. Replay then records a new one."""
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
        return self._sound_s >= LEAST_SPAN_S and self._sounding_s >= LEAST_SOUND_S

    @property
    def _pause_s(self) -> float:
        return (self._reader.position - self._sound[1]) / self._sample_rate if self._sound else 0.0

    def _frames(self, duration_s: float) -> int:
        return round(duration_s * self._sample_rate)

    def _follow_sound(self, is_hearing: bool) -> None:
        if not is_hearing or self._pause_s > FORGETTING_PAUSE_S:
            self._keep_sound()
            self._sound = None
        frames = self._reader.read(newest_frames=self._frames(1) * is_hearing).frames[:, TAP_INPUT]
        end = self._reader.position
        self._hearing_from = (self._hearing_from or end + self._frames(FADE_S)) if is_hearing else None
        if self._channel_map != (channel_map := self._shared.controls["channel_map"]) or not self._detectors:
            self._channel_map = channel_map  # another input has another floor
            distinct_channels = CHANNELS if channel_map == MAP_STEREO else 1
            self._detectors = [ActivityDetector(self._sample_rate) for _ in range(distinct_channels)]
        elif self._hearing_from:
            frames = frames[max(0, len(frames) - (end - self._hearing_from)) :]
            ends = reduce(
                np.union1d, (detector.feed(frames[:, channel]) for channel, detector in enumerate(self._detectors))
            )
            if len(ends := ends + end - len(frames)):
                self._sounding_s = self._sounding_s * bool(self._sound) + HOP_S * len(ends)
                self._sound = self._sound[0] if self._sound else int(ends[0]) - self._frames(HOP_S), int(ends[-1])

    def _keep_sound(self) -> None:
        """Copy the latest phrase out of the ring, before a long pause overwrites it."""
        if self._sound and self._hearing_from and self._is_phrase and self._sound[1] != self._kept_to:
            end, self._kept_to = min(self._reader.position, self._sound[1] + self._frames(TAIL_S)), self._sound[1]
            start = max(self._hearing_from, self._sound[0] - self._frames(LEAD_S), end - self._frames(LOOP_S + SEAM_S))
            self._kept = RingReader(self._shared, start, self._shared.ring[:, TAP_INPUT]).read(until=end).frames

    def _publish(self, samples: NDArray) -> None:
        self._unseamed, self.samples = samples, seamless(samples[-REPLAY_FRAMES:], self._sample_rate)
        self._shared.replay_samples[: len(self.samples)] = self.samples
        self._shared.replayed["frames"] = len(self.samples)
