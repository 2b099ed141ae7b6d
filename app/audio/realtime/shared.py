"""The block of memory that joins the program to its audio process."""

import contextlib
import mmap
import os
import shutil
import sys
import tempfile
from multiprocessing import resource_tracker
from multiprocessing.shared_memory import SharedMemory
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import LowcutError
from ...system.whole_files import explain
from .atomics import AtomicWords
from .layout import SHARED

PAGE_BYTES = 4096


class _FileMemory:
    """For a container whose /dev/shm is missing or too small. Its name is its path."""

    def __init__(self, name: str | None = None) -> None:
        if name is None:
            with tempfile.NamedTemporaryFile(prefix="lowcut-", delete=False) as file:
                name = file.name
                try:
                    file.write(bytes(SHARED.itemsize))
                except OSError:
                    Path(name).unlink()
                    raise
        self.name = name
        with Path(name).open("r+b") as file:
            self.buf = mmap.mmap(file.fileno(), 0)

    def unlink(self) -> None:
        Path(self.name).unlink()


class _Mapping:
    """Lets NumPy own a mapping, so that it is closed only when no array looks at it any more."""

    def __init__(self, memory: Any) -> None:
        self._memory = memory
        self.__array_interface__ = np.frombuffer(memory.buf, np.uint8, SHARED.itemsize).__array_interface__


class SharedBlock:
    def __init__(self, name: str | None = None) -> None:
        """Make a new block, or attach to the one called `name`."""
        self._memory = _attach(name) if name else _create()
        self.name = self._memory.name
        raw = np.asarray(_Mapping(self._memory))
        self.address: int = raw.ctypes.data
        record = raw.view(SHARED)
        self.controls = AtomicWords(record["controls"])
        self.counters = AtomicWords(record["counters"])
        self.guard = AtomicWords(record["guard"])
        self.server = AtomicWords(record["server"])
        self.feed = AtomicWords(record["feed"])
        self.replayed = AtomicWords(record["replayed"])
        self.take = AtomicWords(record["take"])
        self.replay_samples = record["replay_samples"][0]
        self.file_samples = record["file_samples"][0]
        self.ring, self.inputs_ring = record["ring"][0], record["inputs_ring"][0]
        self.other_input_ring = record["other_input_ring"][0]
        raw[::PAGE_BYTES].sum()  # touch each page now, or the audio thread would take the faults

    def unlink(self) -> None:
        """Remove its name from the system. The memory lasts as long as anything has it mapped."""
        self._memory.unlink()


def _create() -> SharedMemory | _FileMemory:
    # Linux grants shared memory that it does not have, and kills whoever then touches it.
    with contextlib.suppress(OSError):
        if sys.platform != "linux" or shutil.disk_usage("/dev/shm").free > SHARED.itemsize:
            return SharedMemory(create=True, size=SHARED.itemsize)
    try:
        return _FileMemory()
    except OSError as error:
        needed = f"{SHARED.itemsize / 1e6:.0f} MB"
        place = "/dev/shm" if sys.platform == "linux" else tempfile.gettempdir()
        raise LowcutError(f"There is no memory for the sound: {explain(error)}. Free {needed} in {place}.") from error


def _attach(name: str) -> SharedMemory | _FileMemory:
    if os.sep in name:
        return _FileMemory(name)
    # Only the block's maker may track it: a second tracker would delete it when this process ends.
    if sys.version_info >= (3, 13):
        return SharedMemory(name, track=False)
    register = resource_tracker.register
    resource_tracker.register = lambda name, rtype: None
    try:
        return SharedMemory(name)
    finally:
        resource_tracker.register = register
