"""The panel beside the main plot, and the view that is open in it."""

from collections.abc import Callable, Mapping
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWIDGETSIZE_MAX, QFrame, QScrollArea, QWidget

from ....app.state.declarations import METHOD
from ....app.state.view import ANALOG, COVERED, PANEL
from ....app.teaching.derivations import DERIVATIONS
from ....app.teaching.player import LessonPlayer
from ..dialogs.circuit_actions import CircuitActions
from ..state.frame_clock import FrameClock, Signal
from ..state.live_analysis import LiveAnalysis
from ..state.responder import Responder
from ..state.theme import Theme
from ..state.values import WindowValues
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

FORMS = ("circuit", "bench")  # These views consist of input controls, and are not pictures.
FORMULA_PANELS = (*DERIVATIONS, "derivations")
WIDEST_FORM_PX = 480
Views = Mapping[str, Callable[[], QWidget]]


def needs_plot(values: WindowValues) -> bool:
    """False if the panel shows a derivation, and the main plot has no curves to compare with it."""
    is_deriving = values[PANEL] in FORMULA_PANELS and not values[COVERED]
    return not is_deriving or values[ANALOG] or values[METHOD] != "exact"


def make_views(
    values: WindowValues,
    theme: Theme,
    clock: FrameClock,
    responder: Responder,
    analysis: LiveAnalysis,
    lessons: LessonPlayer,
    circuit: CircuitActions,
) -> Views:
    """Return a mapping from the name of each side panel view to a function that creates the view."""
    return {
        "poles": lambda: PoleView(PlaneChart(values, theme, is_magnified=True)),
        "poles_impulse": lambda: PoleView(ResponseView(values, theme, is_step=False)),
        "phase": lambda: PhaseView(values, theme),
        "delay": lambda: DelayView(values, theme),
        "impulse": lambda: ResponseView(values, theme, is_step=False),
        "step": lambda: ResponseView(values, theme, is_step=True),
        "scope": lambda: ScopeView(values, theme, analysis),
        "spectrogram": lambda: SpectrogramView(values, theme, analysis),
        "errors": lambda: ErrorsView(values, theme),
        "equations": lambda: EquationsView(values, theme),
        **{name: partial(DerivationView, values, theme, lessons, name) for name in DERIVATIONS},
        "derivations": lambda: DerivationsView(values, theme),
        "circuit": lambda: CircuitView(values, theme, responder),
        "bench": lambda: RealCircuitView(values, theme, clock, responder, analysis, circuit),
    }


class SidePanel(QFrame):
    """Shows the view that the Panel parameter selects, and is hidden if that is "none".

    A view is created when it opens, and deleted when it closes. `opened` is emitted after each change of view.
    """

    opened = Signal()

    def __init__(self, values: WindowValues, theme: Theme, views: Views) -> None:
        super().__init__()
        self._values, self._theme, self._views = values, theme, views
        self._name = ""
        self.view: QWidget | None = None
        self.setObjectName("panel")
        close = button("×", "Close the panel.", lambda: values.set(PANEL, "none"), "quiet")
        close.setAccessibleName("Close the panel")
        header = row(ChoicePicker(values, PANEL, "Key: V."), close)
        header.setContentsMargins(14, 4, 10, 0)
        self._holder = QScrollArea()
        self._holder.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._holder.setWidgetResizable(True)
        self.note = plain_label(role="muted", wraps=True)
        self.note.setContentsMargins(14, 0, 10, 4)
        layout = column(header, self._holder, self.note, spacing=2)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        values.follow(self._show_view, PANEL, COVERED)
        theme.changed.connect(self._limit_width)

    @property
    def picture(self) -> QWidget | None:
        """The open view, for export as a picture. None if no view is open, or if it is a form of input controls."""
        return None if self._name in FORMS else self.view

    def _limit_width(self) -> None:
        """Limit the panel's width while it shows a form of input controls, which gains nothing from more space.

        A chart or a page of formulas has no limit, because it grows to fill the panel.
        """
        self.setMaximumWidth(self._theme.px(WIDEST_FORM_PX) if self._name in FORMS else QWIDGETSIZE_MAX)

    def _show_view(self) -> None:
        name = self._values[PANEL]
        # Hide the view as well as covering it, because a screen reader would still read a covered view.
        self._holder.setHidden(bool(self._values[COVERED]))
        if name == self._name:
            return self._show_note()
        self._name = name
        if old := self._holder.takeWidget():
            old.deleteLater()
        self.view = self._views[name]() if name in self._views else None
        if remark := getattr(self.view, "remark", None):
            # The connection is queued because a chart may change its remark while it is being resized, and Qt ignores a
            # resize that starts during another.
            remark.changed.connect(self._show_note, Qt.ConnectionType.QueuedConnection)
        self._show_note()
        if self.view:
            self._holder.setWidget(self.view)
        self._limit_width()
        self.setHidden(self.view is None)
        self.opened.emit()

    def _show_note(self) -> None:
        remark = getattr(self.view, "remark", None)
        text = remark.text if remark and not self._values[COVERED] else ""
        self.note.setText(text)
        self.note.setVisible(bool(text))
