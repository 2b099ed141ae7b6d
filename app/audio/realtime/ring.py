"""Reads the samples that the callback writes to the ring buffer."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .layout import CHUNK_FRAMES, RING_FRAMES
from .shared import SharedBlock

# The callback may be writing one chunk beyond the position that it has published.
READABLE_FRAMES = RING_FRAMES - CHUNK_FRAMES


class Samples(NamedTuple):
    """The result of one read from the ring buffer."""

    frames: NDArray[np.float32]  # The shape is (frames, taps, channels).
    lost_frames: int  # how many frames were skipped or overwritten just before `frames`


class RingReader:
    """Reads the ring buffer in order, starting at `position` or at the current write position.

    There may be any number of readers, each on its own thread.
    """

    def __init__(self, shared: SharedBlock, position: int | None = None, ring: NDArray | None = None) -> None:
        """Create a reader of `shared.ring`, or of another ring buffer, `ring`, which must have the same length."""
        self._shared, self._ring = shared, ring
        self.position: int = shared.counters["frames"] if position is None else position

    def read(self, newest_frames: int = READABLE_FRAMES, until: int | None = None) -> Samples:
        """Return the frames written since the last read, up to the position `until` or up to now.

        At most the last `newest_frames` are returned. The callback never waits for a reader, so a slow reader loses
        frames.
        """
        end: int = self._shared.counters["frames"] if until is None else max(until, self.position)
        start = max(self.position, end - min(newest_frames, READABLE_FRAMES))
        first, last = start % RING_FRAMES, start % RING_FRAMES + end - start
        ring = self._shared.ring if self._ring is None else self._ring
        frames = np.concatenate([ring[first:last], ring[: max(0, last - RING_FRAMES)]])
        # Drop any frames that the callback may have overwritten during the copy.
        frames = frames[max(0, self._shared.counters["frames"] - READABLE_FRAMES - start) :]
        lost_frames = end - self.position - len(frames)
        self.position = end
        return Samples(frames, lost_frames)
