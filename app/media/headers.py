"""Whether an uncompressed file is shorter than its header says. Both libraries read such a file without a word."""

import os
from typing import BinaryIO

AU_UNKNOWN_SIZE = 0xFFFF_FFFF
MOST_CAF_CHUNKS = 100


def is_cut_short(file: BinaryIO) -> bool:
    """For AIFF, AU, CAF and W64. `riff` does the same for WAV."""

    def number(offset: int, size: int, order: str = "big") -> int:
        file.seek(offset)
        return int.from_bytes(file.read(size), "big" if order == "big" else "little", signed=size == 8)

    size, position = file.seek(0, os.SEEK_END), 8
    file.seek(0)
    magic = file.read(4)
    if magic == b"FORM":
        return number(4, 4) > size
    if magic == b".snd":
        return number(8, 4) != AU_UNKNOWN_SIZE and number(4, 4) + number(8, 4) > size
    if magic == b"riff":
        return size + 8 < number(16, 8, "little") < 2**62  # a pipe's writer puts down the largest it can
    for _ in range(MOST_CAF_CHUNKS if magic == b"caff" else 0):
        if position + 12 > size or (length := number(position + 4, 8)) < 0:
            break
        position += 12 + length
    return position > size + 1 and magic == b"caff"
