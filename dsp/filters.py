"""The filters as objects that process arrays."""

import functools
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike, NDArray

from .kernels import precompiled
from .kernels.state import GLIDE, HIGHPASS, HIGHPASS_MEMORY, LOWPASS_MEMORY, prepare_glide, prepare_highpass
from .theory.design import Coefficients, check_order, exact_alpha, exact_lowpass_k, lowpass_response

MOST_LIKELY_CHANNELS = 64


class _Unstated(int):
    """A 0 that can be told from one that the caller passed."""


_UNSTATED = _Unstated(0)


@functools.cache
def _blocks() -> Any:
    """Imported at the first block, so that designing a filter does not load Numba."""
    if precompiled.IS_BUNDLE:
        return precompiled
    from .kernels import blocks

    return blocks


class _Filter(ABC):
    def __init__(self, cutoff_hz: float, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._memories: NDArray | None = None
        self.cutoff_hz = cutoff_hz

    @abstractmethod
    def _aim_at(self, cutoff_hz: float) -> None: ...

    @abstractmethod
    def _start(self, channels: int) -> NDArray:
        """Land every glide, and return empty memories."""

    @abstractmethod
    def _run(self, memories: NDArray, x: NDArray, y: NDArray) -> None: ...

    @property
    def sample_rate(self) -> float:
        return self._sample_rate

    @property
    def cutoff_hz(self) -> float:
        """A new value glides. Before the first block, or after `reset`, it applies at once."""
        return self._cutoff_hz

    @cutoff_hz.setter
    def cutoff_hz(self, cutoff_hz: float) -> None:
        self._aim_at(cutoff_hz)
        self._cutoff_hz = float(cutoff_hz)

    def reset(self) -> None:
        """Forget the signal so far, and its number of channels."""
        self._memories = None

    def process(self, x: ArrayLike, axis: int = _UNSTATED) -> NDArray[np.floating]:
        """Filter the next block, of one or two dimensions, into a new array of the same shape.

        `axis` is the axis of time: 0 for (frames, channels), and -1 for (channels, frames), as librosa and pedalboard
        give. float32 stays float32, and other real types give float64. A NaN, infinite or masked sample counts as a
        repeat of the one before it.
        """
        block = _as_samples(x)
        if axis is _UNSTATED:
            self._check_not_transposed(block)
        elif normalize_axis_index(axis, block.ndim) == 1:
            return self.process(block.T, 0).T
        block = np.ascontiguousarray(block)
        result = np.empty(block.shape, block.dtype)
        if block.size:
            frames = len(block)
            self._run(self._memories_for(block.size // frames), block.reshape(frames, -1), result.reshape(frames, -1))
        return result

    def _check_not_transposed(self, block: NDArray) -> None:
        """A short block is fine once earlier blocks have shown that there really are so many channels."""
        if block.ndim == 1 or (self._memories is not None and len(self._memories) == block.shape[1]):
            return
        frames, channels = block.shape
        if 0 < frames < channels and channels > MOST_LIKELY_CHANNELS:
            raise ValueError(
                f"A block of the shape {block.shape} would be {channels} channels. If it is (channels, frames), "
                "pass axis=-1. If it really is (frames, channels), pass axis=0."
            )

    def _memories_for(self, channels: int) -> NDArray:
        if self._memories is None:
            self._memories = self._start(channels)
        elif len(self._memories) != channels:
            raise ValueError(
                f"This block has {channels} channels, and the ones before it had {len(self._memories)}. "
                "Check the axis of time, and call reset() before a different signal."
            )
        return self._memories


class HighPass(_Filter):
    """A Butterworth high-pass that is exactly −3.0103 dB at its cutoff. Use each one from one thread at a time."""

    def __init__(self, cutoff_hz: float = 1000, sample_rate: float = 48000, order: int = 1) -> None:
        self._state = np.zeros(1, HIGHPASS)
        super().__init__(cutoff_hz, sample_rate)
        self.order = order

    def __repr__(self) -> str:
        return f"HighPass(cutoff_hz={self.cutoff_hz}, sample_rate={self.sample_rate}, order={self.order})"

    @property
    def order(self) -> int:
        """From 1 to 8, for 6 to 48 dB an octave. A new value crossfades."""
        return int(self._state["order"][0])

    @order.setter
    def order(self, order: int) -> None:
        check_order(order)
        self._state["order"] = order

    @property
    def alpha(self) -> float:
        """The first-order pole for `cutoff_hz`, where any glide ends. Every order is tuned from it."""
        return float(self._state["alpha"]["target"][0])

    def response(self, freqs_hz: ArrayLike) -> NDArray[np.complex128]:
        """The complex frequency response H."""
        return Coefficients(self.alpha, self._sample_rate, order=self.order).response(freqs_hz)

    def _aim_at(self, cutoff_hz: float) -> None:
        self._state["alpha"]["target"] = exact_alpha(cutoff_hz, self._sample_rate)

    def _start(self, channels: int) -> NDArray:
        prepare_highpass(self._state, self.alpha, self._state["rc_share"]["target"][0], self._sample_rate)
        return np.zeros(channels, HIGHPASS_MEMORY)

    def _run(self, memories: NDArray, x: NDArray, y: NDArray) -> None:
        _blocks().highpass_array(self._state, memories, x, y)


class FixedHighPass(HighPass):
    """With given coefficients, which may be an approximation's."""

    def __init__(self, coefficients: Coefficients) -> None:
        super().__init__(coefficients.sample_rate / 4, coefficients.sample_rate, coefficients.order)
        self._state["alpha"]["target"] = coefficients.alpha
        self._state["rc_share"]["target"] = coefficients.is_rc

    def rest_on(self, offsets: NDArray) -> None:
        """Start as if each channel had always been at its offset."""
        self._memories = self._start(len(offsets))
        self._memories["last_input"] = offsets


class LowPass(_Filter):
    """The one-pole low-pass that is exactly −3.0103 dB at its cutoff. Use each one from one thread at a time."""

    def __init__(self, cutoff_hz: float = 1000, sample_rate: float = 48000) -> None:
        self._state = np.zeros(1, GLIDE)
        super().__init__(cutoff_hz, sample_rate)

    def __repr__(self) -> str:
        return f"LowPass(cutoff_hz={self.cutoff_hz}, sample_rate={self.sample_rate})"

    @property
    def k(self) -> float:
        """In y[n] = k·x[n] + (1−k)·y[n−1], where any glide ends."""
        return float(self._state["target"][0])

    def response(self, freqs_hz: ArrayLike) -> NDArray[np.complex128]:
        """The complex frequency response H."""
        return lowpass_response(self.k, freqs_hz, self._sample_rate)

    def _aim_at(self, cutoff_hz: float) -> None:
        self._state["target"] = exact_lowpass_k(cutoff_hz, self._sample_rate)

    def _start(self, channels: int) -> NDArray:
        prepare_glide(self._state, self.k, self._sample_rate)
        return np.zeros(channels, LOWPASS_MEMORY)

    def _run(self, memories: NDArray, x: NDArray, y: NDArray) -> None:
        _blocks().lowpass_array(self._state, memories, x, y)


def _as_samples(x: ArrayLike) -> NDArray[np.floating]:
    block = np.asarray(x)
    if block.dtype.kind not in "fiu":
        raise TypeError(f"Samples must be real numbers, such as float32 or float64; got {block.dtype}.")
    if block.ndim not in (1, 2):
        raise ValueError(f"A block must have the shape (frames,) or (frames, channels); got {block.shape}.")
    block = block.astype(np.float32 if block.dtype.char == "f" else np.float64, copy=False)
    mask = getattr(x, "mask", None) if isinstance(x, np.ndarray) else None  # without loading numpy.ma
    return block if mask is None else np.where(mask, np.nan, block)
