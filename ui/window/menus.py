"""The menu bar."""

from PyQt6.QtWidgets import QApplication, QMainWindow, QMenu

from ...app.parameters import BYPASS, CUTOFF, LISTEN
from .actions import add_action, add_switch, submenu
from .context import Context
from .widgets import FINE_SEMITONES, Field

CUTOFF_KEYS = [
    ("Up a semitone", "Right", 1),
    ("Down a semitone", "Left", -1),
    ("Up a little", "Shift+Right", FINE_SEMITONES),
    ("Down a little", "Shift+Left", -FINE_SEMITONES),
    ("Up an octave", "PgUp", 12),
    ("Down an octave", "PgDown", -12),
]


def build_menus(window: QMainWindow, context: Context) -> None:
    bar = window.menuBar()
    assert bar
    add_action(submenu(bar, "&File"), "Quit", window.close, "Ctrl+Q")
    _fill_filter_menu(submenu(bar, "F&ilter"), context)
    _fill_audio_menu(submenu(bar, "&Audio"), context)


def _fill_filter_menu(menu: QMenu, context: Context) -> None:
    add_switch(menu, context, BYPASS, "B")
    moves = submenu(menu, "Move the cutoff")
    for text, key, semitones in CUTOFF_KEYS:
        add_action(moves, text, lambda by=semitones: context.store.transpose(CUTOFF, by), key, repeats=True)


def _fill_audio_menu(menu: QMenu, context: Context) -> None:
    def mute() -> None:
        context.store.set(LISTEN, False)
        if isinstance(field := QApplication.focusWidget(), Field):
            field.abandon()

    add_switch(menu, context, LISTEN, "L")
    add_action(menu, "Mute", mute, "Esc")
    menu.addSeparator()
    add_action(menu, "Rescan devices", context.engine.supervisor.rescan, "F5")
