"""Reads and writes the markers and sampler loops of WAV and AIFF files."""

import contextlib
import io
import struct
from collections.abc import Iterator, Sequence

from .chunks import LAYOUTS, Chunk
from .code_pages import TagDecoder, tag_bytes
from .contents import Instrument, Loop, Marker

MARK_CHUNKS = (b"cue ", b"smpl", b"MARK", b"INST")
MOST_AIFF_LOOPS, MOST_AIFF_MARKERS = 2, 30_000
LONGEST_AIFF_LABEL_BYTES = 255
LAST_FRAME = 2**32 - 1
_CUE, _SAMPLER, _WAV_LOOP = struct.Struct("<II4s8xI"), struct.Struct("<8xII12xI4x"), struct.Struct("<IIII8x")
_AIFF_MARKER, _AIFF_RANGES, _AIFF_LOOP = struct.Struct(">hIB"), struct.Struct(">BxxBBB2x"), struct.Struct(">hhh")


def _records(form: struct.Struct, content: bytes, most: int) -> list[tuple]:
    """Unpack up to `most` complete records of the layout `form` from `content`."""
    return list(form.iter_unpack(content[: min(most, len(content) // form.size) * form.size]))


def read_marks(chunks: Sequence[Chunk], decoder: TagDecoder) -> tuple[list[Marker], Instrument | None]:
    """Return the markers and the sampler settings in WAV or AIFF chunks.

    A truncated chunk is read as far as possible.
    """
    found = {name: content for name, content in chunks if content}
    markers = _wav_markers(chunks, found.get(b"cue ", b""), decoder)
    instrument = None
    with contextlib.suppress(struct.error):
        if sampler := found.get(b"smpl"):
            _, note, count = _SAMPLER.unpack_from(sampler)
            rows = _records(_WAV_LOOP, sampler[_SAMPLER.size :], count)
            instrument = Instrument(min(note, 127), [Loop(first, last + 1, kind == 1) for _, kind, first, last in rows])
        by_number = _aiff_markers(found.get(b"MARK", b""), decoder)
        markers += by_number.values()
        if ranges := found.get(b"INST"):
            rows = _records(_AIFF_LOOP, ranges[_AIFF_RANGES.size :], MOST_AIFF_LOOPS)
            loops = [
                Loop(by_number[first].frame, by_number[end].frame, mode == 2)
                for mode, first, end in rows
                if mode and {first, end} <= by_number.keys()
            ]
            instrument = Instrument(min(ranges[0], 127), loops)
    return markers, instrument


def _cue_details(chunks: Sequence[Chunk]) -> Iterator[tuple[bytes, bytes]]:
    """Yield the type and content of each label, note or region that a WAV file attaches to its markers."""
    for name, content in chunks:
        if name.upper() == b"LIST" and content and content.startswith(b"adtl"):
            for kind, offset, length in LAYOUTS["WAV"].walk(io.BytesIO(content), 4, most=len(content)):
                yield kind, content[offset : offset + length]


def has_regions(chunks: Sequence[Chunk]) -> bool:
    """True if any marker of a WAV file has a length, a note or any other detail besides its label."""
    return any(kind != b"labl" for kind, _ in _cue_details(chunks))


def _wav_markers(chunks: Sequence[Chunk], cues: bytes, decoder: TagDecoder) -> list[Marker]:
    labels = {
        int.from_bytes(detail[:4], "little"): decoder.decode(detail[4:].partition(b"\0")[0])
        for kind, detail in _cue_details(chunks)
        if kind == b"labl"
    }
    rows = _records(_CUE, cues[4:], int.from_bytes(cues[:4], "little"))
    return [Marker(frame, labels.get(number, "")) for number, _, _, frame in rows]


def _aiff_markers(content: bytes, decoder: TagDecoder) -> dict[int, Marker]:
    markers, offset = {}, 2
    while offset + _AIFF_MARKER.size <= len(content):
        number, frame, length = _AIFF_MARKER.unpack_from(content, offset)
        offset += _AIFF_MARKER.size
        markers[number] = Marker(frame, decoder.decode(content[offset : offset + length]))
        offset += length | 1  # A name is padded so that it and its length byte fill an even number of bytes.
    return markers


def wav_marks(markers: Sequence[Marker], instrument: Instrument | None, sample_rate: int) -> list[Chunk]:
    """Return the WAV chunks that hold these markers and sampler settings."""
    chunks = []
    numbered = list(enumerate(markers, 1))
    if markers:
        cues = b"".join(_CUE.pack(number, frame, b"data", frame) for number, (frame, _) in numbered)
        labels = [Chunk(b"labl", struct.pack("<I", n) + tag_bytes(label) + b"\0") for n, (_, label) in numbered]
        chunks += [Chunk(b"cue ", struct.pack("<I", len(markers)) + cues)]
        chunks += [Chunk(b"LIST", b"adtl" + LAYOUTS["WAV"].pack(labels))]
    if instrument:
        content = _SAMPLER.pack(round(1e9 / sample_rate), instrument.midi_note, len(instrument.loops))
        for number, (first, end, alternates) in enumerate(instrument.loops):
            content += _WAV_LOOP.pack(number, alternates, first, max(0, end - 1))
        chunks.append(Chunk(b"smpl", content))
    return chunks


def aiff_marks(markers: Sequence[Marker], instrument: Instrument | None) -> list[Chunk]:
    """Return the AIFF chunks that hold these markers and sampler settings.

    AIFF defines a loop by two markers, so two are added for each loop.
    """
    chunks, markers = [], list(markers)
    if instrument:
        loops = b""
        for first, end, alternates in instrument.loops[:MOST_AIFF_LOOPS]:
            markers += [Marker(first, "loop start"), Marker(min(end, LAST_FRAME), "loop end")]
            play_mode = 2 if alternates else 1
            loops += _AIFF_LOOP.pack(play_mode, len(markers) - 1, len(markers))
        # The sound plays on every key, at every velocity.
        ranges = _AIFF_RANGES.pack(instrument.midi_note, 127, 1, 127)
        chunks.append(Chunk(b"INST", ranges + loops.ljust(MOST_AIFF_LOOPS * _AIFF_LOOP.size, b"\0")))
    content = struct.pack(">H", len(markers))
    for number, (frame, label) in enumerate(markers, 1):
        label = label[:LONGEST_AIFF_LABEL_BYTES]
        # Shorten by whole characters, so that none is cut in two.
        while len(name := tag_bytes(label)) > LONGEST_AIFF_LABEL_BYTES:
            label = label[:-1]
        content += _AIFF_MARKER.pack(number, frame, len(name)) + name.ljust(len(name) | 1, b"\0")
    return [Chunk(b"MARK", content), *chunks] if markers else chunks
