"""Vorbis comments, which FLAC, Ogg and Opus share."""

import base64
import re
from pathlib import Path
from typing import Any

import mutagen
from mutagen import flac, oggopus, oggvorbis

from .contents import Metadata, is_about_old_samples
from .saving import save_tags

NAMES = {"track": "tracknumber", "disc": "discnumber", "album_artist": "albumartist"}
FLAC_APPLICATION, FLAC_CUE_SHEET = 2, 5
# FLAC's own limit for one picture. In Ogg it holds for all together, since the time to write them grows as its square.
MOST_PICTURE_BYTES, MOST_CHAPTERS = 2**24 - 2**12, 1000
_VALID_NAME = re.compile(r"[ -<>-}]+")
library: Any = mutagen


def _load(path: Path) -> Any:
    for kind in (flac.FLAC, oggvorbis.OggVorbis, oggopus.OggOpus):
        try:
            return kind(path)
        except library.MutagenError:
            continue
    return None


def flac_blocks(path: Path) -> list[Any]:
    """Those that only FLAC can hold."""
    blocks = getattr(_load(path), "metadata_blocks", [])
    return [block for block in blocks if block.code in (FLAC_APPLICATION, FLAC_CUE_SHEET)]


def write_comments(target: Path, found: Metadata, source: Path, sample_rate: int) -> Metadata:
    """Returns what did not fit."""
    old, new, left = _load(source), _load(target), Metadata(instrument=found.instrument)
    comments = [tag for tag in getattr(old, "tags", None) or [] if tag[0].lower() != "metadata_block_picture"]
    # FFmpeg joins a tag's several values, but it alone passes on the bytes of one that is not UTF-8.
    if not comments or any("\ufffd" in text for _, text in comments):
        comments = [(NAMES.get(name, name), text) for name, text in found.tags.items()] + _chapters(found, sample_rate)
        left.markers = found.markers[MOST_CHAPTERS:]
    left.tags = {name.lower(): text for name, text in comments if not _VALID_NAME.fullmatch(name)}
    new.tags[:] = [tag for tag in comments if _VALID_NAME.fullmatch(tag[0]) and not is_about_old_samples(tag[0])]
    is_flac = isinstance(new, flac.FLAC)
    space_bytes = MOST_PICTURE_BYTES
    for picture in getattr(old, "pictures", None) or _pictures(found):
        if len(picture.data) > space_bytes:
            left.has_large_pictures = True
        elif is_flac:
            new.add_picture(picture)
        else:
            new.tags.append(("METADATA_BLOCK_PICTURE", base64.b64encode(picture.write()).decode()))
            space_bytes -= len(picture.data)
    if is_flac:
        new.metadata_blocks += flac_blocks(source)
    save_tags(new, target)
    return left


def _pictures(found: Metadata) -> list[Any]:
    blocks: list[Any] = [flac.Picture() for _ in found.pictures]
    for block, picture in zip(blocks, found.pictures, strict=True):
        block.mime, block.data, block.type, block.desc = picture
    return blocks


def _chapters(found: Metadata, sample_rate: int) -> list[tuple[str, str]]:
    comments = []
    for number, (frame, label) in enumerate(sorted(found.markers[:MOST_CHAPTERS])):
        minutes, ms = divmod(round(1000 * frame / sample_rate), 60_000)
        comments.append((f"CHAPTER{number:03}", f"{minutes // 60:02}:{minutes % 60:02}:{ms / 1000:06.3f}"))
        comments.append((f"CHAPTER{number:03}NAME", label))
    return comments
