"""Carrying a file's tags to its filtered copy."""

import contextlib
import struct
from pathlib import Path
from typing import Any

from .riff import Chunk

# FFmpeg's name for each tag, then libsndfile's, then WAV's.
COMMON_TAGS = [
    ("title", "title", b"INAM"),
    ("artist", "artist", b"IART"),
    ("album", "album", b"IPRD"),
    ("date", "date", b"ICRD"),
    ("genre", "genre", b"IGNR"),
    ("comment", "comment", b"ICMT"),
    ("copyright", "copyright", b"ICOP"),
    ("track", "tracknumber", b"ITRK"),
]


def read_tags(path: Path) -> dict[str, str]:
    """The common ones, under libsndfile's names."""
    from av.error import FFmpegError

    from .ffmpeg_reader import open_container

    try:
        with path.open("rb") as file, open_container(file) as container:
            found = {**(container.streams.audio[0].metadata if container.streams.audio else {}), **container.metadata}
    except (FFmpegError, OSError, ValueError):
        return {}
    found = {name.lower(): text.encode(errors="replace").decode() for name, text in found.items()}
    found.setdefault("artist", found.get("author", ""))  # as AIFF calls it
    return {ours: found[theirs] for theirs, ours, _ in COMMON_TAGS if found.get(theirs)}


def as_wav_notes(tags: dict[str, str]) -> list[Chunk]:
    entries = [(name, tags[ours].encode() + b"\0") for _, ours, name in COMMON_TAGS if ours in tags]
    content = b"".join(struct.pack("<4sI", name, len(text)) + text + b"\0" * (len(text) % 2) for name, text in entries)
    return [Chunk(b"LIST", b"INFO" + content)] if entries else []


def copy_all_tags(source: Path, target: Path, target_container: str) -> None:
    """Between two files with the same kind of tag, every one is kept, and the pictures too."""
    import mutagen
    from mutagen import aiff, flac, id3, mp3, oggopus, oggvorbis

    kinds = {"FLAC": [flac.FLAC], "OGG": [oggvorbis.OggVorbis, oggopus.OggOpus], "MP3": [mp3.MP3], "AIFF": [aiff.AIFF]}
    if target_container not in kinds:
        return
    library: Any = mutagen

    def load(path: Path, options: list) -> Any:
        for kind in options:
            with contextlib.suppress(library.MutagenError):
                return kind(path)
        return None

    has_id3 = target_container in ("MP3", "AIFF")
    old = load(source, kinds["AIFF"] + kinds["MP3"] if has_id3 else kinds["FLAC"] + kinds["OGG"])
    new = load(target, kinds[target_container])
    if old is None or new is None or not (old.tags or getattr(old, "pictures", None)):
        return
    if new.tags is None:
        new.add_tags()
    tags: Any = new.tags
    if isinstance(old.tags, id3.ID3):
        for frame in old.tags.values():
            tags.add(frame)
    else:
        tags[:] = old.tags or []
        for picture in getattr(old, "pictures", []) if target_container == "FLAC" else []:
            new.add_picture(picture)
    try:
        new.save()
    except library.MutagenError as error:
        raise error.args[0] if isinstance(error.args[0], OSError) else OSError(str(error)) from error
