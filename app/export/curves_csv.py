"""Exports the spectra and the frequency response curves as CSV."""

import numpy as np

from ...dsp.analysis.transfer import Estimate
from ...dsp.theory.circuit import analog_gain
from ...dsp.theory.decibels import amplitude_to_db
from ..errors import LowcutError
from ..live.analyser import Analyser
from ..state.declarations import CUTOFF, METHOD
from ..state.filter_design import coefficients_for
from ..state.store import COEFFICIENTS, Store
from ..storage.curve_files import as_csv


def spectrum_csv(store: Store, analyser: Analyser | None, estimate: Estimate) -> bytes:
    """Return the current spectra and frequency responses as CSV, with one row for each frequency.

    Each measured band goes in the row with the nearest frequency. In the other rows, the measured columns are empty.
    """
    coefficients, cutoff_hz = store[COEFFICIENTS], store[CUTOFF]
    if analyser is None or coefficients is None:
        raise LowcutError("There is no spectrum to export. Wait until the sound is running.")
    freqs_hz = analyser.freqs_hz
    exact = coefficients_for({**store.in_use, METHOD: "exact"}, analyser.sample_rate)
    response = coefficients.response(freqs_hz)
    measured = np.full((3, len(freqs_hz)), np.nan)
    rows = np.round(np.interp(estimate.freqs_hz, freqs_hz, np.arange(len(freqs_hz)))).astype(int)
    is_in_range = estimate.freqs_hz >= freqs_hz[0]
    measured[:, rows[is_in_range]] = np.array([estimate.freqs_hz, estimate.gain_db, estimate.coherence])[:, is_in_range]
    columns = {
        "frequency_hz": freqs_hz,
        "input_dbfs": analyser.input_db,
        "removed_dbfs" if store.is_removed_heard else "filtered_dbfs": analyser.heard_db,
        "theory_gain_db": amplitude_to_db(response),
        "theory_phase_deg": np.degrees(coefficients.roots.phase_rad(2 * np.pi * freqs_hz / analyser.sample_rate)),
        "exact_gain_db": amplitude_to_db(exact.response(freqs_hz)),
        "analog_gain_db": amplitude_to_db(analog_gain(freqs_hz, cutoff_hz, coefficients.order)),
        "measured_frequency_hz": measured[0],
        "measured_gain_db": measured[1],
        "coherence": measured[2],
    }
    return as_csv(columns)
