"""A control's own menu, with MIDI learn."""

from PyQt6.QtWidgets import QMenu

from ....app.parameters.declarations import SOUND
from ....app.parameters.value_types import Parameter
from ..state.context import Context
from .menu_entries import add_action, literal


def control_menu(menu: QMenu, context: Context, parameter: Parameter) -> QMenu:
    midi = context.engine.midi
    add_action(menu, f"Reset to {parameter.format(parameter.default)}", lambda: context.reset(parameter))
    if parameter.name in SOUND:
        add_action(menu, "MIDI learn", context.guarded(lambda: midi.learn(parameter)))
    if control := midi.control_for(parameter):
        add_action(menu, f"Forget {literal(control)}", lambda: midi.forget(parameter))
    return menu
