"""One recording: its files, its gaps, and the sentence that describes it."""

import contextlib
import os
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..audio.realtime.layout import CHANNELS, DRY, FILTERED, VERSIONS
from ..files.sound import FLOAT32, Sound
from ..files.writers import check_fits
from ..system.whole_files import first_free, with_number
from .second_voice import SecondVoiceMixer
from .take_file import TakeFile

SILENCE_BLOCK_FRAMES = 2**16
MOST_GAPS_LISTED = 6
CLOCK_READINGS = 10  # about a second's worth


@dataclass
class Gap:
    start_s: float
    silence_s: float = 0.0  # that was written for it. A sound card does not say how long a dropout was

    def __str__(self) -> str:
        length = f"{self.silence_s:.1f} s of silence" if self.silence_s >= 0.05 else "a moment"
        return f"{length} at {self.start_s:.1f} s"


class Take:
    """One filtered file, and perhaps a dry one. They take the first name that is free for both."""

    def __init__(self, path: Path, sample_rate: float, with_dry: bool, is_mono: bool, channel_map: int) -> None:
        self.sample_rate, self._channels = sample_rate, 1 if is_mono else CHANNELS
        self.could_be_mono = not is_mono  # while its two channels are the same
        self.frames = 0  # including those that the mixer still holds back
        self.gaps: list[Gap] = []
        self.subjects: list[str] = []  # what it holds, in order
        self._mixer = SecondVoiceMixer(sample_rate, channel_map)
        self._start_times_s: deque[float] = deque(maxlen=CLOCK_READINGS)
        self._remarks: list[str] = []
        sound = Sound(round(sample_rate), self._channels, FLOAT32, None)
        check_fits(path, sound)  # before any file is made
        endings = {FILTERED: "", DRY: "-dry"} if with_dry else {FILTERED: ""}

        def names(number: int) -> dict[int, Path]:
            stem = with_number(path, number).stem
            return {version: path.with_stem(stem + ending) for version, ending in endings.items()}

        free_names = first_free(names, is_taken=lambda paths: any(map(os.path.lexists, paths.values())))
        self._files = {version: TakeFile(name, sound) for version, name in free_names.items()}

    @property
    def path(self) -> Path:
        return self._files[FILTERED].path

    @property
    def written_s(self) -> float:
        return self._files[FILTERED].frames / self.sample_rate

    @property
    def has_second_voice(self) -> bool:
        return self._mixer.has_mixed

    @property
    def is_clipped(self) -> bool:
        return any(file.is_clipped for file in self._files.values())

    def write(self, sound: NDArray, other_input: NDArray, channel_map: int) -> None:
        """The arguments are those of `SecondVoiceMixer.process`."""
        self.frames += len(sound)
        self._write_files(self._mixer.process(sound, other_input, channel_map))

    def note_time(self, now_s: float, waiting_frames: int) -> None:
        """Tie the take to the clock. `waiting_frames` have been captured by now, but not yet written."""
        self._start_times_s.append(now_s - (self.frames + waiting_frames) / self.sample_rate)

    def frames_missing_at(self, time_s: float) -> int:
        """Return by how many frames the take has fallen behind the clock."""
        # A reading can only be late, so the earliest start is the best estimate.
        start_s = min(self._start_times_s, default=time_s)
        return round((time_s - start_s) * self.sample_rate) - self.frames

    def open_gap(self) -> bool:
        """Note a gap at the take's end. False if one ends there already, so that this is the same gap."""
        end_s = self.frames / self.sample_rate
        is_new = not self.gaps or abs(self.gaps[-1].start_s + self.gaps[-1].silence_s - end_s) > 0.5 / self.sample_rate
        if is_new:
            self.gaps.append(Gap(end_s))
        return is_new

    def fill_gap(self, frames: int) -> None:
        """Lengthen the latest gap by so much silence."""
        self._write_files(self._mixer.flush())
        for start in range(0, frames, SILENCE_BLOCK_FRAMES):
            self._write_files(np.zeros((min(SILENCE_BLOCK_FRAMES, frames - start), VERSIONS, CHANNELS), np.float32))
        self.frames += max(0, frames)
        self.gaps[-1].silence_s += max(0, frames) / self.sample_rate

    def rescue_deleted_files(self) -> list[Path]:
        """Return the new place of each file that had been deleted."""
        return [file.path for file in self._files.values() if file.rescue_if_deleted()]

    def close(self) -> None:
        with contextlib.ExitStack() as stack:
            for file in self._files.values():
                stack.callback(file.close)
            self._write_files(self._mixer.flush())
            self.rescue_deleted_files()

    def lower_to_fit(self) -> None:
        """Undo the clipping of a closed FLAC take. This reads and writes the whole file."""
        for file in self._files.values():
            if file.is_clipped:
                lowered_db = file.lower_to_fit()
                self._remarks.append(
                    f"“{file.path.name}” was lowered by {lowered_db:.2f} dB, so that it does not clip."
                )

    def describe(self) -> str:
        """Return the notice for a take that has been saved."""
        listed = ", ".join(map(str, self.gaps[:MOST_GAPS_LISTED]))
        if not self.gaps:
            gaps = "no gaps"
        elif len(self.gaps) == 1:
            gaps = f"1 gap: {listed}"
        else:
            gaps = f"{len(self.gaps)} gaps{', the first' if len(self.gaps) > MOST_GAPS_LISTED else ''}: {listed}"
        subjects = " and the ".join(self.subjects)
        sentences = [f"Saved {self.written_s:.1f} s of the {subjects} as “{self.path}”, with {gaps}."]
        if self.has_second_voice:
            sentences.append("It has the voices of inputs 1 and 2, mixed.")
        for file in self._files.values():
            if file.is_rescued:
                sentences.append(f"A file was deleted during the take, and was rescued as “{file.path}”.")
        return " ".join(sentences + self._remarks)

    def _write_files(self, sound: NDArray) -> None:
        if not len(sound):
            return
        self.could_be_mono &= all(np.array_equal(*sound[:, version].T) for version in self._files)
        sound = sound.mean(axis=2, keepdims=True) if self._channels == 1 else sound
        for version, file in self._files.items():
            file.write(sound[:, version])
