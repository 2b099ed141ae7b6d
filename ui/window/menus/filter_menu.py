"""The Filter and Presets menus."""

from PyQt6.QtWidgets import QMenu, QWidget

from ....app.state.declarations import BYPASS, CUTOFF, HIGH_CUT, MATCH_LEVEL, METHOD, ORDER, REMOVED
from ....app.state.view import PANEL
from ...session.cutoff_keys import CUTOFF_KEYS
from ..dialogs.lesson_actions import switch_filter
from ..dialogs.preset_actions import PresetActions
from ..state.context import Context
from ..widgets.menu_entries import add_action, add_check, add_choice, add_options, add_switch, set_keys, submenu

USUAL_HIGH_CUT_HZ = 8000.0


def fill_filter_menu(menu: QMenu, context: Context, cutoff_field: QWidget) -> None:
    last_high_cut_hz = None

    def toggle_high_cut() -> None:
        nonlocal last_high_cut_hz
        store, first_hz = context.store, min(USUAL_HIGH_CUT_HZ, context.store.rate_or_usual / 4)
        last_high_cut_hz = store[HIGH_CUT] or last_high_cut_hz or first_hz
        store.restore({HIGH_CUT: None if store[HIGH_CUT] else last_high_cut_hz})

    def toggle_suggest() -> None:
        if context.engine.suggester.is_busy:
            context.reader.say("Suggest stopped")
        context.engine.suggester.toggle()

    add_action(menu, "Undo", context.history.undo, "Ctrl+Z", repeats=True)
    set_keys(add_action(menu, "Redo", context.history.redo, "Ctrl+Shift+Z", repeats=True), ["Ctrl+Shift+Z", "Ctrl+Y"])
    menu.addSeparator()
    add_action(menu, "Suggest a cutoff", toggle_suggest, "G")
    add_action(menu, "Accept the suggestion", context.engine.suggester.accept, "Shift+G")
    menu.addSeparator()
    add_switch(menu, context, BYPASS, "B")
    add_switch(menu, context, MATCH_LEVEL, "Shift+B")
    add_switch(menu, context, REMOVED, "D")
    add_choice(menu, context, ORDER, next_key="S")
    method_steps = add_choice(menu, context, METHOD, next_key="A")
    add_check(menu, HIGH_CUT.label, lambda: context.store[HIGH_CUT] is not None, toggle_high_cut, "H")
    menu.addSeparator()
    add_action(menu, "Type the cutoff", cutoff_field.setFocus, "C")
    moves = submenu(menu, "Move the cutoff")
    actions = {
        key: add_action(moves, text, lambda by=semitones: context.store.transpose(CUTOFF, by), key, repeats=True)
        for key, (text, semitones) in CUTOFF_KEYS.items()
    }
    add_action(moves, "To a quarter of the rate", lambda: context.set(CUTOFF, context.store.rate_or_usual / 4))

    def follow_lesson() -> None:
        """A lesson takes the page keys. Outside one, no single key swaps the exact filter for an approximation."""
        is_comparing = context.lessons.lesson or context.store[METHOD] != "exact" or context.store[PANEL] == "errors"
        for action, key in zip(method_steps, ("A", "Shift+A"), strict=True):
            set_keys(action, [key] if is_comparing else [])
        for key in ("PgUp", "PgDown"):
            set_keys(actions[key], [f"Shift+{key}"] if context.lessons.lesson else [key, f"Shift+{key}"])

    context.follow(follow_lesson)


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
