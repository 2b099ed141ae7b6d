"""The main plot: live spectra, with the theory over them."""

from typing import Any

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QMouseEvent

from ....app.parameters.declarations import CUTOFF, HIGH_CUT
from ....app.parameters.display import FREEZE, PEAK_HOLD
from ....app.parameters.value_types import Parameter
from ..state.context import Context
from ..state.qt_signal import Signal
from ..state.ticks import Tick, even_ticks
from ..widgets.controls import wheel_semitones
from .chart import Chart
from .pointer_readout import PointerReadout
from .theory_layer import TheoryLayer
from .trace import Style

# Gain and level share one scale, so that a flat input comes out parallel to the theory curve.
RANGE_DB = (-90.0, 6.0)
# Every segment costs the same to draw. Half of the points still show a sine's peak to within 0.2 dB.
SPECTRUM_STRIDE = 2
GRAB_DISTANCE_PX = 14


class SpectrumPlot(Chart):
    laid_out = Signal()
    right_px = 38
    left_title = "gain, dB"

    def __init__(self, context: Context) -> None:
        super().__init__(context, "Spectrum and filter curve")
        self._backdrop_key: Any = None
        self._drag: tuple[Parameter, float] | None = None  # and where it was grabbed
        self.input_trace = self.add_trace(Style("input", 1, fill_opacity=0.34, is_live=True), "Input")
        self.output_trace = self.add_trace(Style("output", 1.5, fill_opacity=0.42, is_live=True), "Filtered")
        self.peak_trace = self.add_trace(Style("text", 1, is_live=True), "Peak")
        self.input_trace.floor = self.output_trace
        for trace in (self.input_trace, self.output_trace, self.peak_trace):
            trace.stride = SPECTRUM_STRIDE
        self.readout = PointerReadout(self)
        self.theory = TheoryLayer(self)
        self.set_ranges((0, 1), RANGE_DB)
        context.follow(self._show_parameters)
        context.analysis.analysed.connect(self._show_spectra)
        # Once a frame and no more: a fast mouse would otherwise have it painted between the frames too.
        self.setViewportUpdateMode(self.ViewportUpdateMode.NoViewportUpdate)
        context.frame.connect(self._repaint)

    def _repaint(self) -> None:
        reach = self.look.px(GRAB_DISTANCE_PX)  # a marker can stand on the edge
        self._viewport.update(self.area.toRect().adjusted(-reach, -reach, reach, reach))

    def x_ticks(self) -> list[Tick]:
        return self.context.axis.ticks(self.area.width() / self.look.scale)

    def y_ticks(self) -> list[Tick]:
        return self._decibel_ticks(self.theory.magnification)

    def right_ticks(self) -> list[Tick]:
        return self._decibel_ticks(1)

    def _decibel_ticks(self, magnification: int) -> list[Tick]:
        low_db, high_db = (end_db / magnification for end_db in RANGE_DB)
        ticks = even_ticks(low_db, high_db, self.area.height() / self.look.px(34), steps=(1.5, 3, 6, 12, 24, 48))
        return [tick._replace(value=tick.value * magnification) for tick in ticks]

    def lay_out(self) -> None:
        super().lay_out()
        self.theory.show()
        self.laid_out.emit()

    def _show_parameters(self) -> None:
        context = self.context
        self.show_trace(self.peak_trace, context.store[PEAK_HOLD])
        if not context.store[PEAK_HOLD]:
            self.peak_trace.set_data([], [])
        key = context.axis, self.theory.magnification, context.store[FREEZE]
        if key != self._backdrop_key:
            self._backdrop_key = key
            self.x_unit = context.axis.unit
            self.right_title = "FROZEN, dBFS" if context.store[FREEZE] else "level, dBFS"
            self.redraw_backdrop()
            self._show_spectra()
        self.theory.show()

    def _show_spectra(self) -> None:
        analyser = self.context.analysis.analyser
        if analyser is None:
            for trace in (self.input_trace, self.output_trace, self.peak_trace):
                trace.set_data([], [])
            return
        positions = self.context.axis.position(analyser.freqs_hz)
        self.input_trace.set_data(positions, analyser.input_db)
        self.output_trace.set_data(positions, analyser.filtered_db)
        if self.peak_trace.isVisible():
            peaks_db = self.peak_trace.y_values if len(self.peak_trace.y_values) == len(positions) else -np.inf
            self.peak_trace.set_data(positions, np.maximum(peaks_db, analyser.filtered_db))

    def _position_of(self, parameter: Parameter) -> float:
        return float(self.context.axis.position(self.context.store[parameter]))

    def _handle_under(self, event: QMouseEvent) -> Parameter | None:
        """The cutoff whose marker, tag or vertical is under the pointer."""
        point, distances_px = event.position(), {}
        for parameter, marker in ((CUTOFF, self.theory.marker), (HIGH_CUT, self.theory.high_marker)):
            if self.context.store.snapshot()[parameter] is not None:
                handles = [self.to_pixels(self._position_of(parameter), 0), *filter(None, [marker.centre])]
                distance_px = min(abs(point.x() - handle.x()) for handle in handles)
                if distance_px < self.look.px(GRAB_DISTANCE_PX) or marker.tag.bounds.contains(point):
                    distances_px[parameter] = distance_px
        return min(distances_px, key=distances_px.__getitem__, default=None)

    def mousePressEvent(self, ev: Any) -> None:
        if ev.button() == Qt.MouseButton.LeftButton and (parameter := self._handle_under(ev)):
            self._drag = parameter, self._position_of(parameter) - self.from_pixels(ev.position())[0]
            self.context.set_dragging(True)

    def mouseMoveEvent(self, ev: Any) -> None:
        position = self.from_pixels(ev.position())[0]
        if self._drag:
            parameter, offset = self._drag
            self.context.store.move(parameter, self.context.axis.cutoff_at(position + offset))
            return
        is_on_marker = self._handle_under(ev) is not None
        self.setCursor(Qt.CursorShape.SizeHorCursor if is_on_marker else Qt.CursorShape.ArrowCursor)
        self.readout.point_at(position if self.area.contains(ev.position()) and not is_on_marker else None)

    def mouseReleaseEvent(self, ev: Any) -> None:
        if self._drag:
            self._drag = None
            self.context.set_dragging(False)

    def mouseDoubleClickEvent(self, event: Any) -> None:
        if parameter := self._handle_under(event):
            self.context.reset(parameter)

    def leaveEvent(self, ev: Any) -> None:
        self.readout.point_at(None)

    def wheelEvent(self, ev: Any) -> None:
        self.context.store.transpose(CUTOFF, wheel_semitones(ev))
