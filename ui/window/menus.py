"""The menu bar."""

from PyQt6.QtWidgets import QApplication, QMainWindow, QMenu

from ...app.parameters import BYPASS, CUTOFF
from ..keys import CUTOFF_KEYS
from .actions import add_action, add_switch, submenu
from .audio_menu import fill_audio_menu
from .context import Context
from .dialogs import TextDialog


def build_menus(window: QMainWindow, context: Context) -> None:
    bar = window.menuBar()
    assert bar
    add_action(submenu(bar, "&File"), "Quit", window.close, "Ctrl+Q")
    _fill_filter_menu(submenu(bar, "F&ilter"), context)
    fill_audio_menu(submenu(bar, "&Audio"), context)
    _fill_help_menu(submenu(bar, "&Help"), window, context)


def _fill_filter_menu(menu: QMenu, context: Context) -> None:
    add_switch(menu, context, BYPASS, "B")
    moves = submenu(menu, "Move the cutoff")
    for key, (text, semitones) in CUTOFF_KEYS.items():
        add_action(moves, text, lambda by=semitones: context.store.transpose(CUTOFF, by), key, repeats=True)


def _fill_help_menu(menu: QMenu, window: QMainWindow, context: Context) -> None:
    def show_doctor() -> None:
        from ...app.doctor import diagnose

        TextDialog(window, "Doctor", diagnose(f"Qt runs on “{QApplication.platformName()}”.", context.engine))

    add_action(menu, "Doctor…", show_doctor)
