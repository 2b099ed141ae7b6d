"""The status bar at the bottom of the window."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame

from ....app.host.engine import Engine
from ....app.host.reports import call_line, guard_line, listening_line, route_line, status_line
from ..state.frame_clock import FrameClock
from ..widgets.layout import plain_label, row, set_tip

GAP_PX = 14


class StatusStrip(QFrame):
    """Shows the stream's format and latency, and the state of calls, the feedback guard and the output."""

    def __init__(self, clock: FrameClock, engine: Engine) -> None:
        super().__init__()
        self._engine = engine
        self.setObjectName("status")
        self.figures, self.route = plain_label(role="muted"), plain_label(role="muted")
        set_tip(self.figures, "Sample rate, block size, latency from input to output, and dropouts since the start.")
        self.guard = plain_label(role="guard")
        self.call = plain_label(role="call")
        self.route.setMinimumWidth(1)
        layout = row(self.figures, None, self.call, self.guard, self.route, spacing=GAP_PX)
        layout.setContentsMargins(GAP_PX, 5, GAP_PX, 5)
        self.setLayout(layout)
        clock.refresh.connect(self._show_status)

    def _show_status(self) -> None:
        self.figures.setText(status_line(self._engine))
        self.guard.setText(guard_line(self._engine))
        metrics = self.call.fontMetrics()
        self.call.setText(metrics.elidedText(call_line(self._engine), Qt.TextElideMode.ElideRight, self.width() // 4))
        # In a narrow window, drop parts from the start of the route, so that the listening state stays visible.
        parts = " · ".join(filter(None, [route_line(self._engine), listening_line(self._engine)])).split(" · ")
        free_px = (
            self.width() - sum(label.sizeHint().width() for label in (self.figures, self.call, self.guard)) - 5 * GAP_PX
        )
        while len(parts) > 1 and self.route.fontMetrics().horizontalAdvance(" · ".join(parts)) > free_px:
            del parts[0]
        self.route.setText(" · ".join(parts))
