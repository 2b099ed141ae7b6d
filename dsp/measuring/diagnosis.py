"""Finds a circuit's cutoff, order and gain, or the wiring problem that prevents the measurement."""

import enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.transfer import LEAST_COHERENCE
from ..theory.decibels import db_to_amplitude
from .curve import HIGHEST_SHARE_OF_RATE, NO_CURVE, Curve, measure_curve
from .fit import LEAST_BANDS, Fit, fit_highpass

# An input is dead below DEAD_LEVEL. If the inputs are not coherent, it is also dead below DEAD_SHARE of the other.
DEAD_LEVEL, DEAD_SHARE = db_to_amplitude(-90), db_to_amplitude(-30)
LARGEST_CUTOFF_ERROR, LARGEST_MISFIT_DB = 0.01, 0.25
LOWEST_CUTOFF_HZ, LEAST_SPAN_ABOVE = 15.0, 1.3
# Two inputs of one card may differ by this much over this band.
WIRE_WITHIN_DB, WIRE_BAND_HZ = 1.5, (40.0, 10_000.0)
LEAST_OCTAVES = 4
# Clipping is judged by the number of samples at the peak, as a fraction of those within 10 % of it. A sine gives about
# 0.1, and noise much less.
CLIPPED_SHARE, LEAST_CLIPPED_SAMPLES = 0.3, 20


class WiringProblem(enum.Enum):
    """The reasons why a circuit could not be measured. FIRST and SECOND are the sound card's two inputs."""

    TOO_SHORT = enum.auto()
    MONO = enum.auto()
    NO_SIGNAL = enum.auto()
    FIRST_DEAD = enum.auto()
    SECOND_DEAD = enum.auto()
    FIRST_CLIPS = enum.auto()
    SECOND_CLIPS = enum.auto()
    SAME_SAMPLES = enum.auto()
    NOISY = enum.auto()
    NO_SILENCE = enum.auto()
    WIRE = enum.auto()
    SWAPPED = enum.auto()
    LOW_PASS = enum.auto()
    OUT_OF_RANGE = enum.auto()
    NO_HIGH_PASS = enum.auto()


class CircuitResult(NamedTuple):
    """The result of measuring a circuit: either a fitted high-pass or a wiring problem, with the measured curve."""

    fit: Fit | None
    problem: WiringProblem | None
    curve: Curve = NO_CURVE


def diagnose_circuit(sound: NDArray, sample_rate: float, calibration: Curve | None = None) -> CircuitResult:
    """Fit a high-pass to a recording of a circuit, or find the wiring problem.

    `sound` is (frames, channels). The first channel is the circuit's input, and the second is its output.
    """
    if sound.shape[1] < 2:
        return CircuitResult(None, WiringProblem.MONO)
    before, after = np.nan_to_num(sound[:, :2].T.astype(float), copy=False, posinf=0, neginf=0)
    if not (measured := measure_curve(before, after, sample_rate)):
        return CircuitResult(None, WiringProblem.TOO_SHORT)
    curve = measured.curve.without(calibration) if calibration else measured.curve
    good = curve.where(curve.coherence > LEAST_COHERENCE)
    if problem := _problem_in_levels(before, after, is_coherent=len(good.freqs_hz) >= LEAST_BANDS):
        return CircuitResult(None, problem, curve if problem is WiringProblem.SAME_SAMPLES else NO_CURVE)
    fit = _believable_fit(good, sample_rate)
    if fit and measured.lacks_ends and fit.cutoff_hz < 2 * good.freqs_hz[0]:
        fit = None  # too little of the slope is left to tell the order
    if fit and _is_in_range(fit, good):
        if fit.cutoff_error < LARGEST_CUTOFF_ERROR:
            return CircuitResult(fit, None, curve)
        problem = WiringProblem.NOISY
    elif len(good.freqs_hz) < LEAST_BANDS:
        problem = WiringProblem.NOISY
    else:
        problem = _problem_in_shape(good, fit, sample_rate)
    if measured.lacks_ends and problem not in (WiringProblem.SWAPPED, WiringProblem.LOW_PASS):
        problem = WiringProblem.NO_SILENCE
    return CircuitResult(None, problem, curve)


def is_of_plain_wires(curve: Curve) -> bool:
    """True if the curve is flat enough to be a calibration: a measurement with only wires in place of a circuit.

    This test accepts a less flat curve than `diagnose_circuit` does when it reports `WiringProblem.WIRE`.
    """
    good, sample_rate = curve.where(curve.coherence > LEAST_COHERENCE), curve.freqs_hz[-1] / HIGHEST_SHARE_OF_RATE
    band = _wire_band(good)
    if not len(band.freqs_hz) or _spread_db(band) > 2 * WIRE_WITHIN_DB:
        return False
    fit = _believable_fit(good, sample_rate)
    return not (fit and _is_in_range(fit, good) and fit.cutoff_hz > 1.1 * LOWEST_CUTOFF_HZ)


def _wire_band(good: Curve) -> Curve:
    return good.where((good.freqs_hz > WIRE_BAND_HZ[0]) & (good.freqs_hz < WIRE_BAND_HZ[1]))


def _spread_db(band: Curve) -> float:
    return float(np.ptp(np.percentile(band.gain_db, [2, 98])))


def _is_clipped(samples: NDArray) -> bool:
    """True if the waveform has flat peaks. They need not reach full scale, as a sound card may clip below it."""
    for side in (samples, -samples):
        at_peak, near_peak = (np.count_nonzero(side >= share * side.max()) for share in (0.999, 0.9))
        if side.max() > 0.01 and at_peak >= max(LEAST_CLIPPED_SAMPLES, CLIPPED_SHARE * near_peak):
            return True
    return False


def _problem_in_levels(before: NDArray, after: NDArray, is_coherent: bool) -> WiringProblem | None:
    """Return the wiring problem that the samples alone show, such as a silent or clipped input, or None."""
    levels = before.std(), after.std()
    floor = DEAD_LEVEL if is_coherent else max(DEAD_LEVEL, DEAD_SHARE * max(levels))
    if max(levels) < (DEAD_LEVEL if is_coherent else db_to_amplitude(-65)):
        return WiringProblem.NO_SIGNAL
    if min(levels) < floor:
        return WiringProblem.FIRST_DEAD if levels[0] < floor else WiringProblem.SECOND_DEAD
    if np.array_equal(before, after):
        return WiringProblem.SAME_SAMPLES
    if _is_clipped(before):
        return WiringProblem.FIRST_CLIPS
    return WiringProblem.SECOND_CLIPS if _is_clipped(after) else None


def _believable_fit(good: Curve, sample_rate: float) -> Fit | None:
    """Return the fitted high-pass if it matches the curve well, including its passband, or else None."""
    fit = fit_highpass(good, sample_rate)
    if fit is None or fit.misfit_db > LARGEST_MISFIT_DB:
        return None
    passband_db = good.gain_db[(good.freqs_hz > 4 * fit.cutoff_hz) & (good.freqs_hz < WIRE_BAND_HZ[1])]
    return fit if np.all(np.abs(passband_db - fit.gain_db) < 3) else None


def _is_in_range(fit: Fit, good: Curve) -> bool:
    """True if the fitted cutoff lies far enough inside the measured frequencies to be trusted."""
    return max(LOWEST_CUTOFF_HZ, good.freqs_hz[0]) < fit.cutoff_hz < good.freqs_hz[-1] / LEAST_SPAN_ABOVE


def _problem_in_shape(good: Curve, fit: Fit | None, sample_rate: float) -> WiringProblem:
    """Return the most likely wiring problem for a curve that gave no usable fit."""
    inverse = _believable_fit(good._replace(gain_db=-good.gain_db), sample_rate)
    if inverse and _is_in_range(inverse, good):
        return WiringProblem.SWAPPED
    band = _wire_band(good)
    if len(band.freqs_hz) < LEAST_BANDS or np.log2(band.freqs_hz[-1] / band.freqs_hz[0]) < LEAST_OCTAVES:
        return WiringProblem.NOISY
    if _spread_db(band) < WIRE_WITHIN_DB:
        return WiringProblem.WIRE if band.freqs_hz[0] < 2 * WIRE_BAND_HZ[0] else WiringProblem.NOISY
    if fit:
        return WiringProblem.OUT_OF_RANGE
    is_level_at_first = np.ptp(good.gain_db[: LEAST_BANDS // 2]) < WIRE_WITHIN_DB
    is_falling = good.gain_db[0] > max(good.gain_db.max() - WIRE_WITHIN_DB, good.gain_db[-1] + 3)
    return WiringProblem.LOW_PASS if is_level_at_first and is_falling else WiringProblem.NO_HIGH_PASS
