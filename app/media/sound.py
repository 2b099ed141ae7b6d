"""What a reader of audio files offers, whichever library is behind it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from ..errors import LowcutError

if TYPE_CHECKING:  # --help reaches this module, and should not wait for NumPy
    from numpy.typing import NDArray

RATE_RANGE_HZ = (1000, 768_000)
MOST_CHANNELS = 64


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
    channel_mask: int = 0  # WAV's speaker bits, or 0 where they are not known
    is_b_format: bool = False  # ambisonic
    mp3_kbps: int | None = None
    start_s: float = 0.0  # of the first frame, on the clock of the file's chapters and picture


class UnreadableFile(LowcutError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"“{path}” cannot be read: {cause}.")


class Reader(ABC):
    """Owns its open file. For one thread at a time."""

    sound: Sound
    is_in_gap = False  # the latest block is silence that stands where the file has no sound

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self._file = path, file
        self.warnings: list[str] = []

    @abstractmethod
    def blocks(self, block_frames: int, start_frame: int = 0) -> Iterator["NDArray"]:
        """Float blocks of (frames, channels) and about that size, wide enough to hold the samples exactly."""

    def warn(self, problem: str) -> None:
        if (text := f"“{self.path}” {problem}.") not in self.warnings:
            self.warnings.append(text)

    def warn_cut_short(self) -> None:
        if not any("cut short" in text for text in self.warnings):
            self.warn("is cut short, or was never closed. What is there is used")

    def close(self) -> None:
        self._file.close()


def check_limits(path: Path, sample_rate: int, channels: int) -> None:
    if not RATE_RANGE_HZ[0] <= sample_rate <= RATE_RANGE_HZ[1]:
        limits = "{} to {} Hz".format(*RATE_RANGE_HZ)
        raise UnreadableFile(path, f"its sample rate is {sample_rate} Hz, and lowcut takes {limits}. Resample it first")
    if not 1 <= channels <= MOST_CHANNELS:
        raise UnreadableFile(path, f"it has {channels} channels, and lowcut takes 1 to {MOST_CHANNELS}. Split it first")
