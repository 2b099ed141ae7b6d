"""Tests of measuring a circuit in the window. The circuit is simulated on JACK."""

import numpy as np
import pytest
from PyQt6.QtWidgets import QFileDialog

from lowcut.app.teaching.circuit_analyser import FIRST_S
from support.acoustics import db
from support.circuits import first_order, rc_response, wire
from support.jack_circuit import JackCircuit
from support.user import User
from support.window import Driver

LOADED = rc_response(4700, 1e-7, 1e4)


@pytest.fixture(autouse=True)
def short_measurements(monkeypatch):
    """Measure as little sound as the analyser accepts, because each measurement takes that long in real time."""
    monkeypatch.setattr("lowcut.app.teaching.circuit_analyser.MEMORY_S", FIRST_S)


def open_circuit_panel(user):
    """Open the panel, and return it once the first steps have gone. Until then, its buttons can still move."""
    user.press("u")
    window = user.ui.window
    user.ui.wait(lambda: window.panel.view and window.panel.view.schematic.isVisible())
    user.ui.wait(window.first_steps.isHidden)
    user.rest_pointer()
    return window.panel.view


def check_dots(picture, truth):
    ys, xs = np.array(picture.marks("measured")).reshape(-1, 2).T
    is_whole = (ys < picture.bottom - 4) & (xs > picture.x.place(100))
    errors_px = ys - picture.y.place(truth(LOADED(picture.x.value(xs))))
    assert is_whole.sum() > 12 and np.abs(errors_px[is_whole]).max() < 3


def test_the_window_measures_and_plots_a_real_circuit(application, screen, jack_server, start_engine, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: ("curve.csv", ""))
    with Driver(application, start_engine()) as ui, JackCircuit(jack_server, LOADED) as circuit:
        circuit.plug_in()
        user = User(ui, screen)
        view = open_circuit_panel(user)
        assert not ui["listen"] and not np.any(circuit.played.copy())
        user.click(view.start)
        ui.wait(lambda: ui.engine.circuit_analyser.is_full and view.phase.isVisible())
        for field, text in ((view.resistance, "4k7"), (view.capacitance, "100n")):
            ui.type_into(field, text)
        assert "338.6\xa0Hz" in view.comparison.text() and "220\xa0Ω" in view.comparison.text()
        ui.type_into(view.load, "10k")
        assert "497.8\xa0Hz into" in view.comparison.text()
        user.click(view.use)
        ui.wait(lambda: ui["cutoff"] == pytest.approx(497.8, rel=0.005))
        user.press("z")
        for chart, truth in ((ui.window.plot, db), (view.phase, lambda response: np.angle(response, deg=True))):
            user.sees(lambda chart=chart, truth=truth: check_dots(user.read(chart), truth))
        ui.choose("File", "Export", "Real circuit")
        assert len(np.genfromtxt("curve.csv", delimiter=",", names=True)) > 80
        assert "Input 2" not in view.finding.text()
        circuit.rewire(lambda freqs_hz: -LOADED(freqs_hz))
        ui.wait(lambda: "Input 2 is inverted" in view.finding.text())
        circuit.rewire(lambda freqs_hz: 1 - first_order(500)(freqs_hz))
        ui.wait(lambda: "low-pass" in view.finding.text())
        assert view.schematic.isVisible() and not view.use.isEnabled()


def test_plain_wires_calibrate_the_measurement(application, screen, jack_server, start_engine):
    with Driver(application, start_engine()) as ui, JackCircuit(jack_server, wire) as circuit:
        circuit.plug_in()
        user, circuit_analyser = User(ui, screen), ui.engine.circuit_analyser
        view = open_circuit_panel(user)
        user.click(view.calibrate)
        assert "needs plain wires" in ui.notice_text()
        user.click(view.start)
        ui.wait(lambda: circuit_analyser.is_full and "plain wire" in view.finding.text())
        user.click(view.calibrate)
        ui.wait(lambda: view.calibrate.text() == "Forget calibration")

        def sees_dots_at(gain_db):
            picture = user.read(ui.window.plot)
            ys = [y for y, _ in picture.marks("measured")]
            assert len(ys) > 12 and np.median(ys) == pytest.approx(picture.y.place(gain_db), abs=2)

        user.sees(lambda: sees_dots_at(0))
        user.click(view.calibrate)
        user.sees(lambda: sees_dots_at(db(0.6)))

        circuit.dirt = 0.1
        solid, *faded = ui.window.plot.circuit.dots.traces
        ui.wait(lambda: sum(len(trace.x_values) for trace in faded) > len(solid.x_values))
