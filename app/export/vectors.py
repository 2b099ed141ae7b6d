"""Writes test vectors: inputs, and the outputs that the exported C must give for them."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.filters import FixedHighPass
from ...dsp.firmware_filter import FirmwareFilter
from ...dsp.theory.arithmetic import Float32Design, IntegerDesign
from ...dsp.theory.design import Coefficients

# A step lasts this many time constants, so that it shows any offset that the rounding leaves.
TIME_CONSTANTS, STEP_RANGE_FRAMES = 24, (64, 20_000)
NOISE_FRAMES, FULL_SCALE_FRAMES = 1000, 128


def _test_signal(alpha: float) -> NDArray:
    """Return an impulse, steps up and down, two square waves at full scale, and quiet and loud noise."""
    frames = int(np.clip(TIME_CONSTANTS / (1 - abs(alpha)), *STEP_RANGE_FRAMES))
    steps = np.repeat([0, 0.5, 0, -1], frames)
    squares = [np.resize(np.repeat([1.0, -1.0], length), FULL_SCALE_FRAMES) for length in (1, 16)]
    noise = np.random.default_rng(0).uniform(-1, 1, NOISE_FRAMES)
    return np.concatenate([[0.5], steps, *squares, noise / 256, noise])[:, None]


def vectors_csv(coefficients: Coefficients, rounded: IntegerDesign | Float32Design | None) -> bytes:
    """Return a table with the columns `input` and `expected`. It is one signal, for a state that starts at zero."""
    x = _test_signal(coefficients.alpha)
    if isinstance(rounded, IntegerDesign):
        y = FirmwareFilter(rounded, 1).process(x) * rounded.full_scale
        x, y = rounded.quantise(x).astype(np.int64), y.astype(np.int64)
    elif rounded:
        x, y = x.astype(np.float32), FirmwareFilter(rounded, 1).process(x).astype(np.float32)
    else:
        y = FixedHighPass(coefficients).process(x)
    rows = (f"{sample!s},{expected!s}\n" for sample, expected in zip(x[:, 0], y[:, 0], strict=True))
    return "".join(["input,expected\n", *rows]).encode()
