"""Buttons, text fields and drop-down lists that show a parameter's current value and change it."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from PyQt6.QtCore import QEvent, QObject, QSize, Qt, QTimer
from PyQt6.QtGui import QKeySequence, QShortcutEvent, QStandardItem, QWheelEvent
from PyQt6.QtWidgets import (
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QWidget,
)

from ....app.errors import LowcutError
from ....app.notices import Level
from ....app.state.value_types import Choice, Parameter, Switch
from ....app.state.view import COVERED
from ...session.cutoff_keys import FINE_SEMITONES
from ..state.responder import Responder
from ..state.theme import Theme
from ..state.values import WindowValues
from .layout import HEADING, Button, set_tip

WHEEL_NOTCH = 120
OTHER_ACTIONS = {
    QEvent.Type.MouseButtonPress,
    QEvent.Type.Wheel,
    QEvent.Type.Shortcut,
    QEvent.Type.Drop,
    QEvent.Type.Close,
}


def wheel_notches(event: QWheelEvent) -> float:
    """Return how many notches the mouse wheel has turned. A touchpad can give a fraction."""
    return (event.angleDelta().y() or event.angleDelta().x()) / WHEEL_NOTCH


def wheel_semitones(event: QWheelEvent) -> float:
    """Return how many semitones a wheel event should move a frequency. Shift gives finer steps."""
    is_fine = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
    return wheel_notches(event) * (FINE_SEMITONES if is_fine else 1)


def bind(widget: QWidget, parameter: Parameter, hint: str = "") -> None:
    """Copy a parameter's name, label and help text to the widget that controls it.

    The widget's own context menu is turned off, so that the main window can show one for the parameter.
    """
    widget.setObjectName(parameter.name)
    widget.setProperty("parameter", parameter.name)
    widget.setAccessibleName(parameter.label)
    widget.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
    set_tip(widget, f"{parameter.help} {hint}".strip())


class Toggle(Button):
    """A checkable button that switches a parameter on and off."""

    def __init__(self, values: WindowValues, parameter: Switch, hint: str = "", text: str = "") -> None:
        super().__init__(text or parameter.label)
        bind(self, parameter, hint)
        self.setCheckable(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._values, self._parameter = values, parameter
        self.clicked.connect(lambda: values.update({parameter: not self.isChecked()}))
        values.follow(self._show_value, parameter)

    def nextCheckState(self) -> None:
        """Do nothing, so that a click does not check or uncheck the button directly.

        The click sets the button's parameter, and the button changes only when the parameter's value has changed.
        """

    def _show_value(self) -> None:
        self.setChecked(self._values[self._parameter])


class Field(QLineEdit):
    """A text field that shows a value and accepts a typed one.

    After Enter, the field releases the focus, so that the window's shortcut keys work again. If the user types a value
    and then clicks elsewhere, uses a shortcut or drops a file, the value is applied first. That action then uses the
    value that the user sees.
    """

    def __init__(
        self, theme: Theme, responder: Responder, width_px: int, show: Callable[[], str], apply: Callable[[str], Any]
    ) -> None:
        super().__init__()
        self._theme, self._responder, self._show, self._apply = theme, responder, show, apply
        self._width_px = width_px
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setAcceptDrops(False)  # Dropped files must reach the window.
        self.editingFinished.connect(self._finish)
        self.textEdited.connect(self.watch_other_actions)
        theme.follow(self._resize)
        responder.reader.switched.connect(self.show_value)

    def show_value(self) -> None:
        """Show the current value, unless the user is editing the text."""
        text = self._show()
        if text and self._responder.reader.is_on:
            text += " "  # Orca 43 does not speak the last character of a field, which would cut off the unit.
        if not self.isModified() and text != self.text():
            self.setText(text)

    def cancel_typing(self) -> None:
        """Discard the typed text, and release the focus."""
        self.setModified(False)
        self.clearFocus()

    def watch_other_actions(self) -> None:
        """Start watching for a click, a shortcut or a file drop outside this field, to apply the typed text first.

        This needs an event filter on the whole application. Such a filter is slow, so it is removed when the field
        loses the focus.
        """
        _application().installEventFilter(self)

    def eventFilter(self, a0: Any, a1: Any) -> bool:
        if a1.type() in OTHER_ACTIONS and self.isModified() and not self._is_own_event(a0, a1):
            self.setModified(False)
            try:
                self._apply(self.text())
            except LowcutError as error:  # Use a separate topic, so that the coming action does not clear this notice.
                self._responder.notices.post("typed", str(error), Level.PROBLEM, needs_answer=False)
            self.clearFocus()
        return False

    def focusInEvent(self, a0: Any) -> None:
        super().focusInEvent(a0)
        QTimer.singleShot(0, self._select_unless_edited)  # Select after the click, which would clear the selection.

    def focusOutEvent(self, a0: Any) -> None:
        super().focusOutEvent(a0)
        if not self.isModified():  # Keep watching if text is still pending, as it is while the context menu is open.
            _application().removeEventFilter(self)
        self.show_value()

    def _is_own_event(self, receiver: QObject, event: QEvent) -> bool:
        """True if the event is part of editing this field, and so must not apply the typed text."""
        if isinstance(event, QShortcutEvent):
            return event.key() == QKeySequence("Esc")  # Esc mutes, and discards the typed text.
        return not isinstance(receiver, QWidget) or receiver is self or self.isAncestorOf(receiver)

    def _finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            self._responder.notices.clear("typed")
            typed = self.text()
            if not self._responder.attempt(lambda: self._apply(typed)) and self.hasFocus():
                self.selectAll()  # The invalid text stays, so that the user can correct it.
                return
        self.show_value()
        self.clearFocus()

    def _resize(self) -> None:
        self.setFixedWidth(self._theme.px(self._width_px))

    def _select_unless_edited(self) -> None:
        if self.hasFocus() and not self.isModified():
            self.selectAll()


def _application() -> Any:
    return QApplication.instance()


class ValueField(Field):
    """A text field that shows and sets one parameter."""

    def __init__(
        self,
        values: WindowValues,
        theme: Theme,
        responder: Responder,
        parameter: Parameter,
        width_px: int,
        hint: str = "",
    ) -> None:
        super().__init__(theme, responder, width_px, partial(values.shown, parameter), partial(values.set, parameter))
        bind(self, parameter, hint)
        values.follow(self.show_value, parameter, COVERED)


def _make_heading(item: QStandardItem, row_px: int) -> None:
    """Turn an entry of a list into a bold heading, which cannot be chosen and has some space above it."""
    font = item.font()
    font.setBold(True)
    item.setFont(font)
    item.setEnabled(False)
    item.setSizeHint(QSize(0, round(1.6 * row_px)))
    item.setTextAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignBottom)


class Picker(QComboBox):
    """A drop-down list that shortens long text with an ellipsis instead of widening the window."""

    def __init__(self, on_pick: Callable[[Any], Any], least_characters: int = 6) -> None:
        super().__init__()
        self._entries: list[tuple[str, Any]] = []
        self._wanted: tuple[list[tuple[str, Any]], Any] = [], None  # The latest arguments of `show_entries`.
        self._label: QLabel | None = None
        self.shorten: Callable[[str], str] = lambda text: text  # Shortens the text shown while the list is closed.
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(least_characters)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setMaxVisibleItems(20)
        self._on_pick, self._picks_left = on_pick, math.inf
        self.activated.connect(self._pick_once)

    def _pick_once(self, index: int) -> None:
        """Pass the chosen entry's value to the `on_pick` callback, unless Qt is reporting the same key press again.

        While a screen reader is running, Qt handles Enter in the open list twice. The second call would undo the user's
        choice.
        """
        self._picks_left -= 1
        if self._picks_left >= 0:
            self._on_pick(self._entries[index][1])

    def showPopup(self) -> None:
        self._picks_left = 1
        super().showPopup()

    def eventFilter(self, a0: Any, a1: Any) -> bool:
        if a1.type() == QEvent.Type.Hide:  # The open list has just closed.
            QTimer.singleShot(0, self._catch_up)  # Update after the user's choice, if any, has been handled.
        return False

    def _catch_up(self) -> None:
        self.show_entries(*self._wanted)

    def keyPressEvent(self, e: Any) -> None:
        if e.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._picks_left = math.inf
        super().keyPressEvent(e)

    def show_entries(self, entries: list[tuple[str, Any]], current: Any) -> None:
        """Show the (text, value) entries, and select the value `current`. If the list is open, wait until it closes."""
        self._wanted = entries, current
        index = next((index for index, (_, value) in enumerate(entries) if value == current), -1)
        if (entries, index) == (self._entries, self.currentIndex()):
            return
        view = self.view()
        assert view
        if view.isVisible():  # Do not change the list while the user is choosing.
            view.installEventFilter(self)
            return
        if entries != self._entries:
            self._entries = entries
            self.clear()
            self.addItems([text for text, _ in entries])
            model: Any = self.model()
            for row, (_, value) in enumerate(entries):
                if value is HEADING:
                    _make_heading(model.item(row), view.sizeHintForRow(row))
            view.setMinimumWidth(view.sizeHintForColumn(0) + 24)
        self.setCurrentIndex(index)

    def showEvent(self, e: Any) -> None:
        """Add a hidden label that gives the list its name for screen readers.

        On Linux, a combo box reports its current choice as its name, so the real name must come from a label.
        """
        super().showEvent(e)
        if self._label is None:
            self._label = QLabel(self.accessibleName(), self.parentWidget())
            self._label.hide()
            self._label.setBuddy(self)

    def wheelEvent(self, e: Any) -> None:
        e.ignore()  # An accidental scroll must not send a live microphone to another output.

    def paintEvent(self, e: Any) -> None:
        painter, option = QStylePainter(self), QStyleOptionComboBox()
        self.initStyleOption(option)
        text = self.shorten(option.currentText) if option.currentText else self.placeholderText()
        style: Any = self.style()
        field = style.subControlRect(
            QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField, self
        )
        space_px = field.width() - 2
        option.currentText = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, space_px)
        painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)


class ChoicePicker(Picker):
    """A drop-down list that shows and sets one multiple-choice parameter."""

    def __init__(self, values: WindowValues, parameter: Choice, hint: str = "") -> None:
        super().__init__(partial(values.set, parameter))
        bind(self, parameter, hint)
        self._values, self._parameter = values, parameter
        values.follow(self._show_value, parameter)

    def _show_value(self) -> None:
        entries = [(label, value) for value, label in self._parameter.options.items()]
        self.show_entries(entries, self._values[self._parameter])
