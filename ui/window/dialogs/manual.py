"""Shows the manual in a window of its own. It needs no browser and no network."""

import re
from typing import Any

from PyQt6.QtCore import QSize, Qt, QUrl
from PyQt6.QtGui import QImage, QTextCursor, QTextDocument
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

    def doSetSource(self, name: QUrl, type: Any = None) -> None:
        """Open a page, and scroll to the heading that the link names. Qt creates no anchors for Markdown headings."""
        super().doSetSource(name, QTextDocument.ResourceType.MarkdownResource)
        document: Any = self.document()
        block = document.begin()
        while name.hasFragment() and block.isValid():
            if block.blockFormat().headingLevel() and anchor_of(block.text()) == name.fragment():
                # Scroll up from the end, so that the heading lands at the top of the view.
                self.moveCursor(QTextCursor.MoveOperation.End)
                self.setTextCursor(QTextCursor(block))
                return
            block = block.next()


class ManualDialog(QDialog):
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
