"""Helpers that create labels, buttons, rows and columns."""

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

from ....app.teaching.texts import as_html
from ..state.theme import Theme

HEADING = object()  # Use this in place of a value to make an entry of a list or a menu into a heading.
MAX_LINE_CHARACTERS, SAMPLE_TEXT = 84, "With the cutoff at 300 Hz, the filter takes the hum away. "


def plain_label(text: str = "", role: str = "", wraps: bool = False) -> QLabel:
    """Create a label that shows plain text. By default, Qt would treat a name such as "<b>x" as markup."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setProperty("role", role)
    label.setWordWrap(wraps)
    return label


class Paragraph(QLabel):
    """A label with wrapped text, whose lines are short enough to read from the back of a lecture hall."""

    def __init__(self, theme: Theme, role: str) -> None:
        super().__init__()
        self.setProperty("role", role)
        self.setWordWrap(True)
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        theme.follow(self._restyle)

    def show_text(self, text: str) -> None:
        """Show `text`, without shrinking the label if only its numbers have changed.

        The numbers change as the cutoff moves, and the widgets below must not jump when the number of lines changes.
        """
        text = with_unbroken_figures(text.replace("Ctrl+R", with_native_keys("Ctrl+R")))
        is_plain = (marked := as_html(text)) == html.escape(text, quote=False)
        text = text if is_plain else marked
        is_new = re.sub(r"[^a-z]", "", text) != re.sub(r"[^a-z]", "", self.text())
        self.setTextFormat(Qt.TextFormat.PlainText if is_plain else Qt.TextFormat.RichText)
        self.setText(text)
        self._fit(may_shrink=is_new)

    def resizeEvent(self, a0: Any) -> None:
        if a0.size().width() != a0.oldSize().width():
            self._fit(may_shrink=True)

    def _restyle(self) -> None:
        self.ensurePolished()
        self.setMaximumWidth(
            MAX_LINE_CHARACTERS * self.fontMetrics().horizontalAdvance(SAMPLE_TEXT) // len(SAMPLE_TEXT)
        )
        self._fit(may_shrink=True)

    def _fit(self, may_shrink: bool) -> None:
        least_px = 0 if may_shrink else self.minimumHeight()
        self.setMinimumHeight(0)
        self.setFixedHeight(max(least_px, self.heightForWidth(self.width())))


def with_unbroken_figures(text: str) -> str:
    """Insert non-breaking characters, so that no line ends between a number and its unit, or inside a formula."""
    text = re.sub(r" ([=+−]) ", "\u00a0\\1\u00a0", text).replace("/(", "/\u2060(")
    return re.sub(r"(?<=\d) (?=[kMmµnp]?(?:Hz|dB|Ω|F|%)|ms\b)", "\u00a0", text)


def with_native_keys(text: str) -> str:
    """Replace Ctrl and Alt in `text` with ⌘ and ⌥ on macOS, where Qt maps them to Command and Option."""
    if sys.platform != "darwin":
        return text
    return re.sub(r"\bAlt\b\+?", "⌥", re.sub(r"\bCtrl\b\+?", "⌘", text))


def set_tip(widget: QWidget, text: str) -> None:
    """Set a widget's tooltip and its accessible description to the same plain text."""
    text = with_native_keys(text)
    if (tip := f"<p>{html.escape(text)}</p>") != widget.toolTip():
        widget.setToolTip(tip)
        widget.setAccessibleDescription(text)


class Button(QPushButton):
    """A push button that shows clearly when it has the keyboard focus, even while it is checked."""

    def paintEvent(self, a0: Any) -> None:
        """Paint the button, and add an inner ring if it is checked and has the focus.

        The normal focus border cannot be seen against the colour of a checked button.
        """
        super().paintEvent(a0)
        if self.isChecked() and self.hasFocus():
            painter = QPainter(self)
            width_px = self.fontMetrics().height() / 8
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QApplication.palette().highlightedText(), width_px))
            inset_px = 1.5 * width_px
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(inset_px, inset_px, -inset_px, -inset_px), 3, 3)


def button(text: str, tip: str, on_click: Callable[[], Any], role: str = "") -> QPushButton:
    """Create a button with a tooltip. `role` selects its style in the style sheet."""
    widget = Button(text)
    widget.setProperty("role", role)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    set_tip(widget, tip)
    widget.clicked.connect(lambda: on_click())
    return widget


def _fill(layout: QBoxLayout, items: tuple[QWidget | QLayout | None, ...], spacing: int) -> None:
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
    """Lay out the items from left to right. An item of None adds stretchable space."""
    layout = QHBoxLayout()
    _fill(layout, items, spacing)
    return layout


def column(*items: QWidget | QLayout | None, spacing: int = 8) -> QVBoxLayout:
    """Lay out the items from top to bottom. An item of None adds stretchable space."""
    layout = QVBoxLayout()
    _fill(layout, items, spacing)
    return layout


def captioned(caption: str, item: QWidget | QBoxLayout) -> QVBoxLayout:
    """Return a column with a small caption above `item`."""
    return column(plain_label(caption, "caption"), item, spacing=3)
