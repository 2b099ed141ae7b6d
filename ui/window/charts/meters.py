"""The input and output level meters, which use the same level scale as the main plot."""

from typing import Any

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QWidget

from ....app.live.meters import Meters
from ....app.state.quantities import format_number
from ..state.frame_clock import FrameClock
from ..widgets.layout import set_tip
from .chart import FOOTER_PX, HEADER_PX
from .spectrum_plot import SpectrumPlot

UPDATE_INTERVAL_S = 0.025  # The meters update on every second frame.
HOT_DB = -6.0
COLUMN_PX, BAR_PX, LIGHT_PX = 30, 12, 6
QUIETEST_FIGURE_DB = -99.5
Bar = tuple[int, int, bool]  # The y of the level, the y of the held peak, and whether the clip light is on.


class MeterPanel(QWidget):
    """Draws two peak meters beside the main plot, each with a peak hold, a clip light and the peak in dBFS."""

    def __init__(self, clock: FrameClock, meters: Meters, plot: SpectrumPlot) -> None:
        super().__init__()
        self._theme, self._plot = plot.theme, plot
        self.meters = meters
        self._waited_s = 0.0
        self.figures = ["", ""]
        self._shown = self._bars()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Level meters")
        set_tip(
            self,
            "The bars show the peak levels of the input and the output. The numbers are the recent peaks, in dBFS. "
            "A red light on the input means that it clipped. "
            "A red light on the output means that it went above −1 dBFS, so lowcut turned it down.",
        )
        self._theme.follow(lambda: self.setFixedWidth(self._theme.px(2 * COLUMN_PX + 6)))
        plot.laid_out.connect(self._lay_out)
        clock.frame.connect(self._advance)

    def _bars(self) -> list[Bar]:
        meters = self.meters.input, self.meters.output
        return [(self._y_at(meter.level_db), self._y_at(meter.held_db), meter.has_clipped) for meter in meters]

    def _lay_out(self) -> None:
        self._shown = self._bars()
        self.update()

    def _advance(self, elapsed_s: float) -> None:
        self._waited_s += elapsed_s
        if self._waited_s < UPDATE_INTERVAL_S:
            return
        self.meters.update(self._waited_s)
        self._waited_s = 0.0
        self._show_figures()
        if (shown := self._bars()) != self._shown:
            self._shown = shown
            self.update(0, int(self._plot.area.top()), self.width(), int(self._plot.area.height()))

    def _show_figures(self) -> None:
        peaks_db = self.meters.input.held_db, self.meters.output.held_db
        figures = [format_number(peak_db, ".0f") if peak_db > QUIETEST_FIGURE_DB else "−∞" for peak_db in peaks_db]
        if figures != self.figures:
            self.figures = figures
            self.update(0, int(self._plot.area.bottom()), self.width(), self.height())

    def _y_at(self, level_db: float) -> int:
        """Return the y coordinate of a level, clamped between the clip light and the bottom of the plot."""
        area, y = self._plot.area, self._plot.y_px(min(level_db, 0))
        return round(min(max(y, area.top() + self._theme.px(LIGHT_PX) + 2), area.bottom()))

    def paintEvent(self, a0: Any) -> None:
        theme, painter, area = self._theme, QPainter(self), self._plot.area
        painter.fillRect(a0.rect(), theme.colour("window"))
        for index, (name, colour) in enumerate([("in", "input"), ("out", "output")]):
            left = index * theme.px(COLUMN_PX)
            self._draw_bar(painter, self._shown[index], colour, left + theme.px(COLUMN_PX - BAR_PX) // 2)
            # Only the bars need repainting, so skip the text.
            if area.top() <= a0.rect().top() and a0.rect().bottom() < area.bottom():
                continue
            painter.setFont(theme.font(11))
            for text, top, height, pen in (
                (name, area.top() - theme.px(HEADER_PX), theme.px(HEADER_PX) - 2, "muted"),
                (self.figures[index], area.bottom(), theme.px(FOOTER_PX), "text"),
            ):
                if (bounds := QRectF(left, top, theme.px(COLUMN_PX), height)).intersects(QRectF(a0.rect())):
                    painter.setPen(theme.colour(pen))
                    painter.drawText(bounds, Qt.AlignmentFlag.AlignCenter, text)

    def _draw_bar(self, painter: QPainter, bar: Bar, colour: str, x: int) -> None:
        theme = self._theme
        top, hot, bottom = self._y_at(0), self._y_at(HOT_DB), round(self._plot.area.bottom())
        level, held, has_clipped = bar

        def fill(upper: int, lower: int, name: str) -> None:
            if lower > upper:
                painter.fillRect(x, upper, theme.px(BAR_PX), lower - upper, theme.colour(name))

        light = int(self._plot.area.top())
        fill(light, light + theme.px(LIGHT_PX), "danger" if has_clipped else "border")
        fill(top, bottom, "plot")
        fill(level, bottom, colour)
        fill(level, hot, "theory")
        fill(held, min(held + 2, bottom), "text")
