"""The Lessons menu."""

from PyQt6.QtWidgets import QMenu, QWidget

from ....app.lessons.lesson_files import built_in_lessons, load_lesson
from ..dialogs.file_prompts import ask_to_open
from ..state.context import Context
from ..widgets.menu_entries import add_action, literal, set_keys


def fill_lessons_menu(menu: QMenu, window: QWidget, context: Context) -> None:
    player = context.lessons

    def open_lesson() -> None:
        if path := ask_to_open(window, "Open a lesson", "Lessons (*.toml *.txt);;All files (*)"):
            player.start(load_lesson(path))

    for number, lesson in enumerate(built_in_lessons(), 1):
        add_action(menu, f"&{number}  {literal(lesson.title)}", lambda lesson=lesson: player.start(lesson))
    add_action(menu, "Open a lesson file…", context.guarded(open_lesson))
    menu.addSeparator()
    onward = add_action(menu, "Next step", player.go_on, "N")
    back = add_action(menu, "Previous step", lambda: player.move(-1), "Shift+N")
    add_action(menu, "Restore the step", lambda: player.move(0), "Ctrl+R")
    add_action(menu, "Leave the lesson", player.leave, "Ctrl+L")

    def borrow_page_keys() -> None:
        """In a lesson Page Down and Page Up turn the steps, since a presenter's remote sends those."""
        set_keys(onward, ["N", "PgDown"] if player.lesson else ["N"])
        set_keys(back, ["Shift+N", "PgUp"] if player.lesson else ["Shift+N"])

    context.follow(borrow_page_keys)
