"""Simulates a sound card's recording of an RC high-pass, for users who have no real circuit."""

import numpy as np
from numpy.typing import NDArray

from ..synthesis.noise_and_sweep import pink_noise
from ..theory.circuit import Circuit
from ..theory.decibels import db_to_amplitude

# These errors are within the usual tolerances of 5 % for a resistor and 10 % for a capacitor.
RESISTANCE_ERROR, CAPACITANCE_ERROR = 0.02, -0.06
LOAD_OHM = 10_000.0
NOISE_DBFS = -70.0


def simulated_recording(marked: Circuit, sample_rate: float, frames: int) -> NDArray:
    """Return a simulated recording of an RC circuit's input and output, as (frames, 2).

    `marked` holds the values printed on the components. The simulated values differ from them a little, as real ones
    do. Each channel has its own noise.
    """
    built = Circuit(marked.resistance_ohm * (1 + RESISTANCE_ERROR), marked.capacitance_farad * (1 + CAPACITANCE_ERROR))
    before = pink_noise(sample_rate)
    ratio = 1j * np.fft.rfftfreq(len(before), 1 / sample_rate) / built.loaded_by(LOAD_OHM).cutoff_hz
    after = np.fft.irfft(np.fft.rfft(before) * ratio / (1 + ratio), len(before))
    sound = np.column_stack([before, after])[:frames]
    return sound + np.random.default_rng(0).normal(0, db_to_amplitude(NOISE_DBFS), sound.shape)
