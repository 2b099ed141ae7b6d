"""Places paragraphs and pictures on the pages of a PDF."""

from collections.abc import Callable
from typing import NamedTuple

from PyQt6.QtGui import QPainter, QPdfWriter, QTextDocument
from PyQt6.QtWidgets import QApplication

from ....app.teaching.texts import as_html
from ..state.theme import Theme
from ..widgets.layout import with_unbroken_figures

# One pixel of a chart becomes one dot of the page, because the charts draw their lines in device units.
DOTS_PER_INCH, MARGIN_MM = 130, 15
TEXT_PX, SMALL_PX, TITLE_PX, GAP_PX, FOOTER_PX = 17, 13, 30, 8, 30


class Block(NamedTuple):
    """A paragraph or a picture of the handout: its height, and a function that paints it."""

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
        document = QTextDocument()
        document.setDefaultFont(font)
        document.setDocumentMargin(0)
        style = f"color: {self._theme.colour(colour).name()}; white-space: pre-wrap"
        document.setHtml(f'<div style="{style}">{as_html(with_unbroken_figures(words))}</div>')
        document.setTextWidth(self.width_px)
        return Block(round(document.size().height()), document.drawContents)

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
