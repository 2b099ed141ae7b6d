"""Places the ticks of an axis, and maps frequencies to positions from 0 at the left to 1 at the right."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....app.state.declarations import CUTOFF
from ....app.state.quantities import format_number
from ....app.state.store import Store
from ....app.state.value_types import HIGHEST_SHARE_OF_RATE, LOWEST_FREQUENCY_HZ
from ....app.state.view import AXIS, ZOOM, View


class Tick(NamedTuple):
    value: float
    label: str
    is_major: bool = False


def even_ticks(low: float, high: float, most: float, steps: Sequence[float] = ()) -> list[Tick]:
    """At most about `most` ticks, on multiples of one of `steps`, or of 1, 2 or 5 times a power of ten."""
    least_step = (high - low) / max(most, 1)
    decade = 10 ** math.floor(math.log10(least_step))
    step = next((step for step in [*steps, decade, 2 * decade, 5 * decade] if step >= least_step), 10 * decade)
    multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [Tick(n * step, format_number(n * step, ".6g"), n == 0) for n in multiples]


def round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten, so that a range that follows a signal changes seldom."""
    decade = 10 ** math.floor(math.log10(value))
    return next(digit * decade for digit in (1, 2, 5, 10) if digit * decade >= value)


Numbers = TypeVar("Numbers", float, NDArray)
USUAL_LOWEST_HZ = 10.0
NARROWEST_LABEL_PX, NARROWEST_LONG_LABEL_PX = 31, 56
CURVE_POINTS = 150


def _short(freq_hz: float) -> str:
    return f"{freq_hz / 1000:g}k" if freq_hz >= 1000 else f"{freq_hz:g}"


@dataclass(frozen=True)
class FrequencyAxis:
    sample_rate: float
    mode: str = "log"
    lowest_hz: float = USUAL_LOWEST_HZ  # where the whole of a log axis starts
    zoom_hz: tuple[float, float] | None = None

    @property
    def nyquist_hz(self) -> float:
        return self.sample_rate / 2

    @property
    def unit(self) -> str:
        return "ω/π" if self.mode == "omega" else "Hz"

    @functools.cached_property
    def range_hz(self) -> tuple[float, float]:
        """What is in view. A zoom may come from another mode or rate, and counts as far as it fits this one."""
        whole_hz = self.lowest_hz if self.mode == "log" else 0.0, self.nyquist_hz
        low_hz, high_hz = self.zoom_hz or whole_hz
        low_hz, high_hz = max(low_hz, whole_hz[0]), min(high_hz, whole_hz[1])
        return (low_hz, high_hz) if high_hz > 1.01 * low_hz else whole_hz

    def fitted(self, store: Store, view: View, may_shrink: bool) -> "FrequencyAxis":
        """Follow the rate and the zoom, and reach lower while the cutoff is below the usual edge."""
        needs_more = store[CUTOFF] < USUAL_LOWEST_HZ
        lowest_hz = LOWEST_FREQUENCY_HZ if needs_more else USUAL_LOWEST_HZ if may_shrink else self.lowest_hz
        axis = FrequencyAxis(store.rate_or_usual, view[AXIS], lowest_hz, view[ZOOM].freqs_hz)
        return self if axis == self else axis  # with what it has worked out

    def position(self, freqs_hz: ArrayLike) -> NDArray[np.float64]:
        low_hz, high_hz = self.range_hz
        if self.mode != "log":
            return np.subtract(freqs_hz, low_hz) / (high_hz - low_hz)
        return np.log(np.divide(freqs_hz, low_hz)) / math.log(high_hz / low_hz)

    def position_of(self, freq_hz: float) -> float:
        """`position` for one frequency, without NumPy's overhead."""
        low_hz, high_hz = self.range_hz
        return (
            math.log(freq_hz / low_hz, high_hz / low_hz)
            if self.mode == "log"
            else (freq_hz - low_hz) / (high_hz - low_hz)
        )

    def frequencies_hz(self, positions: Numbers) -> Any:
        low_hz, high_hz = self.range_hz
        return (
            low_hz * (high_hz / low_hz) ** positions if self.mode == "log" else low_hz + positions * (high_hz - low_hz)
        )

    def in_view(self, freqs_hz: NDArray) -> slice:
        """Of rising frequencies, those that a curve needs in order to reach both edges."""
        first, last = np.searchsorted(freqs_hz, self.range_hz)
        return slice(max(first - 1, 0), last + 1)

    @functools.cached_property
    def curve_positions(self) -> NDArray[np.float64]:
        return self.position(self.curve_frequencies_hz)

    @functools.cached_property
    def curve_frequencies_hz(self) -> NDArray[np.float64]:
        """Close together near DC and near Nyquist, where a curve can bend sharply."""
        low_hz, high_hz = self.range_hz
        ends = np.tan(np.pi * np.array([max(low_hz, LOWEST_FREQUENCY_HZ / 4), high_hz]) / self.sample_rate)
        warped = np.geomspace(ends[0], min(ends[1], 1000), CURVE_POINTS * 2)
        freqs_hz = np.append(np.arctan(warped) * self.sample_rate / math.pi, high_hz)
        # Points within a fraction of a pixel of each other only slow the drawing.
        _, distinct = np.unique(np.round(self.position(freqs_hz) * 2000), return_index=True)
        return np.union1d(freqs_hz[distinct], freqs_hz[-1:])

    def cutoff_at(self, position: float) -> float:
        """Rounded to the digits that are shown, so that the number on screen is the one in use."""
        freq_hz = float(f"{self.frequencies_hz(min(max(position, 0), 1)):.4g}")
        return min(freq_hz, HIGHEST_SHARE_OF_RATE * self.sample_rate)

    def ticks(self, width_px: float) -> list[Tick]:
        low_hz, high_hz = self.range_hz
        if self.mode == "log" and high_hz > 5 * low_hz:
            return self._decade_ticks(width_px / math.log10(high_hz / low_hz))
        if self.mode == "log":  # even steps are closest at the top
            width_px *= (1 - low_hz / high_hz) / math.log(high_hz / low_hz)
        most = min(width_px / (NARROWEST_LONG_LABEL_PX if self.zoom_hz else NARROWEST_LABEL_PX), 13)
        unit_hz = self.nyquist_hz if self.mode == "omega" else 1
        return [
            Tick(self.position_of(tick.value * unit_hz), _short(tick.value), tick.is_major)
            for tick in even_ticks(low_hz / unit_hz, high_hz / unit_hz, most)
        ]

    def _decade_ticks(self, decade_px: float) -> list[Tick]:
        # Each choice of labels, with the ratio that must span a label's width.
        choices = {(1, 2, 3, 4, 5, 6, 7, 8, 9): 10 / 9, (1, 2, 3, 5, 7): 1.2, (1, 2, 5): 2}
        fitting = (digits for digits, ratio in choices.items() if decade_px * math.log10(ratio) > NARROWEST_LABEL_PX)
        labelled, (low_hz, high_hz) = next(fitting, (1,)), self.range_hz
        if not self.zoom_hz and len(labelled) > 3:  # the whole axis stays calm, however wide the screen
            labelled = (1, 2, 5)
        return [
            Tick(self.position_of(freq_hz), _short(freq_hz) if digit in labelled else "", digit == 1)
            for decade in range(6)
            for digit in range(1, 10)
            if low_hz <= (freq_hz := digit * 10**decade) <= high_hz
        ]
