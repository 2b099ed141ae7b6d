"""Writes audio files.

A failed write raises an OSError that gives the real cause. WAV and FLAC files stay readable after a failure.
"""

import errno
import io
import os
import struct
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray

from ..errors import LowcutError
from .formats import depth_for, rate_limit, require_format, subtype_for
from .headers import UNKNOWN_SIZE
from .metadata.chunks import LAYOUTS, Chunk
from .pcm import quantise, to_wav_samples
from .riff import format_content
from .sndfile_reader import DEPTHS
from .sound import Sound

LARGEST_RIFF_BYTES = UNKNOWN_SIZE - 1
# libsndfile's Vorbis encoder keeps a whole block on the stack, so a large block would overflow the stack.
LARGEST_ENCODED_FRAMES = 2**14


def _write_all(file: BinaryIO, content: Any) -> None:
    """Write all of `content` to the file. One unbuffered write may accept only a part of it."""
    view = memoryview(content).cast("B")
    while view:
        view = view[file.write(view) :]


class Writer(ABC):
    """Base class for writing blocks of samples to an audio file.

    `file` must be unbuffered, and open for both reading and writing. The writer closes it.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.frames = 0
        self.overload = 0.0  # The peak so far, divided by the format's full scale. Above 1, a sample was clipped.

    @abstractmethod
    def write(self, block: NDArray) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class WavWriter(Writer):
    """Writes a WAV file whose header is correct after every block.

    The header changes to RF64 in place when the file grows past 4 GB. libsndfile can do these two things only through
    commands that soundfile does not expose, and it cannot write arbitrary chunks.
    """

    def __init__(self, file: BinaryIO, sound: Sound, chunks: Sequence[Chunk] = ()) -> None:
        super().__init__(file)
        assert sound.depth
        self._depth = sound.depth
        self._frame_bytes = sound.channels * sound.depth.bits // 8
        self._chunks = LAYOUTS["WAV"].pack([Chunk(b"fmt ", format_content(sound)), *chunks])
        self._data_offset = 12 + 36 + len(self._chunks) + 8
        _write_all(file, bytes(12 + 36) + self._chunks + bytes(8))
        self._update_header()

    def write(self, block: NDArray) -> None:
        if not len(block):
            return
        samples, overload = to_wav_samples(block, self._depth)
        self._file.seek(self._data_offset + self.frames * self._frame_bytes)
        try:
            _write_all(self._file, samples)
        finally:  # If the disk is full, keep the complete frames that were written.
            self.frames = (self._file.tell() - self._data_offset) // self._frame_bytes
            self._update_header()
        self.overload = max(self.overload, overload)

    def close(self) -> None:
        with self._file:
            data_bytes = self.frames * self._frame_bytes
            self._file.truncate(self._data_offset + data_bytes + data_bytes % 2)

    def _update_header(self) -> None:
        data_bytes = self.frames * self._frame_bytes
        riff_bytes = self._data_offset - 8 + data_bytes + data_bytes % 2
        if riff_bytes <= LARGEST_RIFF_BYTES:
            head = struct.pack("<4sI4s4sI28x", b"RIFF", riff_bytes, b"WAVE", b"JUNK", 28)
        else:
            head = struct.pack(
                "<4sI4s4sIQQQ4x", b"RF64", UNKNOWN_SIZE, b"WAVE", b"ds64", 28, riff_bytes, data_bytes, self.frames
            )
            data_bytes = UNKNOWN_SIZE
        for offset, content in ((0, head), (self._data_offset - 8, struct.pack("<4sI", b"data", data_bytes))):
            self._file.seek(offset)
            _write_all(self._file, content)


class _ErrorCatchingFile(io.RawIOBase):
    """A file wrapper that stores the first write error in `error` instead of raising it.

    libsndfile calls these methods from C, where an exception would be lost. Nothing is written after the first error.
    """

    def __init__(self, file: Any) -> None:
        self.seek, self.tell, self.readinto, self._file = file.seek, file.tell, file.readinto, file
        self.error: OSError | None = None

    def write(self, content: Any) -> int:
        if self.error is None:
            try:
                _write_all(self._file, content)
            except OSError as error:
                self.error = error
        return len(content)


class SndfileWriter(Writer):
    """Writes an audio file in any output format other than WAV, through libsndfile."""

    def __init__(
        self, file: BinaryIO, sound: Sound, container: str, subtype: str, compression_level: float | None = None
    ) -> None:
        super().__init__(file)
        self._guarded_file: Any = _ErrorCatchingFile(file)
        self._depth = DEPTHS.get(subtype)
        options: dict[str, Any] = {"format": container, "compression_level": compression_level}
        if container == "MP3":
            options["bitrate_mode"] = "CONSTANT"
        self._opened = soundfile.SoundFile(
            self._guarded_file, "w", sound.sample_rate, sound.channels, subtype, **options
        )
        if container == "FLAC":
            _start_flac(self._opened)

    def write(self, block: NDArray) -> None:
        if self._depth and not self._depth.is_float:
            block, overload = quantise(block, self._depth.bits)
            block <<= 8 * block.itemsize - self._depth.bits
            self.overload = max(self.overload, overload)
        for start in range(0, len(block), LARGEST_ENCODED_FRAMES):
            try:
                self._opened.write(np.ascontiguousarray(block[start : start + LARGEST_ENCODED_FRAMES]))
            except (soundfile.LibsndfileError, AssertionError) as error:
                raise OSError(errno.EIO, f"the encoder failed ({error})") from error
        self._check()
        self.frames += len(block)

    def close(self) -> None:
        with self._file:
            had_failed = self._guarded_file.error is not None
            self._opened.close()
            if not had_failed:
                self._check()

    def _check(self) -> None:
        if self._guarded_file.error:
            raise self._guarded_file.error


def _start_flac(opened: soundfile.SoundFile) -> None:
    """Make libsndfile write the FLAC header now.

    libsndfile normally writes nothing before the first sample, so a FLAC file with no samples would have no header.
    """
    library: Any = soundfile
    library._snd.sf_command(opened._file, 0x1060, library._ffi.NULL, 0)  # SFC_UPDATE_HEADER_NOW


class FlacTakeWriter(SndfileWriter):
    """Writes a recording as FLAC, and updates the length in the header after every block.

    The encoder sets the length only when the file is closed, and many programs refuse a file that has no length.
    """

    # File offsets of two fields of STREAMINFO, which is always the first metadata block.
    BLOCK_SIZE_OFFSET, LENGTH_OFFSET = 10, 21

    def __init__(self, file: BinaryIO, sound: Sound, subtype: str) -> None:
        super().__init__(file, sound, "FLAC", subtype)
        self._good_bytes = file.tell()

    def write(self, block: NDArray) -> None:
        try:
            super().write(block)
        except OSError:
            self._file.truncate(self._good_bytes)
            raise
        self._good_bytes = self._file.tell()
        self._file.seek(0)
        header = self._file.read(self.LENGTH_OFFSET + 1)
        block_frames = int.from_bytes(header[self.BLOCK_SIZE_OFFSET :][:2], "big")
        # The encoder writes a block only after it has received a sample of the next block.
        encoded_frames = max(0, self.frames - 1) // block_frames * block_frames
        self._file.seek(self.LENGTH_OFFSET)
        _write_all(self._file, ((header[-1] & 0xF0) << 32 | encoded_frames).to_bytes(5, "big"))
        self._file.seek(0, os.SEEK_END)


def check_fits(name: Path, sound: Sound) -> None:
    """Raise LowcutError if the format given by the extension of `name` cannot hold this sound.

    The number of channels and the sample rate are checked.
    """
    form = require_format(name)
    if sound.channels > form.most_channels:
        raise LowcutError(f"“{name}” cannot hold {sound.channels} channels, only {form.most_channels}. Use .wav.")
    if limit := rate_limit(form, sound.sample_rate):
        raise LowcutError(
            f"“{name}” cannot have a rate of {sound.sample_rate} Hz: its format allows {limit}. Use .wav."
        )


def open_writer(
    file: BinaryIO,
    name: Path,
    sound: Sound,
    wav_chunks: Sequence[Chunk] = (),
    is_take: bool = False,
    compression_level: float | None = None,
) -> Writer:
    """Return a writer for `file`, in the format given by the extension of `name`.

    Set `is_take` for a live recording, so that the file stays readable if the program is killed.
    """
    form = require_format(name)
    depth = depth_for(form, sound.depth)
    sound = replace(sound, depth=depth)
    if form.container == "WAV":
        return WavWriter(file, sound, wav_chunks)
    try:
        if is_take:
            return FlacTakeWriter(file, sound, subtype_for(form, depth))
        return SndfileWriter(file, sound, form.container, subtype_for(form, depth), compression_level)
    except (soundfile.LibsndfileError, ValueError) as error:
        raise LowcutError(
            f"“{name}” cannot hold {sound.channels} channels at {sound.sample_rate} Hz. Use .wav."
        ) from error
