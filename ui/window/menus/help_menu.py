"""The Help menu."""

from PyQt6.QtWidgets import QApplication, QMainWindow, QMenu

from ..dialogs.prompts import TextDialog, show_about
from ..state.context import Context
from ..widgets.menu_entries import add_action, list_keys


def fill_help_menu(menu: QMenu, window: QMainWindow, context: Context) -> None:
    def show_doctor() -> None:
        from ....app.reports.doctor import diagnose

        TextDialog(window, "Doctor", diagnose(f"Qt runs on “{QApplication.platformName()}”.", context.engine))

    def show_keys() -> None:
        TextDialog(window, "Keys", list_keys(window.menuBar()))

    add_action(menu, "List the keys…", show_keys, "F1")
    add_action(menu, "Doctor…", show_doctor)
    add_action(menu, "About lowcut…", lambda: show_about(window))
