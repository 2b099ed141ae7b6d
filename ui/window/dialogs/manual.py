"""Shows the manual in a window of its own. It needs no browser and no network."""

import re
from collections.abc import Iterator
from typing import Any

from PyQt6.QtCore import QEvent, QSize, Qt, QUrl
from PyQt6.QtGui import QImage, QTextBlock, QTextCursor, QTextDocument, QTextFormat
from PyQt6.QtWidgets import QDialog, QTextBrowser, QWidget

from ....docs import FOLDER
from ..widgets.layout import button, column, row

CONTENTS = "index.md"
SIZE = QSize(860, 700)
PICTURE_WIDTH_PX = 780


def anchor_of(heading: str) -> str:
    """Return the anchor that a Markdown link uses to point to a heading."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


class Pages(QTextBrowser):
    """A viewer for the manual's Markdown pages."""

    def loadResource(self, type: int, name: QUrl) -> Any:
        """Load a page or a picture. Pictures are scaled down to the width of the text."""
        if type == QTextDocument.ResourceType.ImageResource.value:
            picture = QImage(str(FOLDER / "pictures" / name.fileName()))
            return picture.scaledToWidth(PICTURE_WIDTH_PX, Qt.TransformationMode.SmoothTransformation)
        return super().loadResource(type, name)

    def changeEvent(self, e: Any) -> None:
        """Reload the page when the theme changes, because Qt sets the colour of the links while it loads a page."""
        super().changeEvent(e)
        if e.type() == QEvent.Type.PaletteChange and not self.source().isEmpty():
            self.reload()

    def doSetSource(self, name: QUrl, type: Any = None) -> None:
        """Open a page, and scroll to the heading that the link names. Qt creates no anchors for Markdown headings."""
        super().doSetSource(name, QTextDocument.ResourceType.MarkdownResource)
        for block in self._blocks():
            self._space_out(block)
        headings = {anchor_of(block.text()): block for block in self._blocks() if block.blockFormat().headingLevel()}
        if name.fragment() in headings:
            # Scroll up from the end, so that the heading lands at the top of the view.
            self.moveCursor(QTextCursor.MoveOperation.End)
            self.setTextCursor(QTextCursor(headings[name.fragment()]))

    def _blocks(self) -> Iterator[QTextBlock]:
        """Yield the page's paragraphs, headings, list items, table cells and lines of code."""
        document: Any = self.document()
        return map(document.findBlockByNumber, range(document.blockCount()))

    def _space_out(self, block: QTextBlock) -> None:
        """Add space around a paragraph or a heading. Qt adds none when the font's size is given in pixels."""
        cursor, block_format = QTextCursor(block), block.blockFormat()
        if cursor.currentTable() or block_format.hasProperty(QTextFormat.Property.BlockCodeLanguage):
            return
        space_px = self.fontMetrics().height() / (4 if block.textList() else 2)
        block_format.setTopMargin(2 * space_px if block_format.headingLevel() else space_px)
        block_format.setBottomMargin(space_px)
        cursor.setBlockFormat(block_format)


class ManualDialog(QDialog):
    """The manual's window, which opens at the contents page as soon as it is created."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("lowcut manual")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.pages = Pages()
        self.pages.setAccessibleName("Manual")
        self.pages.setOpenExternalLinks(True)
        self.pages.setSource(QUrl.fromLocalFile(str(FOLDER / CONTENTS)))
        contents = button("Contents", "Go to the list of pages.", self.pages.home)
        back = button("Back", "Go to the previous page.", self.pages.backward)
        close = button("Close", "Close the manual.", self.close)
        for each in (contents, back, close):
            each.setAutoDefault(False)  # Enter must follow a link, and not press a button.
        layout = column(self.pages, row(contents, back, None, close))
        layout.setContentsMargins(12, 12, 12, 12)
        self.setLayout(layout)
        self.resize(SIZE.boundedTo(parent.size()))
        self.show()
