"""The tags, pictures, chapters and timecode that FFmpeg finds in a file of any format."""

import itertools
import re
from typing import Any

from .code_pages import TagDecoder, tag_bytes
from .contents import FRONT_COVER, TIMECODE_TAG, Marker, Metadata, Picture

# These describe the old file's making or its box, and nobody would miss them.
HOUSEKEEPING = re.compile(
    r"encoder|encoding_tool|software|major_brand|minor_version|compatible_brands|handler_name|vendor_id|duration"
    r"|bps|number_of_(frames|bytes)|_statistics_.*|tlen|tsiz|waveformatextensible_channel_mask|id3v2_priv\..*"
)
SYNONYMS = {"author": "artist", "comments": "comment", "unsyncedlyrics": "lyrics"}
PICTURE_KINDS = {"Other": 0, "Cover (back)": 4, "Leaflet page": 5, "Artist/performer": 8}
# Cameras and phones note where they were. Someone who shares only the sound does not expect to share that.
LOCATION_NAME = re.compile(r"location|gps|xyz|latitude|longitude")
COORDINATES = re.compile(r"[+-]\d+(\.\d+)?[+-]\d+(\.\d+)?([+-][\d.]+)?\w*/?.*")  # as ISO 6709 writes them
_TIMECODE = re.compile(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{1,3})", re.ASCII)


def probe(container: Any, track: int, sample_rate: int, start_s: float, decoder: TagDecoder) -> Metadata:
    """Read the metadata of the whole file and of its audio track `track`, counted from 1."""

    def readable(text: str) -> str:
        return decoder.decode(tag_bytes(text))

    found, raw_tags, covers = Metadata(), {}, []
    holders = [*container.streams.audio[track - 1 : track], container]
    if len(container.streams.audio) > 1:  # the track's own title is then what tells it from the others
        holders.reverse()
    for holder in holders:
        raw_tags |= {readable(name).lower(): text for name, text in holder.metadata.items()}
    is_video = any(not each.disposition & each.disposition.attached_pic for each in container.streams.video)
    is_from_device = is_video or any(map(COORDINATES.fullmatch, raw_tags.values()))
    for name, text in raw_tags.items():
        name = "lyrics" if name.startswith("lyrics-") else name  # ID3 adds the language
        if is_from_device and LOCATION_NAME.search(name):
            found.had_location = True
        elif text and not HOUSEKEEPING.fullmatch(name) and (name, text) != ("language", "und"):
            found.tags[name if SYNONYMS.get(name) in raw_tags else SYNONYMS.get(name, name)] = readable(text)
    for stream in container.streams.video:
        if not stream.disposition & stream.disposition.attached_pic:
            _read_timecode(found.tags, stream, sample_rate, start_s)
        elif stream.codec_context:
            covers.append(stream)
    for packet in itertools.islice(container.demux(covers), len(covers)) if covers else ():  # they come first
        about = packet.stream.metadata
        mime_type = "image/" + packet.stream.codec_context.name.removeprefix("m")  # FFmpeg says mjpeg
        kind = PICTURE_KINDS.get(about.get("comment", ""), FRONT_COVER)
        found.pictures.append(Picture(mime_type, bytes(packet), kind, readable(about.get("title", ""))))
    for chapter in getattr(container, "chapters", list)():  # from PyAV 16
        frame = max(0, round((chapter["start"] * float(chapter["time_base"] or 0) - start_s) * sample_rate))
        found.markers.append(Marker(frame, readable(chapter["metadata"].get("title", ""))))
    return found


def _read_timecode(tags: dict[str, str], video: Any, sample_rate: int, start_s: float) -> None:
    """It counts pictures at the nearest whole rate. With a semicolon, it skips two of 30 in nine minutes of ten."""
    match = _TIMECODE.fullmatch(tags.get("timecode") or video.metadata.get("timecode", ""))
    # PyAV's own fractions cannot be rounded from version 19.
    if match and (pictures_per_s := float(video.guessed_rate or video.average_rate or 0)):
        hours, minutes, seconds, pictures = (int(match[group]) for group in (1, 2, 3, 5))
        minutes, counted_per_s = minutes + 60 * hours, round(pictures_per_s)
        skipped = counted_per_s // 15 * (minutes - minutes // 10) if match[4] != ":" else 0
        pictures += (60 * minutes + seconds) * counted_per_s - skipped
        tags.pop("timecode", None)
        lead_s = float(video.start_time * video.time_base) - start_s if video.start_time is not None else 0
        tags[TIMECODE_TAG] = str(max(0, round((pictures / pictures_per_s - lead_s) * sample_rate)))
