"""What a reader of audio files offers, whichever library is behind it."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..errors import LowcutError
from .speakers import Speakers

if TYPE_CHECKING:  # --help reaches this module, and should not wait for NumPy
    from numpy.typing import NDArray

RATE_RANGE_HZ = (1000, 768_000)
MOST_CHANNELS = 64
MOST_HOLES_LISTED = 5


@dataclass(frozen=True)
class Depth:
    bits: int
    is_float: bool = False


FLOAT32 = Depth(32, is_float=True)


@dataclass(frozen=True)
class Sound:
    sample_rate: int
    channels: int
    depth: Depth | None  # None where the coding is lossy, and has no depth of its own
    frames: int | None  # as far as the header tells; only reading is sure
    speakers: Speakers = field(default_factory=Speakers)
    is_b_format: bool = False  # ambisonic
    start_s: float = 0.0  # of the first frame, on the clock of the file's chapters and picture

    def describe_change(self, sample_rate: int, channels: int, place: str) -> str:
        """Word the refusal of a file that goes on at another rate, or with other channels."""
        if sample_rate != self.sample_rate:
            change = f"its sample rate changes from {self.sample_rate} to {sample_rate} Hz"
        else:
            change = f"its number of channels changes from {self.channels} to {channels}"
        return f"{change} at {place}. Split it there first"


class Coding(NamedTuple):
    """How a lossy file was encoded."""

    codec: str  # FFmpeg's name
    kbps: float


class UnreadableFile(LowcutError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"“{path}” cannot be read: {cause}.")


class Reader(ABC):
    """Reads one audio track of a file. Use it from one thread at a time, and close it."""

    sound: Sound
    track = track_count = 1  # counted from 1
    is_in_gap = False  # the latest block is silence that stands where the file has no sound
    first_frame = 0  # in the whole file, if this reads one part of a joined file

    def __init__(self, path: Path) -> None:
        self.path = path
        self.resources = contextlib.ExitStack()  # closed with the reader
        self._problems: dict[str, None] = {}  # in order, and each once
        self._holes: dict[int, int] = {}  # the first frame of each, and its length

    @abstractmethod
    def blocks(self, block_frames: int, start_frame: int = 0) -> Iterator["NDArray"]:
        """Yield blocks of (frames, channels) of about that size, as floats that hold the samples exactly."""

    def coding(self) -> Coding | None:
        """Return the codec and bit rate of a lossy file. This may read the whole file."""
        return None

    @property
    def warnings(self) -> list[str]:
        problems = [self._describe_holes()] if self._holes else []
        return [f"“{self.path}” {problem}." for problem in [*problems, *self._problems]]

    def warn(self, problem: str) -> None:
        self._problems[problem] = None

    def warn_cut_short(self) -> None:
        self.warn("is cut short, or was never closed. What is there is used")

    def warn_of_hole(self, first_frame: int, frames: int) -> None:
        self._holes[self.first_frame + first_frame] = frames

    def add_warnings_of(self, other: "Reader") -> None:
        self._problems |= other._problems
        self._holes |= other._holes

    def close(self) -> None:
        self.resources.close()

    def _describe_holes(self) -> str:
        rate, listed = self.sound.sample_rate, sorted(self._holes.items())[:MOST_HOLES_LISTED]
        places = [f"from {first / rate:.2f} s to {(first + frames) / rate:.2f} s" for first, frames in listed]
        if len(self._holes) > len(listed):
            places.append(f"and in {len(self._holes) - len(listed)} more places")
        return f"is damaged or has no sound {', '.join(places)}. Silence stands there, so the rest keeps its time"


def check_limits(path: Path, sample_rate: int, channels: int) -> None:
    if not RATE_RANGE_HZ[0] <= sample_rate <= RATE_RANGE_HZ[1]:
        limits = "{} to {} Hz".format(*RATE_RANGE_HZ)
        raise UnreadableFile(path, f"its sample rate is {sample_rate} Hz, and lowcut takes {limits}. Resample it first")
    if not 1 <= channels <= MOST_CHANNELS:
        raise UnreadableFile(path, f"it has {channels} channels, and lowcut takes 1 to {MOST_CHANNELS}. Split it first")
