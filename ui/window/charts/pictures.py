"""Exports plots and equations as PNG or SVG pictures."""

from pathlib import Path

from PyQt6.QtCore import QBuffer, QPoint, QRect, QSize, Qt
from PyQt6.QtGui import QImage, QPaintDevice, QPainter, QPixmap, QRegion
from PyQt6.QtWidgets import QAbstractButton, QWidget

from ..state.theme import Theme

PNG_SCALE = 2
CAPTION_PX = 26


def png_bytes(picture: QPixmap | QImage) -> bytes:
    buffer = QBuffer()
    picture.save(buffer, "PNG")
    return buffer.data().data()


def paint_for_export(widget: QWidget, painter: QPainter) -> None:
    """Paint a widget and its children as vector graphics, leaving out the buttons."""
    if paint := getattr(widget, "paint_for_export", None):
        paint(painter)
    elif widget.layout() is None:
        widget.render(painter, QPoint(), QRegion(), QWidget.RenderFlag.DrawChildren)
    else:
        for child in widget.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly):
            if not (child.isHidden() or isinstance(child, QAbstractButton)):
                painter.save()
                painter.translate(child.pos())
                paint_for_export(child, painter)
                painter.restore()


def picture_bytes(theme: Theme, caption: str, widget: QWidget, path: Path) -> bytes:
    """Return the file content for a picture of `widget`, on white and with a caption below it.

    The format is SVG if `path` ends in .svg, and otherwise PNG. Nothing is written to `path`.
    """
    size = widget.size() + QSize(0, theme.px(CAPTION_PX))

    def paint(device: QPaintDevice) -> None:
        with theme.on_paper(), QPainter(device) as painter:
            painter.fillRect(QRect(QPoint(), size), theme.colour("window"))
            painter.setPen(theme.colour("muted"))
            painter.setFont(theme.font(11))
            bounds = QRect(theme.px(14), widget.height(), size.width(), theme.px(CAPTION_PX))
            painter.drawText(bounds, Qt.AlignmentFlag.AlignVCenter, caption)
            paint_for_export(widget, painter)

    if path.suffix.lower() == ".svg":
        from PyQt6.QtSvg import QSvgGenerator

        # Qt's default format, SVG Tiny, does not support clipping.
        buffer, generator = QBuffer(), QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
        generator.setOutputDevice(buffer)
        generator.setSize(size)
        generator.setViewBox(QRect(QPoint(), size))
        generator.setTitle(widget.accessibleName())
        paint(generator)
        return buffer.data().data()
    image = QImage(size * PNG_SCALE, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(PNG_SCALE)
    paint(image)
    return png_bytes(image)
