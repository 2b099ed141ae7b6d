import sys
import threading
from pathlib import Path

import pytest
import soundfile
from PyQt6.QtCore import QPointF
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QFileDialog, QInputDialog, QMessageBox

from lowcut.app.export.languages import LANGUAGES
from lowcut.app.state.declarations import HIGH_CUT
from lowcut.app.state.view import PANEL
from lowcut.app.storage.presets import Presets
from lowcut.ui.window.dialogs.midi_links import MidiLinksDialog
from support.acoustics import noise
from support.command import lowcut_here
from support.engines import is_open, let_run
from support.media import make
from support.window import LEFT, Driver


def test_a_drag_is_one_undo_step_and_a_double_click_resets(ui):
    slider = ui.window.slider
    ui.drag(slider, *(QPointF(x, 10) for x in (600, 650, 700)))
    dragged_hz = ui["cutoff"]
    ui.press("Ctrl+Z")
    assert ui["cutoff"] == 300
    ui.press("Ctrl+Shift+Z")
    assert ui["cutoff"] == dragged_hz
    ui.set(volume=-9)
    for widget in (slider, ui.window.device_strip.volume):
        QTest.mouseDClick(widget, LEFT)
    assert (ui["cutoff"], ui["volume"]) == (300, 0)


def test_the_high_cut_has_its_own_marker(ui):
    plot = ui.window.plot
    assert plot.theory.high_marker.centre is None
    ui.press("H", "S")
    assert "8 kHz, −3.01 dB" in plot.theory.high_marker.tag.text and "12 dB an octave" in plot.theory.marker.tag.text
    ui.drag(plot.viewport(), plot.theory.high_marker.centre, plot.to_pixels(float(ui.context.axis.position(3000)), 0))
    assert ui["high_cut"] == pytest.approx(3000, rel=0.02) and ui["cutoff"] == 300


def test_every_view_follows_the_order(ui):
    for name in list(PANEL.options)[1:]:
        ui.set(panel=name, order=1, high_cut="off")
        ui.idle()
        before = ui.window.panel.grab().toImage()
        ui.set(order=8, high_cut=5000)
        ui.idle()
        is_unchanged = ui.window.panel.grab().toImage() == before
        assert not is_unchanged or name in ("scope", "spectrogram", "errors", "derivations", "circuit", "bench"), name


def test_presets_and_a_b(ui, monkeypatch):
    header = ui.window.preset_strip
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("<i>R&B", True))
    monkeypatch.setattr(QMessageBox, "exec", lambda _: QMessageBox.StandardButton.Yes)
    ui.choose("Presets", "Load", "Voice")
    ui.click(header.sides["B"])
    ui.press("PgUp", "Ctrl+S")
    assert header.preset.currentText() == "<i>R&B" and ui.entries("Presets", "Load")[-1].text() == "<i>R&&B"
    ui.press("T")
    assert (ui["cutoff"], header.preset.currentText(), header.sides["A"].isChecked()) == (80, "Voice", True)
    ui.press("Right")
    assert header.preset.currentText() == "Voice *"
    ui.press("T")
    ui.choose("Presets", "Delete")
    assert Presets().own() == [] and ui["cutoff"] == 160


def test_a_dropped_file_plays_and_a_bad_one_changes_nothing(ui):
    Path("bad.wav").write_text("no")
    ui.drop("bad.wav")
    assert "not audio" in ui.notice_text() and ui["source"].kind == "pink" and ui.window.transport.isHidden()
    markup = "&lt;b.wav" if sys.platform == "win32" else "<b>.wav"
    ui.drop(make(markup, noise(80_000), rate=8000))
    assert ui.window.device_strip.source.currentText() == markup
    ui.wait(lambda: ui.engine.player.position_s > 0)
    ui.press("Shift+J", "K")
    ui.wait(lambda: ui.window.transport.time.text() in ("0:05 / 0:10", "0:06 / 0:10"))
    assert ui.window.transport.play.text() == "Play"


def test_the_record_button(ui, monkeypatch, tmp_path):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "take"), ""))
    for _ in range(2):
        ui.click(ui.window.preset_strip.record)
        let_run(ui.engine, 0.1, ui.idle)
        ui.click(ui.window.preset_strip.record)
    assert all(soundfile.read(name)[0].std() > 0.01 for name in ("take.wav", "take-2.wav"))


def test_without_the_extra_the_midi_links_say_how_to_get_it(ui, monkeypatch):
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    ui.choose("Audio", "MIDI links")
    assert "install python-rtmidi" in ui.window.findChild(MidiLinksDialog).note.text()


def test_the_midi_links_can_be_seen_changed_and_removed(ui):
    midi = ui.engine.midi
    midi.bindings = {"CC 7 on channel 1": "volume", "CC 64 on channel 1": "bypass"}
    ui.choose("Audio", "MIDI links")
    rows = ui.window.findChild(MidiLinksDialog).rows
    assert rows["volume"].control.text() == "CC 7 on channel 1" and "picks" in rows["volume"].mode.currentText()
    rows["bypass"].mode.activated.emit(1)
    ui.click(rows["volume"].remove)
    assert (midi.bindings, midi.modes) == ({"CC 64 on channel 1": "bypass"}, {"CC 64 on channel 1": "latch"})
    ui.click(rows["bypass"].remove)
    assert rows["bypass"].control.text() == "none"


def test_copy_as_code_gives_what_the_command_prints(ui):
    ui.set(cutoff=80, order=3)
    for flag, name in LANGUAGES.items():
        ui.choose("File", "Copy as code", name)
        rate = ["--rate", 48000] if flag == "sox" else []
        printed = lowcut_here("design", "--cutoff", 80, "--order", 3, "--code", flag, *rate)
        assert ui.application.clipboard().text() == printed.stdout


def test_copy_as_code_uses_the_rate_of_the_open_file(ui):
    ui.drop(make("talk.wav", rate=16000))
    ui.wait(lambda: ui.engine.player.file_rate == 16000)
    for flag, rate in [("sox", 16000), ("c", 16000), ("pipewire", 48000)]:
        ui.choose("File", "Copy as code", LANGUAGES[flag])
        printed = lowcut_here("design", "--cutoff", 300, "--code", flag, "--rate", rate)
        assert ui.application.clipboard().text() == printed.stdout


def test_the_window_restyles_with_the_store_unlocked_so_that_another_thread_can_mute(ui):
    def mute_meanwhile():
        (thread := threading.Thread(target=lambda: ui.set(listen=False))).start()
        thread.join(10)
        muted.append(not ui["listen"])

    muted = []
    ui.set(listen=True, theme="dark")
    ui.wait(lambda: is_open(ui.engine))
    ui.idle()
    ui.context.look.changed.connect(mute_meanwhile)
    ui.set(theme="light")
    ui.wait(lambda: muted)
    ui.context.look.changed.disconnect(mute_meanwhile)
    assert muted == [True]


def test_a_preset_keeps_a_value_that_the_rate_cannot_carry(ui, monkeypatch):
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("Airy", True))
    ui.store.restore({HIGH_CUT: 30_000.0})
    ui.window.preset_strip.presets.save()
    assert ui["high_cut"] < 24_000 and Presets().named("Airy").values[HIGH_CUT] == 30_000
    assert not ui.window.preset_strip.presets.is_modified


def test_the_output_picker_offers_channels_only_on_a_device_with_more_than_two(application, desktop, start_engine):
    def entries():
        return [picker.itemText(index) for index in range(picker.count())]

    with Driver(application, engine := start_engine(source="pink", listen=True)) as ui:
        picker = ui.window.device_strip.output
        assert "Built-in Speakers" in entries() and not any("outputs" in entry for entry in entries())
        desktop.plug_output("card", "Card", priority=10, layout="FL FR RL RR")
        for entry in ("Card", "Card: outputs 3 and 4"):
            ui.wait(lambda: entry in entries())  # noqa: B023
            picker.activated.emit(entries().index(entry))
        ui.wait(lambda: picker.currentText() == "Card: outputs 3 and 4")
        assert engine.status.opened.format.outputs_used == (3, 4)
