"""Lays a lesson out as a PDF. The window's own plot and panel draw each figure, from the real callback's sound."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from PyQt6.QtCore import QBuffer, QLocale, QMarginsF, QRect, Qt
from PyQt6.QtGui import QFontMetrics, QPageLayout, QPageSize, QPainter, QPdfWriter
from PyQt6.QtWidgets import QApplication, QWidget

from ...app.host.offline import OfflineSound
from ...app.state.declarations import LISTEN, SOURCE
from ...app.state.layers import Origin
from ...app.state.view import COVERED, HIDDEN_FILTER, LINE, MEASURE, PANEL, Covered
from ...app.teaching.attempts import Attempt, CalculationAttempt, EarAttempt, PredictionAttempt
from ...app.teaching.derivations import DERIVATIONS
from ...app.teaching.lesson_files import built_in_lessons
from ...app.teaching.player import LessonPlayer
from ...app.teaching.steps import Lesson, Step
from .charts.pictures import paint_for_export
from .charts.side_panel import make_views
from .charts.spectrum_plot import SpectrumPlot
from .dialogs.circuit_actions import CircuitActions
from .state.frame_clock import FrameClock
from .state.live_analysis import LiveAnalysis
from .state.responder import Responder
from .state.theme import PAPER, Theme
from .state.values import WindowValues
from .widgets.layout import with_unbroken_figures

HEIGHT_PX, FORM_HEIGHT_PX, DERIVATION_LINE_PX, MOST_HEIGHT_PX = 270, 360, 82, 880
FRAME_S, SOUND_S, MEASURING_S, SPECTROGRAM_S = 1 / 30, 1.0, 3.0, 8.0
UNHEARD_KINDS = ("mic", "replay", "circuit", "simulation")


class Figure:
    """The picture of the step that the lesson is on, less what its question holds back."""

    def __init__(self, theme: Theme, sound: OfflineSound, lessons: LessonPlayer, step: Step, width_px: int) -> None:
        self._page = QWidget()  # which owns the clock
        clock = FrameClock(self._page)
        values = self._values = WindowValues(sound.store, sound.view, clock)
        analysis = LiveAnalysis(values, sound.shared, sound.measurement, sound.circuit_analyser, lambda: True)
        responder = Responder(sound.store.loop.notices, clock, confirm=lambda _: False)
        circuit = CircuitActions(values, responder, sound.circuit_analyser, choose_source=lambda _: False)
        views = make_views(values, theme, clock, responder, analysis, lessons, circuit)
        covered, name = values[COVERED], values[PANEL]
        has_view = name in views and covered < Covered.PANEL
        self.height_px = FORM_HEIGHT_PX if name == "bench" else HEIGHT_PX
        if has_view and name in DERIVATIONS:
            self.height_px = min(DERIVATION_LINE_PX * (step.last_line - step.values[LINE] + 1), MOST_HEIGHT_PX)
            self.height_px = max(self.height_px, HEIGHT_PX)
        self._parts: list[QWidget] = [SpectrumPlot(values, theme, clock, analysis)] if covered < Covered.PICTURE else []
        self._parts += [views[name]()] if has_view else []
        self._edges_px = [0, round(0.42 * width_px), width_px] if has_view else [0, width_px]
        for part, left, right in zip(self._parts, self._edges_px, self._edges_px[1:], strict=False):
            part.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
            part.setFixedSize(right - left, self.height_px)
            part.show()
        if self._parts:
            self._play(sound, clock, analysis)
        else:
            self.height_px = 0

    @property
    def caption(self) -> str:
        source, remark = self._values[SOURCE], getattr(self._parts[-1], "remark", None)
        return f"{SOURCE.format(source)} · {self._values.caption}. {remark.text if remark else ''}"

    def _play(self, sound: OfflineSound, clock: FrameClock, analysis: LiveAnalysis) -> None:
        values = self._values
        duration_s = SPECTROGRAM_S if values[PANEL] == "spectrogram" else MEASURING_S if values[MEASURE] else SOUND_S
        sound.start()
        for _ in range(round(duration_s / FRAME_S) if values[SOURCE].kind not in UNHEARD_KINDS else 0):
            sound.run(FRAME_S)
            analysis.analyse()
            analysis.measure()
        analysis.measure()
        analysis.analysed.emit()
        clock.refresh.emit()
        QApplication.processEvents()  # which lays the parts out

    def paint(self, painter: QPainter) -> None:
        for part, left in zip(self._parts, self._edges_px, strict=False):
            painter.save()
            painter.translate(left, 0)
            painter.setClipRect(QRect(0, 0, part.width(), part.height()))
            paint_for_export(part, painter)
            painter.restore()


# A pixel of the window's charts is a dot of the page, since they draw their lines in the device's own units.
DOTS_PER_INCH, MARGIN_MM = 130, 15
TEXT_PX, SMALL_PX, TITLE_PX, GAP_PX, FOOTER_PX = 17, 13, 30, 8, 30
BLANK = "_" * 24
WRAPPED = Qt.TextFlag.TextWordWrap


class Block(NamedTuple):
    height_px: int
    paint: Callable[[QPainter], None]


class Pages:
    def __init__(self, writer: QPdfWriter, painter: QPainter, theme: Theme, footer: str) -> None:
        self._writer, self._painter, self._theme, self._footer = writer, painter, theme, footer
        self.width_px, self._bottom_px = writer.width(), writer.height() - FOOTER_PX
        self._y = self._number = 0
        self._start_page()

    def text(self, words: str, size_px: int = TEXT_PX, colour: str = "text", is_bold: bool = False) -> Block:
        (font := QApplication.font()).setPixelSize(size_px)
        font.setBold(is_bold)
        words, space = with_unbroken_figures(words), QRect(0, 0, self.width_px, self._bottom_px)

        def paint(painter: QPainter) -> None:
            painter.setFont(font)
            painter.setPen(self._theme.colour(colour))
            painter.drawText(space, WRAPPED, words)

        return Block(QFontMetrics(font, self._writer).boundingRect(space, WRAPPED, words).height(), paint)

    def add(self, blocks: list[Block]) -> None:
        """Together on one page, unless they are more than a page."""
        height_px = sum(block.height_px + GAP_PX for block in blocks)
        if self._y + height_px > self._bottom_px >= height_px:
            self._turn()
        for block in blocks:
            if self._y + block.height_px > self._bottom_px:
                self._turn()
            self._paint(block, self._y)
            self._y += block.height_px + GAP_PX
        self._y += 2 * GAP_PX

    def _paint(self, block: Block, y: int) -> None:
        self._painter.save()
        self._painter.translate(0, y)
        block.paint(self._painter)
        self._painter.restore()

    def _turn(self) -> None:
        self._writer.newPage()
        self._start_page()

    def _start_page(self) -> None:
        self._y, self._number = 0, self._number + 1
        self._paint(self.text(f"{self._footer} · page {self._number}", SMALL_PX, "muted"), self._bottom_px + GAP_PX)


def _answer(attempt: Attempt) -> str:
    if isinstance(attempt, EarAttempt):
        return "Do this one in lowcut, which draws a new cutoff each time and checks your answer."
    attempt.reveal()
    return attempt.verdict


def _question(pages: Pages, attempt: Attempt, with_answers: bool) -> list[Block]:
    blocks = [pages.text(f"Question. {attempt.text}", is_bold=True)]
    if isinstance(attempt, PredictionAttempt) and attempt.choices:
        boxes = (f"☐ {n}  {choice}".replace(" ", "\u00a0") for n, choice in enumerate(attempt.choices, 1))
        blocks.append(pages.text((" " * 8).join(boxes)))
    elif not (with_answers or isinstance(attempt, EarAttempt)):
        blocks.append(pages.text(f"\n{BLANK} {attempt.unit if isinstance(attempt, CalculationAttempt) else ''}"))
    if with_answers or isinstance(attempt, EarAttempt):
        blocks.append(pages.text(_answer(attempt), colour="output"))
    return blocks


def _add_step(pages: Pages, theme: Theme, lesson: Lesson, index: int, sample_rate: float, with_answers: bool) -> None:
    """Add one step. It gets a sound of its own, so that nothing of another step is in its picture."""
    sound, step = OfflineSound(sample_rate), lesson.steps[index]
    lessons = LessonPlayer(sound.store, sound.view)
    lessons.start(Lesson(lesson.title, (replace(step, kept=()),)))
    text = step.text_at(sample_rate, {**sound.store.in_use, LISTEN: True})  # paper says nothing of muting
    blocks = [pages.text(f"{index + 1}.  {text}")]
    if lessons.attempt:
        blocks += _question(pages, lessons.attempt, with_answers)
    sound.view.update({LINE: step.last_line, HIDDEN_FILTER: HIDDEN_FILTER.default}, Origin.LESSON)
    if (figure := Figure(theme, sound, lessons, step, pages.width_px)).height_px:
        blocks += [Block(figure.height_px, figure.paint), pages.text(figure.caption, SMALL_PX, "muted")]
    pages.add(blocks)


def handout_pdf(application: QApplication, lesson: Lesson, sample_rate: float, with_answers: bool) -> bytes:
    (theme := Theme(application)).use(PAPER, 1.0)
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer, title = QPdfWriter(buffer), lesson.title + ", with answers" * with_answers
    is_letter = QLocale().territory() in (QLocale.Country.UnitedStates, QLocale.Country.Canada)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.Letter if is_letter else QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(*[MARGIN_MM] * 4), QPageLayout.Unit.Millimeter)
    writer.setResolution(DOTS_PER_INCH)
    writer.setTitle(title)
    writer.setCreator("lowcut")
    with QPainter(writer) as painter:
        pages = Pages(writer, painter, theme, title)
        pages.add([pages.text(title, TITLE_PX, is_bold=True), pages.text(_how_to_open(lesson), SMALL_PX, "muted")])
        for index in range(len(lesson.steps)):
            _add_step(pages, theme, lesson, index, sample_rate, with_answers)
    return buffer.data().data()


def _how_to_open(lesson: Lesson) -> str:
    numbers = [number for number, each in enumerate(built_in_lessons(), 1) if each.path == lesson.path]
    where = f"lesson {numbers[0]} in lowcut's Lessons menu" if numbers else "the lesson's file in lowcut"
    return f"To hear it, open {where}. The keys that are named here work there."
