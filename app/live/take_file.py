"""Writes one file of a recording. It recovers the file if it is deleted while open, and repairs clipping afterwards."""

import contextlib
import os
import shutil
import stat
import tempfile
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ...dsp.theory.decibels import db_to_amplitude
from ..files.pcm import reduction_db
from ..files.reading import open_sound
from ..files.sound import Sound
from ..files.writers import open_writer
from ..system.atomic_files import atomic_file, first_free, with_number
from ..system.folders import rescue_folder

FLAC_FULL_SCALE = 1 - 2.0**-23
COPY_BLOCK_FRAMES = 2**16
# A record of one sample that is too loud for FLAC: its index among the interleaved samples, and its true value.
OVER = np.dtype([("index", "i8"), ("value", "f4")])


class TakeFile:
    """One audio file that is being recorded."""

    def __init__(self, path: Path, sound: Sound) -> None:
        self.path, self._sound = path, sound
        self._file = path.open("x+b", buffering=0)
        self._writer = open_writer(self._file, path, sound, is_take=True)
        self._overs: IO[bytes] | None = None  # the `OVER` records, kept on disk because a loud take can have millions
        self.is_rescued = False

    @property
    def frames(self) -> int:
        return self._writer.frames

    def write(self, block: NDArray) -> None:
        first_index = self.frames * self._sound.channels
        self._writer.write(block)
        if self._writer.overload > 1:
            samples = block.ravel()
            indices = np.flatnonzero(np.abs(samples) > FLAC_FULL_SCALE)
            self._overs = self._overs or tempfile.TemporaryFile()  # noqa: SIM115  `lower_to_fit` closes it
            self._overs.write(np.rec.fromarrays([first_index + indices, samples[indices]], OVER).tobytes())

    def close(self) -> None:
        self._writer.close()

    def rescue_if_deleted(self) -> bool:
        """Continue recording in a copy if the file was deleted or moved to the trash. Return True if that happened.

        An open file keeps its content until it is closed. Windows does not let an open file be deleted.
        """
        status = os.fstat(self._file.fileno())
        if status.st_nlink and os.path.exists(self.path):  # noqa: PTH110  Path.exists can raise
            return False
        try:
            self._move_to(rescue_folder(), stat.S_IMODE(status.st_mode))
        except OSError:
            self._move_to(Path(tempfile.gettempdir()), stat.S_IRUSR | stat.S_IWUSR)
        self.is_rescued = True
        return True

    def _move_to(self, folder: Path, mode: int) -> None:
        """Copy the open file into `folder`, and send all further writes to the copy."""
        folder.mkdir(parents=True, exist_ok=True)
        path, position = first_free(partial(with_number, folder / self.path.name)), self._file.tell()
        path.touch(mode | stat.S_IRUSR | stat.S_IWUSR, exist_ok=False)
        try:
            with path.open("r+b") as copy:
                self._file.seek(0)
                shutil.copyfileobj(self._file, copy)
                copy.flush()
                # Point the same file descriptor at the copy, so that the writer can continue unchanged.
                os.dup2(copy.fileno(), self._file.fileno(), inheritable=False)
        except OSError:
            path.unlink()
            raise
        finally:
            self._file.seek(position)
        self.path = path

    @property
    def is_clipped(self) -> bool:
        return self._overs is not None

    def lower_to_fit(self) -> float:
        """Rewrite a clipped recording at a level just low enough not to clip, and return the reduction in dB.

        The clipped samples are restored from their original values, which `write` has saved. Call this after `close`.
        Only FLAC needs this, because a WAV recording holds floats and never clips.
        """
        assert self._overs
        lowered_db = reduction_db(self._writer.overload * (1 + 2.0**-22))  # leave a margin for float32 rounding
        with self._overs, atomic_file(self.path) as scratch, contextlib.closing(open_sound(self.path)) as clipped:
            self._overs.flush()
            overs, first_index = np.memmap(self._overs, OVER, "r"), 0
            with contextlib.closing(open_writer(scratch.open("w+b", buffering=0), self.path, self._sound)) as writer:
                for block in clipped.blocks(COPY_BLOCK_FRAMES):
                    count = np.searchsorted(overs["index"][: block.size], first_index + block.size)
                    block.flat[overs["index"][:count] - first_index] = overs["value"][:count]
                    writer.write(block * db_to_amplitude(-lowered_db))
                    overs, first_index = overs[count:], first_index + block.size
        return lowered_db
