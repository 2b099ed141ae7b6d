"""The program's icon, in the format that a Windows shortcut needs."""

from PyQt6.QtCore import QBuffer, QSize
from PyQt6.QtGui import QImageReader

from ...assets import FOLDER


def windows_icon() -> bytes:
    reader, buffer = QImageReader(str(FOLDER / "icon.svg")), QBuffer()
    reader.setScaledSize(QSize(256, 256))
    reader.read().save(buffer, "ICO")
    return buffer.data().data()
