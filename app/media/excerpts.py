"""Samples a file of any length, in bounded time and memory."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .sound import Reader

EXCERPTS, EXCERPT_S = 12, 5.0
BLOCK_FRAMES = 2**14


def excerpts(reader: Reader) -> Iterator[NDArray]:
    """Spread evenly through a long file. Of a short one, or one that states no length, they are its first minute."""
    frames, length = round(EXCERPT_S * reader.sound.sample_rate), reader.sound.frames or 0
    if length > EXCERPTS * frames:
        for start in np.linspace(0, length - frames, EXCERPTS).astype(int):
            yield from _joined(reader.blocks(BLOCK_FRAMES, int(start)), frames, most=1)
    else:
        yield from _joined(reader.blocks(BLOCK_FRAMES), frames, most=EXCERPTS)


def _joined(blocks: Iterator[NDArray], frames: int, most: int) -> Iterator[NDArray]:
    pending: list[NDArray] = []
    for block in blocks:
        pending.append(block.astype(np.float32))
        if sum(map(len, pending)) >= frames:
            yield np.concatenate(pending)
            pending, most = [], most - 1
            if not most:
                return
    if pending:
        yield np.concatenate(pending)
