"""Helpers that create menu entries and their keyboard shortcuts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMenu, QMenuBar, QWidget

from ....app.remote.midi import Midi
from ....app.state.declarations import SOUND
from ....app.state.source import EVERYDAY_KINDS, SOURCE_LABELS
from ....app.state.value_types import Choice, Switch
from ....app.state.view import VIEW
from ..state.responder import Responder
from ..state.values import WindowValues
from .layout import HEADING, with_native_keys

FOR_TEACHING = "For teaching"
OTHER_KEYS = (
    "In a lesson, PgDown and PgUp go to the next and previous step. A presentation clicker works too.",
    "The A key selects the next method, which is the formula for the filter's coefficient.",
    "While the method is Exact, the A key works only in a lesson or with the error chart open.",
    "Space or K plays and pauses a sound file.",
    "Tab moves to the next control, and Space or ↑ ↓ operates it. Alt opens the menus.",
    "On the plot, the mouse wheel moves the cutoff. To zoom, hold Ctrl and scroll, or pinch.",
    "Drag the plot to move the view. Double-click the plot to reset the zoom.",
)


def literal(text: str) -> str:
    """Escape text so that a menu or a button shows it unchanged. Qt reads & as a mnemonic, and a tab as a shortcut."""
    return text.replace("&", "&&").replace("\t", " ")


def submenu(parent: QMenu | QMenuBar, title: str) -> QMenu:
    menu = QMenu(title, parent)
    parent.addMenu(menu)
    menu.setToolTipsVisible(True)
    return menu


def add_action(menu: QMenu, text: str, act: Callable[[], Any], key: str = "", repeats: bool = False) -> QAction:
    """Add a menu entry that calls `act`. `key` is its shortcut, which repeats while held down if `repeats` is true."""
    action = QAction(text, menu)
    action.triggered.connect(lambda: act())
    menu.addAction(action)
    if key:
        action.setShortcut(QKeySequence(key))
        action.setAutoRepeat(repeats)
        owner: Any = menu
        while isinstance(owner, QMenu | QMenuBar):
            owner = owner.parentWidget()
        owner.addAction(action)  # This keeps the shortcut working while the menu bar is hidden.
    return action


def add_heading(menu: QMenu, text: str) -> None:
    """Add a separator and a heading to a menu. Qt's own section headings lose their text under a style sheet."""
    menu.addSeparator()
    heading = add_action(menu, text, lambda: None)
    heading.setEnabled(False)
    font = heading.font()
    font.setBold(True)
    heading.setFont(font)


def set_keys(action: QAction, keys: Sequence[str]) -> None:
    """Set the keyboard shortcuts of an action. The menu shows the first one."""
    if (wanted := [QKeySequence(key) for key in keys]) != action.shortcuts():
        action.setShortcuts(wanted)


def add_check(menu: QMenu, text: str, is_on: Callable[[], bool], act: Callable[[], Any], key: str = "") -> QAction:
    """Add a menu entry with a check mark. The mark is read from `is_on` each time the menu opens."""
    action = add_action(menu, text, act, key)
    action.setCheckable(True)
    menu.aboutToShow.connect(lambda: action.setChecked(is_on()))
    return action


def add_switch(menu: QMenu, values: WindowValues, parameter: Switch, key: str = "") -> QAction:
    """Add a menu entry that switches a parameter on and off."""
    action = add_check(menu, parameter.label, lambda: values[parameter], lambda: values.toggle(parameter), key)
    action.setToolTip(parameter.help)
    return action


def add_options(
    parent: QMenu,
    title: str,
    options: Callable[[], Iterable[tuple[Any, str]]],
    current: Callable[[], Any],
    choose: Callable[[Any], Any],
) -> QMenu:
    """Add a submenu of options, with the current one checked. The submenu is rebuilt each time it opens."""
    menu = submenu(parent, title)

    def fill() -> None:
        menu.clear()
        for value, label in options():
            if value is HEADING:
                add_heading(menu, label)
                continue
            action = add_action(menu, literal(label), lambda value=value: choose(value))
            action.setCheckable(True)
            action.setChecked(value == current())

    menu.aboutToShow.connect(fill)
    return menu


def add_choice(parent: QMenu, values: WindowValues, parameter: Choice, next_key: str = "") -> list[QAction]:
    """Add a submenu that lists the options of a parameter.

    If `next_key` is given, also add Next and Previous entries and return their actions. `next_key` is the shortcut for
    Next, and Shift with that key is the shortcut for Previous. Otherwise return an empty list.
    """
    menu = submenu(parent, parameter.label)
    for value, label in parameter.options.items():
        add_check(menu, label, lambda v=value: values[parameter] == v, lambda v=value: values.set(parameter, v))

    def step(direction: int) -> None:
        options = list(parameter.options)
        values.set(parameter, options[(options.index(values[parameter]) + direction) % len(options)])

    if not next_key:
        return []
    menu.addSeparator()
    return [
        add_action(menu, f"Next {parameter.label.lower()}", lambda: step(1), next_key),
        add_action(menu, f"Previous {parameter.label.lower()}", lambda: step(-1), f"Shift+{next_key}"),
    ]


def grouped_sources(files: Iterable[tuple[Any, str]] = ()) -> list[tuple[Any, str]]:
    """Return the (kind, label) entries for a list of sound sources.

    Everyday sources such as the microphone come first, then `files`, and then the teaching sources under a heading.
    """
    everyday = [(kind, SOURCE_LABELS[kind]) for kind in EVERYDAY_KINDS]
    teaching = [(kind, label) for kind, label in SOURCE_LABELS.items() if kind not in EVERYDAY_KINDS]
    return [*everyday, *files, (HEADING, FOR_TEACHING), *teaching]


def show_control_menu(control: QWidget, point: QPoint, values: WindowValues, responder: Responder, midi: Midi) -> None:
    """Show the context menu of a widget that controls a parameter.

    The menu can reset the parameter, and link it to a MIDI control.
    """
    if not (parameter := (SOUND | VIEW).get(control.property("parameter"))):
        return
    menu = QMenu(control)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    add_action(menu, f"Reset to {parameter.format(parameter.default)}", lambda: values.reset(parameter))
    if parameter.name in SOUND:
        add_action(menu, "MIDI learn", responder.guarded(lambda: midi.learn(parameter)))
    if link := midi.control_for(parameter):
        add_action(menu, f"Forget {literal(link)}", lambda: midi.forget(parameter))
    menu.popup(point)


def list_keys(bar: Any) -> str:
    """Return a text with the main shortcut of each menu entry. It is built from the menus, so it is up to date."""

    def entries(menu: Any) -> Iterator[str]:
        for action in menu.actions():
            if action.menu():
                yield from entries(action.menu())
            elif action.isVisible() and (key := action.shortcut().toString()):
                yield f"  {with_native_keys(key):14}{action.text().rstrip('…')}"

    groups = [[heading.text().replace("&", ""), *entries(heading.menu())] for heading in bar.actions()]
    groups.append(list(map(with_native_keys, OTHER_KEYS)))
    return "\n\n".join("\n".join(group) for group in groups)
