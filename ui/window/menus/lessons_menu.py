"""The Lessons menu."""

from functools import partial

from PyQt6.QtWidgets import QMenu

from ....app.teaching.lesson_files import built_in_lessons
from ....app.teaching.question_files import MOST_CHOICES
from ..dialogs.lesson_actions import LessonActions
from ..state.values import LESSON, WindowValues
from ..strips.question_box import QuestionBox
from ..widgets.menu_entries import add_action, literal, set_keys, submenu


def fill_lessons_menu(menu: QMenu, values: WindowValues, lessons: LessonActions, question: QuestionBox) -> None:
    """Add the entries that start a lesson, save its handout and move through its steps to `menu`."""
    player = lessons.player
    titled = {f"&{number}  {literal(lesson.title)}": lesson for number, lesson in enumerate(built_in_lessons(), 1)}
    for title, lesson in titled.items():
        add_action(menu, title, partial(player.start, lesson))
    add_action(menu, "Open a lesson file…", lessons.open)
    add_action(menu, "Show the built-in lessons' files", lessons.show_built_in_files)
    for heading, kind in (("Handout as PDF", ""), ("Handout with answers", "answers"), ("Worksheet", "worksheet")):
        handouts = submenu(menu, heading)
        for title, lesson in titled.items():
            if kind != "worksheet" or lesson.homework:
                add_action(handouts, f"{title}…", partial(lessons.save_handout, lesson, kind))
        opened = add_action(handouts, "The open lesson…", lambda kind=kind: lessons.save_handout(player.lesson, kind))
        handouts.aboutToShow.connect(lambda entry=opened: entry.setEnabled(player.lesson is not None))
        add_action(handouts, "From a lesson file…", partial(lessons.save_handout, None, kind))
    menu.addSeparator()
    onward = add_action(menu, "Next step", partial(question.advance, is_by_key=True), "N")
    back = add_action(menu, "Previous step", partial(player.go_back, is_by_key=True), "Shift+N")
    answers = submenu(menu, "Answer")
    add_action(answers, "Type or check the answer", question.answer, "Q")
    for index in range(MOST_CHOICES):
        add_action(answers, f"Choose answer {index + 1}", partial(question.choose, index), str(index + 1))
    restore = add_action(menu, "Restore the step", player.restore, "Ctrl+R")
    leave = add_action(menu, "Leave the lesson", player.leave, "Ctrl+L")
    keep = add_action(menu, "Keep the filter from the lesson", player.keep_found_filter)
    keep.setVisible(False)
    menu.aboutToShow.connect(lambda: keep.setVisible(player.found_filter is not None))

    def follow_lesson() -> None:
        """Enable the menu entries that control a lesson, such as "Next step", only while a lesson is open.

        In a lesson, Page Down and Page Up also go to the next and previous step, because a presentation clicker sends
        those keys.
        """
        set_keys(onward, ["N", "PgDown"] if player.lesson else ["N"])
        set_keys(back, ["Shift+N", "PgUp"] if player.lesson else ["Shift+N"])
        for entry in (onward, back, answers, restore, leave):
            entry.setEnabled(player.lesson is not None)

    values.follow(follow_lesson, LESSON)
