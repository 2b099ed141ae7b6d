"""The menu and button commands that measure an electronic filter circuit connected to the sound card."""

from collections.abc import Callable

from PyQt6.QtWidgets import QWidget

from ....app.errors import LowcutError
from ....app.state.declarations import CUTOFF, LISTEN, METHOD, ORDER
from ....app.state.source import MEASURING, SIMULATING
from ....app.state.view import PANEL
from ....app.storage.curve_files import curve_csv
from ....app.teaching.circuit_analyser import CircuitAnalyser
from ..state.responder import Responder
from ..state.values import WindowValues
from .file_prompts import export


class CircuitActions:
    """The commands that start, simulate, calibrate and export the measurement of an electronic filter circuit.

    `choose_source` is a function that switches the sound source to the given kind, such as "circuit". It returns False
    if the user cancels.
    """

    def __init__(
        self,
        values: WindowValues,
        responder: Responder,
        analyser: CircuitAnalyser,
        choose_source: Callable[[str], bool],
    ) -> None:
        self._values, self._responder, self._analyser, self._choose_source = values, responder, analyser, choose_source

    @property
    def is_calibrated(self) -> bool:
        return self._analyser.calibration is not None

    def open_panel(self) -> None:
        if self._choose_source("circuit"):
            self._values.set(PANEL, MEASURING.panel)

    def toggle_simulation(self) -> None:
        self._choose_source("circuit" if self._values.mode is SIMULATING else "simulation")

    def toggle_signal(self) -> None:
        """Start or stop the test signal that measures the circuit."""
        if not (self._values[LISTEN] or self._analyser.has_input_and_output):
            raise LowcutError(
                "Measuring a circuit needs an input device and an output device. Choose both above the plot."
            )
        if self._choose_source("circuit"):
            self._values.toggle(LISTEN)

    def use_measured_cutoff(self) -> None:
        """Set the filter to the cutoff and the order that were measured from the circuit."""
        result = self._analyser.result
        if not (result and result.fit):
            raise LowcutError("No cutoff has been measured yet. Press U, connect a circuit, and press Start.")
        fit = result.fit
        self._values.update({CUTOFF: float(f"{fit.cutoff_hz:.4g}"), ORDER: fit.order, METHOD: "exact"})

    def toggle_calibration(self) -> None:
        """Save the current measurement as the sound card's calibration, or delete the calibration if there is one."""
        if self.is_calibrated:
            self._analyser.delete_calibration()
            self._responder.notify("The calibration was deleted.")
        else:
            self._analyser.calibrate()
            self._responder.notify(
                "Saved the calibration for this sound card. Now reconnect the circuit that you want to measure."
            )

    def export_curve(self, parent: QWidget) -> None:
        result = self._analyser.result
        if not (result and len(result.curve.freqs_hz)):
            raise LowcutError("No curve has been measured yet. Press U, connect a circuit, and press Start.")
        name = "simulated-circuit.csv" if self._values.mode is SIMULATING else "circuit.csv"
        table = curve_csv(result.curve)
        export(parent, self._responder, "Export the circuit's curve", name, {".csv": "CSV"}, lambda _: table)
