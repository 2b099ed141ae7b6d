"""Labels, buttons, rows and columns."""

import html
import re
import sys
from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QBoxLayout, QHBoxLayout, QLabel, QLayout, QPushButton, QVBoxLayout, QWidget


def plain_label(text: str = "", role: str = "", wraps: bool = False) -> QLabel:
    """Qt would otherwise guess that a name such as "<b>x" is markup."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setProperty("role", role)
    label.setWordWrap(wraps)
    return label


def with_unbroken_figures(text: str) -> str:
    """No line ends between a number and its unit."""
    return re.sub(r"(?<=\d) (?=[kMmµnp]?(?:Hz|dB|Ω|F|%))", "\u00a0", text)


def with_native_keys(text: str) -> str:
    """On a Mac, Qt's Ctrl is the Command key, and its Alt is Option."""
    if sys.platform != "darwin":
        return text
    return re.sub(r"\bAlt\b\+?", "⌥", re.sub(r"\bCtrl\b\+?", "⌘", text))


def set_tip(widget: QWidget, text: str) -> None:
    text = with_native_keys(text)
    if text != widget.accessibleDescription():
        widget.setToolTip(f"<p>{html.escape(text)}</p>")
        widget.setAccessibleDescription(text)


def button(text: str, tip: str, on_click: Callable[[], Any], role: str = "") -> QPushButton:
    widget = QPushButton(text)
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
