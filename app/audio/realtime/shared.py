"""The block of memory that the main program shares with its audio process."""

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
from ...system.atomic_files import explain
from .atomics import AtomicWords
from .layout import SHARED

PAGE_BYTES = 4096


class _FileMemory:
    """Shared memory in a temporary file, for a container whose /dev/shm is missing or too small.

    Its `name` is the file's path.
    """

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
    """Lets NumPy own a memory mapping, so that the mapping stays open as long as any array uses it."""

    def __init__(self, memory: Any) -> None:
        self._memory = memory
        self.__array_interface__ = np.frombuffer(memory.buf, np.uint8, SHARED.itemsize).__array_interface__


class SharedBlock:
    """The memory that the main program shares with the audio process: settings, counters and ring buffers.

    `layout.SHARED` defines its fields.
    """

    def __init__(self, name: str | None = None) -> None:
        """Create a new block of shared memory, or attach to the existing block called `name`."""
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
        raw[::PAGE_BYTES].sum()  # Touch each page now, so that the page faults do not happen on the audio thread.

    def unlink(self) -> None:
        """Remove the block's name from the system. The memory lasts as long as any process has it mapped."""
        self._memory.unlink()


def _create() -> SharedMemory | _FileMemory:
    # Check the free space first. Linux grants shared memory that it does not have, and kills the process that uses it.
    with contextlib.suppress(OSError):
        if sys.platform != "linux" or shutil.disk_usage("/dev/shm").free > SHARED.itemsize:
            return SharedMemory(create=True, size=SHARED.itemsize)
    try:
        return _FileMemory()
    except OSError as error:
        needed = f"{SHARED.itemsize / 1e6:.0f} MB"
        place = "/dev/shm" if sys.platform == "linux" else tempfile.gettempdir()
        raise LowcutError(
            f"Could not create the audio buffers: {explain(error)}. Free {needed} of space in {place}."
        ) from error


def _attach(name: str) -> SharedMemory | _FileMemory:
    if os.sep in name:
        return _FileMemory(name)
    # Only the process that created the block may track it. A second resource tracker would delete the block when this
    # process ends.
    if sys.version_info >= (3, 13):
        return SharedMemory(name, track=False)
    register = resource_tracker.register
    resource_tracker.register = lambda name, rtype: None
    try:
        return SharedMemory(name)
    finally:
        resource_tracker.register = register
