"""Reads and writes ID3 tags, which MP3 stores at the start of the file, and AIFF and WAV store in a chunk."""

import contextlib
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mutagen
import mutagen.id3

from .chunks import Chunk
from .code_pages import TagDecoder, has_unknown_encoding, tag_bytes
from .contents import Marker, Metadata, Picture, is_stale_after_filtering

id3: Any = mutagen.id3
library: Any = mutagen  # mutagen's type stubs lack MutagenError.
LATIN1, UTF8 = id3.Encoding.LATIN1, id3.Encoding.UTF8
FRAME_NAMES = {
    **{"title": "TIT2", "artist": "TPE1", "album": "TALB", "album_artist": "TPE2", "composer": "TCOM"},
    **{"date": "TDRC", "genre": "TCON", "copyright": "TCOP", "track": "TRCK", "disc": "TPOS", "publisher": "TPUB"},
    **{"performer": "TPE3", "grouping": "TIT1", "language": "TLAN", "encoded_by": "TENC", "compilation": "TCMP"},
    **{"bpm": "TBPM", "isrc": "TSRC", "comment": "COMM", "lyrics": "USLT"},
}
MOST_LISTED_CHAPTERS = 255
# These frames are skipped, because FFmpeg reports them in another form or they only describe the encoding.
SKIPPED_FRAMES = ("TSSE", "TLEN", "TDRC", "TCON")


def read_id3(path: Path, chunks: Sequence[Chunk], is_mp3: bool) -> list[Any]:
    """Return the ID3 frames of an MP3 file, or those in the ID3 chunks of another file."""
    sources = [io.BytesIO(content) for name, content in chunks if name.upper() == b"ID3 " and content]
    frames = []
    for source in [path] if is_mp3 else sources:
        with contextlib.suppress(id3.error, ValueError):
            frames += id3.ID3(source).values()
    return frames


def decode_latin_1(frames: Sequence[Any], found: Metadata, decoder: TagDecoder) -> None:
    """Correct the ID3 text that is marked as Latin-1, but may really be in another encoding.

    `decoder` decodes that text again. The results replace the tags and marker labels in `found`, which FFmpeg read as
    Latin-1. The ID3 `frames` themselves are changed only if the user named an encoding.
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
    """Return the text values of an ID3 frame."""
    text = getattr(frame, "text", [])
    texts = [text] if isinstance(text, str) else list(map(str, text))
    if getattr(frame, "encoding", None) == LATIN1:
        return [TagDecoder().decode(text.encode("latin-1")) for text in texts]
    return texts


def _encoded(*texts: str) -> tuple[Any, ...]:
    """Choose an ID3 text encoding for `texts`, and return a tuple of that encoding and the texts to store.

    The choice is normally UTF-8. If a text holds bytes of an unknown encoding, the choice is Latin-1, which stores
    those bytes unchanged.
    """
    if any(map(has_unknown_encoding, texts)):
        return LATIN1, *(tag_bytes(text).decode("latin-1") for text in texts)
    return UTF8, *texts


def read_from_id3(frames: Sequence[Any], found: Metadata) -> list[str]:
    """Add to `found` the ID3 data that FFmpeg does not read: extra values of a text frame, and some pictures.

    Return descriptions of the ID3 frames that cannot be copied.
    """
    left = []
    names = {frame_name: name for name, frame_name in FRAME_NAMES.items()}
    for frame in frames:
        if isinstance(frame, id3.APIC):
            if all(picture.content != frame.data for picture in found.pictures):
                found.pictures.append(Picture(frame.mime, frame.data, int(frame.type), frame.desc))
        elif isinstance(frame, id3.TextFrame | id3.USLT):
            known = "\n".join(found.tags.values())
            missing = [text for text in _texts(frame) if text not in known]
            if missing and frame.FrameID not in SKIPPED_FRAMES and not is_stale_after_filtering(frame.HashKey):
                name = names.get(frame.FrameID) or getattr(frame, "desc", "").lower() or frame.FrameID.lower()
                found.tags[name] = "; ".join(filter(None, [found.tags.get(name), *missing]))
        elif not isinstance(frame, id3.CHAP | id3.CTOC):
            left.append(f"the ID3 frame “{frame.FrameID}”")
    return left


def without_stale_frames(chunk: Chunk) -> Chunk:
    """Return an ID3 chunk without the frames that are wrong after filtering, such as ReplayGain.

    A chunk that has no such frames, or is not ID3, is returned unchanged.
    """
    with contextlib.suppress(id3.error, ValueError):
        frames = id3.ID3(io.BytesIO(chunk.content or b"")).values() if chunk.name.upper() == b"ID3 " else []
        if any(is_stale_after_filtering(frame.HashKey) for frame in frames):
            return Chunk(chunk.name, build_id3(Metadata(), list(frames), 1, 0) or None)
    return chunk


def build_id3(found: Metadata, old_frames: Sequence[Any], sample_rate: int, frames: int) -> bytes:
    """Return an ID3 tag that holds the input's ID3 frames, `old_frames`, and any other metadata in `found`.

    Frames that filtering makes wrong, such as ReplayGain, are left out. The result is empty if there is nothing to
    store. `frames` is the length of the audio in sample frames.
    """
    tags = id3.ID3()
    stored_texts = set()
    for frame in old_frames:
        if not is_stale_after_filtering(frame.HashKey):
            tags.add(frame)
            stored_texts.update(_texts(frame))
    for name, text in found.tags.items():
        if text not in stored_texts and (frame := _text_frame(name, text)).HashKey not in tags:
            tags.add(frame)
    new_pictures = [] if tags.getall("APIC") else found.pictures
    for number, (mime_type, content, kind, description) in enumerate(new_pictures):
        encoding, description = _encoded(description)
        picture = id3.APIC(encoding, mime_type, kind, description, content)
        if picture.HashKey in tags:  # ID3 does not allow two pictures with the same description.
            picture.desc += f" ({number + 1})"
        tags.add(picture)
    if found.markers and not tags.getall("CHAP"):
        _add_chapters(tags, sorted(found.markers), sample_rate, frames)
    if tags:
        written = io.BytesIO()
        tags.save(written, padding=lambda _: 0)
        return written.getvalue()
    return b""


def write_id3(mp3: Path, built: bytes) -> None:
    if built:
        save_tags(id3.ID3(io.BytesIO(built)), mp3)


def _text_frame(name: str, text: str) -> Any:
    """Return the standard ID3 frame for a tag, or a user-defined TXXX frame if no standard one can hold it."""
    encoding, description, text = _encoded(name, text)
    if name in FRAME_NAMES:
        frame = id3.Frames[FRAME_NAMES[name]](encoding=encoding, text=text)
        if str(frame):  # The frame is empty if its text is a date that mutagen cannot parse.
            return frame
    return id3.TXXX(encoding, description, text)


def _add_chapters(tags: Any, markers: Sequence[Marker], sample_rate: int, frames: int) -> None:
    end_frame = max(frames, markers[-1].frame)
    boundaries = [marker.frame for marker in markers] + [end_frame]
    times_ms = [round(1000 * frame / sample_rate) % 2**32 for frame in boundaries]
    names = [f"ch{number}" for number in range(len(markers))]
    for name, marker, start_ms, end_ms in zip(names, markers, times_ms, times_ms[1:], strict=False):
        tags.add(id3.CHAP(name, start_ms, end_ms, sub_frames=[id3.TIT2(*_encoded(marker.label))]))
    flags = id3.CTOCFlags.TOP_LEVEL | id3.CTOCFlags.ORDERED
    tags.add(id3.CTOC("toc", flags, names[:MOST_LISTED_CHAPTERS]))


def save_tags(tags: Any, path: Path) -> None:
    """Save a mutagen tag object to `path`.

    A failure such as a full disk raises OSError, which mutagen would otherwise wrap in an error of its own.
    """
    try:
        tags.save(path)
    except library.MutagenError as error:
        raise error.args[0] if isinstance(error.args[0], OSError) else OSError(str(error)) from error
