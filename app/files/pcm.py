"""Between floats and the little-endian samples of a file."""

import math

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


def quantise(block: NDArray, bits: int) -> tuple[NDArray, float]:
    """Round to integers, with no dither. A sample beyond full scale is clipped, and never wraps.

    Also returns the overload: the highest sample as a share of the highest that fits. Above 1, a sample was clipped.
    """
    top = 2 ** (bits - 1)
    with np.errstate(over="ignore"):  # a damaged float is clipped like any other
        scaled = np.multiply(block, top, dtype=block.dtype if bits <= 24 else np.float64)
    np.rint(scaled, out=scaled)
    overload = max(float(scaled.max()) / (top - 1), float(scaled.min()) / -top) if scaled.size else 0.0
    if not overload <= 1:
        overload = math.inf if math.isnan(overload) else overload
        np.clip(np.nan_to_num(scaled, copy=False), -top, top - 1, out=scaled)
    return scaled.astype("<i2" if bits <= 16 else "<i4"), overload


def reduction_db(overload: float) -> float:
    """Return how far to lower a sound to end its overload, in whole hundredths of a decibel, so that it can be said."""
    return math.ceil(2000 * math.log10(overload)) / 100


def to_wav_samples(block: NDArray, depth: Depth) -> tuple[NDArray, float]:
    """Return the samples as a WAV file stores them, and the overload, as `quantise` does."""
    if depth.is_float:
        return np.ascontiguousarray(block, f"<f{depth.bits // 8}"), 0.0
    samples, overload = quantise(block, depth.bits)
    if depth.bits == 8:
        return (samples + 128).astype(np.uint8, order="C"), overload
    samples = np.ascontiguousarray(samples)
    if depth.bits == 24:
        return np.ascontiguousarray(samples.view(np.uint8).reshape(-1, 4)[:, :3]), overload
    return samples, overload
