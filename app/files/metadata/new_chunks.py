"""Builds WAV, AIFF and CAF chunks from metadata that was read from another format."""

import struct
from collections.abc import Callable
from dataclasses import replace

from .chunks import LAYOUTS, Chunk
from .code_pages import TagDecoder, tag_bytes
from .contents import TIMECODE_TAG, Marker, Metadata
from .marks import LAST_FRAME, MOST_AIFF_LOOPS, MOST_AIFF_MARKERS, aiff_marks, wav_marks

INFO_NAMES = {
    **{"title": b"INAM", "artist": b"IART", "album": b"IPRD", "date": b"ICRD", "genre": b"IGNR"},
    **{"comment": b"ICMT", "copyright": b"ICOP", "track": b"ITRK"},
}
AIFF_NAMES = {"title": b"NAME", "artist": b"AUTH", "comment": b"ANNO", "copyright": b"(c) "}
W64_FORMAT_NAME = b"fmt " + bytes.fromhex("f3acd3118cd100c04f8edb8a")
_BROADCAST = struct.Struct("<338xQH254x")  # Reads and writes only the time and the version of a bext chunk.
_LOUDNESS, _NOT_MEASURED = slice(412, 422), b"\xff\x7f" * 5

MakeId3 = Callable[[Metadata], bytes]


def without_loudness(chunk: Chunk) -> Chunk:
    """Return the chunk with its loudness figures marked as not measured, if it is a Broadcast WAV chunk.

    From version 2, a bext chunk holds five loudness figures, which are wrong after filtering.
    """
    content = bytearray(chunk.content or b"") if chunk.name == b"bext" else bytearray()
    if len(content) < _BROADCAST.size or _BROADCAST.unpack_from(content)[1] < 2:
        return chunk
    content[_LOUDNESS] = _NOT_MEASURED
    return Chunk(chunk.name, bytes(content))


def _split_markers(markers: list[Marker], most: int) -> tuple[list[Marker], list[Marker]]:
    """Split the markers into those that can be stored and those that cannot.

    At most `most` markers can be stored, and none whose position is after `LAST_FRAME`.
    """
    count = min(most, sum(marker.frame <= LAST_FRAME for marker in markers))
    return sorted(markers)[:count], sorted(markers)[count:]


def for_wav(found: Metadata, sample_rate: int, make_id3: MakeId3) -> tuple[list[Chunk], Metadata]:
    """Return the WAV chunks that hold `found`, and the metadata that did not fit."""
    chunks, tags = [], dict(found.tags)
    time = tags.get(TIMECODE_TAG, "")
    if time.isdecimal() and len(time) < 19:
        chunks.append(Chunk(b"bext", _BROADCAST.pack(int(tags.pop(TIMECODE_TAG)), 1)))
    info = [Chunk(INFO_NAMES[name], tag_bytes(text) + b"\0") for name, text in tags.items() if name in INFO_NAMES]
    if info:
        chunks.append(Chunk(b"LIST", b"INFO" + LAYOUTS["WAV"].pack(info)))
    markers, too_late = _split_markers(found.markers, LAST_FRAME)
    chunks += wav_marks(markers, found.instrument, sample_rate)
    # Add ID3 too, because INFO has few tag names and does not state its text encoding.
    if id3 := make_id3(Metadata(tags, found.pictures)):
        chunks.append(Chunk(b"id3 ", id3))
    return chunks, Metadata(markers=too_late)


def for_aiff(found: Metadata, make_id3: MakeId3) -> tuple[list[Chunk], Metadata]:
    """Return the AIFF chunks that hold `found`, and the metadata that did not fit."""
    chunks = [Chunk(AIFF_NAMES[name], tag_bytes(text)) for name, text in found.tags.items() if name in AIFF_NAMES]
    markers, too_many = _split_markers(found.markers, MOST_AIFF_MARKERS)
    chunks += aiff_marks(markers, found.instrument)
    if id3 := make_id3(Metadata(found.tags, found.pictures)):
        chunks.append(Chunk(b"ID3 ", id3))
    has_too_many_loops = found.instrument and len(found.instrument.loops) > MOST_AIFF_LOOPS
    return chunks, Metadata(markers=too_many, instrument=found.instrument if has_too_many_loops else None)


def for_caf(found: Metadata, decoder: TagDecoder) -> tuple[list[Chunk], Metadata]:
    """Return the CAF chunk that holds the tags of `found`, and the rest of the metadata, which is left out."""
    entries = "".join(f"{decoder.to_unicode(name)}\0{decoder.to_unicode(text)}\0" for name, text in found.tags.items())
    chunks = [Chunk(b"info", struct.pack(">I", len(found.tags)) + entries.encode())] if entries else []
    return chunks, replace(found, tags={})
