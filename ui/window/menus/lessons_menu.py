"""The Lessons menu."""

from PyQt6.QtWidgets import QMenu, QWidget

from ....app.lessons.lesson_files import built_in_lessons, load_lesson
from ..dialogs.file_prompts import ask_to_open
from ..state.context import Context
from ..strips.lesson_strip import LessonStrip
from ..widgets.menu_entries import add_action, literal


def fill_lessons_menu(menu: QMenu, window: QWidget, context: Context, strip: LessonStrip) -> None:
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
