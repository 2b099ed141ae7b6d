"""The block of memory that joins the program to its audio process."""

import sys
from multiprocessing import resource_tracker
from multiprocessing.shared_memory import SharedMemory

import numpy as np

from .atomics import AtomicWords
from .layout import SHARED

PAGE_BYTES = 4096


class _Mapping:
    """Lets NumPy own a mapping, so that it is closed only when no array looks at it any more."""

    def __init__(self, memory: SharedMemory) -> None:
        self._memory = memory
        assert memory.buf is not None
        self.__array_interface__ = np.frombuffer(memory.buf, np.uint8, SHARED.itemsize).__array_interface__


class SharedBlock:
    def __init__(self, name: str | None = None) -> None:
        """Make a new block, or attach to the one called `name`."""
        self._memory = _attach(name) if name else SharedMemory(create=True, size=SHARED.itemsize)
        self.name = self._memory.name
        raw = np.asarray(_Mapping(self._memory))
        self.address: int = raw.ctypes.data
        record = raw.view(SHARED)
        self.controls = AtomicWords(record["controls"])
        self.counters = AtomicWords(record["counters"])
        self.alarms = AtomicWords(record["alarms"])
        self.feed = AtomicWords(record["feed"])
        self.file_samples = record["file_samples"][0]
        self.ring = record["ring"][0]
        raw[::PAGE_BYTES].sum()  # touch each page now, or the audio thread would take the faults

    def unlink(self) -> None:
        """Give up the name. The memory lasts as long as anything uses it."""
        self._memory.unlink()


def _attach(name: str) -> SharedMemory:
    # Only the block's maker may track it: a second tracker would delete it when this process ends.
    if sys.version_info >= (3, 13):
        return SharedMemory(name, track=False)
    register = resource_tracker.register
    resource_tracker.register = lambda name, rtype: None
    try:
        return SharedMemory(name)
    finally:
        resource_tracker.register = register
