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
from ....app.state.value_types import HIGHEST_SHARE_OF_RATE, lowest_slider_hz
from ....app.state.view import AXIS, ZOOM, View


class Tick(NamedTuple):
    """One grid line of an axis, with its label. A major line is drawn in a stronger colour."""

    value: float
    label: str
    is_major: bool = False


def even_ticks(low: float, high: float, most: float, steps: Sequence[float] = ()) -> list[Tick]:
    """Return evenly spaced ticks from `low` to `high`, with no more than about `most` of them.

    The spacing is one of `steps`, or else 1, 2 or 5 times a power of ten.
    """
    least_step = (high - low) / max(most, 1)
    decade = 10 ** math.floor(math.log10(least_step))
    step = next((step for step in [*steps, decade, 2 * decade, 5 * decade] if step >= least_step), 10 * decade)
    multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [Tick(n * step, format_number(n * step, ".6g"), n == 0) for n in multiples]


def round_up(value: float) -> float:
    """Round up to 1, 2 or 5 times a power of ten.

    An axis that is scaled to a live signal uses these coarse steps, so that its range seldom changes.
    """
    decade = 10 ** math.floor(math.log10(value))
    return next(digit * decade for digit in (1, 2, 5, 10) if digit * decade >= value)


Numbers = TypeVar("Numbers", float, NDArray)
USUAL_LOWEST_HZ = 10.0
NARROWEST_LABEL_PX, NARROWEST_LONG_LABEL_PX = 31, 56
CURVE_POINTS = 150


def _short(freq_hz: float) -> str:
    """Format a frequency as a short tick label, such as "500" or "2k"."""
    return f"{freq_hz / 1000:g}k" if freq_hz >= 1000 else f"{freq_hz:g}"


@dataclass(frozen=True)
class FrequencyAxis:
    """An immutable frequency axis, which converts between frequencies and positions from 0 to 1."""

    sample_rate: float
    mode: str = "log"
    lowest_hz: float = USUAL_LOWEST_HZ  # The left edge of a log axis that is not zoomed.
    zoom_hz: tuple[float, float] | None = None

    @property
    def nyquist_hz(self) -> float:
        return self.sample_rate / 2

    @property
    def unit(self) -> str:
        return "ω/π" if self.mode == "omega" else "Hz"

    @functools.cached_property
    def range_hz(self) -> tuple[float, float]:
        """The lowest and highest visible frequencies.

        The zoomed range is clipped to the limits of this axis. The user may have zoomed at another sample rate, or
        before switching between the linear and logarithmic scales.
        """
        whole_hz = self.lowest_hz if self.mode == "log" else 0.0, self.nyquist_hz
        low_hz, high_hz = self.zoom_hz or whole_hz
        low_hz, high_hz = max(low_hz, whole_hz[0]), min(high_hz, whole_hz[1])
        return (low_hz, high_hz) if high_hz > 1.01 * low_hz else whole_hz

    def fitted(self, store: Store, view: View, may_shrink: bool) -> "FrequencyAxis":
        """Return an axis for the current sample rate, scale (logarithmic or linear) and zoom.

        A logarithmic axis starts at 10 Hz at audio rates, and lower at a sensor's rate. It is extended by whole decades
        when the cutoff is lower than that. An extension that is no longer needed is removed if `may_shrink` is true.
        """
        usual_hz = USUAL_LOWEST_HZ * lowest_slider_hz(store.rate_or_default)
        lowest_hz = min(
            usual_hz, 10.0 ** math.floor(math.log10(store[CUTOFF])), math.inf if may_shrink else self.lowest_hz
        )
        axis = FrequencyAxis(store.rate_or_default, view[AXIS], lowest_hz, view[ZOOM].freqs_hz)
        return self if axis == self else axis  # Reusing this object keeps its cached properties.

    def position(self, freqs_hz: ArrayLike) -> NDArray[np.float64]:
        """Convert frequencies to positions, where 0 is the left edge and 1 is the right edge."""
        low_hz, high_hz = self.range_hz
        if self.mode != "log":
            return np.subtract(freqs_hz, low_hz) / (high_hz - low_hz)
        return np.log(np.divide(freqs_hz, low_hz)) / math.log(high_hz / low_hz)

    def position_of(self, freq_hz: float) -> float:
        """Convert one frequency to a position. This gives the same result as `position`, without NumPy's overhead."""
        low_hz, high_hz = self.range_hz
        if self.mode == "log":
            return math.log(freq_hz / low_hz, high_hz / low_hz)
        return (freq_hz - low_hz) / (high_hz - low_hz)

    def frequencies_hz(self, positions: Numbers) -> Any:
        """Convert positions on the axis to frequencies."""
        low_hz, high_hz = self.range_hz
        if self.mode == "log":
            return low_hz * (high_hz / low_hz) ** positions
        return low_hz + positions * (high_hz - low_hz)

    def in_view(self, freqs_hz: NDArray) -> slice:
        """Return the slice of the ascending `freqs_hz` that is visible, plus one point beyond each edge."""
        first, last = np.searchsorted(freqs_hz, self.range_hz)
        return slice(max(first - 1, 0), last + 1)

    @functools.cached_property
    def curve_positions(self) -> NDArray[np.float64]:
        return self.position(self.curve_frequencies_hz)

    @functools.cached_property
    def curve_frequencies_hz(self) -> NDArray[np.float64]:
        """The frequencies at which to evaluate a frequency response for drawing.

        They are closest together near 0 Hz and the Nyquist frequency, where the response can bend sharply.
        """
        low_hz, high_hz = self.range_hz
        ends = np.tan(np.pi * np.array([max(low_hz, self.lowest_hz / 40), high_hz]) / self.sample_rate)
        warped = np.geomspace(ends[0], min(ends[1], 1000), CURVE_POINTS * 2)
        freqs_hz = np.append(np.arctan(warped) * self.sample_rate / math.pi, high_hz)
        # Points within a fraction of a pixel of each other only slow the drawing.
        _, distinct = np.unique(np.round(self.position(freqs_hz) * 2000), return_index=True)
        return np.union1d(freqs_hz[distinct], freqs_hz[-1:])

    def cutoff_at(self, position: float) -> float:
        """Return the cutoff in Hz for a position on the axis, from 0 at the left to 1 at the right.

        The result is rounded to the four digits that the window shows, so that the filter uses exactly the shown value.
        """
        return self.clamp_dragged(float(f"{self.frequencies_hz(min(max(position, 0), 1)):.4g}"))

    def clamp_dragged(self, freq_hz: float) -> float:
        """Clamp a frequency to the range that a drag of the slider, a marker or a pole can reach.

        If a lower cutoff has been typed and the axis was extended to show it, the range includes that extension.
        """
        freq_hz = max(freq_hz, min(self.lowest_hz, lowest_slider_hz(self.sample_rate)))
        return min(freq_hz, HIGHEST_SHARE_OF_RATE * self.sample_rate)

    def ticks(self, width_px: float) -> list[Tick]:
        """Return the ticks for an axis that is `width_px` wide. Each tick's value is a position from 0 to 1."""
        low_hz, high_hz = self.range_hz
        if self.mode == "log" and high_hz > 5 * low_hz:
            return self._decade_ticks(width_px / math.log10(high_hz / low_hz))
        if self.mode == "log":  # On a log axis, evenly spaced values are closest together at the high end.
            width_px *= (1 - low_hz / high_hz) / math.log(high_hz / low_hz)
        most = min(width_px / (NARROWEST_LONG_LABEL_PX if self.zoom_hz else NARROWEST_LABEL_PX), 13)
        unit_hz = self.nyquist_hz if self.mode == "omega" else 1
        return [
            Tick(self.position_of(tick.value * unit_hz), _short(tick.value), tick.is_major)
            for tick in even_ticks(low_hz / unit_hz, high_hz / unit_hz, most)
        ]

    def _decade_ticks(self, decade_px: float) -> list[Tick]:
        """Return ticks at 1 to 9 times each power of ten, with as many labels as fit."""
        # Each set of digits to label, with the frequency ratio that must be wider than a label for the set to fit.
        choices = {(1, 2, 3, 4, 5, 6, 7, 8, 9): 10 / 9, (1, 2, 3, 5, 7): 1.2, (1, 2, 5): 2}
        fitting = (digits for digits, ratio in choices.items() if decade_px * math.log10(ratio) > NARROWEST_LABEL_PX)
        labelled = next(fitting, (1,))
        low_hz, high_hz = self.range_hz
        if not self.zoom_hz and len(labelled) > 3:  # Without a zoom, keep the labels few even on a wide screen.
            labelled = (1, 2, 5)
        return [
            Tick(self.position_of(freq_hz), _short(freq_hz) if digit in labelled else "", digit == 1)
            for decade in range(math.floor(math.log10(low_hz)), 6)
            for digit in range(1, 10)
            if low_hz <= (freq_hz := float(f"{digit}e{decade}")) <= high_hz
        ]
