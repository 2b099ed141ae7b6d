"""The main plot: the live spectra, with the filter's theoretical curve drawn over them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QMouseEvent, QNativeGestureEvent

from ....app.live.analyser import Analyser
from ....app.state.declarations import CUTOFF, HIGH_CUT, METHOD
from ....app.state.value_types import Parameter
from ....app.state.view import ANALOG, COVERED, FAMILY, FREEZE, MAGNIFY, MEASURE, PARTS, PEAK_HOLD, ZOOM
from ....dsp.tuning.suggestion import Suggestion
from ..state.axes import Tick, even_ticks
from ..state.frame_clock import FrameClock, Signal
from ..state.live_analysis import LiveAnalysis
from ..state.theme import Theme
from ..state.values import HEARD_LABEL, VISIBLE_AXIS, WHOLE_FILTER, WindowValues
from ..state.zoom import levels_db
from ..widgets.controls import wheel_semitones
from .chart import Chart
from .measured_dots import CircuitLayer
from .navigation import Navigation
from .pointer_readout import PointerReadout
from .spectra import INPUT, OUTPUT, PEAK, Spectra
from .suggestion_layer import SuggestionLayer
from .theory_layer import TheoryLayer
from .trace import Style

# Unless the plot is zoomed, only every second point is drawn, because each segment takes the same time to draw. The
# peak of a sine is still shown to within 0.2 dB.
SPECTRUM_STRIDE = 2
GRAB_DISTANCE_PX = 14
DRAWN_PARAMETERS = (
    *(*WHOLE_FILTER, *HEARD_LABEL, VISIBLE_AXIS, ZOOM, MAGNIFY, FREEZE, PEAK_HOLD),
    *(FAMILY, ANALOG, MEASURE, PARTS, COVERED),
)
TICK_STEPS_DB = (0.1, 0.2, 0.5, 1, 1.5, 3, 6, 12, 24, 48)


class SpectrumPlot(Chart):
    """Combines the layers of the main plot, repaints them once a frame, and handles the mouse."""

    laid_out = Signal()
    markers_moved = Signal()
    right_px = 46
    left_title = "gain, dB"

    def __init__(self, values: WindowValues, theme: Theme, clock: FrameClock, analysis: LiveAnalysis) -> None:
        super().__init__(values, theme, "Spectrum and filter curve")
        self._analysis = analysis
        self._backdrop_key: Any = None
        # A cache key, the indices of the spectrum's points that are drawn, and their positions on the axis.
        self._layout: tuple[Any, NDArray, NDArray] = None, np.zeros(0), np.zeros(0)
        self._has_changed = True  # True if something other than the spectra needs repainting.
        self._are_curves_stale = False
        # The parameter being dragged, and its offset from the pointer.
        self._drag: tuple[Parameter, float] | None = None
        self._panning_from: QPointF | None = None
        # The spectrum that the held peaks belong to, and their levels.
        self._peaks: tuple[tuple[Analyser, str], NDArray] | None = None
        self.spectra = Spectra(self)
        self.readout = PointerReadout(self, clock, analysis)
        self.theory = TheoryLayer(self, analysis)
        self.theory.marker.tag.defers_text = True  # The label's text updates together with the Cutoff field.
        self.circuit = CircuitLayer(self, analysis)
        self.theory.kept_clear += [self.circuit.parts, self.circuit.dots.traces[0]]
        self.suggestion = SuggestionLayer(self)
        self.navigation = Navigation(self, self.theory.marker)
        values.follow_closely(self._show_parameters, *DRAWN_PARAMETERS)
        self._show_parameters()
        analysis.analysed.connect(self._follow_analysis)
        analysis.circuit_measured.connect(self._show_curves)
        # Repaint only once a frame. Otherwise fast mouse movement would cause extra repaints between frames.
        self.setViewportUpdateMode(self.ViewportUpdateMode.NoViewportUpdate)
        clock.frame.connect(self._repaint)
        scene: Any = self.scene()
        scene.changed.connect(self._note_change)

    def _note_change(self) -> None:
        self._has_changed = True

    def _repaint(self) -> None:
        if self._are_curves_stale:
            self._show_curves()
        if not self.values.is_text_delayed:
            self.theory.marker.tag.write()
        changed = self.spectra.pop_changed()
        if self._has_changed:
            self._has_changed = False
            reach = self.theme.px(GRAB_DISTANCE_PX)  # A marker on the edge extends outside the plot area.
            changed = self.area.toRect().adjusted(-reach, -reach, reach, reach)
        if not changed.isEmpty():
            self._viewport.update(changed)

    def x_ticks(self) -> list[Tick]:
        return self.values.axis.ticks(self.area.width() / self.theme.scale)

    def y_ticks(self) -> list[Tick]:
        return even_ticks(*self.y_range, self.area.height() / self.theme.px(34), steps=TICK_STEPS_DB)

    def right_ticks(self) -> list[Tick]:
        return self.y_ticks()

    def legend(self) -> dict[str, Style]:
        values = self.values
        entries = {
            "Input": INPUT,
            values.heard_label: OUTPUT,
            **({"Peak": PEAK} if values[PEAK_HOLD] else {}),
            **super().legend(),
        }
        labels = values.mode.legend
        if values[METHOD] != "exact":  # The legend must not call an approximation "Theory".
            labels = {"Theory": "Approximate", **labels}
        return {shown: style for label, style in entries.items() if (shown := labels.get(label, label))}

    def lay_out(self) -> None:
        super().lay_out()
        self.suggestion.show()
        self._show_curves()
        self._show_spectra()
        self.laid_out.emit()

    def _show_curves(self) -> None:
        self._are_curves_stale = False
        self.circuit.show()
        self.theory.show()
        self._note_change()  # The scene also signals the change, but that may come after the next frame.
        self.markers_moved.emit()

    def show_suggestion(self, suggestion: Suggestion | None) -> None:
        """Draw a suggested filter, or remove it if `suggestion` is None."""
        if suggestion is not self.suggestion.shown:
            self.suggestion.shown = suggestion
            self.lay_out()

    def _show_parameters(self) -> None:
        values = self.values
        key = (
            values.axis,
            values.magnified_zoom,
            values[FREEZE],
            values[PEAK_HOLD],
            values.heard_label,
            values.mode,
            values[METHOD],
        )
        if key != self._backdrop_key:
            self._backdrop_key = key
            self.x_unit = values.axis.unit
            self.right_title = "FROZEN, dBFS" if values[FREEZE] else "level, dBFS"
            self.set_ranges((0, 1), levels_db(values.magnified_zoom))
            self.lay_out()
        elif values.is_motion:  # The mouse can move many times in one frame, so wait for the next frame.
            self._are_curves_stale = True
        else:
            self._show_curves()

    def _follow_analysis(self) -> None:
        if not ((analyser := self._analysis.analyser) and analyser.is_still):
            self._show_spectra()

    def _show_spectra(self) -> None:
        analyser, axis = self._analysis.analyser, self.values.axis
        if analyser is None:
            self.spectra.set_data(np.zeros(0), np.zeros((2, 0)))
            return
        spectra_db = [analyser.input_db, analyser.heard_db]
        if self.values[PEAK_HOLD]:
            spectrum = analyser, self.values.heard_label
            held_db = self._peaks[1] if self._peaks and self._peaks[0] == spectrum else -np.inf
            self._peaks = spectrum, np.maximum(held_db, analyser.heard_db)
            spectra_db.append(self._peaks[1])
        else:
            self._peaks = None
        key = axis, analyser, self.values[ZOOM]
        if self._layout[0] != key:
            stride = SPECTRUM_STRIDE if self.values[ZOOM] == ZOOM.default else 1
            visible = np.arange(len(analyser.freqs_hz))[axis.in_view(analyser.freqs_hz)]
            points = visible[(len(visible) - 1) % stride :: stride]
            self._layout = key, points, axis.position(analyser.freqs_hz[points])
        _, points, positions = self._layout
        self.spectra.set_data(positions, np.take(spectra_db, points, axis=1))

    def _position_of(self, parameter: Parameter) -> float:
        return self.values.axis.position_of(self.values[parameter])

    def _handle_under(self, event: QMouseEvent) -> Parameter | None:
        """Return the parameter that a drag from the mouse position would change: CUTOFF, HIGH_CUT or None.

        Each of the two frequencies can be dragged by its marker, its label or its vertical line.
        """
        point, distances_px = event.position(), {}
        for parameter, marker in ((CUTOFF, self.theory.marker), (HIGH_CUT, self.theory.high_marker)):
            if self.values.store.in_use[parameter] is not None and -0.01 < self._position_of(parameter) < 1.01:
                handles = [self.to_pixels(self._position_of(parameter), 0), *filter(None, [marker.centre])]
                distance_px = min(abs(point.x() - handle.x()) for handle in handles)
                if distance_px < self.theme.px(GRAB_DISTANCE_PX) or marker.tag.bounds.contains(point):
                    distances_px[parameter] = distance_px
        return min(distances_px, key=distances_px.__getitem__, default=None)

    def mousePressEvent(self, ev: Any) -> None:
        if ev.button() == Qt.MouseButton.LeftButton and (parameter := self._handle_under(ev)):
            self._drag = parameter, self._position_of(parameter) - self.from_pixels(ev.position())[0]
            self.values.set_dragging(True)
        elif ev.button() in (Qt.MouseButton.LeftButton, Qt.MouseButton.MiddleButton):
            self._panning_from = ev.position()

    def mouseMoveEvent(self, ev: Any) -> None:
        position = self.from_pixels(ev.position())[0]
        if self._drag:
            parameter, offset = self._drag
            self.values.move(parameter, self.values.axis.cutoff_at(position + offset))
        elif self._panning_from is not None:
            self._pan_to(ev.position())
        else:
            is_on_marker = self._handle_under(ev) is not None
            self.setCursor(Qt.CursorShape.SizeHorCursor if is_on_marker else Qt.CursorShape.ArrowCursor)
            self.readout.point_at(position if self.area.contains(ev.position()) and not is_on_marker else None)

    def _pan_to(self, point: QPointF) -> None:
        """Pan the plot to follow the pointer, once the pointer has moved far enough to count as a drag."""
        assert self._panning_from is not None
        is_panning = self.cursor().shape() == Qt.CursorShape.ClosedHandCursor
        if is_panning or (point - self._panning_from).manhattanLength() > self.theme.px(GRAB_DISTANCE_PX) / 2:
            self.setCursor(Qt.CursorShape.ClosedHandCursor)  # This is a drag, not an unsteady click.
            self.readout.point_at(None)
            self.navigation.drag(point - self._panning_from)
            self._panning_from = point

    def mouseReleaseEvent(self, ev: Any) -> None:
        if self._panning_from is not None:
            self._panning_from = None
            self.unsetCursor()
        if self._drag:
            self._drag = None
            self.values.set_dragging(False)

    def mouseDoubleClickEvent(self, event: Any) -> None:
        if parameter := self._handle_under(event):
            self.values.reset(parameter)
        else:
            self.navigation.reset()

    def leaveEvent(self, ev: Any) -> None:
        self.readout.point_at(None)

    def wheelEvent(self, ev: Any) -> None:
        if ev.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.navigation.turn_wheel(ev)
        else:
            self.values.transpose(CUTOFF, wheel_semitones(ev))

    def viewportEvent(self, event: Any) -> bool:
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
            factor = math.exp(event.value())  # The gesture is a pinch on a touchpad.
            self.navigation.scale(factor, factor, event.position())
            return True
        return super().viewportEvent(event)
