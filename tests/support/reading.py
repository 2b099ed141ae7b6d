"""Reads a chart from the screen's pixels as a student would, by its printed labels and their gridlines.

The reader asks the window only where the chart is. It knows nothing else but the font and the theme's colours.
"""

import functools
import itertools

import numpy as np
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QImage, QPainter, QPixmap
from scipy import ndimage, signal

GLYPHS = "0123456789.−k"
LINE_PX, BASELINE_PX, LEAD_PX, WIDEST_PX = 30, 22, 6, 110


class Unreadable(AssertionError):
    pass


def rgb(colour):
    return np.array(colour.getRgb()[:3])


def pixels_of(image):
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    content = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return content.reshape(image.height(), -1, 4)[:, :, :3]


def ink(pixels, paper):
    """Return how far each pixel's colour is from the background colour `paper`."""
    return np.abs(pixels.astype(int) - paper).mean(axis=2)


def runs(is_on, widest_gap):
    """Return the start and end of each run of true values. Gaps of up to `widest_gap` do not end a run."""
    places = np.flatnonzero(is_on)
    groups = np.split(places, np.flatnonzero(np.diff(places) > widest_gap + 1) + 1) if len(places) else []
    return [(group[0], group[-1] + 1) for group in groups]


class Typeface:
    """Reads a number by finding the text that, once printed, looks the same."""

    def __init__(self, theme):
        self._font, self._pen, self._paper = theme.font(11), theme.colour("muted"), theme.colour("window")
        self._printed = functools.cache(self._print)

    def _print(self, text, offset_px):
        picture = QPixmap(WIDEST_PX, LINE_PX)
        picture.fill(self._paper)
        with QPainter(picture) as painter:
            painter.setFont(self._font)
            painter.setPen(self._pen)
            painter.drawText(QPointF(LEAD_PX + offset_px, BASELINE_PX), text)
        return ink(pixels_of(picture.toImage()), rgb(self._paper)).astype(np.float32)

    def number(self, label):
        """Return the number that `label` shows, or None if it is not a number.

        `label` is a tightly cropped `ink` array.
        """
        if label.shape[0] > BASELINE_PX - 1 or label.shape[1] > WIDEST_PX - LEAD_PX:
            return None
        seen = np.zeros((LINE_PX, WIDEST_PX), np.float32)
        seen[BASELINE_PX - label.shape[0] : BASELINE_PX, LEAD_PX : LEAD_PX + label.shape[1]] = label

        def misfit(text, offset_px):
            return ((seen - self._printed(text, offset_px)) ** 2).sum() / (seen**2).sum()

        def completed(text, offset_px):
            longer = min((text + glyph for glyph in GLYPHS), key=lambda longer: misfit(longer, offset_px))
            is_better = misfit(longer, offset_px) < misfit(text, offset_px)
            return completed(longer, offset_px) if is_better else (misfit(text, offset_px), text)

        starts = sorted(itertools.product(GLYPHS, np.arange(-2.5, 1, 0.25)), key=lambda start: misfit(*start))
        error, text = min(completed(*start) for start in starts[:6])
        if error > 0.1:
            return None
        return float(text.replace("−", "-").replace("k", "e3"))


@functools.cache
def typeface(theme, _name, _scale):
    return Typeface(theme)


class Scale:
    """Converts between pixels and values on an axis.

    The axis labels must all lie on one linear or logarithmic scale.
    """

    def __init__(self, marks):
        if len(marks) < 2:
            raise Unreadable(f"too few labels: {marks}")
        self.places, self.values = map(np.array, zip(*marks, strict=True))
        if not (self._fits(is_log=False) or (self.values.min() > 0 and self._fits(is_log=True))):
            raise Unreadable(f"the labels lie on no scale: {marks}")

    def _fits(self, is_log):
        warped = np.log(self.values) if is_log else self.values
        self.is_log, self._line = is_log, np.polyfit(warped, self.places, 1)
        return np.abs(np.polyval(self._line, warped) - self.places).max() <= 1.3

    def place(self, value):
        return np.polyval(self._line, np.log(value) if self.is_log else value)

    def value(self, place):
        warped = (place - self._line[1]) / self._line[0]
        return np.exp(warped) if self.is_log else warped


class ChartPicture:
    """A screenshot of a chart, from which axes, curves and markers are read. Positions are pixels from its top left."""

    def __init__(self, pixels, theme, has_grid=True):
        self.pixels, self._theme, self._has_grid = pixels, theme, has_grid
        self._ink = ink(pixels, rgb(theme.colour("window")))
        self._typeface = typeface(theme, theme.name, theme.scale)
        is_plot = self._ink > 0
        rows, columns = runs(is_plot.mean(axis=1) > 0.55, 0), runs(is_plot.mean(axis=0) > 0.45, 0)
        if not (rows and columns):
            raise Unreadable("no plot")
        self.top, self.bottom = max(rows, key=np.ptp)
        self.left, self.right = max(columns, key=np.ptp)

    def _labels(self, rows, columns, is_across):
        strip = self._ink[rows, columns] if is_across else self._ink[rows, columns].T
        for start, end in runs(strip.max(axis=0) > 12, self._theme.px(5) if is_across else 0):
            near, far = np.flatnonzero(strip[:, start:end].max(axis=1) > 12)[[0, -1]]
            label = strip[near : far + 1, start:end]
            if (value := self._typeface.number(label if is_across else label.T)) is not None:
                yield (columns if is_across else rows).start + (start + end - 1) / 2, value

    def _on_gridlines(self, labels, is_across):
        if not self._has_grid:
            return Scale(list(labels))
        area = self.pixels[self.top : self.bottom, self.left : self.right].astype(int).sum(axis=2)
        area, origin = (area, self.left) if is_across else (area.T, self.top)
        padded = np.pad(area, ((0, 0), (1, 1)), mode="reflect")
        is_line = (np.minimum(np.abs(area - padded[:, :-2]), np.abs(area - padded[:, 2:])) > 3).mean(axis=0) > 0.4
        lines = origin + np.array([*np.flatnonzero(is_line), 0, len(is_line)])
        marks = [(lines[np.abs(lines - place).argmin()], place, value) for place, value in labels]
        if stray := [value for line, place, value in marks if abs(line - place) > 2.5]:
            raise Unreadable(f"no gridline at {stray}")
        return Scale([(line, value) for line, _, value in marks])

    @functools.cached_property
    def x(self):
        below = slice(self.bottom + 5, self.bottom + self._theme.px(24))
        return self._on_gridlines(self._labels(below, slice(0, None), True), True)

    def _beside(self, columns):
        return self._labels(slice(self.top - 5, self.bottom + 5), columns, False)

    @functools.cached_property
    def y(self):
        return self._on_gridlines(self._beside(slice(0, self.left - 2)), False)

    @functools.cached_property
    def right_y(self):
        return self._on_gridlines(self._beside(slice(self.right + 2, None)), False)

    def painted(self, colour):
        """Return a mask of the pixels in the plot area that have this colour of the theme."""
        is_near = ink(self.pixels, rgb(self._theme.colour(colour))) < 28
        is_inside = np.zeros_like(is_near)
        is_inside[self.top : self.bottom, self.left : self.right] = True
        return is_near & is_inside

    def markers(self):
        """Return the (x, y) centres of the ring-shaped markers, from left to right."""
        radius_px = self._theme.px(6)
        distance = np.hypot(*np.mgrid[-radius_px - 2 : radius_px + 3, -radius_px - 2 : radius_px + 3])
        ring = np.abs(distance - radius_px) < 0.7
        shape = ring / ring.sum() - (distance < radius_px - 3) / ring.sum()
        likeness = signal.fftconvolve(self.painted("theory"), shape, "same")
        groups, count = ndimage.label(likeness > 0.6)
        return sorted((x, y) for y, x in ndimage.center_of_mass(likeness, groups, range(1, count + 1)))

    def marks(self, colour):
        """Return the (y, x) centres of the separate shapes in this colour, from top to bottom."""
        groups, count = ndimage.label(ndimage.binary_dilation(self.painted(colour)))
        return sorted(ndimage.center_of_mass(groups > 0, groups, range(1, count + 1)))

    def curve(self, colour, x):
        """Return the y position of the curve of this colour in the pixel column `x`."""
        rows = np.flatnonzero(self.painted(colour)[:, round(x)])
        if not len(rows):
            raise Unreadable(f"no {colour} curve at {x}")
        return rows.mean()

    def peak(self, colour):
        """Return the (x, y) position of the highest point in this colour."""
        rows, columns = np.nonzero(self.painted(colour))
        if not len(rows):
            raise Unreadable(f"nothing is {colour}")
        return columns[rows <= rows.min() + 1].mean(), rows.min()
