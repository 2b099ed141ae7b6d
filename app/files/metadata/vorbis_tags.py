"""Writes Vorbis comments, the tag format of FLAC, Ogg Vorbis and Opus files."""

import base64
import re
from pathlib import Path
from typing import Any

from mutagen import flac, oggopus, oggvorbis

from .code_pages import TagDecoder
from .contents import Metadata, is_stale_after_filtering
from .id3_tags import library, save_tags

NAMES = {"track": "tracknumber", "disc": "discnumber", "album_artist": "albumartist"}
CHANNEL_MASK = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"
FLAC_APPLICATION, FLAC_CUE_SHEET = 2, 5
# FLAC's size limit for one picture. For Ogg, lowcut applies it to all pictures together, because the time to write
# them grows with the square of their size.
MOST_PICTURE_BYTES = 2**24 - 2**12
MOST_CHAPTERS = 1000
_VALID_NAME = re.compile(r"[ -<>-}]+")


def _load(path: Path | None) -> Any:
    """Open a FLAC, Ogg Vorbis or Opus file with mutagen. Return None for any other file."""
    if path is None:
        return None
    for kind in (flac.FLAC, oggvorbis.OggVorbis, oggopus.OggOpus):
        try:
            return kind(path)
        except library.MutagenError:
            continue
    return None


def flac_blocks(path: Path | None) -> list[Any]:
    """Return a FLAC file's cue sheet and application blocks, which no other format can hold."""
    blocks = getattr(_load(path), "metadata_blocks", [])
    return [block for block in blocks if block.code in (FLAC_APPLICATION, FLAC_CUE_SHEET)]


def write_comments(
    target: Path, found: Metadata, source: Path | None, sample_rate: int, decoder: TagDecoder
) -> Metadata:
    """Write the metadata `found` into the FLAC or Ogg file `target`, and return the metadata that it cannot hold.

    If the input file `source` has Vorbis comments, they are copied in place of the tags in `found`. This keeps the
    spelling of their names, and any tags that occur more than once.
    """
    old, new = _load(source), _load(target)
    left = Metadata(instrument=found.instrument)
    comments = [tag for tag in getattr(old, "tags", None) or [] if tag[0].lower() != "metadata_block_picture"]
    # FFmpeg's tags are the second choice, because it merges repeated tags. But only FFmpeg keeps the bytes of a tag
    # that is not UTF-8, and only `found` has had the location removed.
    if not comments or found.had_location or any("\ufffd" in text for _, text in comments):
        comments = [(NAMES.get(name, name), text) for name, text in found.tags.items()] + _chapters(found, sample_rate)
        comments = [(name, decoder.to_unicode(text)) for name, text in comments]
        left.markers = found.markers[MOST_CHAPTERS:]
    if found.channel_mask and all(name.upper() != CHANNEL_MASK for name, _ in comments):
        comments.append((CHANNEL_MASK, f"{found.channel_mask:#06x}"))
    left.tags = {name.lower(): text for name, text in comments if not _VALID_NAME.fullmatch(name)}
    new.tags[:] = [tag for tag in comments if _VALID_NAME.fullmatch(tag[0]) and not is_stale_after_filtering(tag[0])]
    is_flac = isinstance(new, flac.FLAC)
    space_bytes = MOST_PICTURE_BYTES
    for picture in getattr(old, "pictures", None) or _pictures(found, decoder):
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


def _pictures(found: Metadata, decoder: TagDecoder) -> list[Any]:
    """Return the pictures of `found` as FLAC picture blocks."""
    blocks: list[Any] = [flac.Picture() for _ in found.pictures]
    for block, picture in zip(blocks, found.pictures, strict=True):
        block.mime, block.data, block.type = picture.mime_type, picture.content, picture.kind
        block.desc = decoder.to_unicode(picture.description)
    return blocks


def _chapters(found: Metadata, sample_rate: int) -> list[tuple[str, str]]:
    """Return the markers of `found` as Vorbis chapter comments."""
    comments = []
    for number, (frame, label) in enumerate(sorted(found.markers[:MOST_CHAPTERS])):
        minutes, ms = divmod(round(1000 * frame / sample_rate), 60_000)
        comments.append((f"CHAPTER{number:03}", f"{minutes // 60:02}:{minutes % 60:02}:{ms / 1000:06.3f}"))
        comments.append((f"CHAPTER{number:03}NAME", label))
    return comments
