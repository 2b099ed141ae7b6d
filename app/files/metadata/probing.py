"""Reads the tags, pictures, chapters and timecode of a file in any format, through FFmpeg."""

import itertools
import re
from typing import Any

from .code_pages import TagDecoder, tag_bytes
from .contents import FRONT_COVER, TIMECODE_TAG, Marker, Metadata, Picture

# These tags describe the input's encoder or container. They are dropped without a warning.
IGNORED_TAGS = re.compile(
    r"encoder|encoding_tool|software|major_brand|minor_version|compatible_brands|handler_name|vendor_id|duration"
    r"|bps|number_of_(frames|bytes)|_statistics_.*|tlen|tsiz|waveformatextensible_channel_mask|id3v2_priv\..*"
)
SYNONYMS = {"author": "artist", "comments": "comment", "unsyncedlyrics": "lyrics"}
PICTURE_KINDS = {"Other": 0, "Cover (back)": 4, "Leaflet page": 5, "Artist/performer": 8}
# Cameras and phones record their location. Someone who shares only the sound does not expect to share that too.
LOCATION_NAME = re.compile(r"location|gps|xyz|latitude|longitude")
COORDINATES = re.compile(r"[+-]\d+(\.\d+)?[+-]\d+(\.\d+)?([+-][\d.]+)?\w*/?.*")  # This is the ISO 6709 format.
_TIMECODE = re.compile(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{1,3})", re.ASCII)


def probe(container: Any, track: int, sample_rate: int, start_s: float, decoder: TagDecoder) -> Metadata:
    """Read the metadata of the whole file and of its audio track `track`, counted from 1."""

    def readable(text: str) -> str:
        return decoder.decode(tag_bytes(text))

    found = Metadata()
    raw_tags = {}
    covers = []
    holders = [*container.streams.audio[track - 1 : track], container]
    # Let the track's tags override the file's, because the track's own title tells it apart from the others.
    if len(container.streams.audio) > 1:
        holders.reverse()
    for holder in holders:
        raw_tags |= {readable(name).lower(): text for name, text in holder.metadata.items()}
    is_video = any(not each.disposition & each.disposition.attached_pic for each in container.streams.video)
    is_from_device = is_video or any(map(COORDINATES.fullmatch, raw_tags.values()))
    for name, text in raw_tags.items():
        name = "lyrics" if name.startswith("lyrics-") else name  # For ID3, the language is appended to the tag's name.
        if is_from_device and LOCATION_NAME.search(name):
            found.had_location = True
        elif text and not IGNORED_TAGS.fullmatch(name) and (name, text) != ("language", "und"):
            if name in SYNONYMS and SYNONYMS[name] not in raw_tags:
                name = SYNONYMS[name]
            found.tags[name] = readable(text)
    for stream in container.streams.video:
        if not stream.disposition & stream.disposition.attached_pic:
            _read_timecode(found.tags, stream, sample_rate, start_s)
        elif stream.codec_context:
            covers.append(stream)
    # FFmpeg delivers the pictures first, as one packet each.
    cover_packets = itertools.islice(container.demux(covers), len(covers)) if covers else ()
    for packet in cover_packets:
        about = packet.stream.metadata
        mime_type = "image/" + packet.stream.codec_context.name.removeprefix("m")  # FFmpeg calls JPEG "mjpeg".
        kind = PICTURE_KINDS.get(about.get("comment", ""), FRONT_COVER)
        found.pictures.append(Picture(mime_type, bytes(packet), kind, readable(about.get("title", ""))))
    for chapter in getattr(container, "chapters", list)():  # PyAV has chapters from version 16.
        frame = max(0, round((chapter["start"] * float(chapter["time_base"] or 0) - start_s) * sample_rate))
        found.markers.append(Marker(frame, readable(chapter["metadata"].get("title", ""))))
    return found


def _read_timecode(tags: dict[str, str], video: Any, sample_rate: int, start_s: float) -> None:
    """Convert a video's timecode to a start time in audio frames, and store that in `tags`.

    A timecode counts video frames at the nearest whole frame rate. A semicolon marks drop-frame timecode, which at 30
    frames per second skips two frame numbers every minute, except every tenth minute.
    """
    match = _TIMECODE.fullmatch(tags.get("timecode") or video.metadata.get("timecode", ""))
    # Convert the rate to float, because from version 19 PyAV's own fractions cannot be rounded.
    if match and (pictures_per_s := float(video.guessed_rate or video.average_rate or 0)):
        hours, minutes, seconds, pictures = (int(match[group]) for group in (1, 2, 3, 5))
        minutes += 60 * hours
        counted_per_s = round(pictures_per_s)
        skipped = counted_per_s // 15 * (minutes - minutes // 10) if match[4] != ":" else 0
        pictures += (60 * minutes + seconds) * counted_per_s - skipped
        tags.pop("timecode", None)
        lead_s = float(video.start_time * video.time_base) - start_s if video.start_time is not None else 0
        tags[TIMECODE_TAG] = str(max(0, round((pictures / pictures_per_s - lead_s) * sample_rate)))
