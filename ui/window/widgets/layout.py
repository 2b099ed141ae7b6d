"""Labels, buttons, rows and columns."""

import html
import re
import sys
from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter, QPen
from PyQt6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ..state.theme import Theme

HEADING = object()  # in place of a value, it makes an entry of a list or a menu into a heading
LONGEST_LINE, USUAL_WORDS = 84, "With the cutoff at 300 Hz, the filter takes the hum away. "


def plain_label(text: str = "", role: str = "", wraps: bool = False) -> QLabel:
    """Qt would otherwise guess that a name such as "<b>x" is markup."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setProperty("role", role)
    label.setWordWrap(wraps)
    return label


class Paragraph(QLabel):
    """Wrapped text, in lines short enough to be read from the back of a hall."""

    def __init__(self, theme: Theme, role: str) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setWordWrap(True)
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        theme.follow(self._restyle)

    def show_text(self, text: str) -> None:
        """Its figures change as the cutoff moves, and what lies below must not bob with the count of lines."""
        is_new = re.sub(r"[^a-z]", "", text) != re.sub(r"[^a-z]", "", self.text())
        self.setText(with_unbroken_figures(text.replace("Ctrl+R", with_native_keys("Ctrl+R"))))
        self._fit(may_shrink=is_new)

    def resizeEvent(self, a0: Any) -> None:
        if a0.size().width() != a0.oldSize().width():
            self._fit(may_shrink=True)

    def _restyle(self) -> None:
        self.ensurePolished()
        self.setMaximumWidth(LONGEST_LINE * self.fontMetrics().horizontalAdvance(USUAL_WORDS) // len(USUAL_WORDS))
        self._fit(may_shrink=True)

    def _fit(self, may_shrink: bool) -> None:
        least_px = 0 if may_shrink else self.minimumHeight()
        self.setMinimumHeight(0)
        self.setFixedHeight(max(least_px, self.heightForWidth(self.width())))


def with_unbroken_figures(text: str) -> str:
    """No line ends between a number and its unit, or in the middle of a formula."""
    text = re.sub(r" ([=+−]) ", "\u00a0\\1\u00a0", text).replace("/(", "/\u2060(")
    return re.sub(r"(?<=\d) (?=[kMmµnp]?(?:Hz|dB|Ω|F|%)|ms\b)", "\u00a0", text)


def with_native_keys(text: str) -> str:
    """On a Mac, Qt's Ctrl is the Command key, and its Alt is Option."""
    if sys.platform != "darwin":
        return text
    return re.sub(r"\bAlt\b\+?", "⌥", re.sub(r"\bCtrl\b\+?", "⌘", text))


def set_tip(widget: QWidget, text: str) -> None:
    text = with_native_keys(text)
    if (tip := f"<p>{html.escape(text)}</p>") != widget.toolTip():
        widget.setToolTip(tip)
        widget.setAccessibleDescription(text)


class Button(QPushButton):
    def paintEvent(self, a0: Any) -> None:
        """The focus's border is lost against a checked button's colour, so that gets a ring in its text's."""
        super().paintEvent(a0)
        if self.isChecked() and self.hasFocus():
            painter, width_px = QPainter(self), self.fontMetrics().height() / 8
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QApplication.palette().highlightedText(), width_px))
            inset_px = 1.5 * width_px
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(inset_px, inset_px, -inset_px, -inset_px), 3, 3)


def button(text: str, tip: str, on_click: Callable[[], Any], role: str = "") -> QPushButton:
    widget = Button(text)
    widget.setProperty("role", role)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    set_tip(widget, tip)
    widget.clicked.connect(lambda: on_click())
    return widget


def _filled(layout: QBoxLayout, items: tuple[QWidget | QLayout | None, ...], spacing: int) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch()
        elif isinstance(item, QWidget):
            layout.addWidget(item)
        else:
            layout.addLayout(item)


def row(*items: QWidget | QLayout | None, spacing: int = 8) -> QHBoxLayout:
    """None stretches."""
    _filled(layout := QHBoxLayout(), items, spacing)
    return layout


def column(*items: QWidget | QLayout | None, spacing: int = 8) -> QVBoxLayout:
    _filled(layout := QVBoxLayout(), items, spacing)
    return layout


def captioned(caption: str, item: QWidget | QBoxLayout) -> QVBoxLayout:
    return column(plain_label(caption, "caption"), item, spacing=3)
