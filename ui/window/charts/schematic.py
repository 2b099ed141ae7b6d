"""Circuit diagrams of the RC high-pass filter, alone and wired to a sound card."""

from typing import Any, NamedTuple

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPen
from PyQt6.QtWidgets import QWidget

from ..state.theme import Theme

Point = tuple[float, float]
# Coordinates are relative to the point where the signal wire meets the capacitor's left plate.
CAPACITOR = [(0, -13, 0, 13), (8, -13, 8, 13)]
RESISTOR, RESISTOR_LEGS = QRectF(44, 12, 12, 30), [(50, 0, 50, 12), (50, 42, 50, 52)]
GROUND = [(39, 52, 61, 52), (43, 56, 57, 56), (47, 60, 53, 60)]
PART_LABELS = {"C": (4, 25), "R": (68, 27)}


class Plan(NamedTuple):
    """The layout of one circuit diagram: its size, wires, sockets and labels.

    The capacitor, resistor and ground symbol are not included, because they are the same in every diagram.
    """

    description: str
    size: tuple[int, int]
    origin: Point
    wires: list[tuple[float, float, float, float]]
    sockets: list[Point]
    joints: list[Point]
    labels: dict[str, Point]


PLAIN = Plan(
    "A capacitor in series, then a resistor to ground",
    (190, 84),
    (70, 20),
    [(-46, 0, 0, 0), (8, 0, 88, 0)],
    [(-49, 0), (91, 0)],
    [],
    {"in": (-62, 0), "out": (106, 0)},
)
WIRED = Plan(
    "The card's output goes to input 1 and to C. C goes on to input 2, and through R to ground",
    (300, 114),
    (112, 46),
    [(-54, 0, 0, 0), (8, 0, 114, 0), (-28, 0, -28, -34), (-28, -34, 114, -34), (50, 48, 114, 48)],
    [(-57, 0), (117, 0), (117, -34), (117, 48)],
    [(-28, 0), (50, 0), (50, 48)],
    {"output": (-85, 0), "input 1": (148, -34), "input 2": (148, 0), "ground": (148, 48)},
)


class Schematic(QWidget):
    """A widget that draws the circuit diagram that `plan` describes."""

    def __init__(self, theme: Theme, plan: Plan) -> None:
        super().__init__()
        self._theme, self._plan = theme, plan
        self.setAccessibleName(plan.description)
        theme.follow(self._resize)

    def _resize(self) -> None:
        self.setFixedSize(*map(self._theme.px, self._plan.size))

    def paintEvent(self, a0: Any) -> None:
        painter, plan = QPainter(self), self._plan
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(self._theme.scale, self._theme.scale)
        painter.translate(*plan.origin)
        painter.setPen(QPen(self._theme.colour("text"), 1.5))
        for wire in plan.wires + CAPACITOR + RESISTOR_LEGS + GROUND:
            painter.drawLine(QLineF(*wire))
        painter.drawRect(RESISTOR)
        for socket in plan.sockets:
            painter.drawEllipse(QPointF(*socket), 3, 3)
        painter.setBrush(self._theme.colour("text"))
        for joint in plan.joints:
            painter.drawEllipse(QPointF(*joint), 2, 2)
        font = self.font()
        font.setPixelSize(12)
        painter.setFont(font)
        for text, (x, y) in (plan.labels | PART_LABELS).items():
            painter.drawText(QRectF(x - 30, y - 10, 60, 20), Qt.AlignmentFlag.AlignCenter, text)
