"""Reading the samples that the callback leaves in the ring."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .layout import CHUNK_FRAMES, RING_FRAMES
from .shared import SharedBlock

# The callback may be writing one chunk beyond the position that it has published.
READABLE_FRAMES = RING_FRAMES - CHUNK_FRAMES


class Samples(NamedTuple):
    frames: NDArray[np.float32]  # (frames, tap, channel)
    lost_frames: int  # missing just before `frames`


class RingReader:
    """Follows the ring from `position`, or from now. There may be any number of readers, each on its own thread."""

    def __init__(self, shared: SharedBlock, position: int | None = None, ring: NDArray | None = None) -> None:
        """`ring` is another ring of the same length, to read in place of the main one."""
        self._shared, self._ring = shared, ring
        self.position: int = shared.counters["frames"] if position is None else position

    def read(self, newest_frames: int = READABLE_FRAMES, until: int | None = None) -> Samples:
        """Everything from the last read to `until` or to now, or the newest part of that. The callback never waits."""
        end: int = self._shared.counters["frames"] if until is None else max(until, self.position)
        start = max(self.position, end - min(newest_frames, READABLE_FRAMES))
        first, last = start % RING_FRAMES, start % RING_FRAMES + end - start
        ring = self._shared.ring if self._ring is None else self._ring
        frames = np.concatenate([ring[first:last], ring[: max(0, last - RING_FRAMES)]])
        # Whatever the callback reached during the copy may be torn.
        frames = frames[max(0, self._shared.counters["frames"] - READABLE_FRAMES - start) :]
        lost_frames = end - self.position - len(frames)
        self.position = end
        return Samples(frames, lost_frames)
