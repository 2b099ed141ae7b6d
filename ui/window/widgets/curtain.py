"""Covers whatever a question holds back."""

from typing import Any

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QApplication, QWidget

from ....app.state.view import HELD_BACK, HeldBack
from ..state.look import Look
from ..state.values import WindowValues

SIGN = "Held back until you have answered"


class Curtain(QWidget):
    """Over `covered`, from `level` up. It leaves `uncovered_px` free at the bottom."""

    def __init__(
        self, values: WindowValues, look: Look, covered: QWidget, level: HeldBack, sign: str = "", uncovered_px: int = 0
    ) -> None:
        super().__init__(covered)
        self._values, self._look, self._covered, self._level = values, look, covered, level
        self._sign, self._uncovered_px = sign, uncovered_px
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.hide()
        values.follow(self._show, HELD_BACK)

    def _show(self) -> None:
        self.update()
        if (is_drawn := self._values[HELD_BACK] >= self._level) == self.isHidden():
            if self._level is not HeldBack.PICTURE:  # the others cover controls, which Tab must not reach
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
        self.setGeometry(self._covered.rect().adjusted(0, 0, 0, -self._look.px(self._uncovered_px)))

    def eventFilter(self, a0: Any, a1: Any) -> bool:
        if a1.type() == QEvent.Type.Resize:
            self._fit()
        return False

    def paintEvent(self, a0: Any) -> None:
        painter, look = QPainter(self), self._look
        painter.fillRect(self.rect(), look.colour("window"))
        painter.setPen(look.colour("muted"))
        painter.setFont(look.font(18))
        if self._level > HeldBack.PANEL or self._values[HELD_BACK] is HeldBack.PANEL:  # one sign is enough
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._sign)
