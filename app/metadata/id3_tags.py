"""ID3, which MP3 has at its start, and AIFF and WAV in a chunk."""

import contextlib
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mutagen.id3

from .chunks import Chunk
from .code_pages import TagDecoder
from .contents import Marker, Metadata, Picture, is_about_old_samples
from .saving import save_tags

id3: Any = mutagen.id3
UTF8 = id3.Encoding.UTF8
FRAME_NAMES = {
    **{"title": "TIT2", "artist": "TPE1", "album": "TALB", "album_artist": "TPE2", "composer": "TCOM"},
    **{"date": "TDRC", "genre": "TCON", "copyright": "TCOP", "track": "TRCK", "disc": "TPOS", "publisher": "TPUB"},
    **{"performer": "TPE3", "grouping": "TIT1", "language": "TLAN", "encoded_by": "TENC", "compilation": "TCMP"},
    **{"bpm": "TBPM", "isrc": "TSRC", "comment": "COMM", "lyrics": "USLT"},
}
MOST_LISTED_CHAPTERS = 255
REWORDED = ("TSSE", "TLEN", "TDRC", "TCON")  # FFmpeg has these in other words, or they are housekeeping


def read_id3(path: Path, chunks: Sequence[Chunk], is_mp3: bool, decoder: TagDecoder) -> list[Any]:
    """The frames, with their text repaired."""
    sources = [io.BytesIO(content) for name, content in chunks if name.upper() == b"ID3 " and content]
    frames = []
    for source in [path] if is_mp3 else sources:
        with contextlib.suppress(id3.error, ValueError):
            frames += id3.ID3(source).values()
    for frame in frames:
        if getattr(frame, "encoding", None) == id3.Encoding.LATIN1 and hasattr(frame, "text"):
            frame.encoding = UTF8
            if isinstance(frame.text, str):
                frame.text = decoder.repair(frame.text)
            else:
                frame.text = [decoder.repair(text) if isinstance(text, str) else text for text in frame.text]
    return frames


def _texts(frame: Any) -> list[str]:
    text = getattr(frame, "text", [])
    return [text] if isinstance(text, str) else list(map(str, text))


def take_from_id3(frames: Sequence[Any], found: Metadata) -> list[str]:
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
        picture = id3.APIC(UTF8, mime_type, kind, description, content)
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
    if name in FRAME_NAMES and str(frame := id3.Frames[FRAME_NAMES[name]](encoding=UTF8, text=text)):
        return frame  # a date that ID3 cannot read comes out empty
    return id3.TXXX(UTF8, name, text)


def _add_chapters(tags: Any, markers: Sequence[Marker], sample_rate: int, frames: int) -> None:
    times_ms = [
        round(1000 * frame / sample_rate) % 2**32 for frame, _ in [*markers, (max(frames, markers[-1].frame), "")]
    ]
    names = [f"ch{number}" for number in range(len(markers))]
    for name, marker, start_ms, end_ms in zip(names, markers, times_ms, times_ms[1:], strict=False):
        tags.add(id3.CHAP(name, start_ms, end_ms, sub_frames=[id3.TIT2(UTF8, marker.label)]))
    flags = id3.CTOCFlags.TOP_LEVEL | id3.CTOCFlags.ORDERED
    tags.add(id3.CTOC("toc", flags, names[:MOST_LISTED_CHAPTERS]))
