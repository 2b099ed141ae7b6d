"""Designs nine filters with evenly spaced cutoffs, and draws their gain curves as a figure for export."""

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter

from ....app.state.declarations import ORDER
from ....app.state.quantities import format_number, format_slope
from ....dsp.theory.decibels import amplitude_to_db
from ....dsp.theory.design import HALF_POWER_DB, Coefficients
from ....dsp.theory.methods import design
from ..state.axes import Tick, even_ticks
from ..state.theme import Theme
from ..state.values import WindowValues
from .chart import Chart
from .trace import Style

SHARES_OF_NYQUIST = np.arange(1, 10) / 10
SIZE_PX, LABEL_HEIGHT_PX = (1200, 600), 18
LEVELS_DB, LABEL_LEVEL_DB = (-21.0, 1.0), -4.2


def family_of(sample_rate: float, order: int) -> list[Coefficients]:
    """Return nine exact high-pass filters of this order, with cutoffs from 0.1 to 0.9 of the Nyquist frequency."""
    return [design(share * sample_rate / 2, sample_rate, order=order) for share in SHARES_OF_NYQUIST]


class FamilyChart(Chart):
    """Draws the curves for the cutoffs 0.1π to 0.9π, each labelled with its α. This chart is only exported."""

    left_title, x_unit = "gain, dB", "ω/π"

    def __init__(self, values: WindowValues, theme: Theme) -> None:
        super().__init__(values, theme, "Family of nine curves")
        order = values[ORDER]
        self.caption = f"High-pass of order {order} ({format_slope(order)}), with cutoffs from 0.1π to 0.9π"
        shares = np.linspace(0.001, 1, 500)  # At a sample rate of 2, a frequency equals ω/π.
        self.add_trace(Style("muted", 1.2, "dashed"), "Half power, −3.01 dB").set_data([0, 1], [HALF_POWER_DB] * 2)
        self.labels: dict[str, float] = {}  # Maps each label to the ω/π at which its curve crosses LABEL_LEVEL_DB.
        for member in family_of(2, order):
            gains_db: NDArray = amplitude_to_db(member.response(shares))
            self.add_trace(Style("theory", 2)).set_data(shares, gains_db)
            self.labels[f"α = {format_number(member.alpha, '.3f')}"] = np.interp(LABEL_LEVEL_DB, gains_db, shares)
        self.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        self.setFixedSize(*map(theme.px, SIZE_PX))
        self.set_ranges((0, 1), LEVELS_DB)
        self.show()

    def x_ticks(self) -> list[Tick]:
        return even_ticks(0, 1, 10)

    def y_ticks(self) -> list[Tick]:
        return even_ticks(*LEVELS_DB, 8, steps=[3])

    def paint_for_export(self, painter: QPainter) -> None:
        super().paint_for_export(painter)
        theme = self.theme
        painter.setFont(theme.font(12))
        for text, share in self.labels.items():
            box = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(text) + theme.px(8), theme.px(LABEL_HEIGHT_PX))
            box.moveCenter(self.to_pixels(share, LABEL_LEVEL_DB))
            painter.fillRect(box, theme.colour("plot"))
            painter.setPen(theme.colour("text"))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
