"""Records from the ring to disk, on a thread of its own."""

import contextlib
import os
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InvalidValue, LowcutError
from ..notices import Level, Notices, Offer
from ..realtime.layout import CHANNELS, TAP_INPUT, TAP_TAKE
from ..realtime.ring import RingReader
from ..realtime.shared import SharedBlock
from ..system.free_names import first_free
from ..system.whole_files import check_writable, explain
from .sound import FLOAT32, Sound

if TYPE_CHECKING:
    from .writers import Writer

WRITE_INTERVAL_S = 0.1
LONGEST_STOP_S = 0.5
SILENCE_BLOCK_FRAMES = 2**16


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
        self._writers: dict[int, Writer] = {}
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
    """It takes the sound before Bypass and the volume, so it records while muted too. [any thread]"""

    def __init__(self, shared: SharedBlock, notices: Notices) -> None:
        self._shared, self._notices = shared, notices
        self._lock = threading.RLock()
        self._reader = RingReader(shared)
        self._wanted: tuple[Path, bool, bool] | None = None
        self._sample_rate: float | None = None
        self._dropouts = 0
        self.take: Take | None = None
        self.paths: list[Path] = []  # of every take in this run
        self.gaps = 0
        self.error: LowcutError | None = None

    def start(self, path: Path, with_dry: bool, is_mono: bool = False) -> None:
        """Now, or with the first stream."""
        with self._lock:
            self._stop()
            self._wanted, self.error = (check_take_name(path), with_dry, is_mono), None
            self._notices.clear("recording", "gap")
            if self._sample_rate:
                self._begin_take()

    def stop(self) -> None:
        """On a stalled disk it returns early, and the take is closed when the disk wakes."""
        closer = threading.Thread(target=self._stop, name="recorder", daemon=True)
        closer.start()
        closer.join(LONGEST_STOP_S)

    def _stop(self) -> None:
        with self._lock:
            self._save_waiting_sound()
            self._end_take()
            self._wanted = None

    def on_new_stream(self, sample_rate: float) -> None:
        """Before it starts. A file has one rate, so a new rate starts a new take. [supervisor thread]"""
        with self._lock:
            self._save_waiting_sound()
            self._sample_rate = sample_rate
            if self.take:
                self._report_gap("the device was reopened")
            if self.take and self.take.sample_rate != sample_rate:
                self._end_take()
            if self._wanted and not self.take:
                with contextlib.suppress(LowcutError):  # kept in `error`, and posted
                    self._begin_take()

    def _begin_take(self) -> None:
        assert self._wanted and self._sample_rate
        path, with_dry, is_mono = self._wanted
        self._reader, self._dropouts = RingReader(self._shared), self._shared.counters["dropouts"]
        try:
            take = self.take = Take(path, self._sample_rate, with_dry, is_mono)
        except OSError as error:
            raise self._fail(f"Could not record to “{path}”: {explain(error)}. Choose another place.") from error
        self.paths.append(take.path)
        self._notices.post("recording", f"Recording to “{take.path}”.")
        threading.Thread(target=self._run, args=[take], name="recorder", daemon=True).start()

    def _run(self, take: Take) -> None:
        while self.take is take:
            time.sleep(WRITE_INTERVAL_S)
            with self._lock:
                self._save_waiting_sound()

    def _save_waiting_sound(self) -> None:
        if not (take := self.take):
            return
        frames, lost_frames = self._reader.read()
        if lost_frames:
            self._report_gap(f"writing fell behind, and {lost_frames / take.sample_rate:.1f} s became silence")
        if (dropouts := self._shared.counters["dropouts"]) != self._dropouts:
            self._dropouts = dropouts
            self._report_gap("the sound card dropped out")
        try:
            take.write(frames, lost_frames)
        except OSError as error:
            self.take = None
            with contextlib.suppress(OSError):
                take.close()
            self._fail_to_write(take, error)

    def _end_take(self) -> None:
        take, self.take = self.take, None
        if take:
            try:
                take.close()
            except OSError as error:
                self._fail_to_write(take, error)
                return
            clipping = (
                f" {take.clipped_samples} samples were clipped; WAV would keep them." if take.clipped_samples else ""
            )
            text = f"Saved {take.frames / take.sample_rate:.1f} s as “{take.path}”.{clipping}"
            offers = (Offer.PLAY_TAKE, Offer.SHOW_FOLDER, *[Offer.MONO_TAKES] * take.could_be_mono)
            self._notices.post("recording", text, needs_answer=True, offers=offers)

    def _report_gap(self, cause: str) -> None:
        assert self.take
        self.gaps += 1
        time_s = self.take.frames / self.take.sample_rate
        self._notices.post("gap", f"The recording has a gap near {time_s:.0f} s: {cause}.", Level.WARNING)

    def _fail_to_write(self, take: Take, error: OSError) -> None:
        kept = f"“{take.path}” holds the first {take.frames / take.sample_rate:.1f} s"
        self._fail(f"The recording stopped: {explain(error)}. {kept}. Free some space, then record again.")

    def _fail(self, text: str) -> LowcutError:
        self._wanted, self.error = None, LowcutError(text)
        self._notices.post("recording", text, Level.PROBLEM)
        return self.error
