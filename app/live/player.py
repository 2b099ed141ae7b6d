"""Streams an audio file from disk to the audio callback, on its own thread."""

import contextlib
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..audio.realtime.layout import CHANNELS, FILE_FRAMES, FILE_RESERVE_S
from ..audio.realtime.shared import SharedBlock
from ..errors import LowcutError
from ..files.sound import Reader, UnreadableFile
from ..notices import Level, Notices
from ..state.declarations import LOOP, PLAY, SOURCE
from ..state.layers import Change, Origin
from ..state.source import Source
from ..state.store import SAMPLE_RATE, Store
from ..system.control_loop import Controlled, command
from ..system.workers import Worker

# How far ahead the file is decoded. The program can be busy for this long before playback runs out of audio.
LEAD_S = 2.5
BLOCK_S = 0.1
EDGE_FADE_S = 0.006
IDLE_S = 0.02
NO_SOUND = "it holds no sound. Choose another file"


def check_playable(path: Path) -> None:
    """Raise an error if the file cannot be opened or contains no audio."""
    from ..files.reading import open_sound

    with contextlib.closing(open_sound(path)) as reader:
        if next(reader.blocks(1), None) is None:
            raise UnreadableFile(path, NO_SOUND)


class Mark(NamedTuple):
    """Links a frame of the playback ring buffer to a time in the file. A time of None marks the end of the file."""

    frame: int
    time_s: float | None


class _Interrupted(Exception):
    """Raised to stop decoding when the audio that is queued is no longer wanted."""


def _to_stereo(block: NDArray, channel_order: tuple[int, ...]) -> NDArray:
    """Convert a block to stereo. Any channels after the first two are mixed into left and right at half level."""
    block = block[:, channel_order] if channel_order else block
    block = np.nan_to_num(block.astype(np.float32), posinf=0, neginf=0)  # one NaN would stay in the resampler
    if block.shape[1] <= CHANNELS:
        return np.ascontiguousarray(np.broadcast_to(block, (len(block), CHANNELS)))
    mixed = block[:, :CHANNELS] + block[:, CHANNELS:].sum(axis=1, keepdims=True) / 2
    return mixed / np.float32(block.shape[1] / 2) ** 0.5


def _playable(reader: Reader, start_s: float, sample_rate: float) -> Iterator[NDArray]:
    """Yield the file's audio from `start_s` on, as stereo blocks at the stream's sample rate.

    Both ends are faded, so that there is no click when the file repeats or ends.
    """
    import soxr

    file_rate = reader.sound.sample_rate
    resampler = soxr.ResampleStream(file_rate, sample_rate, CHANNELS) if file_rate != sample_rate else None
    fade = (np.sin(np.linspace(0, np.pi / 2, math.ceil(EDGE_FADE_S * sample_rate))) ** 2)[:, None].astype(np.float32)
    pending, is_first = np.zeros((0, CHANNELS), np.float32), True
    stored_blocks = reader.blocks(math.ceil(BLOCK_S * file_rate), round(start_s * file_rate))
    blocks = (_to_stereo(block, reader.sound.speakers.order) for block in stored_blocks)
    while True:
        block = next(blocks, None)
        is_last = block is None
        block = pending[:0] if block is None else block
        pending = np.concatenate([pending, resampler.resample_chunk(block, last=is_last) if resampler else block])
        if is_first and (is_last or len(pending) > len(fade)):
            pending[: len(fade)] *= fade[: len(pending)]
            is_first = False
        if is_last:
            pending[::-1][: len(fade)] *= fade[: len(pending)]
            yield pending
            return
        if not is_first:
            yield pending[: -len(fade)]
            pending = pending[-len(fade) :]


@dataclass(frozen=True, eq=False)
class Cue:
    """A request to play a file from a given time, at a given sample rate."""

    source: Source  # always of the kind "file"
    start_s: float
    sample_rate: float


class Playback(NamedTuple):
    """The progress of playback: the current request, the position, and the file's duration and sample rate."""

    cue: Cue | None = None
    position_s: float = 0.0
    duration_s: float | None = None
    file_rate: int | None = None


class FilePlayer(Controlled):
    """Plays the file that is selected as the source. It sends requests to a `Feeder`, and reads its progress."""

    def __init__(self, store: Store, shared: SharedBlock) -> None:
        super().__init__(store.loop)
        self._store, self._notices = store, store.loop.notices
        self._feeder = Feeder(shared, self._notices, lambda: store[LOOP], self._on_end)
        self._cue: Cue | None = None
        self._source: Source | None = None  # the file that was last played
        self._paused_s = 0.0  # the time in that file at which playback resumes
        store.subscribe(self._follow, [SOURCE, SAMPLE_RATE, PLAY])

    @property
    def position_s(self) -> float:
        cue, playback = self._cue, self._feeder.playback
        if cue is None:
            return self._paused_s
        return playback.position_s if playback.cue is cue else cue.start_s

    @property
    def duration_s(self) -> float | None:
        return self._feeder.playback.duration_s

    @property
    def file_rate(self) -> int | None:
        return self._feeder.playback.file_rate

    @command
    def seek(self, time_s: float) -> None:
        self._play_from(max(0.0, min(time_s, self.duration_s or time_s)))

    def close(self) -> None:
        self._feeder.close()

    def _follow(self, change: Change) -> None:
        """Start, resume or stop playback when the sound source, the sample rate or the Play switch changes."""
        source = self._store[SOURCE]
        if change.parameter is PLAY and (self._cue or not change.new):
            return  # the callback handles pausing. After a failure there is no cue, and Play retries below
        is_new_file = source.kind == "file" and source != self._source
        if is_new_file or source.kind != "file":
            self._notices.clear("file")
        if is_new_file:
            self._source = source
        self._play_from(0.0 if is_new_file else self.position_s)

    def _play_from(self, start_s: float) -> None:
        source, rate = self._store[SOURCE], self._store.sample_rate
        self._paused_s = start_s
        self._cue = Cue(source, start_s, rate) if source.kind == "file" and math.isfinite(rate) else None
        self._feeder.play(self._cue)

    def _on_end(self, cue: Cue, has_failed: bool) -> None:
        """Pause after the file has ended or failed, unless a newer request has been made. [feeder's thread]"""

        def pause() -> None:
            if cue is self._cue:
                self._store.update({PLAY: False}, Origin.PROGRAM)
                if has_failed:
                    self._paused_s = self.position_s
                    self._cue = None
                else:
                    self._play_from(0.0)

        self.loop.post(pause)


class Feeder:
    """Decodes a file into the ring buffer that the audio callback plays.

    Decoding runs on its own thread, and only that thread writes `playback`.
    """

    def __init__(
        self, shared: SharedBlock, notices: Notices, is_looping: Callable[[], bool], on_end: Callable[[Cue, bool], None]
    ) -> None:
        self._shared, self._notices, self._is_looping, self._on_end = shared, notices, is_looping, on_end
        self._wanted: Cue | None = None  # this is the only field that the control thread writes
        self._wake = threading.Event()
        self._worker = Worker("playing the file", notices, self._fail)
        self._cue: Cue | None = None  # the cue that is being decoded
        self._was_looping = True  # the value of Loop when decoding last reached the end of the file
        self._marks: deque[Mark] = deque()
        self.playback = Playback()

    def play(self, cue: Cue | None) -> None:
        self._wanted = cue
        if cue and not self._worker.is_running:
            self._worker.repeat(self._play_wanted_file)
        self._wake.set()

    def close(self) -> None:
        self._worker.stop()
        self.play(None)

    def _play_wanted_file(self) -> None:
        from ..files.reading import open_sound

        self._wake.clear()
        self._shared.feed["start"] = self._shared.feed["written"]
        cue = self._wanted
        if cue is None or cue is self._cue or not cue.source.path:  # if the cue is unchanged, it has already failed
            self._wake.wait(1)
            return
        self._cue = cue
        try:
            with contextlib.closing(open_sound(cue.source.path)) as reader:
                duration_s = reader.sound.frames and reader.sound.frames / reader.sound.sample_rate
                self.playback = Playback(cue, cue.start_s, duration_s, reader.sound.sample_rate)
                while (wanted := self._wanted) and wanted.source == cue.source:  # a seek keeps the file open
                    if wanted is not self._cue:
                        self._cue = wanted
                        self.playback = self.playback._replace(cue=wanted, position_s=wanted.start_s)
                    with contextlib.suppress(_Interrupted):
                        self._play(reader, wanted.sample_rate)
        except LowcutError as error:
            self._notices.post("file", str(error), Level.PROBLEM)
            self._fail()

    def _fail(self) -> None:
        if self._cue:
            self._on_end(self._cue, True)

    def _play(self, reader: Reader, sample_rate: float) -> None:
        """Decode the file into the playback ring buffer, starting at the current position.

        This never returns normally. It ends with `_Interrupted` when the queued audio is no longer wanted.
        """
        feed, start_s = self._shared.feed, self.playback.position_s
        feed["start"] = feed["written"]
        self._marks.clear()
        while True:
            mark = Mark(feed["written"], start_s)
            self._marks.append(mark)
            for block in _playable(reader, start_s, sample_rate):
                self._feed(block, sample_rate)
                if reader.warnings:
                    self._notices.post("file", " ".join(reader.warnings), Level.WARNING)
            if feed["written"] > mark.frame:
                self.playback = self.playback._replace(
                    duration_s=start_s + (feed["written"] - mark.frame) / sample_rate
                )
            elif start_s == 0:
                raise UnreadableFile(reader.path, NO_SOUND)
            start_s = 0.0
            self._was_looping = self._is_looping()
            if not self._was_looping:
                break
        self._marks.append(Mark(feed["written"], None))
        while True:  # feed silence, so that the callback does not mistake the end of the file for an underrun
            self._feed(np.zeros((math.ceil(FILE_RESERVE_S * sample_rate), CHANNELS), np.float32), sample_rate)

    def _feed(self, block: NDArray, sample_rate: float) -> None:
        """Write a block into the ring buffer, waiting for free space when necessary."""
        feed, counters = self._shared.feed, self._shared.counters
        lead_frames = min(math.ceil(LEAD_S * sample_rate) + 1, FILE_FRAMES * 3 // 4)
        while len(block):
            written, read = feed["written"], counters["file_read"]
            self._follow(read, sample_rate)
            free_frames = min(lead_frames - (written - max(read, feed["start"])), FILE_FRAMES - (written - read))
            first = written % FILE_FRAMES
            count = min(len(block), free_frames, FILE_FRAMES - first)
            if count > 0:
                self._shared.file_samples[first : first + count] = block[:count]
                feed["written"] = written + count
                block = block[count:]
            if free_frames <= count:
                self._wake.wait(IDLE_S)
                self._wake.clear()

    def _follow(self, read: int, sample_rate: float) -> None:
        """Update the playback position from `read`, the number of frames that the audio callback has read.

        Raise `_Interrupted` if the queued audio is out of date. That happens when another file, position or sample rate
        is requested, or when the user switches repeating (Loop) on or off.
        """
        marks = self._marks
        if self._cue is None or self._wanted is not self._cue:
            raise _Interrupted
        while len(marks) > 1 and marks[1].frame <= read:
            marks.popleft()
        if marks[0].time_s is None:
            self._on_end(self._cue, False)
            return
        self.playback = self.playback._replace(position_s=marks[0].time_s + max(0, read - marks[0].frame) / sample_rate)
        if len(marks) > 1 and self._is_looping() != self._was_looping:
            raise _Interrupted
