"""The Help menu."""

from PyQt6.QtWidgets import QApplication, QMainWindow, QMenu

from ....app.host.engine import Engine
from ..dialogs.manual import ManualDialog
from ..dialogs.prompts import TextDialog, show_about
from ..state.screen_reader import ScreenReader
from ..strips.readouts import Readouts
from ..widgets.menu_entries import add_action, list_keys, submenu


def fill_help_menu(menu: QMenu, window: QMainWindow, engine: Engine, reader: ScreenReader, readouts: Readouts) -> None:
    """Add the entries for the manual, the keys, reading aloud, Doctor and About to `menu`."""

    def show_doctor() -> None:
        from ....app.host.doctor import diagnose

        TextDialog(window, "Doctor", diagnose(f"Qt runs on “{QApplication.platformName()}”.", engine))

    def show_keys() -> None:
        TextDialog(window, "Keys", list_keys(window.menuBar()))

    add_action(menu, "Open the manual…", lambda: ManualDialog(window), "Shift+F1")
    add_action(menu, "List the keys…", show_keys, "F1")
    _fill_reading_menu(submenu(menu, "Read aloud"), window, reader, readouts)
    add_action(menu, "Doctor…", show_doctor)
    add_action(menu, "About lowcut…", lambda: show_about(window))


def _fill_reading_menu(menu: QMenu, window: QMainWindow, reader: ScreenReader, readouts: Readouts) -> None:
    """Fill the Read aloud submenu, which is visible only while a screen reader is running."""

    def notices() -> list[str]:
        return list(readouts.recent_notices) or ["No notices"]

    for text, read, key in (
        ("Read the settings", readouts.settings, "I"),
        ("Read the meters", readouts.peaks, "Shift+I"),
        ("Read the plot and the panel", readouts.plot, "O"),
        ("Read the lesson's step", lambda: readouts.lesson() or "No lesson is open", "F2"),
        ("Read the latest notice", lambda: notices()[0], "F3"),
    ):
        add_action(menu, text, lambda read=read: reader.say(read()), key)
    add_action(
        menu, "List the recent notices…", lambda: TextDialog(window, "Notices", "\n".join(notices())), "Shift+F3"
    )

    def show_if_reader_is_on() -> None:
        for action in filter(None, (menu.menuAction(), *menu.actions())):
            action.setVisible(reader.is_on)

    reader.switched.connect(show_if_reader_is_on)
    show_if_reader_is_on()
