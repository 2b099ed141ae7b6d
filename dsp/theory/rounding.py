"""What becomes of a filter when its coefficients are rounded."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .decibels import amplitude_to_db
from .design import Coefficients

HARMLESS_ERROR_DB = 0.01


def worst_error_db(coefficients: Coefficients, stages: Iterable[tuple[ArrayLike, ArrayLike]]) -> float:
    """The largest error of these (b, a) in series against the design, from half the cutoff up."""
    lowest_hz = (coefficients.cutoff_hz or coefficients.sample_rate / 4) / 2
    freqs_hz = np.geomspace(lowest_hz, coefficients.sample_rate / 2, 200)
    z, response = np.exp(2j * np.pi * freqs_hz / coefficients.sample_rate), np.ones(len(freqs_hz))
    with np.errstate(all="ignore"):
        for b, a in stages:
            response = response * np.abs(np.polyval(np.asarray(b), z) / np.polyval(np.asarray(a), z))
        errors_db = np.abs(amplitude_to_db(response / coefficients.response(freqs_hz)))
    return float(np.nan_to_num(errors_db, nan=np.inf, posinf=np.inf).max())
