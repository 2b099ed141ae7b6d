"""Covers whatever a question holds back."""

from typing import Any

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QApplication, QWidget

from ....app.state.view import COVERED, Covered
from ..state.theme import Theme
from ..state.values import WindowValues

SIGN = "Held back until you have answered"


class Cover(QWidget):
    """Over `covered`, from `level` up. It leaves `uncovered_px` free at the bottom."""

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
        if (is_drawn := self._values[COVERED] >= self._level) == self.isHidden():
            if self._level is not Covered.PICTURE:  # the others cover controls, which Tab must not reach
                self._set_controls_disabled(is_drawn)
            self.setVisible(is_drawn)
            self.raise_()
            self._fit()
            (self._covered.installEventFilter if is_drawn else self._covered.removeEventFilter)(self)

    def _set_controls_disabled(self, is_disabled: bool) -> None:
        if (focused := QApplication.focusWidget()) and self._covered.isAncestorOf(focused):
            focused.clearFocus()  # or it would pass to the next control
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
        if self._level > Covered.PANEL or self._values[COVERED] is Covered.PANEL:  # one sign is enough
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._sign)
