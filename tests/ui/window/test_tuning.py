"""Tests of Suggest, the removed signal and takes, in the window."""

import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QComboBox, QDialog

from lowcut.app.host.engine import Engine
from lowcut.app.notices import Offer
from lowcut.app.state.declarations import SOURCE
from lowcut.app.state.source import Source
from lowcut.dsp.tuning.suggestion import Suggestion
from lowcut.ui.window.dialogs import saving, sound_file_actions
from lowcut.ui.window.dialogs.prompts import TextDialog
from support.acoustics import noise
from support.command import lowcut_here
from support.sounds import hum, rumble, voice


def test_accepting_a_suggestion_is_one_undo_step(user, tmp_path):
    ui, sound = user.ui, voice(16000, 140)
    soundfile.write("talk.wav", sound + rumble(sound, 16000) + hum(sound, 16000, 60, (2,)), 16000)
    ui.set(source=Source("file", path=tmp_path / "talk.wav"), listen=True)
    user.click(ui.window.filter_strip.buttons.suggest)
    accept = ui.wait(lambda: ui.offered(Offer.ACCEPT))
    found, plot = ui.engine.suggester.suggestion, ui.window.plot
    assert found.lowest_pitch_hz == pytest.approx(140, rel=0.05) and "60 Hz hum" in ui.notice_text()
    assert ui.notice_text() in " ".join(lowcut_here("suggest", "talk.wav").stdout.split())
    assert [tag.text.split()[0] for tag in plot.suggestion.tags] == ["Lowest", "Hum", "Rumble"]
    user.click(accept)
    ui.wait(lambda: (ui["cutoff"], ui["order"]) == (found.cutoff_hz, found.order))
    ui.wait(lambda: not plot.suggestion.curve.isVisible())
    user.press("ctrl+z")
    ui.wait(lambda: (ui["cutoff"], ui["order"]) == (300, 1))


def test_changing_the_source_clears_the_suggestion(ui):
    suggester = ui.engine.suggester
    ui.set(source="sine:100")
    ui.press("G")
    assert "Listening" in ui.notice_text() and "Speak" not in ui.notice_text()
    suggester.dismiss()
    ui.engine.loop.call(lambda: setattr(suggester, "suggestion", Suggestion(cutoff_hz=80, order=2)))
    ui.wait(ui.window.plot.suggestion.curve.isVisible)
    ui.set(source="white")
    ui.wait(lambda: not ui.window.plot.suggestion.curve.isVisible())


def test_a_finished_take_offers_play_show_folder_and_mono(ui, monkeypatch, tmp_path):
    opened, recorder, recording = [], ui.engine.recorder, ui.window.recording
    monkeypatch.setattr(sound_file_actions, "ask_to_save", lambda *_, **__: tmp_path / "take.wav")
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()) or True)

    def record():
        ui.clear_notices()
        ui.press("R")
        ui.wait(lambda: recorder.take and recorder.take.frames > 9600)
        ui.press("R")
        return ui.wait(lambda: ui.offered(Offer.SHOW_FOLDER))

    assert [action.isEnabled() for action in ui.entries("File") if "last take" in action.text()] == [False] * 2
    ui.set(bypass=True, cutoff=8000, order=8)
    ui.click(record())
    ui.click(ui.offered(Offer.MONO_TAKES))
    record()
    take = soundfile.read("take-2.wav")[0]
    assert take.ndim == 1 and soundfile.info("take.wav").channels == 2 and not ui.offered(Offer.MONO_TAKES)
    assert np.corrcoef(take[1:], take[:-1])[0, 1] < 0.2  # Unfiltered pink noise would give a correlation near 1.
    assert tmp_path.samefile(opened[0]) and ui.remembered["takes_folder"] == str(tmp_path) and recording.is_mono
    ui.click(ui.offered(Offer.PLAY_TAKE))
    assert ui["source"].path.name == "take-2.wav" and ui["source"].is_playback and ui["listen"]
    assert ui["bypass"] and "Saved" not in ui.notice_text()
    questions = []
    ui.window.responder.confirm = lambda question: bool(questions.append(question))
    monkeypatch.setattr(saving, "ask_to_save", lambda *_: questions.append("where to"))
    ui.press("Ctrl+E")
    assert len(questions) == 1 and "filtered already" in questions[0]
    ui.set(source="circuit")
    assert not ui["bypass"]
    record()
    assert soundfile.info("take-3.wav").channels == 2


@pytest.mark.parametrize(
    "path", [("Lessons", "1"), ("Audio", "Source", "Sweep"), ("Audio", "Replay"), ("Audio", "Real circuit", "Measure")]
)
def test_changing_the_source_during_a_take_asks_first(ui, monkeypatch, tmp_path, path):
    monkeypatch.setattr(Engine, "_do_without_microphone", lambda _: None)
    questions = []
    ui.window.responder.confirm = lambda question: bool(questions.append(question))
    ui.set(source="mic")
    ui.engine.recorder.start(tmp_path / "take.wav", with_dry=False)
    ui.choose(*path)
    assert len(questions) == 1 and ui.store[SOURCE].kind == "mic" and not ui.lessons.lesson
    assert ui["panel"] == "none"
    ui.window.responder.confirm = lambda _: True
    ui.choose(*path)
    assert ui.store[SOURCE].kind != "mic"
    ui.lessons.leave()
    ui.engine.recorder.stop()


def test_reopening_a_replaced_file_plays_the_new_sound(user, tmp_path):
    ui = user.ui
    for duration_s in (2, 3):
        soundfile.write("new.wav", noise(duration_s * 8000), 8000)
        Path("new.wav").replace("talk.wav")
        ui.window.sources.open_file(tmp_path / "talk.wav")
        ui.wait(lambda: ui.engine.player.duration_s == pytest.approx(duration_s, abs=0.01))  # noqa: B023
    for is_playing in (False, True):
        user.press("space")
        ui.wait(lambda: ui["play"] == is_playing)  # noqa: B023


def test_the_method_key_works_only_in_a_lesson(ui):
    ui.set(order=3)
    ui.press("A", "Shift+A")
    assert (ui["method"], ui["order"]) == ("exact", 3)
    ui.choose("Lessons", "1")
    ui.press("A")
    assert ui["method"] == "exponential"
    ui.lessons.leave()


def test_bypass_and_removed_turn_each_other_off(user):
    ui, buttons = user.ui, user.ui.window.filter_strip.buttons

    def top_falls_by_db():
        analyser = ui.analysis.analyser
        return np.mean((analyser.input_db - analyser.heard_db)[np.abs(analyser.freqs_hz - 3000) < 300])

    for button, label, fall_db in ((buttons.removed, "Removed", 20), (buttons.bypass, "Bypassed", 0)) * 2:
        user.click(button)
        ui.wait(lambda: label in ui.window.plot.legend() and abs(top_falls_by_db() - fall_db) < 0.3)  # noqa: B023
        assert buttons.removed.isChecked() != buttons.bypass.isChecked()


def test_a_dropped_folder_is_tuned_file_by_file_into_the_chosen_format(ui, monkeypatch, tmp_path):
    def choose_flac(dialog):
        formats = dialog.findChild(QComboBox)
        formats.setCurrentIndex(formats.findText("FLAC"))
        return True

    monkeypatch.setattr(QDialog, "exec", choose_flac)
    monkeypatch.setattr(saving, "ask_for_folder", lambda *_: tmp_path)
    Path("guests").mkdir()
    for pitch_hz in (80, 120, 200):
        soundfile.write(f"guests/{pitch_hz}.wav", voice(8000, pitch_hz, 2), 8000)
    soundfile.write("guests/hiss.wav", noise(8000), 8000)
    ui.clear_notices()
    ui.drop("guests")
    ui.click(ui.wait(lambda: ui.offered(Offer.DETAILS)))
    details = ui.window.findChild(TextDialog).text.toPlainText()
    cutoffs_hz = {int(name): int(hz) for name, hz in re.findall(r"“(\d+)-filtered.flac”: (\d+) Hz", details)}
    assert cutoffs_hz == pytest.approx({pitch_hz: 0.59 * pitch_hz for pitch_hz in (80, 120, 200)}, rel=0.05)
    assert "hiss.wav” was left alone" in details and len(list(tmp_path.glob("*.flac"))) == 3


def test_saving_with_the_default_filter_offers_suggest(ui, monkeypatch, tmp_path):
    monkeypatch.setattr(saving, "ask_to_save", lambda *_: None)
    soundfile.write("talk.wav", voice(8000, 100, 2), 8000)
    ui.set(source=Source("file", path=tmp_path / "talk.wav"))
    ui.clear_notices()
    ui.press("Ctrl+E")
    ui.click(ui.offered(Offer.SUGGEST))
    ui.click(ui.wait(lambda: ui.offered(Offer.ACCEPT)))
    ui.press("Ctrl+E")
    assert 50 < ui["cutoff"] < 70 and not ui.offered(Offer.SUGGEST)


@pytest.mark.parametrize("goes_on", [False, True])
def test_the_voice_lesson_offers_to_keep_its_filter(ui, monkeypatch, goes_on):
    monkeypatch.setattr(Engine, "_do_without_microphone", lambda _: None)
    ui.choose("Lessons", "6")
    ui.set(cutoff=91, order=3)
    ui.choose("Lessons", "1") if goes_on else ui.lessons.leave()
    ui.engine.notices.clear(*(each.topic for each in ui.engine.notices.active() if not each.offers))
    ui.click(ui.offered(Offer.KEEP))
    assert (ui["cutoff"] == 91) != goes_on
    ui.lessons.leave()
    assert (ui.store.filter.cutoff, ui.store.filter.order) == (91, 3) and not ui.offered(Offer.KEEP)
