"""Sets a line of mathematics: italic variables, subscripts, superscripts and stacked fractions.

Write a fraction as {above|below}, a subscript as _0 and a superscript as ^(−1). The numbers change on every move of
the slider, so this has to be far quicker than a TeX engine.
"""

import re
from collections.abc import Iterator
from typing import Any

from PyQt6.QtCore import QLineF, QPointF, QSize
from PyQt6.QtGui import QFont, QFontMetricsF, QPainter
from PyQt6.QtWidgets import QSizePolicy, QWidget

from ..state.look import Look

SERIF_FAMILIES = ["STIX Two Text", "Cambria", "Times New Roman", "DejaVu Serif"]
_RUN = re.compile(r"_(?P<sub>\w)|\^\((?P<sup>[^)]*)\)|(?P<word>[A-Za-z]{2,})|(?P<variable>[A-Za-zαω])|.")


class Formula(QWidget):
    """It shrinks to fit its width."""

    def __init__(self, look: Look, colour: str = "text", size_px: int = 16) -> None:
        super().__init__()
        self._look, self._colour, self._size_px = look, colour, size_px
        self.text = ""
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        look.changed.connect(self._restyle)

    def _restyle(self) -> None:
        self.updateGeometry()

    def set_text(self, text: str) -> None:
        if text != self.text:
            self.text = text
            self.setAccessibleName(re.sub(r"\{(.*?)\|(.*?)\}", r"(\1)/(\2)", text))
            self.updateGeometry()
            self.update()

    def sizeHint(self) -> QSize:
        return QSize(10, self._look.px(self._size_px * (2.9 if "{" in self.text else 1.6)))

    def _runs(self, text: str) -> Iterator[tuple[str, QFont, float]]:
        """Each with its font, and its drop below the baseline."""
        size = self._look.px(self._size_px)
        for match in _RUN.finditer(text):
            font = QFont(SERIF_FAMILIES)
            font.setStyleHint(QFont.StyleHint.Serif)
            font.setPixelSize(round(0.7 * size) if match["sub"] or match["sup"] else size)
            font.setItalic(bool(match["variable"]))
            yield (
                match["sub"] or match["sup"] or match[0],
                font,
                size * (0.2 if match["sub"] else -0.4 if match["sup"] else 0),
            )

    def _width(self, text: str) -> float:
        return sum(QFontMetricsF(font).horizontalAdvance(run) for run, font, _ in self._runs(text))

    def _write(self, painter: QPainter, text: str, x: float, baseline: float) -> None:
        for run, font, drop in self._runs(text):
            painter.setFont(font)
            painter.drawText(QPointF(x, baseline + drop), run)
            x += QFontMetricsF(font).horizontalAdvance(run)

    def paintEvent(self, a0: Any) -> None:
        size = self._look.px(self._size_px)
        parts = [part.split("|") for part in re.split(r"[{}]", self.text) if part]
        widths = [max(map(self._width, part)) + (0.4 * size if len(part) > 1 else 0) for part in parts]
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(self._look.colour(self._colour))
        painter.translate(0, self.height() / 2)
        fit = min(1, self.width() / (sum(widths) + 2))
        painter.scale(fit, fit)
        x = 0.0
        for part, width in zip(parts, widths, strict=True):
            baselines = (-0.35 * size, 1.05 * size) if len(part) > 1 else (0.32 * size,)
            for text, baseline in zip(part, baselines, strict=True):
                self._write(painter, text, x + (width - self._width(text)) / 2, baseline)
            if len(part) > 1:
                painter.drawLine(QLineF(x + 1, 0, x + width - 1, 0))
            x += width
