"""Under the slider: the cutoff as a number, α, and the notices."""

from PyQt6.QtWidgets import QWidget

from ...app.parameters import CUTOFF
from ...app.quantities import format_number
from .context import Context
from .notice_area import NoticeArea
from .widgets import ValueField, captioned, column, plain_label, row, set_tip


class Deck(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.cutoff = ValueField(context, CUTOFF, 152, "Type 300, 1.2k or a note such as C3.")
        self.alpha = plain_label(role="readout")
        self.alpha.setAccessibleName("Alpha")
        set_tip(self.alpha, "The pole of the filter: y[n] = (1+α)/2 · (x[n] − x[n−1]) + α · y[n−1].")
        self.notices = NoticeArea(context)
        self._layout = row(
            column(None, captioned("Cutoff", self.cutoff)),
            column(None, captioned("Coefficient", self.alpha)),
            self.notices,
            spacing=18,
        )
        self._layout.setContentsMargins(14, 2, 14, 10)
        self.setLayout(self._layout)
        context.look.follow(self._restyle)
        context.follow(self._show_alpha)

    def _restyle(self) -> None:
        self.alpha.setFixedSize(self._context.look.px(140), self._context.look.px(36))

    def _show_alpha(self) -> None:
        coefficients = self._context.engine.controls.coefficients
        self.alpha.setText(f"α = {format_number(coefficients.alpha, '.6f')}" if coefficients else "α = …")
