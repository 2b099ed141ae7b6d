"""Metadata, apart from any one format."""

from dataclasses import dataclass, field
from typing import NamedTuple

TIMECODE_TAG = "time_reference"  # frames since midnight, as Broadcast WAV counts them and FFmpeg names them
FRONT_COVER = 3


class Marker(NamedTuple):
    frame: int
    label: str


class Loop(NamedTuple):
    first_frame: int
    end_frame: int  # the first that is not in it
    alternates: bool  # forwards, then backwards


class Instrument(NamedTuple):
    midi_note: int
    loops: list[Loop]


class Picture(NamedTuple):
    mime_type: str
    content: bytes
    kind: int = FRONT_COVER  # as ID3 and FLAC number them
    description: str = ""


@dataclass
class Metadata:
    tags: dict[str, str] = field(default_factory=dict)  # under FFmpeg's names, in lower case
    pictures: list[Picture] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    instrument: Instrument | None = None
    has_large_pictures: bool = False
    had_location: bool = False  # tags that say where it was recorded, which are not carried over
    channel_mask: int = 0  # for FLAC, which states its loudspeakers in a tag

    def names(self) -> list[str]:
        """The names of all that it holds, for a warning."""
        tags = ["the timecode" if name == TIMECODE_TAG else f"the tag “{name}”" for name in self.tags]
        parts = {
            "the cover art": self.pictures,
            "cover art past the limit of 16 MB": self.has_large_pictures,
            "the markers": self.markers,
            "the root note and loops": self.instrument,
        }
        return tags + [name for name, part in parts.items() if part]


def is_about_old_samples(tag: str) -> bool:
    """A loudness, a checksum or an encoder's padding, which filtering makes untrue."""
    return any(
        part in tag.lower() for part in ("replaygain", "mp3gain", "r128_", "itunnorm", "itunsmpb", "rva2", "md5")
    )
