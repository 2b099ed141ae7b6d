import gc
import sys

import pytest
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QLabel, QWidget
from scipy import signal

from lowcut.ui.window.dialogs.prompts import TextDialog
from lowcut.ui.window.widgets.menu_entries import list_keys
from support.acoustics import db


def assert_all_in_step(ui, cutoff_hz, rel=1e-9):
    """Check that the callback, the labels, the marker, the slider and the curve all agree on this cutoff."""
    window = ui.window
    assert ui["cutoff"] == pytest.approx(cutoff_hz, rel=rel)
    b, a = signal.butter(1, ui["cutoff"], "highpass", fs=48000)
    assert ui.engine.shared.controls["alpha"] == pytest.approx(-a[1], abs=1e-12)
    ui.wait(lambda: window.filter_strip.alpha.text() == f"α = {-a[1]:.6f}".replace("-", "−"))
    marker, curve = window.plot.theory.marker, window.plot.theory.curve
    ui.clock.frame.emit(0.0)
    assert marker.tag.text == f"{window.filter_strip.cutoff.text()}, −3.01 dB"
    assert window.slider.value() == round(ui["cutoff"])
    assert window.slider.x_at(ui.values.axis.position_of(ui["cutoff"])) == pytest.approx(marker.centre.x(), abs=1)
    _, reference = signal.freqz(b, a, worN=ui.values.axis.frequencies_hz(curve.x_values), fs=48000)
    assert curve.y_values == pytest.approx(db(reference), abs=1e-6)


def test_keys_work_as_soon_as_the_window_opens(ui):
    assert ui.window.windowTitle() == "lowcut" and not ui.window.windowIcon().pixmap(32).isNull()
    for key, semitones in [("Right", 1), ("PgUp", 13), ("Shift+Left", 12.9), ("Left", 11.9), ("PgDown", -0.1)]:
        ui.press(key)
        assert_all_in_step(ui, 300 * 2 ** (semitones / 12))
    ui.press("L", "B")
    assert ui.window.device_strip.listen.isChecked() and ui.window.filter_strip.buttons.bypass.isChecked()
    assert "bypassed" in ui.window.plot.theory.marker.tag.text
    ui.press("Esc")
    assert not ui["listen"] and ui.engine.shared.controls["gain"] == 0


def test_keys_stop_at_both_ends_of_the_cutoff_range(ui):
    ui.press(*["PgUp"] * 8)
    assert_all_in_step(ui, 0.4999 * 48000)
    assert ui.window.plot.area.contains(ui.window.plot.theory.marker.tag.bounds)
    ui.press(*["PgDown"] * 16)
    assert_all_in_step(ui, 1)


def test_the_slider_marker_and_wheel_set_the_cutoff(ui):
    plot, slider = ui.window.plot, ui.window.slider
    ui.drag(slider, *(QPointF(slider.x_at(float(ui.values.axis.position(hz))), 10) for hz in (300, 2000)))
    assert_all_in_step(ui, 2000, rel=0.02)
    ui.drag(plot.viewport(), plot.theory.marker.centre, plot.to_pixels(float(ui.values.axis.position(80)), -20))
    assert_all_in_step(ui, 80, rel=0.02)
    before_hz = ui["cutoff"]
    ui.wheel(plot.viewport(), 14)
    ui.wheel(slider, -2)
    assert_all_in_step(ui, 2 * before_hz)


def test_typing_sets_the_cutoff_and_releases_the_focus(ui):
    ui.type_into(ui.window.filter_strip.cutoff, "1.2k")
    assert_all_in_step(ui, 1200)
    ui.press("PgUp")
    assert_all_in_step(ui, 2400)
    ui.type_into(ui.window.filter_strip.cutoff, "b3")
    assert_all_in_step(ui, 246.9417, rel=1e-6)
    assert not ui["bypass"]


def test_a_typing_mistake_is_explained(ui):
    ui.set(listen=True)
    ui.type_into(ui.window.filter_strip.cutoff, "<b>30k")
    assert "below 24000 Hz" in ui.notice_text()
    (label,) = [label for label in ui.window.findChildren(QLabel) if "<b>30k" in label.text()]
    assert label.textFormat() == Qt.TextFormat.PlainText
    ui.press("Esc")
    assert not ui["listen"]
    assert_all_in_step(ui, 300)


def test_the_source_volume_and_listen_controls_work(ui):
    bar = ui.window.device_strip
    bar.source.activated.emit(bar.source.findText("Sine"))
    ui.type_into(bar.tone, "1k")
    ui.click(bar.listen)
    analyser = ui.wait(lambda: ui.analysis.analyser)
    ui.wait(lambda: abs(analyser.input_db.max() + 18) < 0.1)
    assert analyser.freqs_hz[analyser.input_db.argmax()] == pytest.approx(1000, rel=0.01)
    bar.volume.setValue(-20)
    ui.settle()
    assert ui.engine.shared.controls["gain"] == pytest.approx(0.1)
    assert "48 kHz · 256 frames" in ui.window.status.figures.text()


def test_a_hidden_window_draws_no_frames(ui):
    frames = []
    ui.clock.frame.connect(frames.append)
    ui.wait(lambda: len(frames) > 2)
    ui.window.hide()
    frames.clear()
    QTest.qWait(100)
    assert not frames
    ui.window.show()
    ui.wait(lambda: frames)


def test_the_slider_keeps_the_focus_after_a_window_switch(user):
    ui = user.ui
    user.click(ui.window.filter_strip.cutoff)
    user.press("6", "7", "Return")
    ui.wait(lambda: ui["cutoff"] == 67 and ui.window.slider.hasFocus())
    for window in (other := QWidget(), ui.window):
        window.show()
        window.activateWindow()
        ui.wait(window.isActiveWindow)
    other.close()
    assert ui.application.focusWidget() is ui.window.slider


def test_lesson_entries_are_disabled_outside_a_lesson(ui):
    def greyed():
        return [action.text() for action in ui.entries("Lessons") if action.isVisible() and not action.isEnabled()]

    assert greyed() == ["Next step", "Previous step", "Answer", "Restore the step", "Leave the lesson"]
    ui.choose("Lessons", "1")
    assert not greyed()
    ui.lessons.leave()


def test_tab_visits_named_controls_in_reading_order(ui):
    ui.set(panel="poles")
    ui.idle()
    visited = []
    while not visited or visited[-1] is not ui.window.slider:
        ui.press("Tab")
        visited.append(ui.application.focusWidget())
        assert len(visited) < 40
    names = [widget.accessibleName() or widget.text() for widget in visited]
    assert all(names) and all(widget.toolTip() for widget in visited)
    in_order = [
        "Panel",
        "Cutoff",
        "Slope",
        "Bypass",
        "Hear what is removed",
        "Preset",
        "Record",
        "Source",
        "Listen",
        "Volume",
    ]
    assert sorted(in_order, key=names.index) == in_order


def test_the_list_of_keys_has_no_key_twice(ui):
    ui.press("F1")
    lines = ui.window.findChild(TextDialog).text.toPlainText().splitlines()
    keys = [line.split()[0] for line in lines if line.startswith(" ")]
    assert len(keys) == len(set(keys)) and {"L", "B", "Esc", "PgUp", "F11"} <= set(keys)


def test_on_a_mac_the_list_of_keys_shows_command(ui, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    text = list_keys(ui.window.menuBar())
    assert "⌘Z" in text and "Ctrl" not in text


def test_the_doctor_is_in_the_help_menu(ui):
    ui.choose("Help", "Doctor")
    text = ui.window.findChild(TextDialog).text.toPlainText()
    assert f"Qt runs on “{ui.application.platformName()}”" in text and "PortAudio V" in text


@pytest.mark.parametrize("keys", [[], ["F11", "Ctrl+Right"]])
def test_painting_leaks_no_memory(ui, keys):
    ui.press(*keys)
    ui.wait(lambda: ui.analysis.analyser and ui.analysis.analyser.input_db.max() > -60)

    def blocks_gained(repaints):
        gc.collect()
        before = sys.getallocatedblocks()
        for _ in range(repaints):
            ui.window.plot.viewport().repaint()
        gc.collect()
        return sys.getallocatedblocks() - before

    blocks_gained(5)  # The first repaints fill caches.
    assert any(blocks_gained(200) < 100 for _ in range(3))  # Other threads allocate now and then.
