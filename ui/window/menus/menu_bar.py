"""The menu bar. Every key in the window belongs to an entry here."""

from typing import TYPE_CHECKING

from PyQt6.QtGui import QKeySequence
from PyQt6.QtWidgets import QApplication, QMenu

from ....app.lessons.lesson_files import built_in_lessons, load_lesson
from ....app.parameters.declarations import BYPASS, CUTOFF, HIGH_CUT, LOOP, METHOD, ORDER, PLAY, REMOVED
from ....app.parameters.display import ANALOG, AXIS, FAMILY, FREEZE, MAGNIFY, MEASURE, PANEL, PEAK_HOLD, THEME
from ...session.cutoff_keys import CUTOFF_KEYS
from ..dialogs.file_prompts import ask_to_open
from ..dialogs.preset_actions import fill_preset_menu
from ..dialogs.prompts import TextDialog
from ..state.context import Context
from ..strips.transport_strip import open_file
from ..widgets.menu_entries import add_action, add_check, add_choice, add_switch, list_keys, literal, submenu
from .audio_menu import fill_audio_menu
from .file_menu import add_exports

if TYPE_CHECKING:
    from ..main_window import MainWindow

SKIP_S = 5
USUAL_HIGH_CUT_HZ = 8000.0


def build_menus(window: "MainWindow", context: Context) -> None:
    bar = window.menuBar()
    assert bar
    bar.setNativeMenuBar(False)  # macOS would move it off the window, and lose the header
    bar.setCornerWidget(window.header)
    _fill_file_menu(submenu(bar, "&File"), window, context)
    _fill_filter_menu(submenu(bar, "F&ilter"), window, context)
    fill_preset_menu(submenu(bar, "&Presets"), context, window.header.presets)
    fill_audio_menu(submenu(bar, "&Audio"), context)
    _fill_view_menu(submenu(bar, "&View"), window, context)
    _fill_lessons_menu(submenu(bar, "&Lessons"), window, context)
    _fill_help_menu(submenu(bar, "&Help"), window, context)


def _fill_file_menu(menu: QMenu, window: "MainWindow", context: Context) -> None:
    player, recording = context.engine.player, window.header.recording
    add_action(menu, "Open a sound file…", context.guarded(lambda: open_file(window, context)), "Ctrl+O")
    playing = submenu(menu, "Playing")
    add_switch(playing, context, PLAY, "K")
    add_switch(playing, context, LOOP)
    add_action(playing, f"Back {SKIP_S} seconds", lambda: player.seek(player.position_s - SKIP_S), "J")
    add_action(playing, f"On {SKIP_S} seconds", lambda: player.seek(player.position_s + SKIP_S), "Shift+J")
    menu.addSeparator()
    add_check(menu, "Record", lambda: context.engine.recorder.take is not None, context.guarded(recording.toggle), "R")
    add_check(menu, "Record the dry sound too", lambda: recording.with_dry, recording.toggle_dry)
    add_action(menu, "Choose where to record…", context.guarded(recording.choose_path))
    menu.addSeparator()
    add_exports(menu, window, context, window.plot, window.panel)
    menu.addSeparator()
    add_action(menu, "Quit", window.close, "Ctrl+Q")


def _fill_filter_menu(menu: QMenu, window: "MainWindow", context: Context) -> None:
    last_high_cut_hz = None

    def toggle_high_cut() -> None:
        nonlocal last_high_cut_hz
        store, first_hz = context.store, min(USUAL_HIGH_CUT_HZ, context.store.rate_or_usual / 4)
        last_high_cut_hz = store[HIGH_CUT] or last_high_cut_hz or first_hz
        store.restore({HIGH_CUT: None if store[HIGH_CUT] else last_high_cut_hz})

    add_action(menu, "Undo", context.history.undo, "Ctrl+Z", repeats=True)
    redo = add_action(menu, "Redo", context.history.redo, "Ctrl+Shift+Z", repeats=True)
    redo.setShortcuts([redo.shortcut(), QKeySequence("Ctrl+Y")])
    menu.addSeparator()
    add_switch(menu, context, BYPASS, "B")
    add_switch(menu, context, REMOVED, "D")
    add_choice(menu, context, ORDER, next_key="S")
    add_choice(menu, context, METHOD, next_key="A")
    add_check(menu, HIGH_CUT.label, lambda: context.store[HIGH_CUT] is not None, toggle_high_cut, "H")
    add_action(menu, "Show these as controls", lambda: context.set(PANEL, "controls"))
    menu.addSeparator()
    add_action(menu, "Type the cutoff", window.deck.cutoff.setFocus, "C")
    moves = submenu(menu, "Move the cutoff")
    for key, (text, semitones) in CUTOFF_KEYS.items():
        add_action(moves, text, lambda by=semitones: context.store.transpose(CUTOFF, by), key, repeats=True)
    add_action(moves, "To a quarter of the rate", lambda: context.set(CUTOFF, context.store.rate_or_usual / 4))


def _fill_view_menu(menu: QMenu, window: "MainWindow", context: Context) -> None:
    add_choice(menu, context, PANEL, next_key="V")
    add_choice(menu, context, AXIS, next_key="X")
    menu.addSeparator()
    for switch, key in ((MEASURE, "M"), (MAGNIFY, "Z"), (FAMILY, ""), (ANALOG, ""), (PEAK_HOLD, "P"), (FREEZE, "F")):
        add_switch(menu, context, switch, key)
    readout = submenu(menu, "Readout")
    add_action(readout, "Move the readout up", lambda: window.plot.readout.step(1), "Ctrl+Right", repeats=True)
    add_action(readout, "Move the readout down", lambda: window.plot.readout.step(-1), "Ctrl+Left", repeats=True)
    add_action(readout, "Hide the readout", lambda: window.plot.readout.point_at(None), "Ctrl+Down")
    menu.addSeparator()
    add_choice(menu, context, THEME)
    add_check(menu, "Presentation mode", lambda: window.presentation.is_on, window.presentation.toggle, "F11")


def _fill_lessons_menu(menu: QMenu, window: "MainWindow", context: Context) -> None:
    strip = window.lesson

    def open_lesson() -> None:
        if path := ask_to_open(window, "Open a lesson", "Lessons (*.toml *.txt);;All files (*)"):
            strip.start(load_lesson(path))

    for number, lesson in enumerate(built_in_lessons(), 1):
        add_action(menu, f"&{number}  {literal(lesson.title)}", lambda lesson=lesson: strip.start(lesson))
    add_action(menu, "Open a lesson file…", context.guarded(open_lesson))
    menu.addSeparator()
    add_action(menu, "Next step", lambda: strip.go(1), "N")
    add_action(menu, "Previous step", lambda: strip.go(-1), "Shift+N")
    add_action(menu, "Leave the lesson", strip.leave, "Ctrl+L")


def _fill_help_menu(menu: QMenu, window: "MainWindow", context: Context) -> None:
    def show_doctor() -> None:
        from ....app.reports.doctor import diagnose

        TextDialog(window, "Doctor", diagnose(f"Qt runs on “{QApplication.platformName()}”.", context.engine))

    def show_keys() -> None:
        TextDialog(window, "Keys", list_keys(window.menuBar()))

    add_action(menu, "List the keys…", show_keys, "F1")
    add_action(menu, "Doctor…", show_doctor)
