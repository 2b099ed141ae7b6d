"""High-pass and low-pass filter objects that process NumPy arrays."""

import functools
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike, NDArray

from .kernels import precompiled
from .kernels.state import GLIDE, HIGHPASS, HIGHPASS_MEMORY, LOWPASS_MEMORY, prepare_glide, prepare_highpass
from .theory.design import Coefficients, check_order, exact_alpha, exact_lowpass_k, lowpass_response

MOST_LIKELY_CHANNELS = 64  # A block with more channels than this, and fewer frames, is probably transposed.


class _Unstated(int):
    """The type of the default `axis`, so that the default 0 can be told from a 0 that the caller passed."""


_UNSTATED = _Unstated(0)


@functools.cache
def _blocks() -> Any:
    """Return the module with the compiled filter loops.

    The import waits until the first block is processed, so that designing a filter does not load Numba.
    """
    if precompiled.IS_BUNDLE:
        return precompiled
    from .kernels import blocks

    return blocks


class _Filter(ABC):
    """The base class of the filters. It keeps each channel's state between blocks."""

    def __init__(self) -> None:
        self._memories: NDArray | None = None

    @abstractmethod
    def _start(self, channels: int) -> NDArray:
        """Finish any gradual change of the coefficients at once, and return zeroed state for this many channels."""

    @abstractmethod
    def _run(self, memories: NDArray, x: NDArray, y: NDArray) -> None:
        """Filter `x` into `y`. Both are contiguous, with the shape (frames, channels)."""

    def reset(self) -> None:
        """Clear the filter's state. The next block may have a different number of channels."""
        self._memories = None

    def _filtered(self, block: NDArray) -> NDArray[np.floating]:
        """Filter a block whose first axis is time into a new array."""
        block = np.ascontiguousarray(block)
        result = np.empty(block.shape, block.dtype)
        if block.size:
            frames = len(block)
            self._run(self._memories_for(block.size // frames), block.reshape(frames, -1), result.reshape(frames, -1))
        return result

    def _memories_for(self, channels: int) -> NDArray:
        """Return the per-channel state, creating it if needed. Raises ValueError if the channel count has changed."""
        if self._memories is None:
            self._memories = self._start(channels)
        elif len(self._memories) != channels:
            raise ValueError(
                f"This block has {channels} channels, but earlier blocks had {len(self._memories)}. "
                "Check the `axis` argument, or call reset() before you filter a different signal."
            )
        return self._memories


class _TunableFilter(_Filter):
    """The base class of the public filters, whose cutoff can change between blocks."""

    def __init__(self, cutoff_hz: float, sample_rate: float) -> None:
        super().__init__()
        self._sample_rate = sample_rate
        self.cutoff_hz = cutoff_hz

    @abstractmethod
    def _set_target(self, cutoff_hz: float) -> None:
        """Set the coefficient that the filter moves to. Raise ValueError if the cutoff is out of range."""

    @property
    def sample_rate(self) -> float:
        return self._sample_rate

    @property
    def cutoff_hz(self) -> float:
        """The cutoff frequency in Hz.

        When it is set, the filter moves to the new cutoff gradually, to avoid a click. Before the first block, or after
        `reset`, the new cutoff applies at once.
        """
        return self._cutoff_hz

    @cutoff_hz.setter
    def cutoff_hz(self, cutoff_hz: float) -> None:
        self._set_target(cutoff_hz)
        self._cutoff_hz = float(cutoff_hz)

    def process(self, x: ArrayLike, axis: int = _UNSTATED) -> NDArray[np.floating]:
        """Filter the next block of samples, of one or two dimensions, into a new array of the same shape.

        `axis` is the axis of time. Pass 0 for (frames, channels), or -1 for (channels, frames), which is the layout of
        the librosa and pedalboard libraries. The result is float32 if `x` is, and float64 otherwise. A sample that is
        NaN, infinite or masked is replaced by the sample before it.
        """
        block = _as_samples(x)
        if axis is _UNSTATED:
            self._check_not_transposed(block)
        elif normalize_axis_index(axis, block.ndim) == 1:
            return self._filtered(block.T).T
        return self._filtered(block)

    def _check_not_transposed(self, block: NDArray) -> None:
        """Raise ValueError if the block looks like (channels, frames) instead of (frames, channels).

        A short block with many channels is accepted if the earlier blocks had the same number of channels.
        """
        if block.ndim == 1 or (self._memories is not None and len(self._memories) == block.shape[1]):
            return
        frames, channels = block.shape
        if 0 < frames < channels and channels > MOST_LIKELY_CHANNELS:
            raise ValueError(
                f"A block of the shape {block.shape} would be read as {channels} channels, which is unlikely. "
                "If its shape is (channels, frames), pass axis=-1. If it really is (frames, channels), pass axis=0."
            )


class HighPass(_TunableFilter):
    """A Butterworth high-pass that is exactly −3.0103 dB at its cutoff. Use each one from one thread at a time."""

    def __init__(self, cutoff_hz: float = 1000, sample_rate: float = 48000, order: int = 1) -> None:
        self._state = np.zeros(1, HIGHPASS)
        super().__init__(cutoff_hz, sample_rate)
        self.order = order

    def __repr__(self) -> str:
        return f"HighPass(cutoff_hz={self.cutoff_hz}, sample_rate={self.sample_rate}, order={self.order})"

    @property
    def order(self) -> int:
        """The filter order, from 1 to 8, for 6 to 48 dB per octave. The filter crossfades to a new value."""
        return int(self._state["order"][0])

    @order.setter
    def order(self, order: int) -> None:
        check_order(order)
        self._state["order"] = order

    @property
    def alpha(self) -> float:
        """The pole α of the first-order high-pass at `cutoff_hz`. Higher orders compute their coefficients from α.

        While the filter is still moving to a new cutoff, this is already the value for the new cutoff.
        """
        return float(self._state["alpha"]["target"][0])

    @property
    def sos(self) -> NDArray[np.float64]:
        """The filter as second-order sections, for SciPy's `sosfilt` and `sosfreqz`."""
        return np.array(Coefficients(self.alpha, self._sample_rate, order=self.order).sections)

    def response(self, freqs_hz: ArrayLike) -> NDArray[np.complex128]:
        """Return the complex frequency response H at the given frequencies."""
        return Coefficients(self.alpha, self._sample_rate, order=self.order).response(freqs_hz)

    def _set_target(self, cutoff_hz: float) -> None:
        self._state["alpha"]["target"] = exact_alpha(cutoff_hz, self._sample_rate)

    def _start(self, channels: int) -> NDArray:
        prepare_highpass(self._state, self.alpha, 0.0, self._sample_rate)
        return np.zeros(channels, HIGHPASS_MEMORY)

    def _run(self, memories: NDArray, x: NDArray, y: NDArray) -> None:
        _blocks().highpass_array(self._state, memories, x, y)


class LowPass(_TunableFilter):
    """The one-pole low-pass that is exactly −3.0103 dB at its cutoff. Use each one from one thread at a time."""

    def __init__(self, cutoff_hz: float = 1000, sample_rate: float = 48000) -> None:
        self._state = np.zeros(1, GLIDE)
        super().__init__(cutoff_hz, sample_rate)

    def __repr__(self) -> str:
        return f"LowPass(cutoff_hz={self.cutoff_hz}, sample_rate={self.sample_rate})"

    @property
    def k(self) -> float:
        """The coefficient k in y[n] = k·x[n] + (1−k)·y[n−1].

        While the filter is still moving to a new cutoff, this is already the value for the new cutoff.
        """
        return float(self._state["target"][0])

    def response(self, freqs_hz: ArrayLike) -> NDArray[np.complex128]:
        """Return the complex frequency response H at the given frequencies."""
        return lowpass_response(self.k, freqs_hz, self._sample_rate)

    def _set_target(self, cutoff_hz: float) -> None:
        self._state["target"] = exact_lowpass_k(cutoff_hz, self._sample_rate)

    def _start(self, channels: int) -> NDArray:
        prepare_glide(self._state, self.k, self._sample_rate)
        return np.zeros(channels, LOWPASS_MEMORY)

    def _run(self, memories: NDArray, x: NDArray, y: NDArray) -> None:
        _blocks().lowpass_array(self._state, memories, x, y)


class FixedHighPass(_Filter):
    """A filter built from given coefficients, which need not give an exact cutoff, and may include a high cut."""

    def __init__(self, coefficients: Coefficients) -> None:
        super().__init__()
        self._coefficients = coefficients
        self._highpass, self._lowpass = np.zeros(1, HIGHPASS), np.zeros(1, GLIDE)
        self._highpass["order"] = coefficients.order

    def process(self, x: ArrayLike) -> NDArray[np.floating]:
        """Filter the next block, of the shape (frames,) or (frames, channels), into a new array."""
        return self._filtered(_as_samples(x))

    def start_from_offsets(self, offsets: NDArray) -> None:
        """Set the state as if each channel's input had always been its DC offset. This avoids a start-up thump."""
        self._memories = self._start(len(offsets))
        self._memories["last_input"] = offsets

    def _start(self, channels: int) -> NDArray:
        coefficients = self._coefficients
        prepare_highpass(self._highpass, coefficients.alpha, float(coefficients.is_rc), coefficients.sample_rate)
        prepare_glide(self._lowpass, coefficients.lowpass_k, coefficients.sample_rate)
        self._lowpass_memories = np.zeros(channels, LOWPASS_MEMORY)
        return np.zeros(channels, HIGHPASS_MEMORY)

    def _run(self, memories: NDArray, x: NDArray, y: NDArray) -> None:
        _blocks().highpass_array(self._highpass, memories, x, y)
        if self._coefficients.lowpass_k != 1:
            _blocks().lowpass_array(self._lowpass, self._lowpass_memories, y, y)


def _as_samples(x: ArrayLike) -> NDArray[np.floating]:
    """Convert `x` to a float32 or float64 array of one or two dimensions. Masked samples become NaN."""
    block = np.asarray(x)
    if block.dtype.kind not in "fiu":
        raise TypeError(f"Samples must be real numbers, such as float32 or float64; got {block.dtype}.")
    if block.ndim not in (1, 2):
        raise ValueError(f"A block must have the shape (frames,) or (frames, channels); got {block.shape}.")
    block = block.astype(np.float32 if block.dtype.char == "f" else np.float64, copy=False)
    mask = getattr(x, "mask", None) if isinstance(x, np.ndarray) else None  # this avoids importing numpy.ma
    return block if mask is None else np.where(mask, np.nan, block)
