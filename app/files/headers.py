"""Checks the length in an uncompressed file's header against the file's size.

A recorder writes the length when it closes the file, so one that was killed leaves a length that is too small. A copy
that was interrupted leaves one that is too large. libsndfile and FFmpeg both trust the header, and say nothing.
"""

from typing import NamedTuple

from .file_view import FileView
from .metadata.chunks import LAYOUTS, MOST_CHUNKS, Layout, container_of

UNKNOWN_SIZE = 0xFFFF_FFFF
# Up to this many bytes after the samples are taken to be padding or an ID3v1 tag.
LONGEST_TRAILER_BYTES = 256
# For each container: the name of the chunk that holds the samples, and how many of its bytes precede them.
SAMPLE_CHUNKS = {"AIFF": (b"SSND", 8), "CAF": (b"data", 4), "W64": (b"data", 0)}


class Length(NamedTuple):
    """The real size of a file's samples, and whether the file is incomplete."""

    size_bytes: int  # The size that is really in the file. The header may state another.
    is_cut_short: bool  # The program that wrote the file was interrupted.


class Repair(NamedTuple):
    """The corrections that a file's header needs, and whether the file is incomplete."""

    patches: dict[int, bytes]  # Maps a file offset to the bytes that should be there.
    is_cut_short: bool


def true_length(file: FileView, layout: Layout | None, offset: int, stated_bytes: int) -> Length:
    """Return the real size of the samples that start at `offset`, which may differ from `stated_bytes`.

    `layout` describes the chunks that may follow the samples.
    """
    present_bytes = max(0, file.size_bytes - offset)
    if stated_bytes > present_bytes:
        # A program that writes to a pipe cannot correct the header later, so it states a length at or near the maximum.
        is_piped = 0x7FFF_0000 <= stated_bytes <= 0x8000_0000 or stated_bytes == UNKNOWN_SIZE or stated_bytes > 2**62
        return Length(present_bytes, not is_piped)
    trailer_bytes = present_bytes - stated_bytes
    is_padding = trailer_bytes <= (LONGEST_TRAILER_BYTES if stated_bytes else 0)
    if is_padding or _starts_metadata(file, layout, offset + stated_bytes, stated_bytes):
        return Length(stated_bytes, False)
    # Past 4 GB, a length that is too small may only have overflowed its 32 bits.
    return Length(present_bytes, present_bytes <= UNKNOWN_SIZE)


def _starts_metadata(file: FileView, layout: Layout | None, offset: int, previous_bytes: int) -> bool:
    """True if a tag or a chunk starts at `offset`, rather than more samples."""
    if file.read_at(offset, 3) in (b"ID3", b"APE"):
        return True
    if layout is None:
        return False
    for padding_bytes in (0, -previous_bytes % layout.alignment_bytes):  # Some programs leave out the padding.
        for name, _, _ in layout.walk(FileView.whole(file), offset + padding_bytes, most=1):
            if layout.name_bytes > 4 or all(32 <= byte < 127 for byte in name):  # W64 chunk names are not text.
                return True
    return False


def repair_header(file: FileView) -> Repair:
    """Return the patches that correct the lengths in the header of an AU, AIFF, CAF or W64 file.

    Other kinds of file get no patches. The file itself is not changed.
    """
    if file.read_at(0, 4) == b".snd":
        offset, stated_bytes = (int.from_bytes(file.read_at(place, 4), "big") for place in (4, 8))
        length = true_length(file, None, offset, stated_bytes)
        return Repair({8: min(length.size_bytes, UNKNOWN_SIZE).to_bytes(4, "big")}, length.is_cut_short)
    container = container_of(file.read_at(0, 12))
    if not container:
        return Repair({}, False)
    layout = LAYOUTS[container]
    sample_chunk, lead_bytes = SAMPLE_CHUNKS[container]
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
            if container != "CAF":  # A CAF header has no field for the total size.
                patches[layout.name_bytes] = layout.size(file.size_bytes - layout.header_bytes)
            return Repair(patches, length.is_cut_short)
        offset += stated_bytes + -stated_bytes % layout.alignment_bytes
    return Repair({}, False)
