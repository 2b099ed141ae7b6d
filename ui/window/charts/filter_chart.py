"""Base classes for the views in the side panel."""

from PyQt6.QtCore import QObject

from ....app.state.quantities import format_number
from ....app.state.store import COEFFICIENTS
from ....app.state.value_types import Parameter
from ....dsp.theory.design import Coefficients
from ..state.axes import Tick, even_ticks
from ..state.frame_clock import Signal
from ..state.theme import Theme
from ..state.values import VISIBLE_AXIS, WHOLE_FILTER, WindowValues
from .chart import Chart


def format_ms(time_ms: float) -> str:
    """Format a time in milliseconds to three significant digits, such as "1040 ms" and not "1.04e+03 ms"."""
    return format_number(float(f"{time_ms:.3g}"), ".10g") + " ms"


class Remark(QObject):
    """A sentence that the side panel shows below a view, where it does not cover the plot.

    A view that has a remark stores it in its `remark` attribute.
    """

    changed = Signal()
    text = ""

    def say(self, text: str) -> None:
        if text != self.text:
            self.text = text
            self.changed.emit()


class FilterChart(Chart):
    """A chart that is redrawn whenever the filter or the chart's size changes."""

    depends_on: tuple[Parameter, ...] = ()  # Other parameters whose changes also redraw the chart.

    def __init__(self, values: WindowValues, theme: Theme, name: str) -> None:
        super().__init__(values, theme, name)
        values.follow_closely(self._redraw, *WHOLE_FILTER, VISIBLE_AXIS, *self.depends_on)

    def draw(self, coefficients: Coefficients) -> None:
        """Update the chart's curves for this filter. Every subclass implements this."""
        raise NotImplementedError

    def x_ticks(self) -> list[Tick]:
        return even_ticks(*self.x_range, self.area.width() / self.theme.px(56))

    def y_ticks(self) -> list[Tick]:
        return even_ticks(*self.y_range, self.area.height() / self.theme.px(30))

    def lay_out(self) -> None:
        super().lay_out()
        self._redraw()

    def _redraw(self) -> None:
        if coefficients := self.values[COEFFICIENTS]:
            self.draw(coefficients)


class FrequencyChart(FilterChart):
    """A chart of the current filter against frequency. It uses the same frequency axis as the main plot."""

    _drawn_axis = None

    def x_ticks(self) -> list[Tick]:
        return self.values.axis.ticks(self.area.width() / self.theme.scale)

    def _redraw(self) -> None:
        if self._drawn_axis != self.values.axis:
            self._drawn_axis, self.x_unit = self.values.axis, self.values.axis.unit
            self.redraw_backdrop()
        super()._redraw()
