"""An opaque cover for the parts of the window that a lesson's question hides."""

from typing import Any

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QApplication, QWidget

from ....app.state.view import COVERED, Covered
from ..state.theme import Theme
from ..state.values import WindowValues

SIGN = "Hidden until you have answered"


class Cover(QWidget):
    """An opaque panel that hides the widget `covered` while it would give away the answer to a lesson's question.

    Each question says how much of the window to hide, as a `Covered` value. The panel appears if that value is at least
    `level`. It shows the text `sign`, and leaves the bottom `uncovered_px` pixels of the widget visible.
    """

    def __init__(
        self,
        values: WindowValues,
        theme: Theme,
        covered: QWidget,
        level: Covered,
        sign: str = "",
        uncovered_px: int = 0,
    ) -> None:
        super().__init__(covered)
        self._values, self._theme, self._covered, self._level = values, theme, covered, level
        self._sign, self._uncovered_px = sign, uncovered_px
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.hide()
        values.follow(self._show, COVERED)

    def _show(self) -> None:
        self.update()
        is_needed = self._values[COVERED] >= self._level
        is_shown = not self.isHidden()
        if is_needed == is_shown:
            return
        if self._level is not Covered.PICTURE:  # The other levels cover controls, which Tab must not reach.
            self._set_controls_disabled(is_needed)
        self.setVisible(is_needed)
        self.raise_()
        self._fit()
        if is_needed:
            self._covered.installEventFilter(self)
        else:
            self._covered.removeEventFilter(self)

    def _set_controls_disabled(self, is_disabled: bool) -> None:
        if (focused := QApplication.focusWidget()) and self._covered.isAncestorOf(focused):
            focused.clearFocus()  # Otherwise Qt would pass the focus to the next control.
        self._covered.setDisabled(is_disabled)

    def _fit(self) -> None:
        self.setGeometry(self._covered.rect().adjusted(0, 0, 0, -self._theme.px(self._uncovered_px)))

    def eventFilter(self, a0: Any, a1: Any) -> bool:
        if a1.type() == QEvent.Type.Resize:
            self._fit()
        return False

    def paintEvent(self, a0: Any) -> None:
        painter, theme = QPainter(self), self._theme
        painter.fillRect(self.rect(), theme.colour("window"))
        painter.setPen(theme.colour("muted"))
        painter.setFont(theme.font(18))
        # The panel's cover shows its text only if the plot is not covered too.
        if self._level > Covered.PANEL or self._values[COVERED] is Covered.PANEL:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._sign)
