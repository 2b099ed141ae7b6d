"""The named pieces of WAV, AIFF, CAF and W64 files. No library hands over those that it does not know."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, Literal, NamedTuple

MOST_CHUNKS, LARGEST_CARRIED_BYTES = 2000, 64_000_000
MOVED_BYTES = 2**20
# A writer makes its own of these. A RIFF chunk is a second file that was joined to the first.
STRUCTURE = (
    *(b"RIFF", b"fmt ", b"fact", b"data", b"ds64", b"wavl", b"slnt", b"JUNK", b"junk", b"PAD ", b"FLLR", b"PEAK"),
    *(b"COMM", b"FVER", b"SSND", b"wave", b"desc", b"pakt", b"kuki", b"free", b"peak"),
)
# Overviews of the waveform, checksums and loudness, which filtering makes untrue.
ABOUT_OLD_SAMPLES = (b"levl", b"ovwf", b"ovvw", b"minf", b"elm1", b"DGDA", b"LGWV", b"MD5 ", b"hash", b"rgad", b"qlty")


class Chunk(NamedTuple):
    name: bytes
    content: bytes | None  # None where it was too large to keep

    @property
    def title(self) -> str:
        return f"the chunk “{self.name[:4].decode('latin-1').strip()}”"


class Layout(NamedTuple):
    first_offset: int
    name_bytes: int
    size_bytes: int
    order: Literal["little", "big"]
    alignment_bytes: int
    counts_header: bool = False  # in a size

    @property
    def header_bytes(self) -> int:
        return self.name_bytes + self.size_bytes

    def pack(self, chunks: Iterable[Chunk]) -> bytes:
        return b"".join(
            name + self.size(len(content)) + content + bytes(-len(content) % self.alignment_bytes)
            for name, content in chunks
            if content is not None
        )

    def size(self, content_bytes: int) -> bytes:
        return (content_bytes + self.counts_header * self.header_bytes).to_bytes(self.size_bytes, self.order)

    def content_bytes(self, header: bytes) -> int:
        """Return the length that a chunk's header states."""
        size = int.from_bytes(header[self.name_bytes :], self.order)
        return size - self.header_bytes if self.counts_header else size

    def walk(self, file: Any, offset: int, most: int = MOST_CHUNKS) -> Iterator[tuple[bytes, int, int]]:
        """Each chunk's name, and its content's offset and length, as far as they make sense."""
        end = file.seek(0, os.SEEK_END)
        for _ in range(most):
            file.seek(offset)
            header, offset = file.read(self.header_bytes), offset + self.header_bytes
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
    """Return AIFF, CAF or W64 for a file that starts with these 12 bytes, or an empty string."""
    container = _CONTAINERS.get(head[:4], "")
    return "" if container == "AIFF" and head[8:11] != b"AIF" else container


def read_chunks(file: Any) -> tuple[str, list[Chunk]]:
    """Return the container's name, if it has chunks, and the chunks. WAV has a reader of its own."""
    file.seek(0)
    if not (container := container_of(file.read(12))):
        return "", []
    layout = LAYOUTS[container]
    return container, keep_chunks(file, layout.walk(file, layout.first_offset))


def find_chunk(file: Any, container: str, name: bytes) -> tuple[int, int] | None:
    """Return the offset and the length of the content of the first chunk with this name."""
    layout = LAYOUTS[container]
    places = layout.walk(file, layout.first_offset)
    return next(((offset, length) for found, offset, length in places if found[:4] == name), None)


def keep_chunks(file: Any, places: Iterable[tuple[bytes, int, int]]) -> list[Chunk]:
    chunks, room_bytes = [], LARGEST_CARRIED_BYTES
    for name, offset, length in places:
        if name[:4] not in STRUCTURE:
            file.seek(offset)
            chunks.append(Chunk(name, file.read(length) if length <= room_bytes else None))
            room_bytes -= len(chunks[-1].content or b"")
    return chunks


def insert_chunks(file: BinaryIO, container: str, chunks: Iterable[Chunk]) -> None:
    """Before the samples, which come last: libsndfile plays whatever follows them in W64."""
    layout = LAYOUTS[container]
    *_, (_, offset, _) = layout.walk(file, layout.first_offset)
    place, packed, size_bytes = offset - layout.header_bytes, layout.pack(chunks), file.seek(0, os.SEEK_END)
    for end in range(size_bytes, place, -MOVED_BYTES):
        file.seek(start := max(place, end - MOVED_BYTES))
        piece = file.read(end - start)
        file.seek(start + len(packed))
        file.write(piece)
    file.seek(place)
    file.write(packed)
    size_bytes += len(packed)
    if container != "CAF":  # which states no total
        file.seek(layout.name_bytes)
        file.write(layout.size(size_bytes - layout.header_bytes))
