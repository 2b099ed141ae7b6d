"""Tests of what a running lowcut says about the microphone's gain. Times are in signal time."""

from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import soundfile

from lowcut.dsp.tuning.level import LevelCheck
from support.acoustics import db, noise
from support.engines import notices
from support.media import let_write, recording
from support.sounds import at_peak, voice
from support.virtual_card import virtual_card

RATE = 16000
SAID = voice(RATE, 110, 4)
MICROPHONES = {
    "Your microphone clips. Lower its gain.": 0.89 * np.clip(at_peak(SAID, 9), -1, 1),
    "Your microphone is very quiet. Raise its gain by about 30 dB.": at_peak(SAID, -45),
    None: SAID,
}


@pytest.mark.parametrize("advice", MICROPHONES)
def test_a_fault_is_named_once_while_recording_and_again_with_the_take(advice, tmp_path):
    with virtual_card(cutoff=60) as card:
        posted, engine = [], card.engine
        engine.notices.listeners.append(lambda notice: notice.topic == "level" and posted.append(notice.text))
        engine.start_take(tmp_path / "take.wav", with_dry=False, is_mono=False)
        for _ in range(2):
            card.run(MICROPHONES[advice])
            card.wait(lambda: not engine.level_watch._job.is_running)
            engine.notices.clear("level")
        engine.recorder.stop()
        text = card.wait(lambda: notices(engine).get("take"))
    peak = f"{db(np.abs(soundfile.read('take.wav')[0]).max()):+.1f} dBFS.".replace("-", "−")
    assert posted == ([advice] if advice else []) and text.endswith(f"{peak} {advice or ''}".strip())
    assert bool(engine.level_watch.clips) == ("clips" in text)


def notice_for_take_of(sound, **values):
    rig, recorder = recording("take.wav", rate=RATE, inputs=sound[0].size, **values)
    rig.run(sound)
    recorder.close()
    return notices(rig)["take"]


@pytest.mark.parametrize("voice_s", [0, 2])
def test_a_take_is_too_quiet_only_if_it_has_a_voice(voice_s):
    sound = noise(2 * RATE, 1e-4)
    sound[: voice_s * RATE] += at_peak(SAID, -55)[: voice_s * RATE]
    assert ("very quiet" in notice_for_take_of(sound)) == bool(voice_s)


def test_a_stereo_take_that_clips_only_on_the_right_gets_advice():
    assert "clips" in notice_for_take_of(np.column_stack([SAID, np.clip(at_peak(SAID, 9), -1, 1)]), channel="stereo")


@pytest.mark.parametrize(("source", "checked_frames"), [("mic", len(SAID)), ("pink", 0)])
def test_a_take_checks_a_mono_microphone_once_and_no_other_source(source, checked_frames):
    with virtual_card(source=source) as card, mock.patch.object(LevelCheck, "feed") as feed:
        card.engine.recorder.start(Path("take.wav"), with_dry=False)
        card.run(SAID, polls=False)
        card.engine.recorder.stop()
        let_write(card.engine.recorder)
    assert sum(len(call.args[0]) for call in feed.call_args_list) == checked_frames


def test_a_silent_room_and_a_square_wave_get_no_advice():
    with virtual_card(listen=True, guard=False) as card:
        card.run(noise(4 * RATE, 1e-3))
        card.wait(lambda: not card.engine.level_watch._job.is_running)
        for source in ("square", "mic"):
            card.set(source=source)
            card.run(1)
        assert "level" not in notices(card.engine)


def test_a_take_offers_suggest_only_while_the_filter_is_the_default(tmp_path):
    with virtual_card() as card:
        for is_default in (True, False):
            card.engine.start_take(tmp_path / "take.wav", with_dry=False, is_mono=False)
            assert ("untuned" in notices(card.engine)) == is_default
            card.set(cutoff=80)
            assert "untuned" not in notices(card.engine)


def test_taking_up_the_offer_never_puts_the_microphone_on_the_loudspeakers():
    with virtual_card(source="demo", listen=True, guard=False) as card:
        assert card.run(1).any()
        card.engine.suggester.take_up_offer()
        card.run(0.3)
        assert card.engine.suggester.is_busy and not card.run(SAID[:RATE]).any()
