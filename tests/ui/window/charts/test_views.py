import csv
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QFileDialog
from scipy import signal

from lowcut.app.state.view import PANEL
from support.acoustics import HALF_POWER_DB, db
from support.engines import let_run
from support.reading import ink, pixels_of, rgb


def test_the_measurement_follows_the_sound_while_muted(ui):
    ui.set(cutoff="10k", method="exponential")
    ui.press("M")
    assert "7.969 kHz, −3.01 dB\nexponential: −20.3 %" in ui.window.plot.theory.marker.tag.text
    assert ui.window.plot.theory.exact.isVisible() and not ui["listen"]
    assert ui.wait(lambda: ui.analysis.estimate.cutoff_hz) == pytest.approx(7970, rel=0.01)
    assert ui.window.filter_strip.measured.text().startswith("7.9")
    ui.set(method="rc")
    assert not ui.engine.measurement.estimate().is_settled
    assert "No −3 dB point\n−4.4 dB" in ui.window.plot.theory.marker.tag.text
    assert "own passband:\n5.755 kHz, −42.4 %" in ui.window.plot.theory.marker.tag.text
    ui.wait(lambda: ui.window.filter_strip.measured.text() == "none")


def test_every_view_draws_at_the_ends_of_the_range_on_every_axis(ui):
    for _ in list(PANEL.options)[1:]:
        ui.press("V")
        pictures = []
        for cutoff_hz, method, axis in [
            (1, "rc", "linear"),
            (12000, "linear", "omega"),
            (23999, "exact", "log"),
            (300, "exact", "log"),
        ]:
            ui.set(cutoff=cutoff_hz, method=method, axis=axis, line=10)
            ui.idle()
            pictures.append(ui.window.panel.grab().toImage())
        assert pictures[-1] != pictures[-2] or ui["panel"] in ("scope", "bench"), ui["panel"]
    ui.press("V")
    assert ui.window.panel.isHidden()


def test_dragging_the_pole_sets_a_stable_alpha(ui):
    ui.set(panel="poles", cutoff=12000, other_root=True)
    ui.idle()
    view = ui.window.panel.view.whole
    ui.drag(view.viewport(), view.to_pixels(0, 0), view.to_pixels(0.5, 0))
    ui.idle()
    alpha = ui.engine.shared.controls["alpha"]
    assert alpha == pytest.approx(0.5, abs=0.02) and f"{1 / alpha:.5g}" in ui.window.panel.note.text()
    ui.drag(view.viewport(), view.to_pixels(alpha, 0), view.to_pixels(1.5, 0))
    assert 0.999 < ui.engine.shared.controls["alpha"] < 1


def test_the_step_equation_and_circuit_views_match_the_filter(ui):
    ui.set(panel="step", cutoff=3000)
    ui.idle()
    drawn = ui.window.panel.view.dots.y_values
    assert drawn == pytest.approx(signal.lfilter(*signal.butter(1, 3000, "highpass", fs=48000), np.ones(21)), abs=1e-8)
    ui.set(panel="equations", cutoff=12000)
    ui.idle()
    assert "two-tap FIR" in ui.window.panel.note.text() and "0.500000" in ui.window.panel.view.accessibleDescription()
    ui.set(panel="circuit")
    view = ui.window.panel.view
    ui.type_into(view.resistance, "4k7")
    ui.type_into(view.capacitance, "220n")
    assert ui["cutoff"] == pytest.approx(1 / (2 * np.pi * 4700 * 220e-9))
    assert view.standard.text().startswith("4.7 kΩ and 220 nF")
    ui.type_into(view.capacitance, "1p")
    assert "below 24000 Hz" in ui.notice_text() and view.resistance.text() == "4.7 kΩ"


def test_the_other_roots_response_is_shown_on_request(ui):
    ui.set(panel="poles_impulse", cutoff=1000, samples="20")
    ui.idle()
    response = ui.window.panel.view.second
    assert not response.other_root.isVisible() and list(ui.window.panel.view.whole.legend()) == ["Zero", "Pole"]
    ui.set(other_root=True)
    root = -1 / signal.butter(1, 1000, "highpass", fs=48000)[1][1]
    growing = signal.lfilter([(1 + root) / 2, -(1 + root) / 2], [1, -root], np.arange(21) == 0)
    assert len(drawn := response.other_root.y_values) > 8 and drawn == pytest.approx(growing[1 : len(drawn) + 1])


def test_the_family_crosses_half_power_at_each_tenth_of_pi(ui):
    ui.set(family=True, axis="omega")
    dots = ui.window.plot.theory.family_dots
    assert dots.x_values == pytest.approx(np.arange(1, 10) / 10) and dots.y_values == pytest.approx(HALF_POWER_DB)


def test_the_readout_shows_the_frequency_note_and_gain(ui):
    plot = ui.window.plot
    ui.wait(lambda: ui.analysis.analyser and ui.analysis.analyser.input_db.max() > -60)
    plot.readout.point_at(float(ui.values.axis.position(440)))
    assert plot.readout.tag.text.startswith("440 Hz · A4\nGain −1.66 dB\nInput −")
    ui.press("Ctrl+Right")
    assert "440 Hz" not in plot.readout.tag.text


def test_leaving_a_presented_lesson_restores_the_window(ui):
    ui.set(theme="dark")
    before, size = ui.store.in_use, ui.window.size()
    ui.choose("Lessons", "4")
    ui.press("F11", "N", "N", "Shift+N")
    assert "step 2 of 8" in ui.window.lesson.title.text() and ui["panel"] == "poles_impulse"
    assert ui.window.isFullScreen() and ui.theme.name == "light" and ui.theme.scale > 1.3
    ui.idle()
    ui.press("Ctrl+L", "F11")
    ui.wait(lambda: ui.window.size() == size)
    assert ui.store.in_use == before and ui.theme.name == "dark"


def test_the_plot_exports_as_png_svg_and_csv(ui, monkeypatch, tmp_path):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "out"), ""))
    ui.set(theme="dark")
    let_run(ui.engine, 0.1, ui.idle)
    for entry in ("Plot as PNG", "Plot as SVG", "Spectra"):
        ui.choose("File", "Export", entry)
    picture = QImage("out.png")
    assert picture.width() == ui.window.plot.width() * 2 and picture.pixelColor(1, 1).name() == "#ffffff"
    assert ui.theme.name == "dark"
    svg = ElementTree.parse("out.svg").getroot()
    assert (
        "300 Hz, −3.01 dB" in (words := "".join(svg.itertext()))
        and "Sample rate 48 kHz" in words
        and not svg.findall(".//{*}image")
    )
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    freqs_hz, gains_db = (np.array([float(row[name]) for row in rows]) for name in ("frequency_hz", "theory_gain_db"))
    _, reference = signal.freqz(*signal.butter(1, 300, "highpass", fs=48000), worN=freqs_hz, fs=48000)
    assert gains_db == pytest.approx(db(reference), abs=1e-5)
    ui.choose("File", "Export", "Spectra")
    assert "exists" in ui.notice_text()


@pytest.mark.parametrize(
    ("panel", "words"), [("equations", "sin"), ("derivations", "prewarped"), ("poles", "magnified")]
)
def test_an_exported_panel_matches_the_screen(ui, monkeypatch, tmp_path, panel, words):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "out"), ""))
    ui.set(panel=panel, cutoff=3000, theme="light")
    ui.idle()
    for entry in ("Panel as PNG", "Panel as SVG"):
        ui.choose("File", "Export", entry)
    assert words in "".join(ElementTree.parse("out.svg").getroot().itertext())
    shown = ui.window.panel.view.grab().toImage()
    exported = QImage("out.png").copy(0, 0, 2 * shown.width(), 2 * shown.height())
    exported = exported.scaled(shown.size(), transformMode=Qt.TransformationMode.SmoothTransformation)
    theory = rgb(ui.theme.colour("theory"))
    places = [np.argwhere(ink(pixels_of(image), theory) < 70) for image in (shown, exported)]
    for end in (np.min, np.max):
        # The tolerance allows for a thin last glyph.
        assert end(places[1], axis=0) == pytest.approx(end(places[0], axis=0), abs=6)


def test_equations_grow_to_fill_their_panel(ui):
    ui.set(panel="equations")
    for size in ((900, 560), (1600, 900)):
        ui.window.resize(*size)
        ui.wait(lambda size=size: ui.window.panel.width() == pytest.approx(size[0] * 10 / 21, abs=3))
        view = ui.window.panel.view
        rows, columns = np.nonzero(ink(pixels_of(view.grab().toImage()), rgb(ui.theme.colour("window"))))
        # With a narrow font, the equations fill the height before the width.
        is_height_spent = np.ptp(rows) > 0.85 * view.height()
        assert is_height_spent or (np.ptp(columns) > 0.85 * view.width() and np.ptp(rows) > 0.75 * view.height())


def test_a_pole_below_1_hz_can_be_dragged_without_a_jump(ui):
    ui.set(panel="poles", cutoff=0.5)
    ui.idle()
    view, alpha = ui.window.panel.view.second, ui.engine.shared.controls["alpha"]
    ui.drag(view.viewport(), view.to_pixels(alpha, 0), view.to_pixels((1 + alpha) / 2, 0))
    assert ui["cutoff"] == pytest.approx(0.25, rel=0.1)


def test_long_times_are_written_without_an_exponent(ui):
    ui.set(panel="impulse", cutoff=1)
    ui.idle()
    assert "50000 samples, 1040 ms" in ui.window.panel.note.text()
    ui.set(panel="delay", cutoff=0.05)
    ui.idle()
    assert ui.window.panel.view.marker.tag.text == "1590 ms at 0.05 Hz"
