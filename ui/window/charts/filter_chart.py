"""What the views of the side panel share."""

from PyQt6.QtCore import QObject

from ....dsp.theory.design import Coefficients
from ..state.axes import Tick, even_ticks
from ..state.context import Context
from ..state.qt_signal import Signal
from .chart import Chart


class Remark(QObject):
    """A sentence that stands under a view, where it covers nothing. A view that has one keeps it as `remark`."""

    changed = Signal()
    text = ""

    def say(self, text: str) -> None:
        if text != self.text:
            self.text = text
            self.changed.emit()


class FilterChart(Chart):
    """Redrawn whenever the filter or the chart's size changes."""

    def __init__(self, context: Context, name: str) -> None:
        super().__init__(context, name)
        context.moved.connect(self._redraw)

    def draw(self, coefficients: Coefficients) -> None:
        raise NotImplementedError

    def x_ticks(self) -> list[Tick]:
        return even_ticks(*self.x_range, self.area.width() / self.look.px(56))

    def y_ticks(self) -> list[Tick]:
        return even_ticks(*self.y_range, self.area.height() / self.look.px(30))

    def lay_out(self) -> None:
        super().lay_out()
        self._redraw()

    def _redraw(self) -> None:
        if coefficients := self.context.engine.controls.coefficients:
            self.draw(coefficients)


class FrequencyChart(FilterChart):
    """On the same frequency axis as the main plot."""

    _drawn_axis = None

    def x_ticks(self) -> list[Tick]:
        return self.context.axis.ticks(self.area.width() / self.look.scale)

    def _redraw(self) -> None:
        if self._drawn_axis != self.context.axis:
            self._drawn_axis, self.x_unit = self.context.axis, self.context.axis.unit
            self.redraw_backdrop()
        super()._redraw()
