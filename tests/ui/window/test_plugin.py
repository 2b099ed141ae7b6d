import sys
import threading
from pathlib import Path

import pytest
import soundfile
from PyQt6.QtCore import QPointF
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QFileDialog, QInputDialog, QMessageBox

from lowcut.app.export.languages import LANGUAGES
from lowcut.app.host.engine import Engine
from lowcut.app.state.declarations import CUTOFF, HIGH_CUT
from lowcut.app.state.layers import Origin
from lowcut.app.state.view import PANEL
from lowcut.app.storage.presets import Presets
from lowcut.ui.window.dialogs.midi_links import MidiLinksDialog
from support.acoustics import noise
from support.command import lowcut_here
from support.engines import is_open, let_run, notices
from support.media import make
from support.rig import set_by_name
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
    ui.drag(plot.viewport(), plot.theory.high_marker.centre, plot.to_pixels(float(ui.values.axis.position(3000)), 0))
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


def test_sides_a_and_b_each_keep_their_own_preset(ui, monkeypatch):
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


@pytest.mark.parametrize("name", ["mine.toml", "mine.txt"])
def test_a_dropped_preset_is_applied(ui, name):
    Path(name).write_text('version = 1\nname = "Mine"\ncutoff = 321\n')
    ui.drop(name)
    assert ui["cutoff"] == 321 and ui["source"].kind == "pink"


def test_copying_a_to_b_says_how_to_undo_it(ui):
    ui.press("T")
    ui.set(cutoff=60)
    ui.press("T", "Shift+T")
    assert "Copied A to B. To undo this, switch to B" in ui.notice_text()
    ui.press("T")
    assert ui["cutoff"] == 300
    ui.press("Ctrl+Z")
    assert ui["cutoff"] == 60


def test_the_record_button_saves_numbered_takes(ui, monkeypatch, tmp_path):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "take"), ""))
    for _ in range(2):
        ui.click(ui.window.preset_strip.record)
        let_run(ui.engine, 0.1, ui.idle)
        ui.click(ui.window.preset_strip.record)
        ui.wait(lambda: "take" in notices(ui.engine))  # This notice is posted when the file has been closed.
    assert all(soundfile.read(name)[0].std() > 0.01 for name in ("take.wav", "take-2.wav"))


def test_the_midi_dialog_explains_how_to_install_rtmidi(ui, monkeypatch):
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    ui.choose("Audio", "MIDI links")
    assert "install python-rtmidi" in ui.window.findChild(MidiLinksDialog).note.text()


def test_the_midi_links_can_be_seen_changed_and_removed(ui):
    midi = ui.engine.midi
    midi.bindings.update({"CC 7 on channel 1": "volume", "CC 64 on channel 1": "bypass"})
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


def test_another_thread_can_mute_during_a_theme_change(ui):
    def mute_meanwhile():
        (thread := threading.Thread(target=lambda: set_by_name(ui.engine, listen=False))).start()
        thread.join(10)
        muted.append(not ui["listen"])

    muted = []
    ui.set(listen=True, theme="dark")
    ui.wait(lambda: is_open(ui.engine))
    ui.idle()
    ui.theme.changed.connect(mute_meanwhile)
    ui.set(theme="light")
    ui.wait(lambda: muted)
    ui.theme.changed.disconnect(mute_meanwhile)
    assert muted == [True]


def test_a_preset_keeps_a_value_above_nyquist(ui, monkeypatch):
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("Airy", True))
    ui.store.update({HIGH_CUT: 30_000.0}, Origin.REMOTE)
    ui.window.preset_strip.presets.save()
    assert ui["high_cut"] < 24_000 and Presets().named("Airy").filter[HIGH_CUT] == 30_000
    assert not ui.window.preset_strip.presets.is_modified


def test_the_output_picker_lists_a_large_cards_channel_pairs(application, desktop, start_engine):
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


def test_the_preset_menu_notices_a_rename_on_disk(ui, monkeypatch):
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("Mine", True))
    monkeypatch.setattr(QMessageBox, "exec", lambda _: QMessageBox.StandardButton.Yes)
    ui.set(cutoff=123)
    ui.press("Ctrl+S")
    Presets().rename(Presets().named("Mine"), "Precious")
    ui.choose("Presets", "Delete")
    assert "no longer a preset" in ui.notice_text() and Presets().named("Precious")
    assert ui.window.preset_strip.preset.currentText() == "Precious"


@pytest.mark.parametrize(("typed", "cutoff_hz"), [("1000", 1000), ("99k", 300)])
def test_a_typed_cutoff_is_applied_before_record_is_clicked(user, monkeypatch, typed, cutoff_hz):
    ui, at_start = user.ui, []
    monkeypatch.setattr(Engine, "start_take", lambda engine, *_: at_start.append(engine.store[CUTOFF]))
    ui.window.recording.path = Path("take.wav")
    user.press("c", *typed)
    user.click(ui.window.preset_strip.record)
    assert ui.wait(lambda: at_start) == [cutoff_hz] and ui.window.filter_strip.cutoff.text() == CUTOFF.format(cutoff_hz)
    assert ("Cutoff must be" in ui.notice_text()) == (typed == "99k")
    ui.engine.notices.clear("typed")


def test_a_typed_cutoff_is_applied_before_a_shortcut_or_menu(user, monkeypatch):
    ui = user.ui
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("Typed", True))
    user.press("c", "7", "7", "ctrl+s")
    assert ui.wait(lambda: Presets().named("Typed")).filter.cutoff == 77
    user.press("c", "8", "8", "Escape")
    assert (ui["cutoff"], ui.window.filter_strip.cutoff.text()) == (77, "77 Hz")
    user.press("c", "9", "9", "alt+f")
    assert ui["cutoff"] == 99
    user.press("Escape", "Escape")


def test_a_right_click_on_a_control_offers_a_reset(user):
    ui = user.ui
    for control, name, value in ((ui.window.slider, "cutoff", 300), (ui.window.filter_strip.slope, "order", 1)):
        ui.set(**{name: 5})
        user.click(control, button=3)
        assert [action.text() for action in ui.wait(ui.application.activePopupWidget).actions()][1:] == ["MIDI learn"]
        user.press("Down", "Return")
        ui.wait(lambda: ui[name] == value)  # noqa: B023


def test_a_list_shows_a_change_made_while_open(user):
    user.click(slope := user.ui.window.filter_strip.slope)
    user.ui.set(order=4)
    user.press("Escape")
    user.ui.wait(lambda: "order 4" in slope.currentText())
