"""Tests of saving filtered copies of files from the window."""

import os
from pathlib import Path

import numpy as np
import pytest
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QFileDialog, QMessageBox

from lowcut.app.notices import Offer
from lowcut.ui.window.dialogs import saving
from lowcut.ui.window.dialogs.batch_options import BatchOptions
from lowcut.ui.window.dialogs.sound_file_actions import Recording
from support.acoustics import butterworth, sine
from support.media import ffmpeg, make, read
from support.platforms import linux_only


def wait_for_saver(ui):
    ui.wait(lambda: not ui.engine.saver.progress)
    return ui.notice_text()


def test_a_filtered_copy_of_the_open_file_is_saved(user, monkeypatch, tmp_path):
    ui, tone, suggested = user.ui, sine(1000, 48000, 48000, 0.001), []
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *given: (suggested.append(given[2]) or given[2], ""))
    ui.press("Ctrl+E")
    assert "No file is playing" in ui.notice_text()
    ui.drop(make("talk.wav", tone + 0.05, "FLOAT"))
    ui.set(cutoff=120, order=3, bypass=True)
    ui.wait(ui.window.transport.save.isVisible)
    user.click(ui.window.transport.save)
    ui.wait(lambda: suggested)
    assert "Saved" in wait_for_saver(ui) and tmp_path.samefile(Path(suggested[0]).parent)
    saved = read("talk-filtered.wav")[0][:, 0]
    assert saved[9600:] == pytest.approx(butterworth(tone, 120, 48000, 3)[9600:], abs=1e-7) and saved.max() < 0.002
    ui.press("Ctrl+E")
    assert "talk-filtered-2.wav" in wait_for_saver(ui)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: ("talk.wav", ""))
    ui.press("Ctrl+E")
    assert "is the original" in ui.notice_text() and read("talk.wav")[0].mean() > 0.04


def test_several_dropped_files_are_filtered_and_none_is_replaced(ui, monkeypatch, tmp_path):
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    monkeypatch.setattr(saving, "ask_for_batch_options", lambda *_: BatchOptions(suggests=False, ending=None))
    Path("sub").mkdir()
    Path("a-filtered.wav").write_text("precious")
    Path("bad.wav").write_text("no")
    make("sub/a.wav")
    ui.drop(make("a.wav"), "bad.wav", "sub", make("c.flac"))
    text = wait_for_saver(ui)
    assert "Saved 3 of 4" in text and "not audio" in text and ui["source"].kind == "pink"
    assert Path("a-filtered.wav").read_text() == "precious"
    assert all(len(read(name)[0]) == 24001 for name in ("a-filtered-2.wav", "a-filtered-3.wav", "c-filtered.flac"))
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()) or True)
    ui.click(ui.offered(Offer.SHOW_FOLDER))
    assert tmp_path.samefile(opened[0])


def test_a_long_save_shows_progress_and_can_be_cancelled(user, monkeypatch, tmp_path):
    ui = user.ui
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "out.mp3"), ""))
    ui.drop(make("long.flac", np.zeros((48000 * 900, 1), np.int16)))
    ui.press("Ctrl+E")
    dialog = ui.window.saving.dialog
    ui.wait(lambda: dialog.isVisible() and dialog.bar.value() > 0)
    position_s = ui.engine.player.position_s
    ui.wait(lambda: ui.engine.player.position_s > position_s)
    ui.choose("File", "Save the filtered")
    assert "still being saved" in ui.notice_text() and "long.flac" in dialog.label.text()
    asked = []
    monkeypatch.setattr(QMessageBox, "exec", lambda box: asked.append(box.text()))
    assert not ui.window.close() and "Quit without it?" in asked[0] and ui.engine.saver.progress
    ui.click(dialog.cancel)
    assert "Nothing was saved" in wait_for_saver(ui) and not dialog.isVisible()
    assert not Path("out.mp3").exists() and not list(Path().glob(".*"))


@pytest.mark.parametrize(
    ("entry", "typed", "chosen", "saved", "start"),
    [
        (["Save the filtered"], "Talk 12.03", "", "Talk 12.03.wav", b"RIFF"),
        (["Save the filtered"], "Talk 12.03", "FLAC (*.flac)", "Talk 12.03.flac", b"fLaC"),
        (["Save the filtered"], "talk.AIFF", "WAV (*.wav)", "talk.AIFF", b"FORM"),
        (["Export", "Plot as SVG"], "cutoff 1.2k", "SVG (*.svg)", "cutoff 1.2k.svg", b"<?xml"),
    ],
)
def test_a_name_gets_the_extension_of_the_chosen_format(ui, monkeypatch, entry, typed, chosen, saved, start):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (typed, chosen))
    ui.drop(make("talk.wav"))
    ui.choose("File", *entry)
    assert saved in wait_for_saver(ui) and Path(saved).read_bytes().startswith(start)


def test_every_track_is_saved_without_clipping(ui, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: ("out.wav", ""))
    ffmpeg(
        f"-i {make('a.wav', 0.95 * np.sign(sine(100, 9600, 48000)))} -i {make('b.wav')} -map 0 -map 1 -c:a flac a.mka"
    )
    Path("out-2.wav").write_text("precious")
    ui.drop("a.mka")
    ui.press("Ctrl+E")
    assert "“out.wav” was lowered by" in wait_for_saver(ui) and Path("out-2.wav").read_text() == "precious"
    assert [len(read(name)[0]) for name in ("out.wav", "out-2-2.wav")] == [9600, 24001]


@linux_only
def test_a_dropped_file_with_a_non_utf_8_name_opens(ui):
    name = make("a.wav").rename(os.fsdecode(b"caf\xe9 100%.wav"))
    ui.drop(name)
    ui.wait(lambda: ui.engine.player.position_s > 0)
    assert ui["source"].path.samefile(name) and "cannot" not in ui.notice_text()


def test_quitting_during_a_take_asks_first(ui, monkeypatch):
    asked = []
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: ("take", ""))
    monkeypatch.setattr(QMessageBox, "exec", lambda box: asked.append(box.text()))
    ui.choose("File", "Record the dry")
    assert Recording(ui.window, ui.window.responder, ui.engine, dict(ui.remembered)).with_dry
    ui.press("R")
    assert not ui.window.close() and "You are recording" in asked[0] and ui.engine.recorder.is_on
    ui.press("R")
    ui.wait(Path("take-dry.wav").exists)
