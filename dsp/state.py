"""What the kernels remember between blocks. Kept apart from them so that it loads without Numba."""

import math
from typing import Any

import numpy as np

# An element of one of the dtypes below. Compiled code reads its fields as attributes.
Record = Any

GLIDE_TIME_CONSTANT_S = 0.003

GLIDE = np.dtype([("first", "f8"), ("second", "f8"), ("value", "f8"), ("target", "f8"), ("step", "f8")], align=True)
HIGHPASS = np.dtype([("alpha", GLIDE), ("rc_share", GLIDE)], align=True)
HIGHPASS_MEMORY = np.dtype([("x1", "f8"), ("y1", "f8")], align=True)  # one for each channel


def prepare_glide(glide: Record, value: float, sample_rate: float) -> None:
    """Put one glide, or an array of them, at rest on `value`."""
    for field in ("first", "second", "value", "target"):
        glide[field] = value
    glide["step"] = -math.expm1(-1 / (GLIDE_TIME_CONSTANT_S * sample_rate))
