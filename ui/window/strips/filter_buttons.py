"""The buttons to the right of the filter's controls.

One group compares the filtered and unfiltered sound. The other replaces it in full-screen presentation mode.
"""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QBoxLayout, QMenu, QMenuBar, QWidget

from ....app.live.recorder import Recorder
from ....app.live.suggesting import Suggester
from ....app.state.declarations import BYPASS, LISTEN, MATCH_LEVEL, REMOVED
from ..state.frame_clock import FrameClock
from ..state.responder import Responder
from ..state.theme import Theme
from ..state.values import WindowValues
from ..widgets.controls import Toggle
from ..widgets.layout import button, plain_label, row

SUGGEST_TIP = "Propose a cutoff and a slope for this sound. Key: G."


class CompareButtons(QWidget):
    """The buttons that help the user to judge the filter by ear and to choose its settings.

    Bypass turns the filter off, and Removed plays what the filter takes out. Match level makes the filtered and
    unfiltered sound equally loud. Suggest proposes a cutoff and a slope.
    """

    def __init__(self, values: WindowValues, clock: FrameClock, responder: Responder, suggester: Suggester) -> None:
        super().__init__()
        self.bypass = Toggle(values, BYPASS, "Key: B.")
        self.removed = Toggle(values, REMOVED, "Key: D.", "Removed")
        self.match_level = Toggle(values, MATCH_LEVEL, "Key: Shift+B.", "Match level")
        self.suggest = button("Suggest", SUGGEST_TIP, responder.guarded(suggester.toggle))
        self.suggest.setCheckable(True)
        self._layout = row(row(self.bypass, self.removed, spacing=2), row(self.match_level, self.suggest, spacing=6))
        self.setLayout(self._layout)
        values.follow(lambda: self.removed.setChecked(values.store.is_removed_heard), BYPASS, REMOVED)
        clock.refresh.connect(lambda: self.suggest.setChecked(suggester.is_busy))

    def arrange(self, is_small: bool, is_stacked: bool) -> None:
        """Set the size of the buttons, and put them in one row or in two."""
        self._layout.setDirection(QBoxLayout.Direction.TopToBottom if is_stacked else QBoxLayout.Direction.LeftToRight)
        self._layout.setSpacing(4 if is_stacked else 6)
        role = "small" if is_small else ""
        for each in (self.bypass, self.removed, self.match_level, self.suggest):
            if each.property("role") != role and (style := each.style()):
                each.setProperty("role", role)
                style.unpolish(each)
                style.polish(each)
                each.updateGeometry()


class PresenterControls(QWidget):
    """The controls that appear only in full-screen presentation mode.

    They are a recording indicator, and buttons that turn the output on, bypass the filter and open the menus.
    """

    def __init__(
        self, values: WindowValues, theme: Theme, clock: FrameClock, recorder: Recorder, menu_bar: QMenuBar
    ) -> None:
        super().__init__()
        self._recorder, self._menu_bar = recorder, menu_bar
        self._recording = plain_label("● REC", "alarm")
        self.listen = Toggle(values, LISTEN, "Key: L.")
        self.menus = button("Menu", "Show all menus. Press F11 to leave presentation mode.", self._show_menus)
        self.setLayout(row(self._recording, self.listen, Toggle(values, BYPASS, "Key: B."), self.menus, spacing=6))
        theme.follow(lambda: self.setVisible(theme.is_presenting))
        clock.refresh.connect(self._show_recording)

    def _show_recording(self) -> None:
        self._recording.setVisible(self._recorder.take is not None)

    def _show_menus(self) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions(self._menu_bar.actions())
        menu.popup(self.menus.mapToGlobal(self.menus.rect().topLeft()))
