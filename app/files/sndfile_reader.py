"""Reads uncompressed audio files through libsndfile."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from .file_view import FileView
from .metadata.chunks import find_chunk
from .pcm import float_type, integers_to_floats
from .riff import IEEE_FLOAT, PCM, Wav
from .sound import FLOAT32, Depth, Reader, Sound, UnreadableFile, check_limits
from .speakers import Speakers

DEPTHS = {
    "PCM_S8": Depth(8),
    "PCM_U8": Depth(8),
    "PCM_16": Depth(16),
    "PCM_24": Depth(24),
    "PCM_32": Depth(32),
    "FLOAT": FLOAT32,
    "DOUBLE": Depth(64, is_float=True),
}
WAV_SUBTYPES = {
    (PCM, 1): "PCM_U8",
    (PCM, 2): "PCM_16",
    (PCM, 3): "PCM_24",
    (PCM, 4): "PCM_32",
    (IEEE_FLOAT, 4): "FLOAT",
    (IEEE_FLOAT, 8): "DOUBLE",
}
PADDING_PROBE_FRAMES = 2**18
LAYOUT_CHUNKS = {"CAF": b"chan", "AIFF": b"CHAN"}


class SndfileReader(Reader):
    """Reads the samples of a file that libsndfile has opened."""

    def __init__(self, path: Path, file: FileView, opened: soundfile.SoundFile) -> None:
        """Wrap `opened`, which must be reading from `file`. Closing the reader closes `opened`."""
        super().__init__(path)
        self._file = file
        self._opened: Any = self.resources.enter_context(opened)
        check_limits(path, opened.samplerate, opened.channels)
        depth = DEPTHS.get(opened.subtype, Depth(16))
        self._frames = opened.frames
        header = FileView.whole(file)  # Use a second view, because libsndfile relies on the position of `file`.
        if opened.format == "W64" and opened.subtype in DEPTHS and (data := find_chunk(header, "W64", b"data")):
            # Stop at the end of the data chunk. libsndfile would read later chunks as samples.
            self._frames = min(self._frames, data[1] * 8 // (depth.bits * opened.channels))
        self.sound = Sound(opened.samplerate, opened.channels, depth, self._frames, _speakers(header, opened))

    def blocks(self, block_frames: int, start_frame: int = 0) -> Iterator[NDArray]:
        try:
            self._opened.seek(min(start_frame, self._frames))
            while len(block := self._read(min(block_frames, self._frames - self._opened.tell()))):
                yield block
            if self._file.error:
                raise UnreadableFile(self.path, f"{self._file.error.strerror}. Check its disk")
        except soundfile.LibsndfileError as error:
            raise UnreadableFile(self.path, f"{error.error_string.rstrip('.')}. Check the file and its disk") from error

    def _read(self, frames: int) -> NDArray:
        dtype = float_type(self.sound.depth)
        # NumPy converts 16-bit samples to floats faster than libsndfile does.
        stored_as = "int16" if self._opened.subtype == "PCM_16" else np.dtype(dtype).name
        return integers_to_floats(self._opened.read(frames, stored_as, always_2d=True), dtype)


def _speakers(file: FileView, opened: soundfile.SoundFile) -> Speakers:
    """Return the loudspeaker positions that the file states.

    Reading them needs FFmpeg, which is slow to load. It is loaded only if the file may state positions.
    """
    chunk = LAYOUT_CHUNKS.get(opened.format)
    if chunk:
        may_state_some = find_chunk(file, opened.format, chunk) is not None
    else:
        may_state_some = opened.format == "W64" and opened.channels > 2
    if not may_state_some or opened.channels == 1:
        return Speakers()
    from .ffmpeg_streams import stated_speakers

    return stated_speakers(file)


def is_plain_wav(wav: Wav) -> bool:
    """True if the WAV file holds uncompressed integer or float samples that WavReader can read."""
    return wav.channels > 0 and (wav.coding, wav.frame_bytes / wav.channels) in WAV_SUBTYPES


class WavReader(SndfileReader):
    """Reads an uncompressed WAV file, using the format and the corrected length that `read_wav` found."""

    def __init__(self, path: Path, file: FileView, wav: Wav) -> None:
        samples: Any = FileView(file, wav.data_offset, wav.data_bytes)
        subtype = WAV_SUBTYPES[wav.coding, wav.frame_bytes // wav.channels]
        opened = soundfile.SoundFile(samples, "r", wav.sample_rate, wav.channels, subtype, "LITTLE", "RAW")
        super().__init__(path, samples, opened)
        is_padded = subtype == "PCM_32" and wav.bits == 24
        self._is_low_aligned = is_padded and self._has_low_aligned_samples()
        depth = Depth(24) if is_padded else self.sound.depth
        self.sound = replace(self.sound, depth=depth, speakers=Speakers(wav.channel_mask), is_b_format=wav.is_b_format)

    def _has_low_aligned_samples(self) -> bool:
        """True if the 24-bit samples are stored in the low three of their four bytes.

        `arecord -f S24_LE` writes them that way. The standard puts them in the high three bytes.
        """
        for block in self._opened.blocks(PADDING_PROBE_FRAMES // self._opened.channels, dtype="int32"):
            if not block.any():
                continue
            if not (block & 0xFF).any():
                return False
            if not np.isin(block >> 24, (0, -1)).all():
                cause = "its header says 24 bits but it uses 32, as Cool Edit files do. Save it as a standard WAV"
                raise UnreadableFile(self.path, cause)
            break
        return True

    def _read(self, frames: int) -> NDArray:
        if self._is_low_aligned:
            return integers_to_floats(self._opened.read(frames, "int32", always_2d=True) << 8, np.float64)
        return super()._read(frames)
