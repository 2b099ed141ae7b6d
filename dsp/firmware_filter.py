"""A filter object that computes in a microcontroller's arithmetic."""

import numpy as np
from numpy.typing import NDArray

from .kernels import precompiled
from .kernels.state import INTEGER, INTEGER_MEMORY, SINGLE, SINGLE_MEMORY
from .theory.arithmetic import Float32Design, IntegerDesign


class FirmwareFilter:
    """A high-pass in fixed point or float32. It gives the same samples as the exported C, from a state of zero."""

    def __init__(self, design: IntegerDesign | Float32Design, channels: int) -> None:
        if precompiled.IS_BUNDLE:
            kernels = precompiled
        else:
            from .kernels import firmware as kernels
        self._design = design
        if isinstance(design, IntegerDesign):
            fields = design.a, design.b, design.bits, design.constant_r, design.rounding == "error-feedback"
            self._run, self._state = kernels.integer_array, np.array([fields], INTEGER)
            self._memories = np.zeros(channels, INTEGER_MEMORY)
        else:
            self._run, self._state = kernels.single_array, _single_state(design)
            self._memories = np.zeros(channels, SINGLE_MEMORY)

    def process(self, block: NDArray) -> NDArray[np.float64]:
        """Filter the next (frames, channels) samples, whose full scale is ±1. NaN and infinity count as 0.

        In fixed point, the input is first rounded and saturated, as an analog-to-digital converter would.
        """
        x = np.nan_to_num(np.array(block, float, order="C"), copy=False, posinf=0, neginf=0)
        if isinstance(self._design, IntegerDesign):
            return self._filtered(self._design.quantise(x)) / self._design.full_scale
        return self._filtered(x)

    def _filtered(self, x: NDArray) -> NDArray[np.float64]:
        y = np.empty_like(x)
        self._run(self._state, self._memories, x, y)
        return y


def _single_state(design: Float32Design) -> NDArray:
    """Return the float32 coefficients as the record that the kernel reads."""
    state = np.zeros(1, SINGLE)
    state["has_first_order"], state["section_count"] = design.first_order is not None, len(design.sections)
    state["b0"], state["k"] = design.first_order or (0, 0)
    state["g"], state["lowpass_k"] = design.g, design.lowpass_k
    state["sections"][0, : len(design.sections)] = design.sections
    return state
