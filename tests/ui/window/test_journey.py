"""Follows docs/tuning.md from start to end in the real window, with a voice played into a real server's microphone."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.notices import Offer
from lowcut.ui.window.dialogs import sound_file_actions
from support.engines import let_run, notices
from support.pipewire import RATE
from support.sounds import at_peak, bad_microphone, speech
from support.user import User
from support.window import Driver


@pytest.mark.parametrize("desktop", ["jack"], indirect=True)
def test_the_tuning_guide_works_from_microphone_to_take(
    application, screen, desktop, start_engine, monkeypatch, tmp_path
):
    def record(duration_s):
        user.press("r")
        ui.wait(lambda: "microphone" in record_button.text() and "Recording the microphone" in ui.notice_text())
        let_run(engine, duration_s, ui.idle)
        user.press("r")
        ui.wait(lambda: "of the microphone as" in ui.notice_text())
        return soundfile.read(engine.recorder.paths[-1])[0][:, 0]

    def voice_share(sound):
        return signal.sosfilt(signal.butter(4, [1500, 4000], "band", fs=RATE, output="sos"), sound).var() / said.var()

    monkeypatch.setattr(sound_file_actions, "ask_to_save", lambda *_, **__: tmp_path / "take.wav")
    said, room = at_peak(speech(RATE), -10)[: 4 * RATE], bad_microphone(40 * RATE, RATE)
    room[RATE : 5 * RATE] += said
    with Driver(application, engine := start_engine(Request(latency_ms=40))) as ui:
        user, record_button = User(ui, screen), ui.window.preset_strip.record
        desktop.play(np.column_stack([0.1 * bad_microphone(len(room), RATE, 1), room]))  # The voice is on input 2.
        let_run(engine, 8, ui.idle)
        user.press("y")
        ui.wait(lambda: ui.window.replay_strip.time.text().endswith(" s"))
        assert 3.5 < len(engine.replay.samples) / RATE < 5 and voice_share(engine.replay.samples[:, 0]) > 0.01

        answers = []
        for _ in range(2):
            user.press("g")
            answers.append(ui.wait(lambda: engine.suggester.suggestion))
            user.press("shift+g")
            ui.wait(lambda: engine.suggester.suggestion is None)
        assert answers[0] == answers[1] and 40 < ui["cutoff"] == answers[0].cutoff_hz < 90
        for button in ("removed", "match_level", "bypass"):
            user.click(getattr(ui.window.filter_strip.buttons, button))
        ui.wait(lambda: ui["bypass"] and not ui["removed"] and engine.controls.match_db < 0)

        take = record(1)  # Nobody is speaking now, so any voice in this take would come from Replay.
        assert len(take) > 0.7 * RATE and 0 < voice_share(take) < 0.001 and not ui["listen"]
        assert take.std() < 0.5 * room.std()
        ui.click(
            next(card.offers[Offer.PLAY_TAKE] for card in ui.window.notices.cards if Offer.PLAY_TAKE in card.offers)
        )
        ui.wait(lambda: ui["source"].is_playing_take)
        again = record(0.5)
        likeness = signal.correlate(np.diff(take, 4), np.diff(again, 4)).max() / np.diff(again, 4).var() / len(again)
        assert likeness < 0.2 and not ui["bypass"] and not ui["listen"]


@pytest.mark.parametrize("desktop", ["jack"], indirect=True)
def test_a_new_user_is_led_from_a_clipping_microphone_to_a_call(application, screen, desktop, start_engine):
    said = np.tile(at_peak(speech(RATE), 0), 3)
    with Driver(application, engine := start_engine(Request(latency_ms=40))) as ui:
        user, line, questions = User(ui, screen), ui.window.first_steps, []
        ui.wait(lambda: line.isVisible() and "say a sentence" in line.label.text())
        desktop.play(np.column_stack([0.89 * np.clip(4 * said, -1, 1)] * 2))
        ui.wait(lambda: "clips" in ui.notice_text() and ui.window.meters.meters.input.has_clipped)
        ui.wait(lambda: line.label.text() == "Now press Suggest.")
        let_run(engine, 2, ui.idle)
        user.click(ui.window.preset_strip.calls)
        ui.wait(lambda: ui["virtual_mic"] and "untuned" in notices(engine))
        user.press("y", "g")
        accept = ui.wait(lambda: ui.offered(Offer.ACCEPT))
        assert ui.notice_text().count("Your microphone clips.") == 1 and "Accept" in line.label.text()
        user.click(accept)
        ui.wait(lambda: line.isHidden() and ui["cutoff"] < 100 and engine.notices.posted_once.get("first steps"))

        ui.window.responder.confirm = lambda question: bool(questions.append(question))
        engine.virtual_microphone._feed.status = engine.virtual_microphone.status._replace(recorders=("Zoom",))
        assert not ui.window.close() and questions == [
            "Zoom will lose your filtered microphone, and may switch to an unfiltered one. Quit anyway?"
        ]
        ui.window.responder.confirm = lambda _: True
