"""Typesets mathematical formulas: italic variables, subscripts, superscripts and stacked fractions.

Write a fraction as {above|below}, a subscript as _0 and a superscript as ^(−1). The numbers change on every move of
the slider, so this has to be far quicker than a TeX engine.
"""

import functools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from PyQt6.QtCore import QLineF, QPointF
from PyQt6.QtGui import QFont, QFontMetricsF, QPainter, QPen
from PyQt6.QtWidgets import QSizePolicy, QWidget

from ..state.theme import Theme

SERIF_FAMILIES = ["STIX Two Text", "Cambria", "Times New Roman", "DejaVu Serif", "Liberation Serif", "Noto Serif"]
_RUN = re.compile(r"_(?P<sub>\w)|\^\((?P<sup>[^)]*)\)|(?P<word>rad/s|[A-Za-z]{2,})|(?P<variable>[A-Za-zαωΩ])|.")
# Lines are typeset at this font size in pixels, and then scaled.
EM = 100
HEADING_EM, PLAIN_EM, FRACTION_EM = 1.35, 1.6, 2.75
MOST_LINE_SPACING = 1.3


class Line(NamedTuple):
    """One line of a `Sheet`: a formula or a heading."""

    text: str
    colour: str = "text"
    is_heading: bool = False  # A heading is drawn as plain text, not as a formula.
    numbers: str = ""  # Drawn after `text`, in the colour of the theory curve.

    @property
    def height(self) -> float:
        if self.is_heading:
            return EM * HEADING_EM
        has_fraction = "{" in self.text + self.numbers
        return EM * (FRACTION_EM if has_fraction else PLAIN_EM)


@functools.cache
def _font(is_small: bool, is_italic: bool, is_serif: bool = True) -> QFont:
    font = QFont(SERIF_FAMILIES) if is_serif else QFont()
    font.setStyleHint(QFont.StyleHint.Serif if is_serif else QFont.StyleHint.SansSerif)
    font.setStyleStrategy(QFont.StyleStrategy.ForceOutline)  # a bitmap font would not scale
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    font.setPixelSize(round(0.7 * EM) if is_small else EM)
    font.setItalic(is_italic)
    return font


def _runs(text: str) -> Iterator[tuple[str, QFont, float]]:
    """Split text into pieces of one font each. Yield each piece, its font, and its offset below the baseline."""
    for match in _RUN.finditer(text):
        font = _font(bool(match["sub"] or match["sup"]), bool(match["variable"]))
        if match["sub"]:
            yield match["sub"], font, 0.2 * EM
        elif match["sup"]:
            yield match["sup"], font, -0.4 * EM
        else:
            yield match[0], font, 0.0


@functools.lru_cache(maxsize=256)
def _width(text: str) -> float:
    return sum(QFontMetricsF(font).horizontalAdvance(run) for run, font, _ in _runs(text))


def _parts(text: str) -> list[tuple[list[str], float]]:
    """Split a formula into plain parts and fractions, and return each with its width.

    A plain part is a list of one string. A fraction is a list of two: the numerator and the denominator.
    """
    parts = [part.split("|") for part in re.split(r"[{}]", text) if part]
    return [(part, max(map(_width, part)) + (0.4 * EM if len(part) > 1 else 0)) for part in parts]


def _line_width(line: Line) -> float:
    if line.is_heading:
        return QFontMetricsF(_font(True, False, is_serif=False)).horizontalAdvance(line.text)
    return sum(width for _, width in _parts(f"{line.text} {line.numbers}".rstrip()))


def _draw_formula(painter: QPainter, formula: str, left: float, y: float) -> float:
    """Draw a formula that starts at `left` and is centred vertically on `y`. Return the x of its right end."""
    for part, width in _parts(formula):
        for text, baseline in zip(part, (-0.35 * EM, 1.05 * EM) if len(part) > 1 else (0.32 * EM,), strict=True):
            x = left + (width - _width(text)) / 2
            for run, font, drop in _runs(text):
                painter.setFont(font)
                painter.drawText(QPointF(x, y + baseline + drop), run)
                x += QFontMetricsF(font).horizontalAdvance(run)
        if len(part) > 1:
            painter.drawLine(QLineF(left + 0.08 * EM, y, left + width - 0.08 * EM, y))
        left += width
    return left


_SPOKEN = {
    r"\{(.*?)\|(.*?)\}": r"fraction \1 over \2,",
    r"│H│": "the magnitude of H",
    r"\^\(2\)": " squared",
    r"\^\((.*?)\)": r" to the \1",
    r"_(\w)": r" \1",
}


def in_words(formula: str) -> str:
    """Convert a formula's markup to words that a screen reader can speak."""
    for pattern, words in _SPOKEN.items():
        formula = re.sub(pattern, words, formula)
    return formula.strip(" ,")


class Sheet(QWidget):
    """A widget that draws lines of formulas, as large as its space allows."""

    def __init__(self, theme: Theme, name: str, margin_px: int = 14, largest_px: int = 44) -> None:
        super().__init__()
        self._theme, self._margin_px, self._largest_px = theme, margin_px, largest_px
        self.lines: Sequence[Line] = ()
        self._page: Sequence[Line] = ()
        self.setAccessibleName(name)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def set_lines(self, lines: Sequence[Line], still_to_come: Sequence[Line] = ()) -> None:
        """Show `lines`, and reserve space for `still_to_come`, so that nothing moves when those lines appear."""
        page = [*lines, *still_to_come]
        if (lines, page) != (self.lines, self._page):
            self.lines, self._page = lines, page
            self.setAccessibleDescription("\n".join(in_words(f"{line.text} {line.numbers}") for line in lines))
            self.update()

    def paintEvent(self, a0: Any) -> None:
        with QPainter(self) as painter:
            self.paint_for_export(painter)

    def paint_for_export(self, painter: QPainter) -> None:
        theme, margin_px = self._theme, self._theme.px(self._margin_px)
        painter.fillRect(self.rect(), theme.colour("window"))
        if not self.lines:
            return
        width, height = max(map(_line_width, self._page)), sum(line.height for line in self._page)
        fitting_px = EM * min((self.width() - 2 * margin_px) / width, self.height() / height)
        scale = max(1, min(int(fitting_px), theme.px(self._largest_px))) / EM
        spacing = min(self.height() / scale / height, MOST_LINE_SPACING)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(margin_px, (self.height() - scale * spacing * height) / 2)
        painter.scale(scale, scale)
        y, pen_width = 0.0, max(0.05 * EM, 1 / scale)
        for line in self.lines:
            middle, y = y + spacing * line.height / 2, y + spacing * line.height
            painter.setPen(QPen(theme.colour(line.colour), pen_width))
            if line.is_heading:
                painter.setFont(_font(True, False, is_serif=False))
                painter.drawText(QPointF(0, middle + 0.5 * EM), line.text)
            else:
                end = _draw_formula(painter, line.text + " ", 0, middle)
                painter.setPen(QPen(theme.colour("theory"), pen_width))
                _draw_formula(painter, line.numbers, end, middle)
