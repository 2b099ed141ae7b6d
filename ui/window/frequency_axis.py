"""Where a frequency stands across the plot and the slider, from 0 at the left to 1 at the right."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...app.kinds import HIGHEST_SHARE_OF_RATE, LOWEST_FREQUENCY_HZ
from ...app.parameters import CUTOFF
from ...app.store import Store
from .ticks import Tick

USUAL_LOWEST_HZ = 10.0
NARROWEST_LABEL_PX = 36


@dataclass(frozen=True)
class FrequencyAxis:
    lowest_hz: float = USUAL_LOWEST_HZ
    sample_rate: float = 48_000  # until a device is open

    @property
    def nyquist_hz(self) -> float:
        return self.sample_rate / 2

    def fitted(self, store: Store, may_shrink: bool) -> "FrequencyAxis":
        """Follow the rate, and reach lower while the cutoff is below the usual edge."""
        needs_more = store[CUTOFF] < USUAL_LOWEST_HZ
        return replace(
            self,
            lowest_hz=LOWEST_FREQUENCY_HZ if needs_more else USUAL_LOWEST_HZ if may_shrink else self.lowest_hz,
            sample_rate=store.sample_rate if math.isfinite(store.sample_rate) else self.sample_rate,
        )

    def position(self, freqs_hz: ArrayLike) -> NDArray[np.float64]:
        return np.log(np.divide(freqs_hz, self.lowest_hz)) / math.log(self.nyquist_hz / self.lowest_hz)

    def frequencies_hz(self, positions: ArrayLike) -> NDArray[np.float64]:
        return self.lowest_hz * np.power(self.nyquist_hz / self.lowest_hz, positions)

    def cutoff_at(self, position: float) -> float:
        """Rounded to the digits that are shown, so that the number on screen is the one in use."""
        freq_hz = float(f"{self.frequencies_hz(min(max(position, 0), 1)):.4g}")
        return min(freq_hz, HIGHEST_SHARE_OF_RATE * self.sample_rate)

    def ticks(self, width_px: float) -> list[Tick]:
        decade_px = width_px / math.log10(self.nyquist_hz / self.lowest_hz)
        labelled = (1, 2, 5) if decade_px * math.log10(2) > NARROWEST_LABEL_PX else (1,)
        ticks = []
        for decade in range(6):
            for digit in range(1, 10):
                freq_hz = digit * 10**decade
                if self.lowest_hz <= freq_hz <= self.nyquist_hz:
                    label = f"{freq_hz // 1000}k" if freq_hz >= 1000 else str(freq_hz)
                    ticks.append(Tick(float(self.position(freq_hz)), label if digit in labelled else "", digit == 1))
        return ticks
