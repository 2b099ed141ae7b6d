"""The filter as an object that processes arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .design import Coefficients, exact_alpha
from .state import HIGHPASS, HIGHPASS_MEMORY, prepare_glide


class HighPass:
    """A first-order high-pass that is exactly −3.0103 dB at its cutoff. Use each one from one thread at a time."""

    def __init__(self, cutoff_hz: float = 1000, sample_rate: float = 48000) -> None:
        self._sample_rate = sample_rate
        self._state = np.zeros(1, HIGHPASS)
        self._memories: NDArray | None = None
        self.cutoff_hz = cutoff_hz

    def __repr__(self) -> str:
        return f"HighPass(cutoff_hz={self.cutoff_hz}, sample_rate={self.sample_rate})"

    @property
    def sample_rate(self) -> float:
        return self._sample_rate

    @property
    def cutoff_hz(self) -> float:
        """A new value glides. Before the first block, or after `reset`, it applies at once."""
        return self._cutoff_hz

    @cutoff_hz.setter
    def cutoff_hz(self, cutoff_hz: float) -> None:
        self._state["alpha"]["target"] = exact_alpha(cutoff_hz, self._sample_rate)
        self._cutoff_hz = float(cutoff_hz)

    @property
    def alpha(self) -> float:
        """The pole for `cutoff_hz`, where any glide ends."""
        return float(self._state["alpha"]["target"][0])

    def response(self, freqs_hz: ArrayLike) -> NDArray[np.complex128]:
        """The complex frequency response H."""
        return Coefficients(self.alpha, self._sample_rate).response(freqs_hz)

    def reset(self) -> None:
        """Forget the signal so far, and its number of channels."""
        self._memories = None

    def process(self, x: ArrayLike) -> NDArray[np.floating]:
        """Filter the next block, (frames,) or (frames, channels), into a new array of the same shape.

        float32 stays float32, and other real types give float64. A NaN or infinite sample counts as a repeat of the
        one before it.
        """
        from .kernel import filter_array  # here, so that designing a filter does not load Numba

        block = _as_samples(x)
        result = np.empty(block.shape, block.dtype)
        if block.size:
            frames = len(block)
            memories = self._memories_for(block.size // frames)
            filter_array(self._state, memories, block.reshape(frames, -1), result.reshape(frames, -1))
        return result

    def _memories_for(self, channels: int) -> NDArray:
        if self._memories is None:
            self._memories = np.zeros(channels, HIGHPASS_MEMORY)
            prepare_glide(self._state["alpha"], self.alpha, self._sample_rate)
        elif len(self._memories) != channels:
            raise ValueError(
                f"This block has {channels} channels, and the ones before it had {len(self._memories)}. "
                "Pass (frames, channels), and call reset() before a different signal."
            )
        return self._memories


def _as_samples(x: ArrayLike) -> NDArray[np.floating]:
    block = np.asarray(x)
    if block.dtype.kind not in "fiu":
        raise TypeError(f"Samples must be real numbers, such as float32 or float64; got {block.dtype}.")
    if block.ndim not in (1, 2):
        raise ValueError(f"A block must have the shape (frames,) or (frames, channels); got {block.shape}.")
    return np.ascontiguousarray(block, np.float32 if block.dtype.char == "f" else np.float64)
