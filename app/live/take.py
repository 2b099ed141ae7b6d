"""One recording (a take): its files, its gaps, and the message that describes it to the user."""

import contextlib
import os
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.theory.decibels import amplitude_to_db, db_to_amplitude
from ..audio.realtime.layout import CHANNELS, DRY, FILTERED, VERSIONS
from ..files.sound import FLOAT32, Sound
from ..files.writers import check_fits
from ..state.quantities import format_number
from ..state.source import Source
from ..system.atomic_files import first_free, with_number
from .second_voice import SecondVoiceMixer
from .take_file import TakeFile
from .take_gain import GainCheck

SILENCE_BLOCK_FRAMES = 2**16
MOST_GAPS_LISTED = 6
CLOCK_READINGS = 10  # this many readings cover about one second


@dataclass
class Gap:
    """A place in a recording where audio is missing."""

    start_s: float
    silence_s: float = 0.0  # the silence written into the gap. A sound card does not report a dropout's length

    def __str__(self) -> str:
        length = f"{self.silence_s:.1f} s of silence" if self.silence_s >= 0.05 else "a moment"
        return f"{length} at {self.start_s:.1f} s"


class Take:
    """One recording: a file of the filtered sound, and optionally a file of the unfiltered (dry) sound.

    If either file name already exists, both names get the lowest number that makes them new.
    """

    def __init__(self, path: Path, sample_rate: float, with_dry: bool, is_mono: bool, channel_map: int) -> None:
        self.sample_rate, self._channels = sample_rate, 1 if is_mono else CHANNELS
        self.could_be_mono = not is_mono  # stays true while the two channels are identical
        self.frames = 0  # includes the frames that are still in the mixer's delay buffer
        self.gaps: list[Gap] = []
        self.subjects: list[str] = []  # the names of the recorded sources, in order
        self._mixer = SecondVoiceMixer(sample_rate, channel_map)
        self._start_times_s: deque[float] = deque(maxlen=CLOCK_READINGS)
        self._remarks: list[str] = []
        self._peak = 0.0  # of the filtered sound
        self._gain_check = GainCheck(sample_rate)
        sound = Sound(round(sample_rate), self._channels, FLOAT32, None)
        check_fits(path, sound)  # check before any file is created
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

    @property
    def microphone_advice(self) -> str:
        """What was wrong with the microphone's gain, or "" if nothing was, or if another source was recorded."""
        return self._gain_check.advice if self._is_only_microphone else ""

    @property
    def _is_only_microphone(self) -> bool:
        return self.subjects == [Source("mic").noun]

    def write(self, sound: NDArray, other_input: NDArray, channel_map: int) -> None:
        """Append `sound` to the recording, and mix in the sound card's `other_input` if someone speaks on it.

        `channel_map` says which input `sound` is from. `SecondVoiceMixer` describes the shapes of the arrays.
        """
        self.frames += len(sound)
        self._write_files(self._mixer.process(sound, other_input, channel_map))

    def note_time(self, now_s: float, waiting_frames: int) -> None:
        """Note the clock time of the recording's current position, so that the length of a later gap can be computed.

        `waiting_frames` is the number of frames that have been captured but not yet written.
        """
        self._start_times_s.append(now_s - (self.frames + waiting_frames) / self.sample_rate)

    def frames_missing_at(self, time_s: float) -> int:
        """Return how many more frames the recording would have at clock time `time_s` if no audio had been lost."""
        # A clock reading can be late but never early, so the earliest start time is the best estimate.
        start_s = min(self._start_times_s, default=time_s)
        return round((time_s - start_s) * self.sample_rate) - self.frames

    def open_gap(self) -> bool:
        """Note that audio is missing at the current end of the recording, and return True if this is a new gap.

        If the previous gap reaches up to this point, no gap is added and the result is False.
        """
        end_s = self.frames / self.sample_rate
        is_new = not self.gaps or abs(self.gaps[-1].start_s + self.gaps[-1].silence_s - end_s) > 0.5 / self.sample_rate
        if is_new:
            self.gaps.append(Gap(end_s))
        return is_new

    def fill_gap(self, frames: int) -> None:
        """Append this many frames of silence, and count them as part of the latest gap."""
        self._write_files(self._mixer.flush())
        for start in range(0, frames, SILENCE_BLOCK_FRAMES):
            self._write_files(np.zeros((min(SILENCE_BLOCK_FRAMES, frames - start), VERSIONS, CHANNELS), np.float32))
        self.frames += max(0, frames)
        self.gaps[-1].silence_s += max(0, frames) / self.sample_rate

    def rescue_deleted_files(self) -> list[Path]:
        """Recover any of the recording's files that were deleted while open, and return their new paths."""
        return [file.path for file in self._files.values() if file.rescue_if_deleted()]

    def close(self) -> None:
        with contextlib.ExitStack() as stack:
            for file in self._files.values():
                stack.callback(file.close)
            self._write_files(self._mixer.flush())
            self.rescue_deleted_files()
        self._gain_check.search_for_voice()

    def lower_to_fit(self) -> None:
        """Remove the clipping from a closed FLAC recording by lowering its level. This rewrites the whole file."""
        for file in self._files.values():
            if file.is_clipped:
                lowered_db = file.lower_to_fit()
                if file is self._files[FILTERED]:
                    self._peak *= db_to_amplitude(-lowered_db)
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
        if self._peak:
            sentences.append(f"Its peak is {format_number(float(amplitude_to_db(self._peak)), '+.1f')} dBFS.")
        if advice := self.microphone_advice:
            sentences.append(advice)
        if self.has_second_voice:
            sentences.append("The recording is a mix of the voices on inputs 1 and 2.")
        for file in self._files.values():
            if file.is_rescued:
                sentences.append(f"A file was deleted while it was being recorded, and was rescued as “{file.path}”.")
        return " ".join(sentences + self._remarks)

    def _write_files(self, sound: NDArray) -> None:
        if not len(sound):
            return
        self.could_be_mono &= all(np.array_equal(*sound[:, version].T) for version in self._files)
        if self._is_only_microphone:
            self._gain_check.feed(sound[:, DRY])
        sound = sound.mean(axis=2, keepdims=True) if self._channels == 1 else sound
        self._peak = max(self._peak, float(np.abs(sound[:, FILTERED]).max()))
        for version, file in self._files.items():
            file.write(sound[:, version])
