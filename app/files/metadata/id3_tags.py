"""ID3, which MP3 has at its start, and AIFF and WAV in a chunk."""

import contextlib
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mutagen
import mutagen.id3

from .chunks import Chunk
from .code_pages import TagDecoder, has_unknown_encoding, tag_bytes
from .contents import Marker, Metadata, Picture, is_about_old_samples

id3: Any = mutagen.id3
LATIN1, UTF8 = id3.Encoding.LATIN1, id3.Encoding.UTF8
FRAME_NAMES = {
    **{"title": "TIT2", "artist": "TPE1", "album": "TALB", "album_artist": "TPE2", "composer": "TCOM"},
    **{"date": "TDRC", "genre": "TCON", "copyright": "TCOP", "track": "TRCK", "disc": "TPOS", "publisher": "TPUB"},
    **{"performer": "TPE3", "grouping": "TIT1", "language": "TLAN", "encoded_by": "TENC", "compilation": "TCMP"},
    **{"bpm": "TBPM", "isrc": "TSRC", "comment": "COMM", "lyrics": "USLT"},
}
MOST_LISTED_CHAPTERS = 255
REWORDED = ("TSSE", "TLEN", "TDRC", "TCON")  # FFmpeg has these in other words, or they are housekeeping


def read_id3(path: Path, chunks: Sequence[Chunk], is_mp3: bool) -> list[Any]:
    """Return the frames of an MP3's tag, or of the ID3 chunks."""
    sources = [io.BytesIO(content) for name, content in chunks if name.upper() == b"ID3 " and content]
    frames = []
    for source in [path] if is_mp3 else sources:
        with contextlib.suppress(id3.error, ValueError):
            frames += id3.ID3(source).values()
    return frames


def decode_latin_1(frames: Sequence[Any], found: Metadata, decoder: TagDecoder) -> None:
    """Pass the text of the frames that are marked as Latin-1 through `decoder`, since it may be in any code page.

    `found` holds the same text, as FFmpeg read it. The frames keep their bytes unless a code page was named.
    """
    readings: dict[str, str] = {}
    chapter_titles = [title for frame in frames for title in getattr(frame, "sub_frames", {}).values()]
    for frame in (*frames, *chapter_titles):
        if getattr(frame, "encoding", None) != LATIN1:
            continue
        for field in ("text", "desc"):
            value = getattr(frame, field, None)
            texts = [text for text in (value if isinstance(value, list) else [value]) if isinstance(text, str)]
            decoded = [decoder.decode(text.encode("latin-1")) for text in texts]
            readings.update(zip(texts, decoded, strict=True))
            if decoder.code_page and decoded:
                frame.encoding = UTF8
                setattr(frame, field, decoded if isinstance(value, list) else decoded[0])
    found.tags = {name: readings.get(text, text) for name, text in found.tags.items()}
    found.markers = [Marker(frame, readings.get(label, label)) for frame, label in found.markers]


def _texts(frame: Any) -> list[str]:
    text = getattr(frame, "text", [])
    texts = [text] if isinstance(text, str) else list(map(str, text))
    if getattr(frame, "encoding", None) == LATIN1:
        return [TagDecoder().decode(text.encode("latin-1")) for text in texts]
    return texts


def _encoded(*texts: str) -> tuple[Any, ...]:
    """Return an ID3 encoding, and the texts for it. Latin-1 keeps the bytes of a text whose encoding is not known."""
    if any(map(has_unknown_encoding, texts)):
        return LATIN1, *(tag_bytes(text).decode("latin-1") for text in texts)
    return UTF8, *texts


def read_from_id3(frames: Sequence[Any], found: Metadata) -> list[str]:
    """Adds what FFmpeg passes over: a frame's later values, and rarer pictures. Returns the names of what is left."""
    left, names = [], {frame_name: name for name, frame_name in FRAME_NAMES.items()}
    for frame in frames:
        if isinstance(frame, id3.APIC):
            if all(picture.content != frame.data for picture in found.pictures):
                found.pictures.append(Picture(frame.mime, frame.data, int(frame.type), frame.desc))
        elif isinstance(frame, id3.TextFrame | id3.USLT):
            known = "\n".join(found.tags.values())
            missing = [text for text in _texts(frame) if text not in known]
            if missing and frame.FrameID not in REWORDED and not is_about_old_samples(frame.HashKey):
                name = names.get(frame.FrameID) or getattr(frame, "desc", "").lower() or frame.FrameID.lower()
                found.tags[name] = "; ".join(filter(None, [found.tags.get(name), *missing]))
        elif not isinstance(frame, id3.CHAP | id3.CTOC):
            left.append(f"the ID3 frame “{frame.FrameID}”")
    return left


def without_old_figures(chunk: Chunk) -> Chunk:
    """An ID3 chunk that holds any is written again without them."""
    with contextlib.suppress(id3.error, ValueError):
        frames = id3.ID3(io.BytesIO(chunk.content or b"")).values() if chunk.name.upper() == b"ID3 " else []
        if any(is_about_old_samples(frame.HashKey) for frame in frames):
            return Chunk(chunk.name, build_id3(Metadata(), list(frames), 1, 0) or None)
    return chunk


def build_id3(found: Metadata, old_frames: Sequence[Any], sample_rate: int, frames: int) -> bytes:
    """The old frames as they were, and whatever else was found. Empty if there is nothing to say."""
    tags, said = id3.ID3(), set()
    for frame in old_frames:
        if not is_about_old_samples(frame.HashKey):
            tags.add(frame)
            said.update(_texts(frame))
    for name, text in found.tags.items():
        if text not in said and (frame := _text_frame(name, text)).HashKey not in tags:
            tags.add(frame)
    for number, (mime_type, content, kind, description) in enumerate([] if tags.getall("APIC") else found.pictures):
        encoding, description = _encoded(description)
        picture = id3.APIC(encoding, mime_type, kind, description, content)
        picture.desc += f" ({number + 1})" * (picture.HashKey in tags)  # no two may be described alike
        tags.add(picture)
    if found.markers and not tags.getall("CHAP"):
        _add_chapters(tags, sorted(found.markers), sample_rate, frames)
    if tags:
        tags.save(written := io.BytesIO(), padding=lambda _: 0)
        return written.getvalue()
    return b""


def write_id3(mp3: Path, built: bytes) -> None:
    if built:
        save_tags(id3.ID3(io.BytesIO(built)), mp3)


def _text_frame(name: str, text: str) -> Any:
    encoding, description, text = _encoded(name, text)
    if name in FRAME_NAMES and str(frame := id3.Frames[FRAME_NAMES[name]](encoding=encoding, text=text)):
        return frame  # a date that ID3 cannot read comes out empty
    return id3.TXXX(encoding, description, text)


def _add_chapters(tags: Any, markers: Sequence[Marker], sample_rate: int, frames: int) -> None:
    times_ms = [
        round(1000 * frame / sample_rate) % 2**32 for frame, _ in [*markers, (max(frames, markers[-1].frame), "")]
    ]
    names = [f"ch{number}" for number in range(len(markers))]
    for name, marker, start_ms, end_ms in zip(names, markers, times_ms, times_ms[1:], strict=False):
        tags.add(id3.CHAP(name, start_ms, end_ms, sub_frames=[id3.TIT2(*_encoded(marker.label))]))
    flags = id3.CTOCFlags.TOP_LEVEL | id3.CTOCFlags.ORDERED
    tags.add(id3.CTOC("toc", flags, names[:MOST_LISTED_CHAPTERS]))


library: Any = mutagen  # its stubs lack MutagenError


def save_tags(tags: Any, path: Path) -> None:
    """Save any of mutagen's tags. A full disk raises OSError, which mutagen would hide inside an error of its own."""
    try:
        tags.save(path)
    except library.MutagenError as error:
        raise error.args[0] if isinstance(error.args[0], OSError) else OSError(str(error)) from error
