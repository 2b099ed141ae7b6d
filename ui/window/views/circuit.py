"""The RC circuit that has the present cutoff."""

from typing import Any

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPen
from PyQt6.QtWidgets import QWidget

from ....app.parameters.circuit_parts import format_part, read_capacitance_farad, read_resistance_ohm
from ....app.parameters.declarations import CUTOFF
from ....app.parameters.display import ANALOG
from ....app.parameters.quantities import format_hz, format_percent
from ....dsp.theory.circuit import Circuit, nearest_standard_parts, with_capacitor
from ..state.context import Context
from ..state.look import Look
from ..widgets.controls import Field, Toggle
from ..widgets.layout import button, captioned, column, plain_label, row, set_tip
from .formula import Line, Sheet

USUAL_CAPACITANCE_FARAD = 100e-9
DRAWING_SIZE = (190, 84)
WIRES = [(24, 20, 70, 20), (70, 7, 70, 33), (78, 7, 78, 33), (78, 20, 158, 20), (120, 20, 120, 32), (120, 62, 120, 72)]
GROUND = [(109, 72, 131, 72), (113, 76, 127, 76), (117, 80, 123, 80)]
LABELS = {"in": (8, 20), "out": (176, 20), "C": (74, 45), "R": (138, 47)}


class Schematic(QWidget):
    def __init__(self, look: Look) -> None:
        super().__init__()
        self._look = look
        self.setAccessibleName("A capacitor in series, then a resistor to ground")
        look.follow(self._resize)

    def _resize(self) -> None:
        self.setFixedSize(*map(self._look.px, DRAWING_SIZE))

    def paintEvent(self, a0: Any) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(self._look.scale, self._look.scale)
        painter.setPen(QPen(self._look.colour("text"), 1.5))
        for wire in WIRES + GROUND:
            painter.drawLine(QLineF(*wire))
        painter.drawRect(QRectF(114, 32, 12, 30))
        for x in (21, 161):
            painter.drawEllipse(QPointF(x, 20), 3, 3)
        font = self.font()
        font.setPixelSize(12)
        painter.setFont(font)
        for text, (x, y) in LABELS.items():
            painter.drawText(QRectF(x - 20, y - 10, 40, 20), Qt.AlignmentFlag.AlignCenter, text)


class CircuitView(QWidget):
    """When the cutoff moves, C stays and R follows, like a potentiometer."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._capacitance_farad = USUAL_CAPACITANCE_FARAD
        self.resistance = Field(
            context, 104, lambda: format_part(self._circuit().resistance_ohm, "Ω"), self._take_resistance
        )
        self.capacitance = Field(
            context, 104, lambda: format_part(self._capacitance_farad, "F"), self._take_capacitance
        )
        for field, name, examples in (
            (self.resistance, "Resistance", "4.7k or 4k7"),
            (self.capacitance, "Capacitance", "100n or 2.2u"),
        ):
            field.setAccessibleName(name)
            set_tip(field, f"{name}, such as {examples}.")
        self._formula = Sheet(context.look, "The cutoff of the circuit", margin_px=0, largest_px=22)
        self.standard = plain_label(wraps=True)
        self.use_standard = button("Use these", "Set the cutoff from the standard parts.", self._take_standard_parts)
        fields = row(captioned("R", self.resistance), captioned("C", self.capacitance), None)
        layout = column(
            row(Schematic(context.look), self._formula, spacing=14),
            fields,
            captioned("Nearest standard parts (E24 and E12), for first order", self.standard),
            row(self.use_standard, Toggle(context, ANALOG), None),
            None,
        )
        layout.setContentsMargins(14, 4, 10, 4)
        self.setLayout(layout)
        context.follow(self._show)

    def _circuit(self) -> Circuit:
        return with_capacitor(self._context.store[CUTOFF], self._capacitance_farad)

    def _take(self, circuit: Circuit) -> None:
        self._context.store.set(CUTOFF, circuit.cutoff_hz)
        self._capacitance_farad = circuit.capacitance_farad
        self.resistance.show_value()
        self.capacitance.show_value()

    def _take_resistance(self, text: str) -> None:
        self._take(self._circuit()._replace(resistance_ohm=read_resistance_ohm(text)))

    def _take_capacitance(self, text: str) -> None:
        self._take(self._circuit()._replace(capacitance_farad=read_capacitance_farad(text)))

    def _take_standard_parts(self) -> None:
        self._context.attempt(lambda: self._take(nearest_standard_parts(self._context.store[CUTOFF])))

    def _show(self) -> None:
        cutoff_hz = self._context.store[CUTOFF]
        parts = nearest_standard_parts(cutoff_hz)
        self._formula.set_lines([Line(f"f_c = {{1|2π R C}} = {format_hz(cutoff_hz)}")])
        self.standard.setText(
            f"{format_part(parts.resistance_ohm, 'Ω')} and {format_part(parts.capacitance_farad, 'F')} give "
            f"{format_hz(parts.cutoff_hz)} ({format_percent(parts.cutoff_hz / cutoff_hz - 1)})"
        )
