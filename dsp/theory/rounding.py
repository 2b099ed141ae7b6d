"""Measures how rounding the coefficients changes a filter's response and stability."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from .decibels import amplitude_to_db
from .design import Coefficients

HARMLESS_ERROR_DB = 0.01


def worst_error_db(coefficients: Coefficients, stages: Iterable[tuple[ArrayLike, ArrayLike]]) -> float:
    """Return the largest gain error of the (b, a) `stages` in series, compared with the design in `coefficients`.

    Frequencies from half the cutoff up to Nyquist are checked.
    """
    lowest_hz = (coefficients.cutoff_hz or coefficients.sample_rate / 4) / 2
    freqs_hz = np.geomspace(lowest_hz, coefficients.sample_rate / 2, 200)
    z, response = np.exp(2j * np.pi * freqs_hz / coefficients.sample_rate), np.ones(len(freqs_hz))
    with np.errstate(all="ignore"):
        for b, a in stages:
            response = response * np.abs(np.polyval(np.asarray(b), z) / np.polyval(np.asarray(a), z))
        errors_db = np.abs(amplitude_to_db(response / coefficients.response(freqs_hz)))
    return float(np.nan_to_num(errors_db, nan=np.inf, posinf=np.inf).max())


def float32_error_db(coefficients: Coefficients) -> float:
    """Return the largest error in the filter's gain, in dB, that rounding its coefficients to float32 causes.

    The filter is rounded as second-order sections. Return infinity if the rounding makes it unstable.
    """
    rows = np.array(coefficients.sections, np.float32).astype(float)
    if not all(is_stable(row[3:]) for row in rows):
        return math.inf
    return worst_error_db(coefficients, [(row[:3], row[3:]) for row in rows])


def is_stable(denominator: Iterable[float]) -> bool:
    """True if every pole of the filter with this denominator lies inside the unit circle.

    This is the Schur-Cohn test, computed in exact fractions. A numerical root finder has rounding errors, and could
    give the wrong answer for a pole that is very near the circle.
    """
    terms = [Fraction(term) for term in denominator]
    while len(terms) > 1:
        reflection = terms[-1] / terms[0]
        if abs(reflection) >= 1:
            return False
        terms = [term - reflection * mirrored for term, mirrored in zip(terms[:-1], terms[:0:-1], strict=True)]
    return True
