"""The Lessons menu."""

from functools import partial

from PyQt6.QtWidgets import QMenu, QWidget

from ....app.teaching.lesson_files import built_in_lessons
from ....app.teaching.question_files import MOST_CHOICES
from ..dialogs.lesson_actions import ask_for_lesson, save_handout
from ..state.context import Context
from ..strips.question_box import QuestionBox
from ..widgets.menu_entries import add_action, literal, set_keys, submenu


def fill_lessons_menu(menu: QMenu, window: QWidget, context: Context, question: QuestionBox) -> None:
    player = context.lessons

    def open_lesson() -> None:
        if lesson := ask_for_lesson(window):
            player.start(lesson)

    for number, lesson in enumerate(built_in_lessons(), 1):
        add_action(menu, f"&{number}  {literal(lesson.title)}", partial(player.start, lesson))
    add_action(menu, "Open a lesson file…", context.guarded(open_lesson))
    for title, with_answers in (("Handout as PDF", False), ("Handout with answers", True)):
        handouts = submenu(menu, title)
        lessons = {f"&{number}  {literal(each.title)}…": each for number, each in enumerate(built_in_lessons(), 1)}
        for text, lesson in {**lessons, "From a lesson file…": None}.items():
            add_action(handouts, text, context.guarded(partial(save_handout, window, context, lesson, with_answers)))
    menu.addSeparator()
    onward = add_action(menu, "Next step", question.go_on, "N")
    back = add_action(menu, "Previous step", player.go_back, "Shift+N")
    answers = submenu(menu, "Answer")
    add_action(answers, "Type or check the answer", question.answer, "Q")
    for index in range(MOST_CHOICES):
        add_action(answers, f"Choose answer {index + 1}", partial(question.choose, index), str(index + 1))
    restore = add_action(menu, "Restore the step", player.restore, "Ctrl+R")
    leave = add_action(menu, "Leave the lesson", player.leave, "Ctrl+L")

    def follow_lesson() -> None:
        """In a lesson Page Down and Page Up turn the steps, since a presenter's remote sends those."""
        set_keys(onward, ["N", "PgDown"] if player.lesson else ["N"])
        set_keys(back, ["Shift+N", "PgUp"] if player.lesson else ["Shift+N"])
        for entry in (onward, back, answers, restore, leave):
            entry.setEnabled(player.lesson is not None)

    context.follow(follow_lesson)
