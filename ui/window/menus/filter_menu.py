"""The Filter and Presets menus."""

from PyQt6.QtWidgets import QMenu, QWidget

from ....app.live.suggesting import Suggester
from ....app.state.declarations import BYPASS, CUTOFF, HIGH_CUT, MATCH_LEVEL, METHOD, ORDER, REMOVED
from ....app.state.store import SIDE
from ....app.state.undo import OTHER_SIDE, History
from ....app.state.view import HIDDEN_FILTER, PANEL
from ....app.storage.presets import Preset
from ...session.cutoff_keys import CUTOFF_KEYS
from ..dialogs.lesson_actions import LessonActions
from ..dialogs.preset_actions import PresetActions
from ..state.responder import Responder
from ..state.values import LESSON, WindowValues
from ..widgets.menu_entries import add_action, add_check, add_choice, add_options, add_switch, set_keys, submenu

USUAL_HIGH_CUT_HZ = 8000.0


def fill_filter_menu(
    menu: QMenu,
    values: WindowValues,
    responder: Responder,
    history: History,
    suggester: Suggester,
    cutoff_field: QWidget,
) -> None:
    """Add the entries for undo, Suggest, comparing by ear and the filter's settings to `menu`."""
    last_high_cut_hz = None

    def toggle_high_cut() -> None:
        nonlocal last_high_cut_hz
        first_hz = min(USUAL_HIGH_CUT_HZ, values.sample_rate / 4)
        last_high_cut_hz = values[HIGH_CUT] or last_high_cut_hz or first_hz
        values.update({HIGH_CUT: None if values[HIGH_CUT] else last_high_cut_hz})

    def toggle_suggest() -> None:
        if suggester.is_busy:
            responder.reader.say("Suggest stopped")
        suggester.toggle()

    add_action(menu, "Undo", history.undo, "Ctrl+Z", repeats=True)
    set_keys(add_action(menu, "Redo", history.redo, "Ctrl+Shift+Z", repeats=True), ["Ctrl+Shift+Z", "Ctrl+Y"])
    menu.addSeparator()
    add_action(menu, "Suggest a cutoff", toggle_suggest, "G")
    add_action(menu, "Accept the suggestion", suggester.accept, "Shift+G")
    menu.addSeparator()
    add_switch(menu, values, BYPASS, "B")
    add_switch(menu, values, MATCH_LEVEL, "Shift+B")
    add_switch(menu, values, REMOVED, "D")
    add_choice(menu, values, ORDER, next_key="S")
    method_steps = add_choice(menu, values, METHOD, next_key="A")
    add_check(menu, HIGH_CUT.label, lambda: values[HIGH_CUT] is not None, toggle_high_cut, "H")
    menu.addSeparator()
    add_action(menu, "Type the cutoff", cutoff_field.setFocus, "C")
    moves = submenu(menu, "Move the cutoff")
    actions = {
        key: add_action(moves, text, lambda by=semitones: values.transpose(CUTOFF, by), key, repeats=True)
        for key, (text, semitones) in CUTOFF_KEYS.items()
    }
    add_action(moves, "To a quarter of the rate", lambda: values.set(CUTOFF, values.sample_rate / 4))

    def follow_lesson() -> None:
        """Assign the keyboard shortcuts that depend on whether a lesson is open.

        In a lesson, Page Up and Page Down change the lesson step instead of the cutoff.

        The A key changes the method, which is the formula for the filter's coefficient. A stray key press must not
        replace the exact formula with an approximation. So A works only in a lesson, while the chart of the methods'
        errors is open, or while an approximation is already in use.
        """
        is_comparing = values.store.is_in_lesson or values[METHOD] != "exact" or values[PANEL] == "errors"
        for action, key in zip(method_steps, ("A", "Shift+A"), strict=True):
            set_keys(action, [key] if is_comparing else [])
        for key in ("PgUp", "PgDown"):
            set_keys(actions[key], [f"Shift+{key}"] if values.store.is_in_lesson else [key, f"Shift+{key}"])

    values.follow(follow_lesson, LESSON, METHOD, PANEL)


def fill_preset_menu(
    menu: QMenu,
    values: WindowValues,
    responder: Responder,
    history: History,
    presets: PresetActions,
    lessons: LessonActions,
) -> None:
    """Add the entries that manage presets and the filters A and B to `menu`."""

    def copy_side() -> None:
        history.copy_to_other_side()
        other = OTHER_SIDE[values[SIDE]]
        responder.notify(f"Copied {values[SIDE]} to {other}. To undo this, switch to {other} and choose Undo.")

    def switch_filter() -> None:
        """Switch between the two filter settings, A and B, that the user is comparing.

        In a lesson's listening test, switch between the user's filter and the secret filter to be matched instead.
        """
        if values[HIDDEN_FILTER].cutoff_hz:
            lessons.hear(not values[HIDDEN_FILTER].is_heard)
        else:
            history.switch_side()

    def load(preset: Preset) -> None:
        responder.attempt(lambda: presets.load(preset))

    add_options(menu, "Load", lambda: [(each, each.name) for each in presets.relist()], lambda: presets.current, load)
    add_action(menu, "Save a preset…", responder.guarded(presets.save), "Ctrl+S")
    add_action(menu, "Rename…", responder.guarded(presets.rename))
    add_action(menu, "Delete…", responder.guarded(presets.delete))
    menu.addSeparator()
    add_action(menu, "Import…", responder.guarded(presets.import_file))
    add_action(menu, "Export…", responder.guarded(presets.export))
    menu.addSeparator()
    add_action(menu, "Switch between A and B", responder.guarded(switch_filter), "T")
    copy = add_action(menu, "", copy_side, "Shift+T")
    values.follow(lambda: copy.setText(f"Copy {values[SIDE]} to {OTHER_SIDE[values[SIDE]]}"), SIDE)
    values.follow(lambda: copy.setEnabled(not values.store.is_in_lesson), LESSON)
