"""The NumPy records that hold the kernels' state between blocks. This module loads without Numba."""

import math
from typing import Any

import numpy as np

# An element of one of the dtypes below. Compiled code reads its fields as attributes.
Record = Any

GLIDE_TIME_CONSTANT_S = 0.003

GLIDE = np.dtype([("first", "f8"), ("second", "f8"), ("value", "f8"), ("target", "f8"), ("step", "f8")], align=True)

HIGHEST_ORDER = 8
MOST_SECTIONS = HIGHEST_ORDER // 2
_SECTION = np.dtype([("damping", "f8"), ("scale", "f8")], align=True)
_SECTION_MEMORY = np.dtype([("band", "f8"), ("low", "f8")], align=True)

# A bank is the filter at one order. There are two, so that one order can fade into another.
_BANK = np.dtype(
    [
        ("order", "i8"),
        ("alpha", "f8"),
        ("b0", "f8"),
        ("g", "f8"),
        ("sections", _SECTION, (MOST_SECTIONS,)),
        ("lanes", "f8", (7, MOST_SECTIONS)),  # working memory for staggered.py
    ],
    align=True,
)
_BANK_MEMORY = np.dtype([("x1", "f8"), ("y1", "f8"), ("sections", _SECTION_MEMORY, (MOST_SECTIONS,))], align=True)

HIGHPASS = np.dtype(
    [
        ("alpha", GLIDE),
        ("rc_share", GLIDE),
        ("order", "i8"),  # the requested order
        ("bank", "i8"),  # the index of the bank that is heard or is fading in
        ("blend", GLIDE),  # that bank's share of the output
        ("banks", _BANK, (2,)),
    ],
    align=True,
)

# Each channel has its own memory record.
HIGHPASS_MEMORY = np.dtype([("last_input", "f8"), ("banks", _BANK_MEMORY, (2,))], align=True)
LOWPASS_MEMORY = np.dtype([("last_input", "f8"), ("y1", "f8")], align=True)

# The filters of firmware.py. `IntegerDesign` and `Float32Design` explain the coefficients.
INTEGER = np.dtype([(name, "i8") for name in ("a", "b", "bits", "constant_r", "feeds_error_back")], align=True)
INTEGER_MEMORY = np.dtype([(name, "i8") for name in ("x1", "y1", "r")], align=True)
SINGLE = np.dtype(
    [
        *((name, "i8") for name in ("has_first_order", "section_count")),
        *((name, "f4") for name in ("b0", "k", "g", "lowpass_k")),
        ("sections", [("feedback", "f4"), ("scale", "f4")], (MOST_SECTIONS,)),
    ],
    align=True,
)
SINGLE_MEMORY = np.dtype(
    [
        *((name, "f4") for name in ("x1", "y1", "low")),
        ("sections", [(name, "f4") for name in ("x1", "rest", "band")], (MOST_SECTIONS,)),
    ],
    align=True,
)


def prepare_glide(glide: Record, value: float, sample_rate: float) -> None:
    """Initialise a glide (a value that moves smoothly to a target) so that it rests at `value`.

    `glide` may also be an array of glides.
    """
    for field in ("first", "second", "value", "target"):
        glide[field] = value
    glide["step"] = -math.expm1(-1 / (GLIDE_TIME_CONSTANT_S * sample_rate))


def prepare_highpass(highpass: Record, alpha: float, rc_share: float, sample_rate: float) -> None:
    """Initialise a high-pass filter's state record, so that it starts at these coefficients with no transition.

    The filter order that is stored in the record applies from the first sample, with no crossfade.
    """
    for name, value in (("alpha", alpha), ("rc_share", rc_share), ("blend", 1.0)):
        prepare_glide(highpass[name], value, sample_rate)
    highpass["banks"]["order"] = 0
