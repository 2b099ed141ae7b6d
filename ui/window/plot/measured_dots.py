"""A measurement as dots, which fade where its coherence is poor."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.analysis.transfer import LEAST_COHERENCE
from .chart import Chart
from .trace import Style

SPACING_PX = 12  # dots that touched would hide the curve that they are there to confirm
OPACITY_BY_LEAST_COHERENCE = {LEAST_COHERENCE: 1.0, 0.6: 0.45, 0.0: 0.2}


class MeasuredDots:
    def __init__(self, chart: Chart, label: str) -> None:
        self._chart = chart
        self.traces = [
            chart.add_trace(Style("measured", 5, "dots", is_live=True, opacity=opacity), label * (opacity == 1))
            for opacity in OPACITY_BY_LEAST_COHERENCE.values()
        ]

    def set_shown(self, is_shown: bool) -> None:
        for trace in self.traces:
            self._chart.show_trace(trace, is_shown)

    def set_data(self, freqs_hz: NDArray, values: NDArray, coherence: NDArray) -> None:
        chart = self._chart
        positions = chart.context.axis.position(freqs_hz)
        _, shown = np.unique(np.round(positions * chart.area.width() / chart.look.px(SPACING_PX)), return_index=True)
        for trace, least in zip(self.traces, OPACITY_BY_LEAST_COHERENCE, strict=True):
            own, shown = shown[coherence[shown] >= least], shown[coherence[shown] < least]
            trace.set_data(positions[own], values[own])
