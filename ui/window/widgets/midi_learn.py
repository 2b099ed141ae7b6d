"""MIDI learn, from a control's own menu and from the menu bar."""

from PyQt6.QtWidgets import QMenu

from ....app.parameters.declarations import CUTOFF, SOUND
from ....app.parameters.value_types import Parameter
from ....app.remote import midi
from ..state.context import Context
from .menu_entries import add_action, literal, submenu


def _add_learning(menu: QMenu, context: Context, parameter: Parameter) -> None:
    host = context.engine.midi
    if not midi.is_installed():
        add_action(menu, "MIDI needs “pip install python-rtmidi”…", lambda: context.tell(midi.HOW_TO_GET))
        return
    add_action(menu, "MIDI learn", context.guarded(lambda: host.learn(parameter)))
    if control := host.control_for(parameter):
        add_action(menu, f"Forget {literal(control)}", lambda: host.forget(parameter))


def control_menu(menu: QMenu, context: Context, parameter: Parameter) -> QMenu:
    add_action(menu, f"Reset to {parameter.format(parameter.default)}", lambda: context.reset(parameter))
    if parameter.name in SOUND:
        _add_learning(menu, context, parameter)
    return menu


def add_midi_menu(parent: QMenu, context: Context) -> None:
    menu = submenu(parent, "MIDI")

    def fill() -> None:
        for old in menu.findChildren(QMenu):
            old.deleteLater()
        menu.clear()
        for parameter in SOUND.values() if midi.is_installed() else ():
            control = context.engine.midi.control_for(parameter)
            _add_learning(
                submenu(menu, parameter.label + (f" ({literal(control)})" if control else "")), context, parameter
            )
        if menu.isEmpty():
            _add_learning(menu, context, CUTOFF)

    menu.aboutToShow.connect(fill)
