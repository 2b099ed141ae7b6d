"""The feedback guard's view of a signal: short spectra, each half a window after the last."""

import numpy as np
from numpy.typing import NDArray

from ..analysis.spectrum import hann

HOP_S = 0.02
BIN_HZ = 1 / (2 * HOP_S)
HIGHEST_HZ = 16_000
TINY = 1e-30  # keeps silence from dividing by zero


def hops(duration_s: float) -> int:
    return round(duration_s / HOP_S)


def push(history: NDArray, new: NDArray) -> None:
    """The newest last. In place, since a new array of this size costs more than all the rest."""
    if count := min(len(new), len(history)):
        history[:-count] = history[count:]
        history[-count:] = new[-count:]


class ShortSpectra:
    """A sine at the middle of a bin has its own amplitude there, and keeps its phase from one spectrum to the next."""

    def __init__(self, sample_rate: float) -> None:
        self._hop_frames = round(HOP_S * sample_rate)
        self.window_frames = 2 * self._hop_frames
        self.bins = int(min(HIGHEST_HZ, 0.47 * sample_rate) / BIN_HZ)
        self._window = hann(self.window_frames) * 4 / self.window_frames
        self._pending = np.zeros(0)
        self._signs = np.ones(self.bins)

    def feed(self, samples: NDArray) -> NDArray:
        """(hops, bins), which may be no hops."""
        self._pending, spectra = np.concatenate([self._pending, samples]), []
        while len(self._pending) >= self.window_frames:
            spectra.append(np.fft.rfft(self._pending[: self.window_frames] * self._window)[: self.bins] * self._signs)
            self._signs[1::2] *= -1  # in one hop, an odd bin makes half a turn
            self._pending = self._pending[self._hop_frames :]
        return np.reshape(spectra, (-1, self.bins))
