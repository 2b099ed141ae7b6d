"""Controls made from a parameter's declaration, each in step with the store."""

import math
from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QPoint, Qt, QTimer
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import (
    QComboBox,
    QLabel,
    QLineEdit,
    QMenu,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QWidget,
)

from ....app.state.declarations import SOUND
from ....app.state.value_types import Choice, Parameter, Switch
from ...session.cutoff_keys import FINE_SEMITONES
from ..state.context import Context
from .layout import Button, set_tip
from .menu_entries import add_action, literal

WHEEL_NOTCH = 120


def wheel_notches(event: QWheelEvent) -> float:
    return (event.angleDelta().y() or event.angleDelta().x()) / WHEEL_NOTCH


def wheel_semitones(event: QWheelEvent) -> float:
    is_fine = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
    return wheel_notches(event) * (FINE_SEMITONES if is_fine else 1)


def bind(widget: QWidget, context: Context, parameter: Parameter, hint: str = "") -> None:
    """Give a control its parameter's name and help, and a menu to reset it or to learn a MIDI control for it."""
    widget.setObjectName(parameter.name)
    widget.setAccessibleName(parameter.label)
    set_tip(widget, f"{parameter.help} {hint}".strip())

    def show_menu(point: QPoint) -> None:
        menu = control_menu(QMenu(widget), context, parameter)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.popup(widget.mapToGlobal(point))

    widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
    widget.customContextMenuRequested.connect(show_menu)


class Toggle(Button):
    def __init__(self, context: Context, parameter: Switch, hint: str = "", text: str = "") -> None:
        super().__init__(text or parameter.label)
        bind(self, context, parameter, hint)
        self.setCheckable(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._store, self._parameter = context.store, parameter
        self.clicked.connect(lambda is_on: context.set(parameter, is_on))
        context.follow(self._show_value)

    def _show_value(self) -> None:
        self.setChecked(self._store[self._parameter])


class Field(QLineEdit):
    """Shows a value, and takes a typed one. After Enter it lets go of the keyboard, so that the keys work again."""

    def __init__(self, context: Context, width_px: int, show: Callable[[], str], take: Callable[[str], Any]) -> None:
        super().__init__()
        self._context, self._show, self._take = context, show, take
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setAcceptDrops(False)  # so that drops reach the window
        self.editingFinished.connect(self._finish)
        self._width_px = width_px
        context.look.follow(self._resize)
        context.follow(self.show_value)
        context.reader.switched.connect(self.show_value)

    def _resize(self) -> None:
        self.setFixedWidth(self._context.look.px(self._width_px))

    def show_value(self) -> None:
        # Orca 43 leaves out the last character of a field, which here is the unit's.
        text = self._show()
        text += " " * (self._context.reader.is_on and bool(text))
        if not self.isModified() and text != self.text():
            self.setText(text)

    def _finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            typed = self.text()
            if not self._context.attempt(lambda: self._take(typed)) and self.hasFocus():
                self.selectAll()  # left there to be corrected
                return
        self.show_value()
        self.clearFocus()

    def focusInEvent(self, a0: Any) -> None:
        super().focusInEvent(a0)
        QTimer.singleShot(0, self._select_unless_edited)  # after the click, which would deselect

    def focusOutEvent(self, a0: Any) -> None:
        super().focusOutEvent(a0)
        self.show_value()

    def _select_unless_edited(self) -> None:
        if self.hasFocus() and not self.isModified():
            self.selectAll()

    def abandon(self) -> None:
        self.setModified(False)
        self.clearFocus()


class ValueField(Field):
    def __init__(self, context: Context, parameter: Parameter, width_px: int, hint: str = "") -> None:
        store = context.store
        super().__init__(context, width_px, lambda: store.shown(parameter), lambda t: store.set(parameter, t))
        bind(self, context, parameter, hint)


class Picker(QComboBox):
    """A list whose long entries are shortened with an ellipsis instead of widening the window."""

    def __init__(self, on_pick: Callable[[Any], Any], least_characters: int = 6) -> None:
        super().__init__()
        self._entries: list[tuple[str, Any]] = []
        self._label: QLabel | None = None
        self.shorten: Callable[[str], str] = lambda text: text  # for the closed list
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(least_characters)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setMaxVisibleItems(20)
        self._on_pick, self._picks_left = on_pick, math.inf
        self.activated.connect(self._pick_once)

    def _pick_once(self, index: int) -> None:
        """Under a screen reader, Qt takes Enter in the open list twice. The second would undo the first."""
        self._picks_left -= 1
        if self._picks_left >= 0:
            self._on_pick(self._entries[index][1])

    def showPopup(self) -> None:
        self._picks_left = 1
        super().showPopup()

    def keyPressEvent(self, e: Any) -> None:
        if e.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._picks_left = math.inf
        super().keyPressEvent(e)

    def show_entries(self, entries: list[tuple[str, Any]], current: Any) -> None:
        index = next((index for index, (_, value) in enumerate(entries) if value == current), -1)
        if (entries, index) == (self._entries, self.currentIndex()):
            return
        view = self.view()
        assert view
        if view.isVisible():  # the user is choosing
            return
        if entries != self._entries:
            self._entries = entries
            self.clear()
            self.addItems([text for text, _ in entries])
            view.setMinimumWidth(view.sizeHintForColumn(0) + 24)
        self.setCurrentIndex(index)

    def showEvent(self, e: Any) -> None:
        """On Linux a combo box is named after its choice, and its own name has to come from a label beside it."""
        super().showEvent(e)
        if self._label is None:
            self._label = QLabel(self.accessibleName(), self.parentWidget())
            self._label.hide()
            self._label.setBuddy(self)

    def wheelEvent(self, e: Any) -> None:
        e.ignore()  # a stray scroll must not move a live microphone to another output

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
    def __init__(self, context: Context, parameter: Choice, hint: str = "") -> None:
        super().__init__(lambda value: context.set(parameter, value))
        bind(self, context, parameter, hint)
        self._store, self._parameter = context.store, parameter
        context.follow(self._show_value)

    def _show_value(self) -> None:
        entries = [(label, value) for value, label in self._parameter.options.items()]
        self.show_entries(entries, self._store[self._parameter])


def control_menu(menu: QMenu, context: Context, parameter: Parameter) -> QMenu:
    midi = context.engine.midi
    add_action(menu, f"Reset to {parameter.format(parameter.default)}", lambda: context.reset(parameter))
    if parameter.name in SOUND:
        add_action(menu, "MIDI learn", context.guarded(lambda: midi.learn(parameter)))
    if control := midi.control_for(parameter):
        add_action(menu, f"Forget {literal(control)}", lambda: midi.forget(parameter))
    return menu
