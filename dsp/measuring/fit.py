"""Fits a high-pass filter to a measured gain curve.

For any high-pass whose zeros are all at DC, 1/|H|² is a polynomial in 1/f², and its degree is the filter's order. The
polynomial's coefficients can therefore be found by linear least squares. For a Butterworth filter, only the constant
term and the highest term are not 0. For a digital filter, tan(πf/rate) takes the place of f.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.state import HIGHEST_ORDER
from .curve import DB_PER_NEPER, Curve

# The models that are tried. Each lists the exponents of 1/f² that its polynomial has.
BUTTERWORTHS = [(0, order) for order in range(1, HIGHEST_ORDER + 1)]
OTHER_SHAPES = [tuple(range(order + 1)) for order in (2, 3, 4)]  # such as RC stages in a row, or a resonance
# Only bands within this factor of the cutoff are fitted. Further away, a mismatch between the sound card's inputs would
# matter more than the circuit.
REACH = 30
LEAST_BANDS = 16
# Every band is assumed to have an error of at least LEAST_ERROR_DB. Each extra term must improve the fit by the factor
# GAIN_PER_TERM.
LEAST_ERROR_DB, GAIN_PER_TERM = 0.02, 3.0
LEAST_SCORE, CLEARLY_BETTER = 0.25, 2.0
LEAST_SHARE_OF_LAST_TERM = 0.5
ROUNDS, OUTLIER_ERRORS, MOST_OUTLIERS_SHARE = 4, 2.5, 0.05


class Fit(NamedTuple):
    """The high-pass that best matches a measured curve, and the quality of that match."""

    cutoff_hz: float  # where the gain is 3.0103 dB below the passband
    order: int
    gain_db: float  # the passband gain
    cutoff_error: float  # the relative uncertainty of the cutoff: three standard errors plus the bias
    misfit_db: float  # the RMS error of the fit that noise does not explain
    score: float  # lower is better
    skew_frames: float  # the fractional part of the delay that the fitted filter's phase does not explain
    is_inverted: bool  # True if input 2 is inverted relative to input 1
    lag_frames: int  # the delay of input 2 relative to input 1


def fit_highpass(curve: Curve, sample_rate: float) -> Fit | None:
    """Return the analog or digital high-pass that best fits the curve, or None if none fits."""
    if len(curve.freqs_hz) < LEAST_BANDS:
        return None
    rough_hz = float(curve.freqs_hz[np.argmax(curve.gain_db > np.percentile(curve.gain_db, 95) - 3)])
    near = curve.where(np.abs(np.log(curve.freqs_hz / rough_hz)) < math.log(REACH))
    if len(near.freqs_hz) < LEAST_BANDS:
        return None

    def best(rate: float) -> Fit | None:
        fits = [_fit_shape(near, curve, rough_hz, powers, rate, sample_rate) for powers in BUTTERWORTHS + OTHER_SHAPES]
        return min(filter(None, fits), key=lambda fit: fit.score, default=None)

    analog, digital = best(math.inf), best(sample_rate)
    if not (analog and digital):
        return analog or digital
    if max(analog.score, digital.score) > CLEARLY_BETTER * min(analog.score, digital.score):
        return min(analog, digital, key=lambda fit: fit.score)
    # Up to a few kilohertz, the analog and digital fits have the same shape but different cutoffs. Only the phase tells
    # them apart.
    return digital if CLEARLY_BETTER * digital.skew_frames < analog.skew_frames else analog


def _phase_left(curve: Curve, ratios: NDArray, loss_polynomial: NDArray, sample_rate: float) -> tuple[float, float]:
    """Subtract the fitted filter's phase from the measured phase, and describe what is left as a straight line.

    Return that line as a delay in frames and a constant phase in radians. `ratios` holds the cutoff divided by the
    frequency of each point of `curve`.
    """
    poles = -np.sqrt(-np.roots(loss_polynomial[::-1]).astype(complex))
    own_rad = -np.angle(1 + 1j * ratios[:, None] / poles).sum(axis=1)
    left_rad = np.unwrap(np.radians(curve.phase_deg) - own_rad)
    weights = 1 / np.hypot(curve.error_db, LEAST_ERROR_DB)
    slope, constant_rad = np.polyfit(2 * np.pi * curve.freqs_hz / sample_rate, left_rad, 1, w=weights)
    return -float(slope), float(constant_rad)


def _warped(freqs_hz: NDArray | float, sample_rate: float) -> NDArray:
    """Return tan(πf/rate) for a digital filter, or the frequencies unchanged if the sample rate is infinite."""
    return np.asarray(freqs_hz) if math.isinf(sample_rate) else np.tan(np.pi * np.asarray(freqs_hz) / sample_rate)


def _solve(terms: NDArray, loss: NDArray, errors_db: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Find the weighted sum of the columns of `terms` that best matches `loss`, with a row for each frequency band.

    The method is iteratively reweighted least squares. A band that is far from the fit, for example because of a stray
    tone, is assumed to have a larger error in the next round. Return the weights of the columns, their sensitivity to
    each band's error, and the error that was finally assumed for each band.
    """

    def solved(allowed_db: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        weighted = terms * (DB_PER_NEPER / 2 / allowed_db / loss)[:, None]
        scales = np.linalg.norm(weighted, axis=0)
        solver = np.linalg.pinv(weighted / scales) / scales[:, None]
        return solver @ (DB_PER_NEPER / 2 / allowed_db), solver, allowed_db

    solution = solved(errors_db)
    for _ in range(ROUNDS):
        solution = solved(np.hypot(errors_db, DB_PER_NEPER / 2 * (terms @ solution[0] / loss - 1) / OUTLIER_ERRORS))
    return solution


def _fit_shape(
    curve: Curve, whole: Curve, rough_hz: float, powers: tuple[int, ...], filter_rate: float, sample_rate: float
) -> Fit | None:
    """Fit one model of a high-pass to `curve`. Return None if the model does not fit.

    The model says that 1/|H|² is a polynomial in 1/f², and `powers` lists the exponents of its terms. `whole` is the
    full measurement, and `curve` is the part of it near the cutoff. An infinite `filter_rate` means an analog filter.
    """
    corner = float(_warped(rough_hz, filter_rate))
    ratios = corner / _warped(curve.freqs_hz, filter_rate)
    terms = ratios[:, None] ** (2 * np.array(powers))
    errors_db, loss = np.hypot(curve.error_db, LEAST_ERROR_DB), 10 ** (-curve.gain_db / 10)
    factors, solver, allowed_db = _solve(terms, loss, errors_db)
    fitted = terms @ factors
    if min(factors[0], fitted.min()) <= 0 or terms[0, -1] * factors[-1] < LEAST_SHARE_OF_LAST_TERM * fitted[0]:
        return None
    polynomial = np.zeros(powers[-1] + 1)
    polynomial[list(powers)] = factors
    skew_frames = abs(math.remainder(_phase_left(curve, ratios, polynomial, sample_rate)[0], 1))
    lag_frames, constant_rad = _phase_left(
        whole, corner / _warped(whole.freqs_hz, filter_rate), polynomial, sample_rate
    )
    polynomial[0] *= -1  # half the power is twice the loss
    crossings = [root.real for root in np.roots(polynomial[::-1]) if abs(root.imag) < 1e-9 and root.real > 0]
    if not crossings:
        return None
    crossing = max(crossings)
    at_cutoff = np.where(np.array(powers) == 0, -1, crossing ** np.array(powers))
    slope = 2 * (np.array(powers) * at_cutoff) @ factors
    share_per_db = at_cutoff @ solver / allowed_db / slope
    bias_db = DB_PER_NEPER * (1 - curve.coherence) / (1 + loss)  # the bias if the inputs are not equally noisy
    cutoff_error = float(3 * np.linalg.norm(share_per_db * curve.error_db) + abs(share_per_db @ bias_db))
    cutoff_hz = corner / math.sqrt(crossing)
    if math.isfinite(filter_rate):
        cutoff_hz = math.atan(cutoff_hz) * filter_rate / math.pi
    residuals_db = 10 * np.log10(fitted / loss)
    largest_errors = np.quantile(np.abs(residuals_db) / errors_db, 1 - MOST_OUTLIERS_SHARE)
    residuals_db = np.minimum(np.abs(residuals_db), largest_errors * errors_db)
    misfit_db = math.sqrt(max(0, np.average(residuals_db**2 - 2 * curve.error_db**2, weights=errors_db**-2)))
    score = (LEAST_SCORE + float(np.mean((residuals_db / errors_db) ** 2))) * GAIN_PER_TERM ** len(powers)
    wiring = skew_frames, math.cos(constant_rad) < 0, round(lag_frames)
    return Fit(cutoff_hz, powers[-1], -10 * math.log10(factors[0]), cutoff_error, misfit_db, score, *wiring)
