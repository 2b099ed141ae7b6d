"""Draws the coloured areas under the input and output spectra.

The areas are kept in an image. When a curve moves, only the pixels between its old and new positions are changed.
Filling the whole areas again on every frame would take longer than painting everything else.
"""

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QSize
from PyQt6.QtGui import QBrush, QImage, QPainter

FORMAT = QImage.Format.Format_ARGB32_Premultiplied


def _pixels(image: QImage) -> NDArray[np.uint32]:
    """Return a flat NumPy view of the image's pixels. Writing to the view changes the image."""
    bits = image.bits()
    assert bits
    return np.frombuffer(bits.asarray(image.sizeInBytes()), np.uint32)  # pyright: ignore[reportCallIssue, reportArgumentType]


class Shading:
    """An image of the coloured areas under two curves, in device pixels.

    The brushes `upper` and `lower` fill the two areas. A brush's colour may vary from top to bottom, but not from left
    to right.
    """

    def __init__(self, size: QSize, upper: QBrush, lower: QBrush) -> None:
        self._width, self._height = size.width(), size.height()
        self.image, swatches = QImage(size, FORMAT), QImage(3, self._height, FORMAT)
        self.image.fill(0)
        swatches.fill(0)
        with QPainter(swatches) as painter:
            for column, brush in enumerate((upper, lower), 1):
                painter.fillRect(column, 0, 1, self._height, brush)
        self._pixels, self._colours = _pixels(self.image), _pixels(swatches).reshape(-1, 3).copy()
        self._columns = np.tile(np.arange(self._width), 2)
        self._edges = np.full((2, self._width), self._height)

    def set_curves(self, x: NDArray, upper_y: NDArray, lower_y: NDArray) -> None:
        """Update the image to follow two new curves.

        The area below `lower_y` is filled with the constructor's `lower` brush. The area between the curves is filled
        with its `upper` brush, but only where `upper_y` is above `lower_y`.
        """
        centres = self._columns[: self._width] + 0.5
        edges = np.array([np.interp(centres, x, y, self._height, self._height) for y in (upper_y, lower_y)])
        edges = (edges + 0.5).clip(0, self._height).astype(int)
        np.minimum(*edges, out=edges[0])
        starts, counts = np.minimum(edges, self._edges).ravel(), np.abs(edges - self._edges).ravel()
        ends = counts.cumsum()
        rows, columns = (starts + counts - ends).repeat(counts) + np.arange(ends[-1]), self._columns.repeat(counts)
        shades = (rows >= edges[0].take(columns)).astype(int) + (rows >= edges[1].take(columns))
        self._pixels[rows * self._width + columns] = self._colours.take(3 * rows + shades)
        self._edges = edges
