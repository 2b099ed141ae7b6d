"""The side panel view of an RC circuit that has the current cutoff."""

from PyQt6.QtWidgets import QWidget

from ....app.state.declarations import CUTOFF
from ....app.state.quantities import format_hz, format_part, format_percent, read_capacitance_farad, read_resistance_ohm
from ....app.state.view import ANALOG
from ....dsp.theory.circuit import Circuit, nearest_standard_parts, with_capacitor
from ..state.responder import Responder
from ..state.theme import Theme
from ..state.values import WindowValues
from ..widgets.controls import Field, Toggle
from ..widgets.layout import button, captioned, column, plain_label, row, set_tip
from .formula import Line, Sheet
from .schematic import PLAIN, Schematic

USUAL_CAPACITANCE_FARAD = 100e-9


class CircuitView(QWidget):
    """Shows an RC high-pass circuit with the current cutoff, and lets the user edit R and C.

    When the cutoff changes, C stays fixed and R changes, like a potentiometer.
    """

    def __init__(self, values: WindowValues, theme: Theme, responder: Responder) -> None:
        super().__init__()
        self._values = values
        self._capacitance_farad = USUAL_CAPACITANCE_FARAD
        self.resistance = Field(
            theme, responder, 104, lambda: format_part(self._circuit().resistance_ohm, "Ω"), self._apply_resistance
        )
        self.capacitance = Field(
            theme, responder, 104, lambda: format_part(self._capacitance_farad, "F"), self._apply_capacitance
        )
        for field, name, examples in (
            (self.resistance, "Resistance", "4.7k or 4k7"),
            (self.capacitance, "Capacitance", "100n or 2.2u"),
        ):
            field.setAccessibleName(name)
            set_tip(field, f"{name}, such as {examples}.")
        self._formula = Sheet(theme, "The cutoff of the circuit", margin_px=0, largest_px=22)
        self.standard = plain_label(wraps=True)
        self.use_standard = button(
            "Use these",
            "Set the cutoff to that of the standard resistor and capacitor shown above.",
            responder.guarded(lambda: self._apply(self._standard_parts())),
        )
        fields = row(captioned("R", self.resistance), captioned("C", self.capacitance), None)
        layout = column(
            row(Schematic(theme, PLAIN), self._formula, spacing=14),
            fields,
            captioned("Nearest standard parts (E24 and E12), for first order", self.standard),
            row(self.use_standard, Toggle(values, ANALOG), None),
            None,
        )
        layout.setContentsMargins(14, 4, 10, 4)
        self.setLayout(layout)
        values.follow(self._show, CUTOFF)

    def _circuit(self) -> Circuit:
        return with_capacitor(self._values[CUTOFF], self._capacitance_farad)

    def _standard_parts(self) -> Circuit:
        return nearest_standard_parts(self._values[CUTOFF], convenient_ohm=self._circuit().resistance_ohm)

    def _apply(self, circuit: Circuit) -> None:
        self._values.set(CUTOFF, circuit.cutoff_hz)
        self._capacitance_farad = circuit.capacitance_farad
        self._show()

    def _apply_resistance(self, text: str) -> None:
        self._apply(self._circuit()._replace(resistance_ohm=read_resistance_ohm(text)))

    def _apply_capacitance(self, text: str) -> None:
        self._apply(self._circuit()._replace(capacitance_farad=read_capacitance_farad(text)))

    def _show(self) -> None:
        cutoff_hz = self._values[CUTOFF]
        parts = self._standard_parts()
        self.resistance.show_value()
        self.capacitance.show_value()
        self._formula.set_lines([Line(f"f_c = {{1|2π R C}} = {format_hz(cutoff_hz)}")])
        self.standard.setText(
            f"{format_part(parts.resistance_ohm, 'Ω')} and {format_part(parts.capacitance_farad, 'F')} give "
            f"{format_hz(parts.cutoff_hz)} ({format_percent(parts.cutoff_hz / cutoff_hz - 1)})"
        )
