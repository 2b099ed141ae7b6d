"""Records from the ring to disk, on a thread of its own."""

import contextlib
import math
import os
import queue
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InvalidValue, LowcutError
from ..notices import Level, Notices, Offer
from ..realtime.layout import CHANNELS, TAP_INPUT, TAP_TAKE
from ..realtime.ring import READABLE_FRAMES, RingReader
from ..realtime.shared import SharedBlock
from ..system.free_names import first_free
from ..system.whole_files import check_writable, explain
from ..system.workers import Worker
from .formats import rate_limit, require_format
from .sound import FLOAT32, Sound

if TYPE_CHECKING:
    from .writers import Writer

WRITE_INTERVAL_S = 0.1
LONGEST_STALL_S = 30
FREE_SPACE = "Free some space, then record again."
SILENCE_BLOCK_FRAMES = 2**16
MOST_GAPS_LISTED = 6


def check_take_name(path: Path) -> Path:
    if path.suffix.lower() not in (".wav", ".flac"):
        raise InvalidValue(f"A recording is WAV or FLAC. End “{path}” with .wav or .flac.")
    check_writable(path)
    return path


class Take:
    """One filtered file, and perhaps a dry one. They take the first name that is free for both."""

    def __init__(self, path: Path, sample_rate: float, with_dry: bool, is_mono: bool) -> None:
        from .writing import open_writer

        self.sample_rate, self._channels = sample_rate, 1 if is_mono else CHANNELS
        self.could_be_mono = not is_mono  # while its two channels are the same
        self.gaps_s: list[float] = []
        self.subjects: list[str] = []  # what it holds, in order
        self._writers: dict[int, Writer] = {}
        if limit := rate_limit(require_format(path), round(sample_rate)):  # before any file is made
            raise InvalidValue(f"“{path}” cannot be at {sample_rate:g} Hz: its format takes {limit}. Use .wav.")
        sound = Sound(round(sample_rate), self._channels, FLOAT32, None)
        endings = {TAP_TAKE: "", TAP_INPUT: "-dry"} if with_dry else {TAP_TAKE: ""}

        def numbered(number: int) -> dict[int, Path]:
            stem = path.stem if number == 1 else f"{path.stem}-{number}"
            return {tap: path.with_stem(stem + ending) for tap, ending in endings.items()}

        paths = first_free(numbered, is_taken=lambda paths: any(map(os.path.lexists, paths.values())))
        self.path = paths[TAP_TAKE]
        for tap, name in paths.items():
            self._writers[tap] = open_writer(name.open("x+b", buffering=0), name, sound, is_take=True)

    @property
    def frames(self) -> int:
        return self._writers[TAP_TAKE].frames

    @property
    def clipped_samples(self) -> int:
        return sum(writer.clipped_samples for writer in self._writers.values())

    def describe(self) -> str:
        """For when it has been saved."""
        held = f" of the {' and the '.join(self.subjects)}"
        places = [f"{time_s:.1f}" for time_s in self.gaps_s[:MOST_GAPS_LISTED]]
        gaps = {0: "no gaps", 1: "1 gap"}.get(count := len(self.gaps_s), f"{count} gaps")
        gaps += f", {'the first ' * (count > len(places))}near {', '.join(places)} s" * bool(places)
        clipping = f" {self.clipped_samples} samples were clipped; WAV would keep them." * bool(self.clipped_samples)
        return f"Saved {self.frames / self.sample_rate:.1f} s{held} as “{self.path}”, with {gaps}.{clipping}"

    def write(self, frames: np.ndarray, lost_frames: int) -> None:
        """What was lost becomes silence, so that the timing holds."""
        self.could_be_mono &= all(np.array_equal(*frames[:, tap].T) for tap in self._writers)
        frames = frames.mean(axis=2, keepdims=True) if self._channels == 1 else frames
        for tap, writer in self._writers.items():
            for start in range(0, lost_frames, SILENCE_BLOCK_FRAMES):
                writer.write(np.zeros((min(SILENCE_BLOCK_FRAMES, lost_frames - start), self._channels), np.float32))
            writer.write(frames[:, tap])

    def close(self) -> None:
        with contextlib.ExitStack() as stack:
            for writer in self._writers.values():
                stack.callback(writer.close)


class Recorder:
    """It takes the sound before Bypass and the volume, so it records while muted too.

    The public members are for [any thread]. Only `close` waits for the disk: the others queue a job for the writer.
    """

    def __init__(self, shared: SharedBlock, notices: Notices, subject: Callable[[], str] = lambda: "source") -> None:
        self._shared, self._notices, self._subject = shared, notices, subject
        self._first_frame: float = 0
        self._jobs: queue.SimpleQueue[tuple[int, Callable[[], object]]] = queue.SimpleQueue()  # each at its frame
        self._reader = RingReader(shared)
        self._wanted: tuple[Path, bool, bool] | None = None
        self._sample_rate: float | None = None
        self._dropouts = 0
        self.is_on = False  # as asked, which `take` follows
        self.take: Take | None = None
        self.paths: list[Path] = []  # of every take in this run
        self.gaps = 0
        self.error: LowcutError | None = None
        self._worker = Worker("recording", notices, lambda: self._abandon("it failed unexpectedly", "Record again."))
        self._worker.repeat(self._write)

    def start(self, path: Path, with_dry: bool, is_mono: bool = False, waits: bool = False) -> None:
        """Now, or with the first stream. If it `waits`, its sound starts where `begin_at` says."""
        self.is_on, self.error = True, None
        self._notices.clear("recording", "take", "gap")
        self.begin_at(math.inf if waits else 0)
        self._queue(lambda: self._switch_take((path, with_dry, is_mono)))

    def begin_at(self, frame: float) -> None:
        self._queue(lambda: setattr(self, "_first_frame", frame))

    def stop(self) -> None:
        self.is_on = False
        self._queue(lambda: self._switch_take(None))

    def on_new_stream(self, sample_rate: float) -> None:
        """Before it starts. A file has one rate, so a new rate starts a new take."""
        self._queue(lambda: self._follow_stream(sample_rate))

    def on_lost_stream(self) -> None:
        self._queue(lambda: self.take and self._report_gap("the device was lost"))

    def close(self) -> None:
        self.stop()
        self._queue(self._worker.stop)
        self._worker.join(LONGEST_STALL_S)
        if self._worker.is_running:
            self._fail(f"The disk has not answered for {LONGEST_STALL_S} s, so the recording lacks its end.")

    def _queue(self, job: Callable[[], object]) -> None:
        self._jobs.put((self._shared.counters["frames"], job))

    def _write(self) -> None:
        frame = self._shared.counters["frames"]
        is_due = self.take and self._jobs.empty()
        frame, job = (frame, lambda: time.sleep(WRITE_INTERVAL_S)) if is_due else self._jobs.get()
        with self._worker.catching():  # the job must still be done
            self._save_sound_until(frame)
        job()

    def _switch_take(self, wanted: tuple[Path, bool, bool] | None) -> None:
        self._wanted = wanted  # first, since a failure to end the last take cancels it
        self._end_take()
        self._begin_take()

    def _follow_stream(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        if self.take and self.take.frames:
            self._report_gap("the device was reopened")
        if not self.take or self.take.sample_rate != sample_rate:
            self._switch_take(self._wanted)

    def _begin_take(self) -> None:
        if not (self._wanted and self._sample_rate):
            return
        path, with_dry, is_mono = self._wanted
        self._dropouts = self._shared.counters["dropouts"]
        try:
            self.take = Take(path, self._sample_rate, with_dry, is_mono)
        except OSError as error:
            self._fail(f"Could not record to “{path}”: {explain(error)}. Choose another place.")
            return
        except LowcutError as error:
            self._fail(str(error))
            return
        self.paths.append(self.take.path)
        self._note_subject(self.take)

    def _note_subject(self, take: Take) -> None:
        if (subject := self._subject()) not in take.subjects:
            take.subjects.append(subject)
        self._notices.post("recording", f"Recording the {subject} to “{take.path}”.")

    def _save_sound_until(self, frame: int) -> None:
        frames, lost_frames = self._reader.read(READABLE_FRAMES if self.take else 0, frame)
        if not (take := self.take):
            return
        wanted = int(max(0, self._reader.position - self._first_frame))
        frames, lost_frames = frames[max(0, len(frames) - wanted) :], min(lost_frames, max(0, wanted - len(frames)))
        if not wanted:
            self._dropouts = self._shared.counters["dropouts"]
        if len(frames) and self.is_on and self._jobs.empty():  # or the present source may be the next take's
            self._note_subject(take)
        if lost_frames:
            self._report_gap(f"writing fell behind, and {lost_frames / take.sample_rate:.1f} s became silence")
        if (dropouts := self._shared.counters["dropouts"]) != self._dropouts:
            self._dropouts = dropouts
            self._report_gap("the sound card dropped out")
        try:
            take.write(frames, lost_frames)
        except OSError as error:
            self._abandon(explain(error), FREE_SPACE)

    def _end_take(self) -> None:
        if take := self.take:
            try:
                take.close()
            except OSError as error:
                self._abandon(explain(error), FREE_SPACE)
                return
            self.take = None
            offers = (Offer.PLAY_TAKE, Offer.SHOW_FOLDER, *[Offer.MONO_TAKES] * take.could_be_mono)
            self._notices.clear("recording", "gap")
            level = Level.WARNING if take.gaps_s else Level.INFO
            self._notices.post("take", take.describe(), level, needs_answer=True, offers=offers, file=take.path)

    def _report_gap(self, cause: str) -> None:
        assert self.take
        if (time_s := self.take.frames / self.take.sample_rate) in self.take.gaps_s[-1:]:  # one gap with two causes
            return
        self.gaps += 1
        self.take.gaps_s.append(time_s)
        self._notices.post("gap", f"The recording has a gap near {time_s:.0f} s: {cause}.", Level.WARNING)

    def _abandon(self, cause: str, remedy: str) -> None:
        take, self.take, kept = self.take, None, ""
        if take:
            with contextlib.suppress(Exception):  # it has failed already
                take.close()
            kept = f" “{take.path}” holds the first {take.frames / take.sample_rate:.1f} s."
        self._fail(f"The recording stopped: {cause}.{kept} {remedy}")

    def _fail(self, text: str) -> None:
        self._wanted, self.is_on, self.error = None, False, LowcutError(text)
        self._notices.post("recording", text, Level.PROBLEM)
