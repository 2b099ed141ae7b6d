"""Plots and equations as pictures."""

from pathlib import Path
from typing import Any

from PyQt6.QtCore import QBuffer
from PyQt6.QtGui import QImage, QPaintDevice, QPainter, QPixmap
from PyQt6.QtWidgets import QWidget

PNG_SCALE = 2


def png_bytes(picture: QPixmap | QImage) -> bytes:
    buffer = QBuffer()
    picture.save(buffer, "PNG")
    return buffer.data().data()


def can_export(widget: QWidget | None) -> bool:
    return hasattr(widget, "paint_for_export")


def picture_bytes(widget: QWidget, path: Path) -> bytes:
    """SVG where the name says so, and otherwise PNG."""

    def paint(device: QPaintDevice) -> None:
        exportable: Any = widget
        with QPainter(device) as painter:
            exportable.paint_for_export(painter)

    if path.suffix.lower() == ".svg":
        from PyQt6.QtSvg import QSvgGenerator

        buffer, generator = QBuffer(), QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # Tiny has no clipping
        generator.setOutputDevice(buffer)
        generator.setSize(widget.size())
        generator.setViewBox(widget.rect())
        generator.setTitle(widget.accessibleName())
        paint(generator)
        return buffer.data().data()
    image = QImage(widget.size() * PNG_SCALE, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(PNG_SCALE)
    paint(image)
    return png_bytes(image)
