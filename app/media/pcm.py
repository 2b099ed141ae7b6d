"""Between floats and the little-endian samples of a file."""

import numpy as np
from numpy.typing import NDArray

from .sound import Depth


def float_type(depth: Depth | None) -> type[np.floating]:
    """Wide enough that rounding back to `depth` is the only error."""
    is_narrow = depth is None or depth.bits <= (32 if depth.is_float else 16)
    return np.float32 if is_narrow else np.float64


def integers_to_floats(samples: NDArray, dtype: type[np.floating]) -> NDArray:
    if samples.dtype.kind == "f":
        return samples.astype(dtype, copy=False)
    floats = np.multiply(samples, 2.0 ** (1 - 8 * samples.itemsize), dtype=dtype)
    return floats - 1 if samples.dtype.kind == "u" else floats


def quantise(block: NDArray, bits: int) -> tuple[NDArray, int]:
    """Rounded, with no dither, and held at full scale instead of wrapping. Also returns how many were held."""
    top = 2 ** (bits - 1)
    with np.errstate(over="ignore"):  # a damaged float is clipped like any other
        scaled = np.multiply(block, top, dtype=block.dtype if bits <= 24 else np.float64)
    np.rint(scaled, out=scaled)
    clipped = 0
    if scaled.size and (scaled.max() >= top or scaled.min() < -top):
        clipped = int(np.count_nonzero((scaled >= top) | (scaled < -top)))
        np.clip(scaled, -top, top - 1, out=scaled)
    return scaled.astype("<i2" if bits <= 16 else "<i4"), clipped


def to_wav_samples(block: NDArray, depth: Depth) -> tuple[NDArray, int]:
    if depth.is_float:
        return np.ascontiguousarray(block, f"<f{depth.bits // 8}"), 0
    samples, clipped = quantise(block, depth.bits)
    if depth.bits == 8:
        return (samples + 128).astype(np.uint8, order="C"), clipped
    samples = np.ascontiguousarray(samples)
    if depth.bits == 24:
        return np.ascontiguousarray(samples.view(np.uint8).reshape(-1, 4)[:, :3]), clipped
    return samples, clipped
