"""The Presets menu."""

from PyQt6.QtWidgets import QMenu

from ..dialogs.lesson_actions import switch_filter
from ..dialogs.preset_actions import PresetActions
from ..state.context import Context
from ..widgets.menu_entries import add_action, add_options


def fill_preset_menu(menu: QMenu, context: Context, presets: PresetActions) -> None:
    def copy_side() -> None:
        context.history.copy_to_other_side()
        context.reader.say("Copied")

    add_options(menu, "Load", lambda: [(p, p.name) for p in presets.relist()], lambda: presets.current, presets.load)
    add_action(menu, "Save a preset…", context.guarded(presets.save), "Ctrl+S")
    add_action(menu, "Rename…", context.guarded(presets.rename))
    add_action(menu, "Delete…", context.guarded(presets.delete))
    menu.addSeparator()
    add_action(menu, "Import…", context.guarded(presets.import_file))
    add_action(menu, "Export…", context.guarded(presets.export))
    menu.addSeparator()
    add_action(menu, "Switch between A and B", context.guarded(lambda: switch_filter(context)), "T")
    add_action(menu, "Copy to the other of A and B", copy_side, "Shift+T")
