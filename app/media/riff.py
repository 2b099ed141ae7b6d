"""The layout of a WAV file.

Both libraries pass over a header that is wrong or unusual in silence, and neither hands over the chunks that hold a
recorder's notes.
"""

import os
import struct
from dataclasses import dataclass
from typing import BinaryIO

from ..metadata.chunks import MOST_CHUNKS, Chunk, keep_chunks

PCM, IEEE_FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
UNKNOWN_SIZE = 0xFFFF_FFFF
# The ends of the GUID that names an extensible WAV's coding.
USUAL_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
B_FORMAT_GUID_TAIL = bytes.fromhex("00002107d3118644c8c1ca000000")


@dataclass(frozen=True)
class Wav:
    coding: int
    channels: int
    sample_rate: int
    frame_bytes: int
    bits: int
    channel_mask: int
    data_offset: int
    data_bytes: int  # that are really there
    is_cut_short: bool
    is_b_format: bool
    chunks: list[Chunk]


def read_wav(file: BinaryIO) -> Wav | None:
    """None where the file is something else, or ends before its sound starts."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(12)
    if head[:4] not in (b"RIFF", b"RF64", b"BW64") or head[8:] != b"WAVE":
        return None
    offset, form, long_data_bytes, data, places = 12, b"", UNKNOWN_SIZE, None, []
    for _ in range(MOST_CHUNKS):
        name, length = _chunk_header(file, offset)
        if not name:
            break
        offset += 8
        if name == b"fmt ":
            form = file.read(min(length, 40))
        elif name == b"ds64" and len(sizes := file.read(16)) == 16:
            long_data_bytes = struct.unpack("<8xQ", sizes)[0]
        elif name == b"data" and data is None:
            stated = long_data_bytes if length == UNKNOWN_SIZE else length
            length, is_cut_short = _true_length(file, offset, stated, size)
            data = offset, length, is_cut_short
        elif length <= size - offset:
            places.append((name, offset, length))
        offset += length
        if length % 2 and not _chunk_header(file, offset)[0]:  # some writers leave the padding out
            offset += 1
    if len(form) < 16 or data is None:
        return None
    coding, channels, sample_rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", form)
    channel_mask = 0
    if coding == EXTENSIBLE and len(form) >= 26:
        channel_mask, coding = struct.unpack_from("<IH", form, 20)
    is_b_format, chunks = form[26:] == B_FORMAT_GUID_TAIL, keep_chunks(file, places)
    return Wav(coding, channels, sample_rate, frame_bytes, bits, channel_mask, *data, is_b_format, chunks)


def _chunk_header(file: BinaryIO, offset: int) -> tuple[bytes, int]:
    file.seek(offset)
    header = file.read(8)
    is_chunk = len(header) == 8 and all(32 <= byte < 127 for byte in header[:4])
    return struct.unpack("<4sI", header) if is_chunk else (b"", 0)


def _true_length(file: BinaryIO, offset: int, stated: int, size: int) -> tuple[int, bool]:
    """Of the data chunk, and whether its writer was interrupted."""
    present = size - offset
    if stated > present:
        # Writers to a pipe put down the largest length that they can, or nearly.
        return present, not (0x7FFF_0000 <= stated <= 0x8000_0000 or stated == UNKNOWN_SIZE)
    if present - stated > 256:  # more than padding, or an old MP3-style tag
        followers = [(_chunk_header(file, offset + stated + pad), pad) for pad in (0, stated % 2)]
        has_chunk = any(name and length + pad + 8 <= present - stated for (name, length), pad in followers)
        file.seek(offset + stated)
        if not has_chunk and file.read(3) not in (b"ID3", b"APE"):
            # The header was last updated before the end. Only past 4 GB can that be no accident.
            return present, present <= UNKNOWN_SIZE
    return stated, False
