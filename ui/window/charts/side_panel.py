"""The panel beside the main plot, and the view that is open in it."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWIDGETSIZE_MAX, QFrame, QScrollArea, QWidget

from ....app.state.view import HELD_BACK, PANEL
from ....app.teaching.derivations import DERIVATIONS
from ..state.context import Context
from ..state.qt_signal import Signal
from ..widgets.controls import ChoicePicker
from ..widgets.layout import button, column, plain_label, row
from .circuit import CircuitView
from .derivation import DerivationView
from .equations import DerivationsView, EquationsView
from .frequency_charts import DelayView, ErrorsView, PhaseView
from .poles import PlaneChart, PoleView
from .real_circuit import RealCircuitView
from .spectrogram import SpectrogramView
from .time_charts import ResponseView, ScopeView

FORMS, WIDEST_FORM_PX = ("circuit", "bench"), 480
VIEWS: dict[str, Callable[[Context], QWidget]] = {
    "poles": lambda context: PoleView(context, PlaneChart(context, is_magnified=True)),
    "poles_impulse": lambda context: PoleView(context, ResponseView(context, is_step=False)),
    "phase": PhaseView,
    "delay": DelayView,
    "impulse": lambda context: ResponseView(context, is_step=False),
    "step": lambda context: ResponseView(context, is_step=True),
    "scope": ScopeView,
    "spectrogram": SpectrogramView,
    "errors": ErrorsView,
    "equations": EquationsView,
    **{name: partial(DerivationView, name=name) for name in DERIVATIONS},
    "derivations": DerivationsView,
    "circuit": CircuitView,
    "bench": RealCircuitView,
}


class SidePanel(QFrame):
    opened = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._name = ""
        self.view: QWidget | None = None
        self.setObjectName("panel")
        close = button("×", "Close the panel.", lambda: context.set(PANEL, "none"), "quiet")
        close.setAccessibleName("Close the panel")
        header = row(ChoicePicker(context, PANEL, "Key: V."), close)
        header.setContentsMargins(14, 4, 10, 0)
        self._holder = QScrollArea()
        self._holder.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._holder.setWidgetResizable(True)
        self.note = plain_label(role="muted", wraps=True)
        self.note.setContentsMargins(14, 0, 10, 4)
        layout = column(header, self._holder, self.note, spacing=2)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        context.follow(self._show_view)
        context.look.changed.connect(self._fit)

    @property
    def picture(self) -> QWidget | None:
        """The view, unless it is a form."""
        return None if self._name in FORMS else self.view

    def _fit(self) -> None:
        """A picture can use half of any window. Controls cannot."""
        self.setMaximumWidth(self._context.look.px(WIDEST_FORM_PX) if self._name in FORMS else QWIDGETSIZE_MAX)

    def _show_view(self) -> None:
        name = self._context.store[PANEL]
        self._holder.setHidden(bool(self._context.store[HELD_BACK]))  # a screen reader sees through a curtain
        if name == self._name:
            return self._show_note()
        self._name = name
        if old := self._holder.takeWidget():
            old.deleteLater()
        self.view = VIEWS[name](self._context) if name in VIEWS else None
        if remark := getattr(self.view, "remark", None):
            # Queued, because a chart may speak while it is being resized, and Qt drops a resize within a resize.
            remark.changed.connect(self._show_note, Qt.ConnectionType.QueuedConnection)
        self._show_note()
        if self.view:
            self._holder.setWidget(self.view)
        self._fit()
        self.setHidden(self.view is None)
        self.opened.emit()

    def _show_note(self) -> None:
        remark = getattr(self.view, "remark", None)
        self.note.setText(text := remark.text if remark and not self._context.store[HELD_BACK] else "")
        self.note.setVisible(bool(text))
