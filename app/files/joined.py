"""Reads files that were joined end to end, as `cat` or a radio recorder leaves them.

Each part has its own header, so each part gets its own decoder.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..state.quantities import format_time
from .file_view import FileView
from .pcm import float_type
from .sound import Coding, Reader, UnreadableFile

OGG_FIRST_PAGE = b"OggS\0\2" + bytes(8)  # The page header has the "first page" flag and a position of 0.
OGG_HEADER_BYTES = 27
FLAC_STARTS = (b"fLaC\x00\x00\x00\x22", b"fLaC\x80\x00\x00\x22")  # The FLAC marker, then the header of STREAMINFO.
ID3_HEADER_BYTES, ID3_V1_BYTES = 10, 128
# The offsets of the "Xing" or "Info" marker in an MP3's first frame. They depend on the MPEG version and channels.
XING_OFFSETS = (13, 21, 36)


def split_into_parts(file: FileView) -> list[FileView]:
    """Return a view of each file that was joined into `file`. An ordinary file gives one view."""
    tag_bytes = _id3_bytes(file, 0)
    start = file.read_at(tag_bytes, 4)
    if start == b"OggS":
        offsets = _ogg_offsets(file)
    elif start == b"fLaC":
        offsets = [offset for offset in file.find_all(start, tag_bytes + 1) if file.read_at(offset, 8) in FLAC_STARTS]
    elif start == b"RIFF":
        offsets = _wav_offsets(file)
    elif _is_mpeg_header(start):
        offsets = _mp3_offsets(file, tag_bytes)
    else:
        offsets = []
    edges = sorted({0, *offsets, file.size_bytes})
    return [FileView(file, offset, end - offset) for offset, end in itertools.pairwise(edges)]


def _ogg_offsets(file: FileView) -> list[int]:
    """For Ogg files that were joined end to end, return the offset at which each file after the first starts.

    Every track begins with a page that is marked "beginning of stream". Several such pages in a row are the tracks of
    one file, so only the first of them counts.
    """
    offsets, previous_end = [], 0
    for offset in file.find_all(OGG_FIRST_PAGE):
        if offset != previous_end:
            offsets.append(offset)
        segments = int.from_bytes(file.read_at(offset + OGG_HEADER_BYTES - 1, 1), "big")
        previous_end = offset + OGG_HEADER_BYTES + segments + sum(file.read_at(offset + OGG_HEADER_BYTES, segments))
    return offsets


def _wav_offsets(file: FileView) -> list[int]:
    """For WAV files that were joined end to end, return the offsets at which the files start."""
    offsets, offset = [], 0
    while (header := file.read_at(offset, 12))[:4] == b"RIFF" and header[8:] == b"WAVE":
        offsets.append(offset)
        offset += 8 + int.from_bytes(header[4:8], "little")
    return offsets


def _is_mpeg_header(header: bytes) -> bool:
    """True for the start of an MP3 or MP2 frame. Raw AAC has the same sync bits, with a layer of 0."""
    return len(header) >= 2 and header[0] == 0xFF and header[1] >= 0xE0 and bool(header[1] & 0b110)


def _id3_bytes(file: FileView, offset: int) -> int:
    """Return the size of the ID3v2 tag at `offset`, or 0 if there is none."""
    header = file.read_at(offset, ID3_HEADER_BYTES)
    is_tag = len(header) == ID3_HEADER_BYTES and header[:5] in (b"ID3\2\0", b"ID3\3\0", b"ID3\4\0")
    if not is_tag or max(header[6:]) >= 128:
        return 0
    return ID3_HEADER_BYTES + sum(byte << 7 * place for place, byte in enumerate(reversed(header[6:])))


def _mp3_offsets(file: FileView, first_frame: int) -> list[int]:
    """For MP3 files that were joined end to end, return the offset at which each file after the first starts.

    A new file starts with an ID3v2 tag or a Xing header frame, or follows an ID3v1 tag.
    """
    starts: dict[int, int] = {}  # Maps the offset of a part's first frame to the offset where the part starts.
    first_header = file.read_at(first_frame, 4)
    for offset in file.find_all(b"TAG", first_frame):
        header = file.read_at(offset + ID3_V1_BYTES, 4)
        # "TAG" also occurs in audio data by chance, so the next frame must have the same type and sample rate.
        if len(header) == 4 and header[:2] == first_header[:2] and (header[2] ^ first_header[2]) & 0b1100 == 0:
            # The first 97 bytes hold "TAG", the title, the artist, the album and the year.
            is_text = all(byte == 0 or byte >= 32 for byte in file.read_at(offset, 97))
            if is_text:
                starts[offset + ID3_V1_BYTES] = offset + ID3_V1_BYTES
    for offset in itertools.chain(file.find_all(b"Xing\0\0\0"), file.find_all(b"Info\0\0\0")):
        for distance in XING_OFFSETS:
            header = file.read_at(offset - distance, distance)
            if _is_mpeg_header(header) and not any(header[6:]):  # A real Xing frame holds no audio data.
                starts[offset - distance] = offset - distance
    for offset in file.find_all(b"ID3", first_frame):
        tag_bytes = _id3_bytes(file, offset)
        if tag_bytes and _is_mpeg_header(file.read_at(offset + tag_bytes, 2)):
            starts[offset + tag_bytes] = offset
    return [start for frame, start in starts.items() if frame > first_frame]


class JoinedReader(Reader):
    """Reads audio files that were joined end to end as one track. Their sample rates and channel counts must match."""

    def __init__(self, path: Path, parts: list[FileView], open_part: Callable[[FileView], Reader]) -> None:
        super().__init__(path)
        self._open_part = open_part
        self._parts: list[tuple[FileView, int]] = []  # Each part, and the length in frames that it states.
        for part in parts:
            try:
                reader = open_part(part)
            except UnreadableFile:
                if part is not parts[-1] or not self._parts:
                    raise
                self.warn_cut_short()  # The recording stopped just as its last part began.
                continue
            with contextlib.closing(reader):
                self._add_part(part, reader)
        self.sound = replace(self.sound, frames=self._stated_frames or None)

    @property
    def _stated_frames(self) -> int:
        return sum(frames for _, frames in self._parts)

    def _add_part(self, part: FileView, reader: Reader) -> None:
        sound = reader.sound
        if not self._parts:
            self.sound, self.track, self.track_count = sound, reader.track, reader.track_count
        before = self.sound
        if (sound.sample_rate, sound.channels) != (before.sample_rate, before.channels):
            place = format_time(self._stated_frames / before.sample_rate)
            raise UnreadableFile(self.path, before.describe_change(sound.sample_rate, sound.channels, place))
        if before.depth and sound.depth:
            deepest = max(before.depth, sound.depth, key=lambda depth: (depth.is_float, depth.bits))
            self.sound = replace(before, depth=deepest)
        self._parts.append((part, sound.frames or 0))

    def blocks(self, block_frames: int, start_frame: int = 0) -> Iterator[NDArray]:
        position = 0
        for part, stated_frames in self._parts:
            if stated_frames and position + stated_frames <= start_frame:
                position += stated_frames
                continue
            with contextlib.closing(self._open_part(part)) as reader:
                reader.first_frame = position
                skipped_frames = max(0, start_frame - position)
                position += skipped_frames
                for block in reader.blocks(block_frames, skipped_frames):
                    self.is_in_gap = reader.is_in_gap
                    position += len(block)
                    yield np.asarray(block, float_type(self.sound.depth))
                self.add_warnings_of(reader)

    def coding(self) -> Coding | None:
        """Return the codec and bit rate of whichever of the joined files has the highest bit rate.

        An output that is encoded at this bit rate is then good enough for all of them.
        """
        codings = []
        for part, _ in self._parts:
            with contextlib.closing(self._open_part(part)) as reader:
                codings.append(reader.coding())
        return max(filter(None, codings), key=lambda coding: coding.kbps, default=None)
