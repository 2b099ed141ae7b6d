"""Charts of phase, group delay and each design method's cutoff error, against frequency."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ....app.state.declarations import CUTOFF, METHOD
from ....app.state.quantities import format_number, format_percent
from ....dsp.theory.design import Coefficients
from ....dsp.theory.methods import METHODS, cutoff_error, design
from ..state.axes import Tick, even_ticks, round_up
from ..state.theme import Theme
from ..state.values import WindowValues
from .filter_chart import FrequencyChart, Remark, format_ms
from .marker import Marker
from .trace import Style


class _Quantity(FrequencyChart):
    """A chart of one quantity against frequency, with a marker that shows its value at the cutoff."""

    def __init__(self, values: WindowValues, theme: Theme, name: str) -> None:
        super().__init__(values, theme, name)
        self.curve = self.add_trace(Style("theory", 2.2))
        self.marker = Marker(self, "theory")

    def heights_at(self, coefficients: Coefficients, omegas: NDArray) -> NDArray:
        """Return the quantity's value at each of `omegas`, which are in radians per sample."""
        raise NotImplementedError

    def span(self, heights: NDArray) -> tuple[float, float]:
        """Return the bottom and top of a y axis that fits these values."""
        raise NotImplementedError

    def describe(self, value: float) -> str:
        """Format a value of the quantity with its unit, for the marker's label."""
        raise NotImplementedError

    def draw(self, coefficients: Coefficients) -> None:
        axis, cutoff_hz = self.values.axis, self.values[CUTOFF]
        freqs_hz = np.union1d(axis.curve_frequencies_hz[:-1], [cutoff_hz])
        shown = axis.in_view(freqs_hz)
        heights = self.heights_at(coefficients, np.pi * freqs_hz / axis.nyquist_hz)
        self.set_ranges((0, 1), self.span(heights[shown]))
        self.curve.set_data(axis.position(freqs_hz[shown]), heights[shown])
        value = float(heights[np.searchsorted(freqs_hz, cutoff_hz)])
        text = f"{self.describe(value)} at {CUTOFF.format(cutoff_hz)}"
        self.marker.show(axis.position_of(cutoff_hz), value, text, [self.curve])


class PhaseView(_Quantity):
    """Plots the filter's phase response, in degrees."""

    left_title = "phase, degrees"

    def __init__(self, values: WindowValues, theme: Theme) -> None:
        super().__init__(values, theme, "Phase")

    def heights_at(self, coefficients: Coefficients, omegas: NDArray) -> NDArray:
        return np.degrees(coefficients.roots.phase_rad(omegas))

    def span(self, heights: NDArray) -> tuple[float, float]:
        low, high = 45 * np.floor(min(heights.min(), 0) / 45 + 0.01), 90 * max(1, np.ceil(heights.max() / 90 - 0.01))
        return float(low - 0.04 * (high - low)), float(1.06 * high)

    def y_ticks(self) -> list[Tick]:
        return even_ticks(*self.y_range, self.area.height() / self.theme.px(30), steps=(15, 45, 90, 180, 360))

    def describe(self, value: float) -> str:
        return format_number(value, "+.1f") + "°"


class DelayView(_Quantity):
    """Plots the filter's group delay, in milliseconds."""

    left_title = "group delay, ms"

    def __init__(self, values: WindowValues, theme: Theme) -> None:
        super().__init__(values, theme, "Group delay")

    def heights_at(self, coefficients: Coefficients, omegas: NDArray) -> NDArray:
        return 1000 * coefficients.roots.group_delay_frames(omegas) / coefficients.sample_rate

    def span(self, heights: NDArray) -> tuple[float, float]:
        top = round_up(max(1.05 * heights.max(), 1e-6))
        return -0.04 * top, 1.04 * top

    def describe(self, value: float) -> str:
        return format_ms(value)


class ErrorsView(FrequencyChart):
    """Plots how far each design method's true cutoff is from the requested cutoff, in percent."""

    left_title = "error of the true cutoff, %"
    STYLES: ClassVar = {
        "exact": Style("text", 1.4, "dashed"),  # The main plot draws the exact curve in this style too.
        "exponential": Style("output", 1.6, "dash-dot"),
        "linear": Style("measured", 1.8, "dotted"),
        "bilinear": Style("output", 1.2),
        "rc": Style("muted", 1),
    }

    def __init__(self, values: WindowValues, theme: Theme) -> None:
        super().__init__(values, theme, "Cutoff error of each method")
        self.curves = {method: self.add_trace(self.STYLES[method], method) for method in METHODS}
        # The error of the rc method when its cutoff is measured from its own passband level.
        self.from_passband = self.add_trace(Style("theory", 2.2, "dotted"))
        self.marker, self.passband_marker = Marker(self, "theory"), Marker(self, "theory")
        self.passband_marker.tag.neighbour = self.marker.tag
        self.remark = Remark()
        self.remark.say(" · ".join(label.replace(" ", "\u00a0") for label in METHOD.options.values()))
        self._curves_axis = None
        self.set_ranges((0, 1), (-68, 68))

    def draw(self, coefficients: Coefficients) -> None:
        axis, values = self.values.axis, self.values
        for method, curve in self.curves.items():
            self.restyle_trace(curve, Style("theory", 2.2) if method == values[METHOD] else self.STYLES[method])
        is_rc = coefficients.is_rc
        self.from_passband.setVisible(is_rc)
        if axis != self._curves_axis:
            self._curves_axis = axis
            freqs_hz = axis.curve_frequencies_hz[:-1]
            for method, curve in self.curves.items():
                errors = [cutoff_error(freq_hz, design(freq_hz, axis.sample_rate, method)) for freq_hz in freqs_hz]
                curve.set_data(axis.position(freqs_hz), 100 * np.array(errors, dtype=float))
            passband_hz = [design(freq_hz, axis.sample_rate, "rc").passband_cutoff_hz for freq_hz in freqs_hz]
            self.from_passband.set_data(axis.position(freqs_hz), 100 * (passband_hz / freqs_hz - 1))
        x, error = axis.position_of(values[CUTOFF]), cutoff_error(values[CUTOFF], coefficients)
        if error is None or 100 * error > self.y_range[1]:
            self.marker.hide()
            outcome = "no −3 dB point" if error is None else format_percent(error)
            self.marker.tag.show(f"{values[METHOD]}: {outcome}", self.to_pixels(x, self.y_range[1]))
        else:
            self.marker.show(x, 100 * error, f"{values[METHOD]}: {format_percent(error)}", list(self.curves.values()))
        if is_rc:
            error = coefficients.passband_cutoff_hz / values[CUTOFF] - 1
            self.passband_marker.show(
                x,
                100 * error,
                f"from its passband: {format_percent(error)}",
                [self.from_passband, *self.curves.values()],
            )
        else:
            self.passband_marker.hide()
