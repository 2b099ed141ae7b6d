"""Converts between floats and the PCM samples of a file."""

import math

import numpy as np
from numpy.typing import NDArray

from .sound import Depth


def float_type(depth: Depth | None) -> type[np.floating]:
    """Return the float type in which to process samples of this bit depth.

    The type is precise enough that rounding back to `depth` is the only error.
    """
    is_narrow = depth is None or depth.bits <= (32 if depth.is_float else 16)
    return np.float32 if is_narrow else np.float64


def integers_to_floats(samples: NDArray, dtype: type[np.floating]) -> NDArray:
    """Scale integer samples to floats from −1 to 1. Float samples are only converted to `dtype`."""
    if samples.dtype.kind == "f":
        return samples.astype(dtype, copy=False)
    floats = np.multiply(samples, 2.0 ** (1 - 8 * samples.itemsize), dtype=dtype)
    return floats - 1 if samples.dtype.kind == "u" else floats


def quantise(block: NDArray, bits: int) -> tuple[NDArray, float]:
    """Round float samples to integers of `bits` bits, and return them with the overload.

    The overload is the peak divided by full scale, so a value above 1 means that a sample was clipped. Samples never
    wrap around, and no dither is added.
    """
    top = 2 ** (bits - 1)
    with np.errstate(over="ignore"):  # A huge value from a damaged file may overflow. It is clipped below.
        scaled = np.multiply(block, top, dtype=block.dtype if bits <= 24 else np.float64)
    np.rint(scaled, out=scaled)
    overload = max(float(scaled.max()) / (top - 1), float(scaled.min()) / -top) if scaled.size else 0.0
    if math.isnan(overload):
        overload = math.inf
    if overload > 1:
        np.clip(np.nan_to_num(scaled, copy=False), -top, top - 1, out=scaled)
    return scaled.astype("<i2" if bits <= 16 else "<i4"), overload


def reduction_db(overload: float) -> float:
    """Return the gain reduction in dB that brings a peak of `overload` down to full scale.

    The result is rounded up to 0.01 dB, so that a message can state it exactly.
    """
    return math.ceil(2000 * math.log10(overload)) / 100


def to_wav_samples(block: NDArray, depth: Depth) -> tuple[NDArray, float]:
    """Convert floats to a WAV file's sample format, and return them with the overload (peak / full scale)."""
    if depth.is_float:
        return np.ascontiguousarray(block, f"<f{depth.bits // 8}"), 0.0
    samples, overload = quantise(block, depth.bits)
    if depth.bits == 8:
        return (samples + 128).astype(np.uint8, order="C"), overload
    samples = np.ascontiguousarray(samples)
    if depth.bits == 24:
        return np.ascontiguousarray(samples.view(np.uint8).reshape(-1, 4)[:, :3]), overload
    return samples, overload
