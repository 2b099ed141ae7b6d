"""Lays out a lesson as a PDF: a handout with every step, or a worksheet with only the questions."""

import contextlib
import gc
from dataclasses import replace
from typing import NamedTuple

from PyQt6.QtCore import QBuffer, QLocale, QMarginsF
from PyQt6.QtGui import QPageLayout, QPageSize, QPainter, QPdfWriter
from PyQt6.QtWidgets import QApplication

from ....app.errors import LowcutError
from ....app.host.offline import OfflineSound
from ....app.notices import Notices
from ....app.state.declarations import filter_of
from ....app.state.layers import Origin
from ....app.state.store import SAMPLE_RATE, Store
from ....app.state.view import HIDDEN_FILTER, LINE, ON_PAPER, View
from ....app.system.control_loop import ControlLoop
from ....app.teaching.attempts import Attempt, EarAttempt, PredictionAttempt
from ....app.teaching.givens import BLANK, blank_for, describe_givens, describe_tolerance
from ....app.teaching.lesson_files import built_in_lessons, check_askable
from ....app.teaching.player import LessonPlayer
from ....app.teaching.questions import Task
from ....app.teaching.steps import Lesson, Step
from ..state.theme import PAPER, Theme
from .pages import DOTS_PER_INCH, MARGIN_MM, SMALL_PX, TITLE_PX, Block, Pages
from .picture import StepPicture

WORKING_ROOM_PX = 190
BY_EAR = "This question needs sound, so answer it in lowcut."


class Sheet(NamedTuple):
    """A lesson to print, and the options for printing it.

    A handout has every step, and a worksheet has only the questions. A worksheet with answers is the teacher's key.
    """

    lesson: Lesson
    sample_rate: float  # for the steps that have no rate of their own
    with_answers: bool = False
    is_worksheet: bool = False

    @property
    def steps(self) -> tuple[Step, ...]:
        """The steps that are printed."""
        return self.lesson.homework if self.is_worksheet else self.lesson.steps

    def has_picture(self, step: Step) -> bool:
        """True if the step's picture may be printed.

        A student's worksheet has no picture of a filter that any of its questions hides. It also has none for a
        question that asks the student to set the filter.
        """
        if not self.is_worksheet or self.with_answers:
            return True

        def filter_in(step: Step) -> dict:
            return filter_of(step.values_at(self.sample_rate))

        hidden = [filter_in(each) for each in self.steps if each.question and each.question.hides]
        return not isinstance(step.question, Task) and filter_in(step) not in hidden


def _question(pages: Pages, sheet: Sheet, step: Step, attempt: Attempt, sample_rate: float) -> list[Block]:
    """Return the blocks that print a question: its givens, its choices or a blank, and its answer if wanted."""
    blocks = [pages.text(f"Question. {attempt.text}", is_bold=True)]
    if isinstance(attempt, EarAttempt):
        return [*blocks, pages.text(BY_EAR, colour="output")]
    givens = describe_givens(step, attempt.asked_filter, sample_rate)
    blocks.append(pages.text(f"{givens} {describe_tolerance(attempt.question)}"))
    choices = attempt.choices if isinstance(attempt, PredictionAttempt) else []
    if choices:
        boxes = (f"☐ {n}  {choice}".replace(" ", "\u00a0") for n, choice in enumerate(choices, 1))
        blocks.append(pages.text((" " * 8).join(boxes)))
    if sheet.with_answers:
        attempt.reveal()
        return [*blocks, pages.text(attempt.verdict, colour="output")]
    if sheet.is_worksheet:
        blocks.append(Block(WORKING_ROOM_PX // (2 if choices else 1), lambda _: None))
    return blocks if choices else [*blocks, pages.text("\n" + blank_for(attempt.question))]


def _add_step(pages: Pages, theme: Theme, sheet: Sheet, number: int, step: Step) -> None:
    """Add one lesson step to the handout: its text, its question and its picture.

    Each picture is simulated with a new `OfflineSound`, so that no audio from another step appears in it.
    """
    rate = step.rate_or(sheet.sample_rate)
    sound = OfflineSound(rate) if sheet.has_picture(step) else None
    store = sound.store if sound else Store(ControlLoop(Notices()), {SAMPLE_RATE: rate})
    view = sound.view if sound else View(store, {})
    view.update({ON_PAPER: True}, Origin.PROGRAM)
    lessons = LessonPlayer(store, view)
    lessons.start(Lesson(sheet.lesson.title, (replace(step, kept=()),)))
    blocks = [pages.text(f"{number}.  {lessons.text}")]
    if lessons.attempt:
        blocks += _question(pages, sheet, step, lessons.attempt, rate)
    if not sound:
        pages.add(blocks)
        return
    view.update({LINE: step.last_line, HIDDEN_FILTER: HIDDEN_FILTER.default}, Origin.LESSON)
    with contextlib.closing(StepPicture(theme, sound, lessons, step, pages.width_px)) as picture:
        if picture.height_px:
            blocks[1:1] = Block(picture.height_px, picture.paint), pages.text(picture.caption, SMALL_PX, "muted")
        pages.add(blocks)


def handout_pdf(application: QApplication, sheet: Sheet) -> bytes:
    """Return the content of the PDF file. Raise LowcutError if a question cannot be asked at its sample rate."""
    lesson = sheet.lesson
    if not sheet.steps:
        raise LowcutError(f"“{lesson.title}” has no question that can be answered on paper. Print a handout instead.")
    check_askable(lesson, sheet.sample_rate)
    gc.freeze()  # The collection after each step can then skip all the imported modules.
    theme = Theme(application)
    theme.use(PAPER, 1.0)
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    title = f"{lesson.title}, with answers" if sheet.with_answers else lesson.title
    is_letter = QLocale().territory() in (QLocale.Country.UnitedStates, QLocale.Country.Canada)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.Letter if is_letter else QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(*[MARGIN_MM] * 4), QPageLayout.Unit.Millimeter)
    writer.setResolution(DOTS_PER_INCH)
    writer.setTitle(title)
    writer.setCreator("lowcut")
    with QPainter(writer) as painter:
        pages = Pages(writer, painter, theme, title)
        if sheet.is_worksheet and not sheet.with_answers:
            heading = pages.text(f"\nName: {BLANK * 2}    Date: {BLANK}")
        else:
            heading = pages.text(_how_to_open(lesson), SMALL_PX, "muted")
        pages.add([pages.text(title, TITLE_PX, is_bold=True), heading])
        for number, step in enumerate(sheet.steps, 1):
            _add_step(pages, theme, sheet, number, step)
            gc.collect()  # The step's sound buffers are large, and are held by reference cycles.
    return buffer.data().data()


def _how_to_open(lesson: Lesson) -> str:
    """Return the sentence that tells the reader how to open this lesson in lowcut."""
    numbers = [number for number, each in enumerate(built_in_lessons(), 1) if each.path == lesson.path]
    where = f"lesson {numbers[0]} in lowcut's Lessons menu" if numbers else "the lesson's file in lowcut"
    return f"To hear the sounds, open {where}."
