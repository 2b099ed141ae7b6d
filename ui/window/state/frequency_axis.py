"""Where a frequency stands across the plot and the slider, from 0 at the left to 1 at the right."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....app.parameters.declarations import CUTOFF
from ....app.parameters.display import AXIS
from ....app.parameters.store import Store
from ....app.parameters.value_types import HIGHEST_SHARE_OF_RATE, LOWEST_FREQUENCY_HZ
from .ticks import Tick, even_ticks

USUAL_LOWEST_HZ = 10.0
NARROWEST_LABEL_PX = 34
CURVE_POINTS = 150


def _short(freq_hz: float) -> str:
    return f"{freq_hz / 1000:g}k" if freq_hz >= 1000 else f"{freq_hz:g}"


@dataclass(frozen=True)
class FrequencyAxis:
    sample_rate: float
    mode: str = "log"
    lowest_hz: float = USUAL_LOWEST_HZ  # where a log axis starts

    @property
    def nyquist_hz(self) -> float:
        return self.sample_rate / 2

    @property
    def unit(self) -> str:
        return "ω/π" if self.mode == "omega" else "Hz"

    def fitted(self, store: Store, may_shrink: bool) -> "FrequencyAxis":
        """Follow the rate, and reach lower while the cutoff is below the usual edge."""
        needs_more = store[CUTOFF] < USUAL_LOWEST_HZ
        lowest_hz = LOWEST_FREQUENCY_HZ if needs_more else USUAL_LOWEST_HZ if may_shrink else self.lowest_hz
        return FrequencyAxis(store.rate_or_usual, store[AXIS], lowest_hz)

    def position(self, freqs_hz: ArrayLike) -> NDArray[np.float64]:
        if self.mode != "log":
            return np.divide(freqs_hz, self.nyquist_hz)
        return np.log(np.divide(freqs_hz, self.lowest_hz)) / math.log(self.nyquist_hz / self.lowest_hz)

    def frequencies_hz(self, positions: ArrayLike) -> NDArray[np.float64]:
        if self.mode != "log":
            return np.multiply(positions, self.nyquist_hz)
        return self.lowest_hz * np.power(self.nyquist_hz / self.lowest_hz, positions)

    def curve_frequencies_hz(self) -> NDArray[np.float64]:
        """Close together near DC and near Nyquist, where a curve can bend sharply."""
        lowest_hz = self.lowest_hz if self.mode == "log" else LOWEST_FREQUENCY_HZ / 4
        warped = np.geomspace(math.tan(math.pi * lowest_hz / self.sample_rate), 1000, CURVE_POINTS * 2)
        freqs_hz = np.append(np.arctan(warped) * self.sample_rate / math.pi, self.nyquist_hz)
        # Points within a fraction of a pixel of each other only slow the drawing.
        _, distinct = np.unique(np.round(self.position(freqs_hz) * 2000), return_index=True)
        return np.union1d(freqs_hz[distinct], freqs_hz[-1:])

    def cutoff_at(self, position: float) -> float:
        """Rounded to the digits that are shown, so that the number on screen is the one in use."""
        freq_hz = float(f"{self.frequencies_hz(min(max(position, 0), 1)):.4g}")
        return min(freq_hz, HIGHEST_SHARE_OF_RATE * self.sample_rate)

    def ticks(self, width_px: float) -> list[Tick]:
        most = min(width_px / NARROWEST_LABEL_PX, 13)
        if self.mode == "omega":
            return even_ticks(0, 1, most)
        if self.mode == "linear":
            ticks = even_ticks(0, self.nyquist_hz, most)
            return [Tick(tick.value / self.nyquist_hz, _short(tick.value), tick.is_major) for tick in ticks]
        decade_px = width_px / math.log10(self.nyquist_hz / self.lowest_hz)
        labelled = (1, 2, 5) if decade_px * math.log10(2) > NARROWEST_LABEL_PX else (1,)
        return [
            Tick(float(self.position(freq_hz)), _short(freq_hz) if digit in labelled else "", digit == 1)
            for decade in range(6)
            for digit in range(1, 10)
            if self.lowest_hz <= (freq_hz := digit * 10**decade) <= self.nyquist_hz
        ]
