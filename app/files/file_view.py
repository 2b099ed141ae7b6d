"""A part of an open file, presented to a decoder as a whole file."""

import io
import os
from collections.abc import Iterator, Mapping
from typing import Any

SEARCH_BLOCK_BYTES = 2**20


class FileView(io.RawIOBase):
    """A read-only file object that shows `size_bytes` bytes of `file`, starting at `offset`.

    `patches` maps offsets in the view to bytes that are returned in place of the file's own. `file` may be another
    view. Each view has its own position, and closing a view leaves the file open.

    A view has no name, because FFmpeg would guess the format from a name, and follow a playlist to other files.
    """

    def __init__(self, file: Any, offset: int, size_bytes: int, patches: Mapping[int, bytes] | None = None) -> None:
        self._file, self._offset, self._patches = file, offset, patches or {}
        self._position = 0
        self.size_bytes = size_bytes
        # Decoders call from C, where an exception would be lost. So a failed read looks like the end of the file, and
        # the error is stored here.
        self._error: OSError | None = None

    @classmethod
    def whole(cls, file: Any, patches: Mapping[int, bytes] | None = None) -> "FileView":
        """Return a view of the whole of `file`, with its own read position."""
        return cls(file, 0, file.size_bytes if isinstance(file, FileView) else file.seek(0, os.SEEK_END), patches)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self.size_bytes)[whence]
        if position < 0:  # A damaged header can point anywhere.
            return -1
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        count = self._fill(memoryview(buffer).cast("B"), self._position)
        self._position += count
        return count

    def read_at(self, offset: int, size_bytes: int) -> bytes:
        """Return the bytes at `offset`, without moving the position."""
        buffer = memoryview(bytearray(max(0, min(size_bytes, self.size_bytes - offset))))
        return bytes(buffer[: self._fill(buffer, offset)])

    def _fill(self, buffer: memoryview, start: int) -> int:
        """Read into `buffer` from offset `start`, apply the patches, and return the number of bytes read."""
        if not 0 <= start < self.size_bytes:
            return 0
        buffer = buffer[: self.size_bytes - start]
        if isinstance(self._file, FileView):
            count = self._file._fill(buffer, self._offset + start)
        else:
            try:
                self._file.seek(self._offset + start)
                count = self._file.readinto(buffer)
            except OSError as error:
                self._error = error
                return 0
        for place, patch in self._patches.items():
            first, end = max(place, start), min(place + len(patch), start + count)
            if first < end:
                buffer[first - start : end - start] = patch[first - place : end - place]
        return count

    def find_all(self, marker: bytes, start: int = 0) -> Iterator[int]:
        """Yield the offset of every occurrence of `marker`, searching from `start`."""
        for offset in range(start, self.size_bytes, SEARCH_BLOCK_BYTES):
            block = self.read_at(offset, SEARCH_BLOCK_BYTES + len(marker) - 1)
            index = -1
            while (index := block.find(marker, index + 1)) >= 0:
                yield offset + index

    @property
    def error(self) -> OSError | None:
        """The disk error that made a read come back empty, if there was one."""
        return self._error or getattr(self._file, "error", None)
