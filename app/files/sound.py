"""The interface that all readers of audio files share, and the types that describe a track."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ...dsp.theory.constants import SAMPLE_RATE_RANGE_HZ
from ..errors import LowcutError
from .speakers import Speakers

if TYPE_CHECKING:  # --help imports this module, and should not have to wait for NumPy.
    from numpy.typing import NDArray

MOST_CHANNELS = 64
MOST_GAPS_LISTED = 5


@dataclass(frozen=True)
class Depth:
    """The bit depth of samples, and whether they are floats or integers."""

    bits: int
    is_float: bool = False


FLOAT32 = Depth(32, is_float=True)


@dataclass(frozen=True)
class Sound:
    """The format and length of one audio track. It holds no samples."""

    sample_rate: int
    channels: int
    depth: Depth | None  # None for a lossy codec, which has no bit depth.
    frames: int | None  # The length according to the header. The real length is known only after reading.
    speakers: Speakers = field(default_factory=Speakers)
    is_b_format: bool = False  # True for ambisonic B-format.
    start_s: float = 0.0  # The time of the first frame, on the clock of the file's chapters and video.

    def describe_change(self, sample_rate: int, channels: int, place: str) -> str:
        """Return the error text for a file whose sample rate or channel count changes at the time `place`."""
        if sample_rate != self.sample_rate:
            change = f"its sample rate changes from {self.sample_rate} to {sample_rate} Hz"
        else:
            change = f"its number of channels changes from {self.channels} to {channels}"
        return f"{change} at {place}. Split it there first"


class Coding(NamedTuple):
    """The codec and bit rate of a lossy file."""

    codec: str  # FFmpeg's name
    kbps: float


class UnreadableFile(LowcutError):
    """An error for an input file that cannot be read. `cause` completes the sentence, and may add a remedy."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"“{path}” cannot be read: {cause}.")


class Reader(ABC):
    """Reads one audio track of a file. Use it from one thread at a time, and close it."""

    sound: Sound
    track = track_count = 1  # Tracks are counted from 1.
    is_in_gap = False  # True if the latest block is silence that replaces missing audio.
    first_frame = 0  # If this reads one part of a joined file, the position of that part in the whole file.

    def __init__(self, path: Path) -> None:
        self.path = path
        self.resources = contextlib.ExitStack()  # Everything in here is closed with the reader.
        self._problems: dict[str, None] = {}  # The keys serve as an ordered set.
        self._gaps: dict[int, int] = {}  # Maps the first frame of each gap in the audio to its length.

    @abstractmethod
    def blocks(self, block_frames: int, start_frame: int = 0) -> Iterator["NDArray"]:
        """Yield the audio from `start_frame` on, in blocks of about `block_frames` frames.

        A block has the shape (frames, channels), and a float type that holds the samples exactly.
        """

    def coding(self) -> Coding | None:
        """Return the codec and bit rate of a lossy file, or None for a lossless one. This may read the whole file."""
        return None

    @property
    def warnings(self) -> list[str]:
        problems = [self._describe_gaps()] if self._gaps else []
        return [f"“{self.path}” {problem}." for problem in [*problems, *self._problems]]

    def warn(self, problem: str) -> None:
        """Record a warning, once. `problem` is the rest of a sentence that starts with the file's name."""
        self._problems[problem] = None

    def warn_cut_short(self) -> None:
        self.warn("is cut short, or was never closed after recording. The sound that it contains is used")

    def warn_of_gap(self, first_frame: int, frames: int) -> None:
        """Record that `frames` frames of audio are missing at `first_frame`, to be listed in a warning."""
        self._gaps[self.first_frame + first_frame] = frames

    def add_warnings_of(self, other: "Reader") -> None:
        self._problems |= other._problems
        self._gaps |= other._gaps

    def close(self) -> None:
        self.resources.close()

    def _describe_gaps(self) -> str:
        rate = self.sound.sample_rate
        listed = sorted(self._gaps.items())[:MOST_GAPS_LISTED]
        places = [f"from {first / rate:.2f} s to {(first + frames) / rate:.2f} s" for first, frames in listed]
        if len(self._gaps) > len(listed):
            places.append(f"and in {len(self._gaps) - len(listed)} more places")
        return f"is damaged or has no sound {', '.join(places)}. Silence was put there, so the rest stays in sync"


def check_limits(path: Path, sample_rate: int, channels: int) -> None:
    """Raise UnreadableFile if lowcut does not support this sample rate or number of channels."""
    if not SAMPLE_RATE_RANGE_HZ[0] <= sample_rate <= SAMPLE_RATE_RANGE_HZ[1]:
        limits = "{} to {} Hz".format(*SAMPLE_RATE_RANGE_HZ)
        raise UnreadableFile(path, f"its sample rate is {sample_rate} Hz, but lowcut needs {limits}. Resample it first")
    if not 1 <= channels <= MOST_CHANNELS:
        raise UnreadableFile(path, f"it has {channels} channels, but lowcut needs 1 to {MOST_CHANNELS}. Split it first")
