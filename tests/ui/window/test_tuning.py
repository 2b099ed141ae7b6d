"""Suggest, what is removed, and takes, worked from outside."""

import numpy as np
import pytest
import soundfile
from PyQt6.QtGui import QDesktopServices

from lowcut.app.analysis import suggesting
from lowcut.app.notices import Offer
from lowcut.app.parameters.declarations import SOURCE
from lowcut.app.parameters.source import Source
from lowcut.dsp.tuning.suggestion import Suggestion
from lowcut.ui.window.dialogs import sound_file_actions
from support.sounds import hum, rumble, voice


def offered(ui, offer):
    ui.context.refresh.emit()
    return next((card.offers[offer] for card in ui.window.notices.cards if offer in card.offers), None)


def test_a_suggestion_is_shown_with_its_reasons_and_accepting_it_is_one_step_to_undo(user, monkeypatch, tmp_path):
    monkeypatch.setattr(suggesting, "LISTEN_S", 3)
    ui, sound = user.ui, voice(16000, 140)
    soundfile.write("talk.wav", sound + rumble(sound, 16000) + hum(sound, 16000, 60, (2,)), 16000)
    ui.set(source=Source("file", path=tmp_path / "talk.wav"))
    user.click(ui.window.filter_strip.suggest)
    accept = ui.wait(lambda: offered(ui, Offer.ACCEPT))
    found, plot = ui.engine.suggester.suggestion, ui.window.plot
    assert found.lowest_pitch_hz == pytest.approx(140, rel=0.05) and "60 Hz hum" in ui.notice_text()
    assert [tag.text.split()[0] for tag in plot.suggestion.tags] == ["Lowest", "Hum", "Rumble"]
    user.click(accept)
    ui.wait(lambda: (ui["cutoff"], ui["order"]) == (found.cutoff_hz, found.order))
    ui.wait(lambda: not plot.suggestion.curve.isVisible())
    user.press("ctrl+z")
    ui.wait(lambda: (ui["cutoff"], ui["order"]) == (300, 1))


def test_a_suggestion_goes_with_its_source_and_asks_only_a_microphone_to_speak(ui):
    suggester = ui.engine.suggester
    ui.press("G")
    assert "Listening" in ui.notice_text() and "Speak" not in ui.notice_text()
    suggester.dismiss()
    suggester.suggestion = Suggestion(cutoff_hz=80, order=2)
    ui.wait(ui.window.plot.suggestion.curve.isVisible)
    ui.set(source="white")
    ui.wait(lambda: not ui.window.plot.suggestion.curve.isVisible())


def test_a_take_can_be_played_and_found_and_the_next_is_mono_in_the_same_folder(ui, monkeypatch, tmp_path):
    opened, recorder, recording = [], ui.engine.recorder, ui.window.preset_strip.recording
    monkeypatch.setattr(sound_file_actions, "ask_to_save", lambda *_, **__: tmp_path / "take.wav")
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()) or True)

    def record():
        ui.clear_notices()
        ui.press("R")
        ui.wait(lambda: recorder.take and recorder.take.frames > 9600)
        ui.press("R")
        return ui.wait(lambda: offered(ui, Offer.SHOW_FOLDER))

    assert [action.isEnabled() for action in ui.entries("File") if "last take" in action.text()] == [False] * 2
    ui.set(bypass=True, cutoff=8000, order=8)
    ui.click(record())
    ui.click(offered(ui, Offer.MONO_TAKES))
    record()
    take = soundfile.read("take-2.wav")[0]
    assert take.ndim == 1 and soundfile.info("take.wav").channels == 2 and not offered(ui, Offer.MONO_TAKES)
    assert np.corrcoef(take[1:], take[:-1])[0, 1] < 0.2  # pink noise that had gone by the filter would be near 1
    assert tmp_path.samefile(opened[0]) and ui.context.remembered["takes_folder"] == str(tmp_path) and recording.is_mono
    ui.click(offered(ui, Offer.PLAY_TAKE))
    assert ui["source"].path.name == "take-2.wav" and ui["source"].is_playback and ui["listen"]
    ui.set(source="circuit")
    record()
    assert soundfile.info("take-3.wav").channels == 2


@pytest.mark.parametrize("path", [("Lessons", "1"), ("Audio", "Source", "Sweep"), ("Audio", "Replay")])
def test_nothing_replaces_the_microphone_in_a_take_unasked(ui, monkeypatch, tmp_path, path):
    monkeypatch.setattr(ui.engine, "_do_without_microphone", lambda: None)
    questions = []
    ui.context.confirm = lambda question: bool(questions.append(question))
    ui.set(source="mic")
    ui.engine.recorder.start(tmp_path / "take.wav", with_dry=False)
    ui.choose(*path)
    assert len(questions) == 1 and ui.store[SOURCE].kind == "mic" and not ui.context.lessons.lesson
    ui.context.confirm = lambda _: True
    ui.choose(*path)
    assert ui.store[SOURCE].kind != "mic"
    ui.context.lessons.leave()
    ui.engine.recorder.stop()
