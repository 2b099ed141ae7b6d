"""Streams a file from disk to the callback, on a thread of its own."""

import contextlib
import threading
from collections import deque
from collections.abc import Iterator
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
from ..state.source import Source
from ..state.store import Store
from ..system.workers import Worker

# How long the program may be busy before the sound runs out.
LEAD_S = 2.5
BLOCK_S = 0.1
EDGE_FADE_S = 0.006
IDLE_S = 0.02
NO_SOUND = "it holds no sound. Choose another file"


def check_playable(path: Path) -> None:
    from ..files.reading import open_sound

    with contextlib.closing(open_sound(path)) as reader:
        if next(reader.blocks(1), None) is None:
            raise UnreadableFile(path, NO_SOUND)


class Mark(NamedTuple):
    """From this frame of the feed on, the file plays from this time. None is the silence after its end."""

    frame: int
    time_s: float | None


class _Interrupted(Exception):
    pass


def _to_stereo(block: NDArray, channel_order: tuple[int, ...]) -> NDArray:
    """Channels after the first two go to both ears, at half their level."""
    block = block[:, channel_order] if channel_order else block
    block = np.nan_to_num(block.astype(np.float32), posinf=0, neginf=0)  # one NaN would stay in the resampler
    if block.shape[1] <= CHANNELS:
        return np.ascontiguousarray(np.broadcast_to(block, (len(block), CHANNELS)))
    return (block[:, :CHANNELS] + block[:, CHANNELS:].sum(axis=1, keepdims=True) / 2) / np.float32(
        block.shape[1] / 2
    ) ** 0.5


def _playable(reader: Reader, start_s: float, sample_rate: float) -> Iterator[NDArray]:
    """Stereo at the stream's rate, faded at both ends so that neither a loop nor the end clicks."""
    import soxr

    file_rate = reader.sound.sample_rate
    resampler = soxr.ResampleStream(file_rate, sample_rate, CHANNELS) if file_rate != sample_rate else None
    fade = (np.sin(np.linspace(0, np.pi / 2, round(EDGE_FADE_S * sample_rate))) ** 2)[:, None].astype(np.float32)
    held, is_first = np.zeros((0, CHANNELS), np.float32), True
    stored_blocks = reader.blocks(round(BLOCK_S * file_rate), round(start_s * file_rate))
    blocks = (_to_stereo(block, reader.sound.speakers.order) for block in stored_blocks)
    while True:
        block = next(blocks, None)
        is_last = block is None
        block = held[:0] if block is None else block
        held = np.concatenate([held, resampler.resample_chunk(block, last=is_last) if resampler else block])
        if is_first and (is_last or len(held) > len(fade)):
            held[: len(fade)] *= fade[: len(held)]
            is_first = False
        if is_last:
            held[::-1][: len(fade)] *= fade[: len(held)]
            yield held
            return
        if not is_first:
            yield held[: -len(fade)]
            held = held[-len(fade) :]


class FilePlayer:
    """Follows the store. Its public members are for [any thread]."""

    def __init__(self, shared: SharedBlock, store: Store, notices: Notices) -> None:
        self._shared, self._store, self._notices = shared, store, notices
        self._wake = threading.Event()
        self._was_looping = True  # when the end was last fed
        self._seek_s: float | None = None
        self._marks: deque[Mark] = deque([Mark(0, 0.0)])
        self._playing: tuple[Source | None, float] = None, 0.0
        self._last_source: Source | None = None
        self._worker = Worker("playing the file", notices, self._pause_until_asked)
        self.duration_s: float | None = None
        self.file_rate: int | None = None
        self.position_s = 0.0
        store.listeners.append(self._on_change)

    def seek(self, time_s: float) -> None:
        self.position_s = self._seek_s = max(0.0, min(time_s, self.duration_s or time_s))
        self._wake.set()

    def close(self) -> None:
        self._worker.stop()
        self._wake.set()

    def _wanted(self) -> tuple[Source | None, float]:
        source, rate = self._store[SOURCE], self._store.sample_rate
        return source if source.kind == "file" and np.isfinite(rate) else None, rate

    def _on_change(self) -> None:
        if self._wanted() != self._playing:
            if self._wanted()[0] and not self._worker.is_running:
                self._worker.repeat(self._play_wanted_file)
            self._wake.set()

    def _play_wanted_file(self) -> None:
        from ..files.reading import open_sound

        self._wake.clear()
        source, sample_rate = self._playing = self._wanted()
        self._shared.feed["start"] = self._shared.feed["written"]
        if source is None or source.path is None:
            self._notices.clear("file")
            self._wake.wait(1)
            return
        if source != self._last_source:  # the same file goes on where it was
            self._last_source, self.position_s, self._seek_s = source, 0.0, None
            self._notices.clear("file")
        try:
            with contextlib.closing(open_sound(source.path)) as reader:
                self.duration_s = reader.sound.frames and reader.sound.frames / reader.sound.sample_rate
                self.file_rate = reader.sound.sample_rate
                while self._is_current():
                    with contextlib.suppress(_Interrupted):
                        self._play(reader, sample_rate)
        except LowcutError as error:
            self._notices.post("file", str(error), Level.PROBLEM)
            self._pause_until_asked()

    def _pause_until_asked(self) -> None:
        """After a failure. Play, or another file, tries again."""
        self._store.set(PLAY, False)
        while self._is_current() and not self._store[PLAY]:
            self._rest()

    def _is_current(self) -> bool:
        return not self._worker.stopping.is_set() and self._wanted() == self._playing

    def _rest(self) -> None:
        self._wake.wait(IDLE_S)
        self._wake.clear()

    def _play(self, reader: Reader, sample_rate: float) -> None:
        """From `position_s`, until it is interrupted."""
        feed = self._shared.feed
        start_s, self._seek_s = self.position_s if self._seek_s is None else self._seek_s, None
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
                self.duration_s = start_s + (feed["written"] - mark.frame) / sample_rate
            elif start_s == 0:
                raise UnreadableFile(reader.path, NO_SOUND)
            start_s, self._was_looping = 0.0, self._store[LOOP]
            if not self._was_looping:
                break
        self._marks.append(Mark(feed["written"], None))
        while True:  # silence, so that the callback does not take the end for a shortage
            self._feed(np.zeros((round(FILE_RESERVE_S * sample_rate), CHANNELS), np.float32), sample_rate)

    def _feed(self, block: NDArray, sample_rate: float) -> None:
        feed, counters = self._shared.feed, self._shared.counters
        lead_frames = min(round(LEAD_S * sample_rate), FILE_FRAMES * 3 // 4)
        while len(block):
            written, read = feed["written"], counters["file_read"]
            self._follow(read, sample_rate)
            free_frames = min(lead_frames - (written - max(read, feed["start"])), FILE_FRAMES - (written - read))
            first = written % FILE_FRAMES
            count = min(len(block), free_frames, FILE_FRAMES - first)
            if count > 0:
                self._shared.file_samples[first : first + count] = block[:count]
                feed["written"], block = written + count, block[count:]
            if free_frames <= count:
                self._rest()

    def _follow(self, read: int, sample_rate: float) -> None:
        """Keep `position_s` on what is being heard, and interrupt if what is waiting is no longer wanted."""
        marks = self._marks
        if not self._is_current() or self._seek_s is not None:
            raise _Interrupted
        while len(marks) > 1 and marks[1].frame <= read:
            marks.popleft()
        if marks[0].time_s is None:
            self._store.set(PLAY, False)
            self.seek(0)
            raise _Interrupted
        self.position_s = marks[0].time_s + max(0, read - marks[0].frame) / sample_rate
        if len(marks) > 1 and self._store[LOOP] != self._was_looping:
            raise _Interrupted
