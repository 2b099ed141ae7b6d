"""Measures the error in the cutoff of simulated RC circuits, from 4.5 s of pink noise with hum and noise 40 dB down."""

import numpy as np

from benchmarks.figures import table
from lowcut.dsp.measuring.diagnosis import diagnose_circuit
from support.circuits import first_order, recording

RATE, TRIALS = 48000, 30


def main():
    rows = []
    for cutoff_hz in (30, 50, 100, 339, 1000, 3000, 10_000):
        sounds = (recording(first_order(cutoff_hz), seed=500 + n, mains_hz=50 + 10 * (n % 2)) for n in range(TRIALS))
        fits = [fit for sound in sounds if (fit := diagnose_circuit(sound, RATE).fit) and fit.order == 1]
        errors = 100 * np.abs([fit.cutoff_hz / cutoff_hz - 1 for fit in fits])
        rows.append([f"{cutoff_hz} Hz", f"{len(fits)} of {TRIALS}", f"{np.median(errors):.3f}", f"{errors.max():.3f}"])
    table(["Cutoff", "Found, as first order", "Median error, %", "Worst, %"], *rows)
