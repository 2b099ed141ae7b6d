"""Answering by ear, and opening and printing lessons."""

import subprocess
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from ....app.errors import LowcutError
from ....app.notices import Level
from ....app.state.view import HIDDEN
from ....app.storage.presets import file_stem
from ....app.system.spawn import run_lowcut
from ....app.system.workers import Worker
from ....app.teaching.attempts import EarAttempt
from ....app.teaching.lesson_files import load_lesson
from ....app.teaching.steps import Lesson
from ..state.context import Context
from .file_prompts import ask_to_open, ask_to_save


def ask_for_lesson(parent: QWidget) -> Lesson | None:
    path = ask_to_open(parent, "Open a lesson", "Lessons (*.toml *.txt);;All files (*)")
    return load_lesson(path) if path else None


def hear(context: Context, is_hidden: bool) -> None:
    if is_hidden and not context.lessons.may_hear_hidden():
        raise LowcutError("The hidden filter would go into your take. Stop recording first (R).")
    if isinstance(attempt := context.lessons.attempt, EarAttempt):
        attempt.hear(is_hidden)


def switch_filter(context: Context) -> None:
    """Between the hidden filter and the user's while there is one, and otherwise between A and B."""
    if context.store[HIDDEN].cutoff_hz:
        hear(context, not context.store[HIDDEN].is_heard)
    else:
        context.history.switch_side()


def save_handout(parent: QWidget, context: Context, lesson: Lesson | None, with_answers: bool) -> None:
    """In another process, since it draws the figures in a window of its own."""
    if not (lesson := lesson or ask_for_lesson(parent)):
        return
    name = Path(f"{file_stem(lesson.title)}{'-answers' * with_answers}.pdf")
    if not (target := ask_to_save(parent, "Save the handout", name, {".pdf": "PDF"})):
        return
    notices, rate = context.engine.notices, f"{context.store.rate_or_usual:.10g}"
    arguments = ["handout", str(lesson.path), str(target.absolute()), "--rate", rate, *["--answers"] * with_answers]
    if target.exists():  # the dialog has asked
        arguments.append("--force")

    def make() -> None:
        try:
            run_lowcut(arguments)
            notices.post("handout", f"Saved “{target}”.")
        except subprocess.CalledProcessError as error:
            cause = error.stderr.strip().rpartition("\n")[2].removeprefix("lowcut: ")
            notices.post("handout", f"The handout was not saved. {cause}", Level.PROBLEM)

    notices.post("handout", "Making the handout…", needs_answer=True)
    Worker("the handout", notices).run(make)
