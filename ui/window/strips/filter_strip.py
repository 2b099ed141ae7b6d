"""Under the slider: the cutoff as a number, α, and the notices."""

from PyQt6.QtWidgets import QWidget

from ....app.parameters.declarations import CUTOFF, METHOD, ORDER
from ....app.parameters.display import MEASURE
from ....app.parameters.quantities import format_hz, format_number
from ..state.context import Context
from ..widgets.controls import ValueField
from ..widgets.layout import captioned, column, plain_label, row, set_tip
from .notice_area import NoticeArea


class FilterStrip(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.cutoff = ValueField(context, CUTOFF, 152, "Type 300, 1.2k or a note such as C3.")
        self.alpha = plain_label(role="readout")
        self.alpha.setAccessibleName("Alpha")
        set_tip(self.alpha, "The pole of the filter: y[n] = (1+α)/2 · (x[n] − x[n−1]) + α · y[n−1].")
        self._method = plain_label(role="caption")
        self.measured = plain_label(role="readout")
        self.measured.setObjectName("measured")
        self._measured_box = QWidget()
        self._measured_box.setLayout(column(None, captioned("Measured −3 dB", self.measured)))
        set_tip(
            self._measured_box,
            "Found from the input and output samples alone. It needs sound on both sides of the cutoff, such as noise.",
        )
        self.notices = NoticeArea(context)
        self._layout = row(
            column(None, captioned("Cutoff", self.cutoff)),
            self._measured_box,
            column(None, self._method, self.alpha, spacing=3),
            self.notices,
            spacing=18,
        )
        self._layout.setContentsMargins(14, 2, 14, 10)
        self.setLayout(self._layout)
        context.look.follow(self._restyle)
        context.follow(self._show_alpha)
        context.analysis.measured.connect(self._show_measurement)
        self._show_measurement()

    def _restyle(self) -> None:
        self.alpha.setFixedSize(self._context.look.px(140), self._context.look.px(36))
        self.measured.setFixedSize(self._context.look.px(112), self._context.look.px(36))

    def _show_alpha(self) -> None:
        coefficients = self._context.engine.controls.coefficients
        self.alpha.setText(f"α = {format_number(coefficients.alpha, '.6f')}" if coefficients else "α = …")
        order = self._context.store[ORDER]
        self._method.setText(
            f"Coefficient, order {order}" if order > 1 else f"Coefficient, {self._context.store[METHOD]}"
        )
        self._measured_box.setVisible(self._context.store[MEASURE])

    def _show_measurement(self) -> None:
        estimate = self._context.analysis.estimate
        undecided = "cannot tell" if estimate.is_settled else "averaging…"
        self.measured.setText(format_hz(estimate.cutoff_hz) if estimate.cutoff_hz else undecided)
