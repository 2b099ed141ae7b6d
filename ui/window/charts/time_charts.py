"""Charts against time: the impulse response, the step response and the oscilloscope."""

import math

import numpy as np
from numpy.typing import NDArray

from ....app.state.declarations import SOURCE
from ....app.state.quantities import format_number
from ....app.state.source import TONE_KINDS
from ....app.state.view import OTHER_ROOT, SAMPLES
from ....dsp.analysis.spectrum import slowness
from ....dsp.theory.design import Coefficients
from ..state.axes import round_up
from ..state.live_analysis import LiveAnalysis
from ..state.theme import Theme
from ..state.values import WindowValues
from .filter_chart import FilterChart, Remark, format_ms
from .trace import Style

TIME_CONSTANTS_SHOWN = 5
FEWEST_SAMPLES, MOST_SAMPLES = 10, 100_000
MOST_STEMS, MOST_POINTS = 60, 500
SCOPE_S, LONGEST_SCOPE_S = 0.04, 0.1
SCOPE_CYCLES = 5  # The scope shows about this many cycles of a test tone.


def shows_other_root(values: WindowValues, coefficients: Coefficients) -> bool:
    """True if the charts should show a second pole, at 1/α, as well as the filter's own pole at α.

    A pole at 1/α gives the same gain curve, but is unstable. It is shown only if the user has turned on the switch "The
    other root". The filter must also be of first order, have α ≠ 0, and use a design method other than "rc".
    """
    return values[OTHER_ROOT] and coefficients.order == 1 and not coefficients.is_rc and abs(coefficients.alpha) > 1e-9


class ResponseView(FilterChart):
    """Plots the filter's impulse response, or its step response if `is_step` is true."""

    x_unit = "n"
    depends_on = (OTHER_ROOT, SAMPLES)

    def __init__(self, values: WindowValues, theme: Theme, is_step: bool) -> None:
        super().__init__(values, theme, "Step response" if is_step else "Impulse response")
        self._is_step = is_step
        self.left_title = "output for a unit step" if is_step else "output for a unit impulse"
        self.line = self.add_trace(Style("theory", 2))
        self.dots = self.add_trace(Style("theory", 7, "dots"))
        self.other_root = self.add_trace(Style("measured", 9, "crosses"), "With 1/α, not played")
        self.remark = Remark()

    def draw(self, coefficients: Coefficients) -> None:
        roots = coefficients.roots
        settling_frames = TIME_CONSTANTS_SHOWN / -math.log(max(np.abs(roots.poles).max(), 1e-9))
        frames = int(min(max(round_up(settling_frames), FEWEST_SAMPLES), MOST_SAMPLES))
        is_fixed = self.values[SAMPLES] != "auto"
        frames = int(self.values[SAMPLES]) if is_fixed else frames
        response = roots.impulse_response(frames + 1)
        response = np.cumsum(response) if self._is_step else response
        bottom, top = self._fixed_range(frames) if is_fixed else self._fitted_range(response)
        self.set_ranges((-0.03 * frames, 1.02 * frames), (bottom, top))
        text = f"Showing {frames} samples, {format_ms(1000 * frames / coefficients.sample_rate)}."
        if response[0] > top:
            text += f" The first, h[0] = {format_number(response[0], '.4f')}, is off the top."
        self.show_trace(self.other_root, shows_other_root(self.values, coefficients) and not self._is_step)
        if self.other_root.isVisible():
            text += self._draw_growth(1 / coefficients.alpha, frames, top)
        self.remark.say(text)
        if frames <= MOST_STEMS:
            stems = np.column_stack([np.zeros_like(response), response, np.full_like(response, np.nan)])
            self.line.set_data(np.repeat(np.arange(frames + 1), 3), stems.ravel())
            self.dots.set_data(np.arange(frames + 1), response)
        else:
            # An odd stride keeps both sides of a response that changes sign at every sample.
            shown = np.union1d(np.arange(MOST_STEMS), np.arange(0, frames + 1, frames // MOST_POINTS | 1))
            self.line.set_data(shown, response[shown])
            self.dots.set_data([], [])

    def _draw_growth(self, root: float, frames: int, top: float) -> str:
        """Draw the impulse response of an unstable filter whose pole is `root`. Return a sentence on how large it gets.

        The response is drawn from its second sample, h[1], until its magnitude reaches `top`, the top of the chart.
        """
        shown = np.arange(1, frames + 1, frames // MOST_STEMS | 1)
        first = (root * root - 1) / 2
        with np.errstate(over="ignore"):
            tail = first * root ** (shown - 1.0)
        self.other_root.set_data(shown[np.abs(tail) < top], tail[np.abs(tail) < top])
        size = format_number(tail[-1], ".3g") if abs(tail[-1]) < 1000 else "thousands or more"
        return f" With 1/α the tail would reach {size} by h[{shown[-1]}]."

    def _fitted_range(self, response: NDArray) -> tuple[float, float]:
        """Return the bottom and top of a y axis that fits the response."""
        if not self._is_step and (tail := np.abs(response[1:]).max()) < 0.2 * response[0]:
            # Scale to the tail, which shows the filter's memory. At the scale of the first sample it would look flat.
            top = 1.08 * round_up(max(tail, 1e-9))
            return -top, top
        highest = np.abs(response).max()
        return min(-0.08 * highest, -1.08 * round_up(max(-response.min(), 1e-3))), 1.08 * round_up(min(highest, 1))

    def _fixed_range(self, frames: int) -> tuple[float, float]:
        """Return the bottom and top of the y axis, for when the user has fixed the x axis at `frames` samples.

        An impulse response gets a range of about ±10/frames, to fit the samples after the first. A high-pass filter
        blocks DC, so all the samples sum to 0. The first is about 1, so the others sum to about −1. If they are spread
        over a tenth of the x axis, which is frames/10 samples, each of them is about −10/frames.
        """
        top = 1.08 * round_up(10 / frames)
        return (-0.54, 1.08) if self._is_step else (-top, top)


class ScopeView(FilterChart):
    """An oscilloscope that shows the input and output waveforms."""

    left_title, x_unit = "amplitude", "ms"
    depends_on = (SOURCE,)

    def __init__(self, values: WindowValues, theme: Theme, analysis: LiveAnalysis) -> None:
        super().__init__(values, theme, "Scope")
        self._analysis = analysis
        self.input = self.add_trace(Style("input", 1.3, is_live=True), "Input")
        self.output = self.add_trace(Style("output", 1.6, is_live=True), "Output")
        analysis.analysed.connect(self._redraw)

    def draw(self, coefficients: Coefficients) -> None:
        analyser, source = self._analysis.analyser, self.values[SOURCE]
        if analyser is None:
            self.input.set_data([], [])
            self.output.set_data([], [])
            return
        stretch = slowness(analyser.sample_rate)
        span_s = SCOPE_S * stretch
        if source.kind in TONE_KINDS:
            span_s = min(LONGEST_SCOPE_S * stretch, round_up(SCOPE_CYCLES / source.tone_hz))
        frames = max(4, round(span_s * analyser.sample_rate))
        dry, filtered = analyser.history[0, :, -2 * frames :]
        # Trigger where the input rises through zero, to a fraction of a sample, so that a steady wave stands still.
        rises = np.flatnonzero((dry[: frames - 2] < 0) & (dry[1 : frames - 1] >= 0))
        start = int(rises[-1]) if len(rises) else frames - 2
        offset = dry[start] / (dry[start] - dry[start + 1]) if len(rises) else 0
        times_ms = 1000 * (np.arange(frames + 2) - offset) / analyser.sample_rate
        top = 1.05 * round_up(max(analyser.recent_peak, float(np.abs([dry, filtered]).max()), 1e-3))
        self.set_ranges((0, 1000 * span_s), (-top, top))
        self.input.set_data(times_ms, dry[start : start + frames + 2])
        self.output.set_data(times_ms, filtered[start : start + frames + 2])
