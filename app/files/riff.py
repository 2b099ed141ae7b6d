"""Parses the header and chunks of a WAV file, and builds its format chunk.

libsndfile and FFmpeg do not report a header that is wrong or unusual. Neither gives access to the chunks that hold a
recorder's notes.
"""

import struct
from dataclasses import dataclass

from .file_view import FileView
from .headers import UNKNOWN_SIZE, Repair, true_length
from .metadata.chunks import LAYOUTS, MOST_CHUNKS, Chunk, keep_chunks
from .sound import Sound

PCM, IEEE_FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
# The last 14 bytes of the GUID that names the sample coding of an extensible WAV file.
USUAL_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
B_FORMAT_GUID_TAIL = bytes.fromhex("00002107d3118644c8c1ca000000")


@dataclass(frozen=True)
class Wav:
    """The sample format, the position of the samples, and the metadata chunks of a WAV file."""

    coding: int
    channels: int
    sample_rate: int
    frame_bytes: int
    bits: int
    channel_mask: int
    data_offset: int
    data_bytes: int  # The size that is really in the file. The header may state another.
    repair: Repair
    is_b_format: bool
    chunks: list[Chunk]


def read_wav(file: FileView) -> Wav | None:
    """Parse a WAV file's chunks. Return None if the file is not WAV, or ends before its samples start."""
    head = file.read_at(0, 12)
    if head[:4] not in (b"RIFF", b"RF64", b"BW64") or head[8:] != b"WAVE":
        return None
    offset = 12
    form = b""  # The content of the format chunk.
    long_data_bytes = UNKNOWN_SIZE  # RF64 states the size of the samples in 64 bits, in its ds64 chunk.
    data = None
    places = []  # The name, offset and length of every other chunk.
    for _ in range(MOST_CHUNKS):
        name, length = _chunk_header(file, offset)
        if not name:
            break
        offset += 8
        if name == b"fmt ":
            form = file.read_at(offset, min(length, 40))
        elif name == b"ds64" and len(sizes := file.read_at(offset, 16)) == 16:
            long_data_bytes = struct.unpack("<8xQ", sizes)[0]
        elif name == b"data" and data is None:
            stated = long_data_bytes if length == UNKNOWN_SIZE else length
            length, is_cut_short = true_length(file, LAYOUTS["WAV"], offset, stated)
            patches = {offset - 4: struct.pack("<I", min(length, UNKNOWN_SIZE))} if length > stated else {}
            data = offset, length, Repair(patches, is_cut_short)
        elif length <= file.size_bytes - offset:
            places.append((name, offset, length))
        offset += length
        if length % 2 and not _chunk_header(file, offset)[0]:  # Some programs leave out the padding byte.
            offset += 1
    if len(form) < 16 or data is None:
        return None
    coding, channels, sample_rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", form)
    channel_mask = 0
    if coding == EXTENSIBLE and len(form) >= 26:
        channel_mask, coding = struct.unpack_from("<IH", form, 20)
    is_b_format = form[26:] == B_FORMAT_GUID_TAIL
    chunks = keep_chunks(file, places)
    return Wav(coding, channels, sample_rate, frame_bytes, bits, channel_mask, *data, is_b_format, chunks)


def _chunk_header(file: FileView, offset: int) -> tuple[bytes, int]:
    """Return the name and length of the chunk at `offset`. The name is empty if no chunk starts there."""
    header = file.read_at(offset, 8)
    is_chunk = len(header) == 8 and all(32 <= byte < 127 for byte in header[:4])
    return struct.unpack("<4sI", header) if is_chunk else (b"", 0)


def format_content(sound: Sound) -> bytes:
    """Return the content of the `fmt ` chunk, which WAV and W64 share."""
    assert sound.depth
    frame_bytes = sound.channels * sound.depth.bits // 8
    coding = IEEE_FLOAT if sound.depth.is_float else PCM
    fields = sound.channels, sound.sample_rate, sound.sample_rate * frame_bytes, frame_bytes, sound.depth.bits
    if sound.channels > 2 or sound.is_b_format or sound.speakers.needs_stating(sound.channels):
        content = struct.pack("<HHIIHHHHIH", EXTENSIBLE, *fields, 22, sound.depth.bits, sound.speakers.mask, coding)
        return content + (B_FORMAT_GUID_TAIL if sound.is_b_format else USUAL_GUID_TAIL)
    content = struct.pack("<HHIIHH", coding, *fields)
    return content + bytes(2) if sound.depth.is_float else content
