"""Lays out a lesson as a PDF handout.

Each figure is drawn by the same plot and side panel widgets that the window uses. The sound that they show is processed
offline by the same audio callback that processes live sound.
"""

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

HEIGHT_PX, FORM_HEIGHT_PX, DERIVATION_LINE_PX, MAX_HEIGHT_PX = 270, 360, 82, 880
FRAME_S, SOUND_S, MEASURING_S, SPECTROGRAM_S = 1 / 30, 1.0, 3.0, 8.0
LIVE_ONLY_KINDS = ("mic", "replay", "circuit", "simulation")


class Figure:
    """The handout's picture for one lesson step: the plot and the side panel.

    A part is left out if the step's question hides it from the student.
    """

    def __init__(self, theme: Theme, sound: OfflineSound, lessons: LessonPlayer, step: Step, width_px: int) -> None:
        self._page = QWidget()  # This widget owns the clock.
        clock = FrameClock(self._page)
        values = self._values = WindowValues(sound.store, sound.view, clock)
        analysis = LiveAnalysis(values, sound.shared, sound.measurement, sound.circuit_analyser, lambda: True)
        responder = Responder(sound.store.loop.notices, clock, confirm=lambda _: False)
        circuit = CircuitActions(values, responder, sound.circuit_analyser, choose_source=lambda _: False)
        views = make_views(values, theme, clock, responder, analysis, lessons, circuit)
        covered = values[COVERED]
        name = values[PANEL]
        has_view = name in views and covered < Covered.PANEL
        self.height_px = FORM_HEIGHT_PX if name == "bench" else HEIGHT_PX
        if has_view and name in DERIVATIONS:
            self.height_px = min(DERIVATION_LINE_PX * (step.last_line - step.values[LINE] + 1), MAX_HEIGHT_PX)
            self.height_px = max(self.height_px, HEIGHT_PX)
        self._parts: list[QWidget] = []
        if covered < Covered.PICTURE:
            self._parts.append(SpectrumPlot(values, theme, clock, analysis))
        if has_view:
            self._parts.append(views[name]())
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
        source = self._values[SOURCE]
        remark = getattr(self._parts[-1], "remark", None)
        return f"{SOURCE.format(source)} · {self._values.caption}. {remark.text if remark else ''}"

    def _play(self, sound: OfflineSound, clock: FrameClock, analysis: LiveAnalysis) -> None:
        """Run the lesson step's sound through the filter, with no audio device, for long enough to fill the charts."""
        values = self._values
        if values[PANEL] == "spectrogram":
            duration_s = SPECTROGRAM_S
        elif values[MEASURE]:
            duration_s = MEASURING_S
        else:
            duration_s = SOUND_S
        sound.start()
        for _ in range(round(duration_s / FRAME_S) if values[SOURCE].kind not in LIVE_ONLY_KINDS else 0):
            sound.run(FRAME_S)
            analysis.analyse()
            analysis.measure()
        analysis.measure()
        analysis.analysed.emit()
        clock.refresh.emit()
        QApplication.processEvents()  # Let Qt lay out the parts.

    def paint(self, painter: QPainter) -> None:
        for part, left in zip(self._parts, self._edges_px, strict=False):
            painter.save()
            painter.translate(left, 0)
            painter.setClipRect(QRect(0, 0, part.width(), part.height()))
            paint_for_export(part, painter)
            painter.restore()


# One pixel of a chart becomes one dot of the page, because the charts draw their lines in device units.
DOTS_PER_INCH, MARGIN_MM = 130, 15
TEXT_PX, SMALL_PX, TITLE_PX, GAP_PX, FOOTER_PX = 17, 13, 30, 8, 30
BLANK = "_" * 24
WRAPPED = Qt.TextFlag.TextWordWrap


class Block(NamedTuple):
    """A paragraph or a figure of the handout: its height, and a function that paints it."""

    height_px: int
    paint: Callable[[QPainter], None]


class Pages:
    """Places blocks down the pages of a PDF, and starts a new page when one is full."""

    def __init__(self, writer: QPdfWriter, painter: QPainter, theme: Theme, footer: str) -> None:
        self._writer, self._painter, self._theme, self._footer = writer, painter, theme, footer
        self.width_px, self._bottom_px = writer.width(), writer.height() - FOOTER_PX
        self._y = self._number = 0
        self._start_page()

    def text(self, words: str, size_px: int = TEXT_PX, colour: str = "text", is_bold: bool = False) -> Block:
        """Return a block of wrapped text, ready to be passed to `add`."""
        font = QApplication.font()
        font.setPixelSize(size_px)
        font.setBold(is_bold)
        words = with_unbroken_figures(words)
        space = QRect(0, 0, self.width_px, self._bottom_px)

        def paint(painter: QPainter) -> None:
            painter.setFont(font)
            painter.setPen(self._theme.colour(colour))
            painter.drawText(space, WRAPPED, words)

        return Block(QFontMetrics(font, self._writer).boundingRect(space, WRAPPED, words).height(), paint)

    def add(self, blocks: list[Block]) -> None:
        """Paint a group of blocks. They are kept together on one page, unless they are taller than a page."""
        height_px = sum(block.height_px + GAP_PX for block in blocks)
        if self._y + height_px > self._bottom_px >= height_px:
            self._next_page()
        for block in blocks:
            if self._y + block.height_px > self._bottom_px:
                self._next_page()
            self._paint(block, self._y)
            self._y += block.height_px + GAP_PX
        self._y += 2 * GAP_PX

    def _paint(self, block: Block, y: int) -> None:
        self._painter.save()
        self._painter.translate(0, y)
        block.paint(self._painter)
        self._painter.restore()

    def _next_page(self) -> None:
        self._writer.newPage()
        self._start_page()

    def _start_page(self) -> None:
        self._y, self._number = 0, self._number + 1
        self._paint(self.text(f"{self._footer} · page {self._number}", SMALL_PX, "muted"), self._bottom_px + GAP_PX)


def _answer(attempt: Attempt) -> str:
    """Reveal the answer to a lesson's question, and return the text to print in the handout.

    A listening test picks a random cutoff each time, so its text tells the reader to answer in lowcut instead.
    """
    if isinstance(attempt, EarAttempt):
        return "Answer this question in lowcut. It picks a random cutoff each time and checks your answer."
    attempt.reveal()
    return attempt.verdict


def _question(pages: Pages, attempt: Attempt, with_answers: bool) -> list[Block]:
    """Return the blocks that print a question, with its choices or a blank line, and its answer if wanted."""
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
    """Add one lesson step to the handout: its text, its question and its figure.

    Each step is simulated with a new `OfflineSound`, so that no audio from another step appears in its figure.
    """
    sound = OfflineSound(sample_rate)
    step = lesson.steps[index]
    lessons = LessonPlayer(sound.store, sound.view)
    lessons.start(Lesson(lesson.title, (replace(step, kept=()),)))
    # Treat Listen as on, so that the printed text does not mention muting.
    text = step.text_at(sample_rate, {**sound.store.in_use, LISTEN: True})
    blocks = [pages.text(f"{index + 1}.  {text}")]
    if lessons.attempt:
        blocks += _question(pages, lessons.attempt, with_answers)
    sound.view.update({LINE: step.last_line, HIDDEN_FILTER: HIDDEN_FILTER.default}, Origin.LESSON)
    figure = Figure(theme, sound, lessons, step, pages.width_px)
    if figure.height_px:
        blocks += [Block(figure.height_px, figure.paint), pages.text(figure.caption, SMALL_PX, "muted")]
    pages.add(blocks)


def handout_pdf(application: QApplication, lesson: Lesson, sample_rate: float, with_answers: bool) -> bytes:
    """Return the content of a PDF file that shows every step of the lesson."""
    theme = Theme(application)
    theme.use(PAPER, 1.0)
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    title = f"{lesson.title}, with answers" if with_answers else lesson.title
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
    """Return the sentences that tell the reader how to open this lesson in lowcut."""
    numbers = [number for number, each in enumerate(built_in_lessons(), 1) if each.path == lesson.path]
    where = f"lesson {numbers[0]} in lowcut's Lessons menu" if numbers else "the lesson's file in lowcut"
    return f"To hear the sounds, open {where}. This handout names the keys to press in lowcut."
