"""Checks the length in an uncompressed file's header against the file's size.

A recorder writes the length when it closes the file, so one that was killed leaves a length that is too small. A copy
that was interrupted leaves one that is too large. libsndfile and FFmpeg both trust the header, and say nothing.
"""

from typing import NamedTuple

from .file_view import FileView
from .metadata.chunks import LAYOUTS, MOST_CHUNKS, Layout, container_of

UNKNOWN_SIZE = 0xFFFF_FFFF
# Fewer bytes than this after the samples are padding, or an old MP3-style tag.
LONGEST_TRAILER_BYTES = 256
# The name of the chunk with the samples, and how many bytes of it come before them.
SAMPLE_CHUNKS = {"AIFF": (b"SSND", 8), "CAF": (b"data", 4), "W64": (b"data", 0)}


class Length(NamedTuple):
    size_bytes: int  # that are really there
    is_cut_short: bool  # the writer was interrupted


class Repair(NamedTuple):
    patches: dict[int, bytes]  # by offset: what the header should say
    is_cut_short: bool


def true_length(file: FileView, layout: Layout | None, offset: int, stated_bytes: int) -> Length:
    """Return the length of the samples that start at `offset`. `layout` describes the chunks that may follow them."""
    present_bytes = max(0, file.size_bytes - offset)
    if stated_bytes > present_bytes:
        # A program that writes to a pipe cannot go back, so it states the largest length that it can, or nearly.
        is_piped = 0x7FFF_0000 <= stated_bytes <= 0x8000_0000 or stated_bytes == UNKNOWN_SIZE or stated_bytes > 2**62
        return Length(present_bytes, not is_piped)
    trailer_bytes = present_bytes - stated_bytes
    is_padding = trailer_bytes <= (LONGEST_TRAILER_BYTES if stated_bytes else 0)
    if is_padding or _starts_metadata(file, layout, offset + stated_bytes, stated_bytes):
        return Length(stated_bytes, False)
    # Past 4 GB, a length that is too small may only have overflowed its 32 bits.
    return Length(present_bytes, present_bytes <= UNKNOWN_SIZE)


def _starts_metadata(file: FileView, layout: Layout | None, offset: int, previous_bytes: int) -> bool:
    if file.read_at(offset, 3) in (b"ID3", b"APE"):
        return True
    if layout is None:
        return False
    for padding_bytes in (0, -previous_bytes % layout.alignment_bytes):  # some writers leave the padding out
        for name, _, _ in layout.walk(FileView.whole(file), offset + padding_bytes, most=1):
            if layout.name_bytes > 4 or all(32 <= byte < 127 for byte in name):  # W64's names are not text
                return True
    return False


def repair_header(file: FileView) -> Repair:
    """Work out the true lengths for the header of an AU, AIFF, CAF or W64 file. Other files need no patches."""
    if file.read_at(0, 4) == b".snd":
        offset, stated_bytes = (int.from_bytes(file.read_at(place, 4), "big") for place in (4, 8))
        length = true_length(file, None, offset, stated_bytes)
        return Repair({8: min(length.size_bytes, UNKNOWN_SIZE).to_bytes(4, "big")}, length.is_cut_short)
    container = container_of(file.read_at(0, 12))
    if not container:
        return Repair({}, False)
    layout, (sample_chunk, lead_bytes) = LAYOUTS[container], SAMPLE_CHUNKS[container]
    offset = layout.first_offset
    for _ in range(MOST_CHUNKS):
        header = file.read_at(offset, layout.header_bytes)
        if len(header) < layout.header_bytes:
            break
        offset += layout.header_bytes
        stated_bytes = max(0, layout.content_bytes(header))
        if header[:4] == sample_chunk:
            length = true_length(file, layout, offset + lead_bytes, max(0, stated_bytes - lead_bytes))
            true_bytes = length.size_bytes + lead_bytes
            if true_bytes == stated_bytes or file.size_bytes >= 256**layout.size_bytes:
                return Repair({}, length.is_cut_short)
            patches = {offset - layout.size_bytes: layout.size(true_bytes)}
            if container != "CAF":  # which states no total
                patches[layout.name_bytes] = layout.size(file.size_bytes - layout.header_bytes)
            return Repair(patches, length.is_cut_short)
        offset += stated_bytes + -stated_bytes % layout.alignment_bytes
    return Repair({}, False)
