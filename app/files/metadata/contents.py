"""Types that describe a sound file's metadata, independently of its format."""

from dataclasses import dataclass, field
from typing import NamedTuple

TIMECODE_TAG = "time_reference"  # FFmpeg's name for Broadcast WAV's start time, in frames since midnight.
FRONT_COVER = 3


class Marker(NamedTuple):
    frame: int
    label: str


class Loop(NamedTuple):
    """A range of frames that a sampler repeats."""

    first_frame: int
    end_frame: int  # The first frame after the loop.
    alternates: bool  # True if the loop plays forwards, then backwards.


class Instrument(NamedTuple):
    """A sampler's settings for a sound: its root note and its loops."""

    midi_note: int
    loops: list[Loop]


class Picture(NamedTuple):
    mime_type: str
    content: bytes
    kind: int = FRONT_COVER  # The picture type, as ID3 and FLAC number it.
    description: str = ""


@dataclass
class Metadata:
    """The tags, pictures, markers and sampler settings of one sound file."""

    tags: dict[str, str] = field(default_factory=dict)  # The keys are FFmpeg's tag names, in lower case.
    pictures: list[Picture] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    instrument: Instrument | None = None
    has_large_pictures: bool = False
    had_location: bool = False  # True if tags said where it was recorded. Those tags are not copied.
    channel_mask: int = 0  # Used only for FLAC, which stores its loudspeaker positions in a tag.

    def names(self) -> list[str]:
        """Return a short description of each item of this metadata, for use in a warning."""
        tags = ["the timecode" if name == TIMECODE_TAG else f"the tag “{name}”" for name in self.tags]
        parts = {
            "the cover art": self.pictures,
            "cover art over the limit of 16 MB": self.has_large_pictures,
            "the markers": self.markers,
            "the root note and loops": self.instrument,
        }
        return tags + [name for name, part in parts.items() if part]


def is_stale_after_filtering(tag: str) -> bool:
    """True if the tag with this name is wrong after filtering: a loudness, a checksum or encoder padding."""
    return any(
        part in tag.lower() for part in ("replaygain", "mp3gain", "r128_", "itunnorm", "itunsmpb", "rva2", "md5")
    )
