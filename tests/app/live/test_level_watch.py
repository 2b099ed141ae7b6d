"""Tests of what a running lowcut says about the microphone's gain. Times are in signal time."""

import numpy as np
import pytest
import soundfile

from support.acoustics import db, noise
from support.engines import notices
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
