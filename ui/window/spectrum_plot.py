"""The main plot: live spectra, with the theory over them."""

from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QMouseEvent

from ...app.analyser import Analyser
from ...app.parameters import CUTOFF
from .chart import Chart
from .context import Context
from .signals import Signal
from .theory_layer import TheoryLayer
from .ticks import Tick, even_ticks
from .trace import Style
from .widgets import wheel_semitones

# Gain and level share one scale, so that a flat input comes out parallel to the theory curve.
RANGE_DB = (-90.0, 6.0)
GRAB_DISTANCE_PX = 14


class SpectrumPlot(Chart):
    laid_out = Signal()
    right_px = 38
    left_title, right_title, x_unit = "gain, dB", "level, dBFS", "Hz"

    def __init__(self, context: Context) -> None:
        super().__init__(context, "Spectrum and filter curve")
        self.analyser: Analyser | None = None
        self._axis = context.axis
        self._drag_offset: float | None = None
        self.input_trace = self.add_trace(Style("input", 1, fill_opacity=0.34, is_live=True), "Input")
        self.output_trace = self.add_trace(Style("output", 1.5, fill_opacity=0.42, is_live=True), "Filtered")
        self.theory = TheoryLayer(self)
        self.set_ranges((0, 1), RANGE_DB)
        context.follow(self._show_parameters)
        context.frame.connect(self._show_spectra)

    def x_ticks(self) -> list[Tick]:
        return self.context.axis.ticks(self.area.width() / self.look.scale)

    def y_ticks(self) -> list[Tick]:
        return even_ticks(*self.y_range, self.area.height() / self.look.px(34), steps=(3, 6, 12, 24))

    def right_ticks(self) -> list[Tick]:
        return self.y_ticks()

    def lay_out(self) -> None:
        super().lay_out()
        self.theory.show()
        self.laid_out.emit()

    def _show_parameters(self) -> None:
        if self._axis != self.context.axis:
            self._axis = self.context.axis
            self.backdrop.update()
        self.theory.show()

    def _show_spectra(self) -> None:
        engine = self.context.engine
        if not engine.status.is_flowing:
            if self.analyser:  # a frozen spectrum would pass for a live one
                self.analyser = None
                for trace in (self.input_trace, self.output_trace):
                    trace.set_data([], [])
            return
        if self.analyser is None or self.analyser.sample_rate != self._axis.sample_rate:
            self.analyser = Analyser(engine.shared, self._axis.sample_rate)
        if self.analyser.update():
            positions = self._axis.position(self.analyser.freqs_hz)
            self.input_trace.set_data(positions, self.analyser.input_db)
            self.output_trace.set_data(positions, self.analyser.filtered_db)

    def _is_on_marker(self, event: QMouseEvent) -> bool:
        marker, point = self.theory.marker, event.position()
        is_near = marker.centre is not None and abs(point.x() - marker.centre.x()) < self.look.px(GRAB_DISTANCE_PX)
        return is_near or marker.tag.bounds.contains(point)

    def mousePressEvent(self, ev: Any) -> None:
        if ev.button() == Qt.MouseButton.LeftButton and self._is_on_marker(ev):
            cutoff_position = float(self._axis.position(self.context.store[CUTOFF]))
            self._drag_offset = cutoff_position - self.from_pixels(ev.position())[0]
            self.context.set_dragging(True)

    def mouseMoveEvent(self, ev: Any) -> None:
        if self._drag_offset is None:
            self.setCursor(Qt.CursorShape.SizeHorCursor if self._is_on_marker(ev) else Qt.CursorShape.ArrowCursor)
        else:
            self.context.store.move(
                CUTOFF, self._axis.cutoff_at(self.from_pixels(ev.position())[0] + self._drag_offset)
            )

    def mouseReleaseEvent(self, ev: Any) -> None:
        if self._drag_offset is not None:
            self._drag_offset = None
            self.context.set_dragging(False)

    def wheelEvent(self, ev: Any) -> None:
        self.context.store.transpose(CUTOFF, wheel_semitones(ev))
