"""Reads and writes the chunks of WAV, AIFF, CAF and W64 files.

The audio libraries give no access to chunks that they do not know.
"""

import os
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, Literal, NamedTuple

MOST_CHUNKS, LARGEST_CARRIED_BYTES = 2000, 64_000_000
MOVE_BLOCK_BYTES = 2**20
# These chunks are never copied, because the writer makes its own. A RIFF chunk is a second file that was joined to the
# first.
STRUCTURAL_CHUNKS = (
    *(b"RIFF", b"fmt ", b"fact", b"data", b"ds64", b"wavl", b"slnt", b"JUNK", b"junk", b"PAD ", b"FLLR", b"PEAK"),
    *(b"COMM", b"FVER", b"SSND", b"wave", b"desc", b"pakt", b"kuki", b"free", b"peak"),
)
# These chunks hold waveform overviews, checksums and loudness figures, which are wrong after filtering.
STALE_CHUNKS = (b"levl", b"ovwf", b"ovvw", b"minf", b"elm1", b"DGDA", b"LGWV", b"MD5 ", b"hash", b"rgad", b"qlty")


class Chunk(NamedTuple):
    name: bytes
    content: bytes | None  # None if the chunk was too large to keep.

    @property
    def title(self) -> str:
        return f"the chunk “{self.name[:4].decode('latin-1').strip()}”"


class Layout(NamedTuple):
    """Describes how one container format stores its chunks: field sizes, byte order and alignment."""

    first_offset: int
    name_bytes: int
    size_bytes: int
    order: Literal["little", "big"]
    alignment_bytes: int
    counts_header: bool = False  # True if a chunk's size field includes the chunk's header.

    @property
    def header_bytes(self) -> int:
        return self.name_bytes + self.size_bytes

    def pack(self, chunks: Iterable[Chunk]) -> bytes:
        """Return the chunks as bytes, each with its header and padding. Chunks whose content is None are skipped."""
        return b"".join(
            name + self.size(len(content)) + content + bytes(-len(content) % self.alignment_bytes)
            for name, content in chunks
            if content is not None
        )

    def size(self, content_bytes: int) -> bytes:
        """Return the encoded size field for a chunk whose content has this length."""
        size = content_bytes + self.header_bytes if self.counts_header else content_bytes
        return size.to_bytes(self.size_bytes, self.order)

    def content_bytes(self, header: bytes) -> int:
        """Return the length of a chunk's content, as its header states it."""
        size = int.from_bytes(header[self.name_bytes :], self.order)
        return size - self.header_bytes if self.counts_header else size

    def walk(self, file: Any, offset: int, most: int = MOST_CHUNKS) -> Iterator[tuple[bytes, int, int]]:
        """Yield the name, content offset and content length of each chunk, up to the first invalid header."""
        end = file.seek(0, os.SEEK_END)
        for _ in range(most):
            file.seek(offset)
            header = file.read(self.header_bytes)
            offset += self.header_bytes
            length = self.content_bytes(header)
            if not 0 <= length <= end - offset or not any(header):
                return
            yield header[: self.name_bytes], offset, length
            offset += length + -length % self.alignment_bytes


LAYOUTS = {
    "WAV": Layout(12, 4, 4, "little", 2),
    "AIFF": Layout(12, 4, 4, "big", 2),
    "CAF": Layout(8, 4, 8, "big", 1),
    "W64": Layout(40, 16, 8, "little", 8, counts_header=True),
}
_CONTAINERS = {b"FORM": "AIFF", b"caff": "CAF", b"riff": "W64"}


def container_of(head: bytes) -> str:
    """Identify a file from its first 12 bytes. Return "AIFF", "CAF", "W64", or "" for any other format."""
    container = _CONTAINERS.get(head[:4], "")
    return "" if container == "AIFF" and head[8:11] != b"AIF" else container


def read_chunks(file: Any) -> tuple[str, list[Chunk]]:
    """Return the format's name and the metadata chunks of an AIFF, CAF or W64 file.

    Any other file gives an empty name and no chunks. Use `read_wav` for WAV.
    """
    file.seek(0)
    container = container_of(file.read(12))
    if not container:
        return "", []
    layout = LAYOUTS[container]
    return container, keep_chunks(file, layout.walk(file, layout.first_offset))


def find_chunk(file: Any, container: str, name: bytes) -> tuple[int, int] | None:
    """Return the offset and the length of the content of the first chunk with this name."""
    layout = LAYOUTS[container]
    places = layout.walk(file, layout.first_offset)
    return next(((offset, length) for found, offset, length in places if found[:4] == name), None)


def keep_chunks(file: Any, places: Iterable[tuple[bytes, int, int]]) -> list[Chunk]:
    """Read the metadata chunks among `places`, which gives each chunk's name, offset and length.

    A chunk that would take the total past the size limit gets None as its content.
    """
    chunks, room_bytes = [], LARGEST_CARRIED_BYTES
    for name, offset, length in places:
        if name[:4] not in STRUCTURAL_CHUNKS:
            file.seek(offset)
            chunks.append(Chunk(name, file.read(length) if length <= room_bytes else None))
            room_bytes -= len(chunks[-1].content or b"")
    return chunks


def insert_chunks(file: BinaryIO, container: str, chunks: Iterable[Chunk]) -> None:
    """Insert chunks into a finished file, just before its last chunk, which holds the samples.

    They cannot be appended, because libsndfile reads whatever follows the samples of a W64 file as audio.
    """
    layout = LAYOUTS[container]
    *_, (_, offset, _) = layout.walk(file, layout.first_offset)
    place = offset - layout.header_bytes
    packed = layout.pack(chunks)
    size_bytes = file.seek(0, os.SEEK_END)
    # Move the samples to make room. Start from the end, so that nothing is overwritten before it has been moved.
    for end in range(size_bytes, place, -MOVE_BLOCK_BYTES):
        start = max(place, end - MOVE_BLOCK_BYTES)
        file.seek(start)
        piece = file.read(end - start)
        file.seek(start + len(packed))
        file.write(piece)
    file.seek(place)
    file.write(packed)
    size_bytes += len(packed)
    if container != "CAF":  # A CAF header has no field for the total size.
        file.seek(layout.name_bytes)
        file.write(layout.size(size_bytes - layout.header_bytes))
