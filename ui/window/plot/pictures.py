"""Plots as pictures."""

from pathlib import Path

from PyQt6.QtCore import QBuffer, QRectF
from PyQt6.QtGui import QImage, QPainter, QPixmap
from PyQt6.QtWidgets import QGraphicsItem

from ....app.system.whole_files import write_whole
from .chart import Chart

PNG_SCALE = 2


def png_bytes(picture: QPixmap | QImage) -> bytes:
    buffer = QBuffer()
    picture.save(buffer, "PNG")
    return buffer.data().data()


def export_chart(chart: Chart, path: Path) -> None:
    """SVG where the name says so, and otherwise PNG."""
    if path.suffix.lower() == ".svg":
        from PyQt6.QtSvg import QSvgGenerator

        buffer, generator = QBuffer(), QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # Tiny has no clipping
        generator.setOutputDevice(buffer)
        generator.setSize(chart.size())
        generator.setViewBox(chart.rect())
        generator.setTitle(chart.accessibleName())
        _paint(chart, QPainter(generator))
        write_whole(path, buffer.data().data())
    else:
        image = QImage(chart.size() * PNG_SCALE, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(PNG_SCALE)
        _paint(chart, QPainter(image))
        write_whole(path, png_bytes(image))


def _paint(chart: Chart, painter: QPainter) -> None:
    """Without the cached pictures, which would be blurred in a PNG and not vectors in an SVG."""
    scene, bounds = chart.scene(), QRectF(chart.rect())
    assert scene
    modes = {item: item.cacheMode() for item in scene.items()}
    for item in modes:
        item.setCacheMode(QGraphicsItem.CacheMode.NoCache)
    chart.draw_backdrop(painter)
    scene.render(painter, bounds, bounds)
    painter.end()
    for item, mode in modes.items():
        item.setCacheMode(mode)
