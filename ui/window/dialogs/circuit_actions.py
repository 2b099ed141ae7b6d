"""What can be done about a real circuit."""

from PyQt6.QtWidgets import QWidget

from ....app.errors import LowcutError
from ....app.state.declarations import CUTOFF, LISTEN, METHOD, ORDER
from ....app.state.source import MEASURING, SIMULATING
from ....app.state.view import PANEL
from ....app.storage.curve_files import curve_csv
from ..state.context import Context
from .file_prompts import export


def open_circuit_panel(context: Context) -> None:
    if context.choose_source("circuit"):
        context.set(PANEL, MEASURING.panel)


def toggle_simulation(context: Context) -> None:
    context.choose_source("circuit" if context.store.mode is SIMULATING else "simulation")


def toggle_signal(context: Context) -> None:
    opened = context.engine.status.opened
    if not (context.store[LISTEN] or (opened and opened.pair.input and opened.pair.output)):
        raise LowcutError("Measuring needs an input and an output. Choose both above the plot.")
    if context.choose_source("circuit"):
        context.toggle(LISTEN)


def use_measured_cutoff(context: Context) -> None:
    if not (fit := context.analysis.circuit_result and context.analysis.circuit_result.fit):
        raise LowcutError("No circuit's cutoff has been measured. Press U, wire one up, and press Start.")
    context.store.restore({CUTOFF: float(f"{fit.cutoff_hz:.4g}"), ORDER: fit.order, METHOD: "exact"})


def toggle_calibration(context: Context) -> None:
    if (circuit_analyser := context.engine.circuit_analyser).calibration:
        circuit_analyser.forget_calibration()
        context.tell("The calibration is forgotten.")
    else:
        circuit_analyser.calibrate()
        context.tell("Kept as this card's calibration. Now put the circuit back in.")


def export_curve(parent: QWidget, context: Context) -> None:
    if not ((result := context.analysis.circuit_result) and len(result.curve.freqs_hz)):
        raise LowcutError("No circuit's curve has been measured. Press U, wire one up, and press Start.")
    name = "simulated-circuit.csv" if context.store.mode is SIMULATING else "circuit.csv"
    export(parent, context, "Export the circuit's curve", name, {".csv": "CSV"}, lambda _: curve_csv(result.curve))
