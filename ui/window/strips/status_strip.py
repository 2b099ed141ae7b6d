"""The line of figures along the bottom."""

from PyQt6.QtWidgets import QFrame

from ....app.reports.status_text import guard_line, listening_line, route_line, status_line
from ..state.context import Context
from ..widgets.layout import plain_label, row, set_tip


class StatusStrip(QFrame):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._engine = context.engine
        self.setObjectName("status")
        self.figures, self.route = plain_label(role="muted"), plain_label(role="muted")
        set_tip(self.figures, "Sample rate, block size, latency from input to output, and dropouts since the start.")
        self.guard = plain_label(role="guard")
        self.route.setMinimumWidth(1)
        layout = row(self.figures, None, self.guard, self.route, spacing=14)
        layout.setContentsMargins(14, 5, 14, 5)
        self.setLayout(layout)
        context.refresh.connect(self._show_status)

    def _show_status(self) -> None:
        self.figures.setText(status_line(self._engine))
        self.guard.setText(guard_line(self._engine))
        self.route.setText(" · ".join(filter(None, [route_line(self._engine), listening_line(self._engine)])))
