"""Tab goes through the controls as they are laid out. Left to itself, Qt goes in the order that they were made."""

import itertools
from collections.abc import Iterator, Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLayout, QScrollArea, QWidget


def _controls(part: QWidget | QLayout | None) -> Iterator[QWidget]:
    if isinstance(part, QLayout):
        for item in filter(None, map(part.itemAt, range(part.count()))):
            yield from _controls(item.widget() or item.layout())
    elif isinstance(part, QScrollArea):
        yield from _controls(part.widget())
    elif part is not None and part.focusPolicy() != Qt.FocusPolicy.NoFocus:
        yield part
    elif part is not None:
        yield from _controls(part.layout())


def order_tabs(parts: Sequence[QWidget]) -> None:
    for earlier, later in itertools.pairwise(control for part in parts for control in _controls(part)):
        QWidget.setTabOrder(earlier, later)
