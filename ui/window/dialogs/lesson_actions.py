"""Opens lessons, saves them as PDF handouts, and chooses which filter is heard in a listening test.

In a listening test, the student tries to match a filter with a secret cutoff by ear.
"""

import subprocess
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from ....app.errors import LowcutError
from ....app.notices import Level
from ....app.state.quantities import shorten
from ....app.state.store import LESSON_RATE
from ....app.storage.presets import file_stem
from ....app.system.spawn import run_lowcut
from ....app.system.workers import Worker
from ....app.teaching.attempts import EarAttempt
from ....app.teaching.lesson_files import BUILT_IN_FOLDER, load_lesson
from ....app.teaching.player import LessonPlayer
from ....app.teaching.steps import Lesson
from ....dsp.theory.constants import USUAL_RATE_HZ
from ..state.responder import Responder
from ..state.values import WindowValues
from .file_prompts import ask_to_open, ask_to_save, show_folder_of


class LessonActions:
    """The lesson commands that the menus, the buttons and dropped files share."""

    def __init__(self, window: QWidget, values: WindowValues, responder: Responder, player: LessonPlayer) -> None:
        self._window, self._values, self._responder, self.player = window, values, responder, player

    def open(self, path: Path | None = None) -> None:
        """Start the lesson in `path`. If `path` is None, ask for a lesson file.

        The file is loaded in the background, because loading computes the answer to each question and can take seconds.
        """
        if path := path or self._ask_for_file():
            text = f"Checking the questions of “{shorten(path.name)}”…"
            self._responder.in_background("lesson", text, partial(load_lesson, path), self.player.start)

    def show_built_in_files(self) -> None:
        self._responder.attempt(lambda: show_folder_of(min(BUILT_IN_FOLDER.iterdir())))

    def hear(self, is_hidden: bool) -> None:
        """In a listening test, play the secret filter to be matched if `is_hidden`, and otherwise the user's filter."""
        if is_hidden and not self.player.may_hear_hidden():
            raise LowcutError(
                "Playing this listening test's hidden filter would change your recording. Stop recording first (R)."
            )
        if isinstance(attempt := self.player.attempt, EarAttempt):
            attempt.hear(is_hidden)

    def save_handout(self, lesson: Lesson | None, kind: str) -> None:
        """Save `lesson` as a PDF handout. If it is None, ask for a lesson file.

        `kind` is "answers" or "worksheet", as in the flags of `lowcut handout`, or "" for the plain handout.
        """
        then = partial(self._export_handout, kind=kind)
        if lesson:
            self._responder.attempt(partial(then, lesson))
        elif path := self._ask_for_file():
            self._responder.in_background("handout", "Reading the lesson…", partial(load_lesson, path), then)

    def _ask_for_file(self) -> Path | None:
        return ask_to_open(self._window, "Open a lesson", "Lessons (*.toml *.txt);;All files (*)")

    def _export_handout(self, lesson: Lesson, kind: str) -> None:
        """Ask where to save the handout, and create it in the background."""
        name = file_stem(lesson.title) + (f"-{kind}.pdf" if kind else ".pdf")
        if not (target := ask_to_save(self._window, "Save the handout", Path(name), {".pdf": "PDF"})):
            return
        # A running lesson step may have set its own sample rate, which the handout's other steps must not use.
        rate = USUAL_RATE_HZ if self._values[LESSON_RATE] else self._values.sample_rate
        arguments = ["handout", str(lesson.path), str(target.absolute()), "--rate", f"{rate:.10g}"]
        if kind:
            arguments.append(f"--{kind}")
        if target.exists():  # The user has already agreed to replace the file.
            arguments.append("--force")
        notices = self._responder.notices

        def make() -> None:
            """Create the PDF by running `lowcut handout`, and report the result in a notice.

            The command runs in another process, because it needs Qt widgets of its own to draw the figures.
            """
            try:
                run_lowcut(arguments)
                notices.post("handout", f"Saved “{target}”.")
            except subprocess.CalledProcessError as error:
                cause = error.stderr.strip().rpartition("\n")[2].removeprefix("lowcut: ")
                notices.post("handout", f"The handout was not saved. {cause}", Level.PROBLEM)

        notices.post("handout", "Making the handout…", needs_answer=True)
        Worker("the handout", notices).run(make)
