"""Tests of whole user scenarios on the real engine and callback. They check the samples that come out."""

import random
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from lowcut.app.audio.devices import latency
from lowcut.app.state.declarations import LISTEN, SOURCE
from lowcut.app.state.layers import Origin
from lowcut.app.state.source import Source
from lowcut.app.teaching.lesson_files import built_in_lessons
from lowcut.app.teaching.player import LessonPlayer
from support.acoustics import butterworth, db, noise, sine
from support.engines import notices
from support.media import make
from support.sounds import voice
from support.virtual_card import virtual_card
from support.waiting import wait_until

RATE, OUTPUT_UNDERFLOW = 16000, 4
TUNING = next(lesson for lesson in built_in_lessons() if lesson.title == "Tuning a voice")


def is_microphone_heard(card, seed, settling_s=1):
    """True if noise played into the microphone reaches the output.

    Each `seed` gives new noise, so Replay playing older noise does not count.
    """
    card.run(noise(round(settling_s * RATE), 0.1, seed + 1000))
    heard = card.run(said := noise(RATE // 4, 0.1, seed))
    return (
        heard.any() and np.abs(signal.correlate(heard, said)).max() > 0.2 * np.linalg.norm([heard, said], axis=1).prod()
    )


def test_the_tuning_lesson_never_unmutes_the_microphone():
    with virtual_card(source="demo") as card:
        card.engine.store.toggle(LISTEN, Origin.USER)
        assert card.run(0.5).any()
        LessonPlayer(card.engine.store, card.engine.view).start(TUNING)
        card.run(0.2)
        card.engine.toggle_replay()
        assert not card.run(noise(2 * RATE)).any()
        assert card.engine.store[SOURCE].kind == "mic" and "the microphone" in notices(card.engine)["muted"]


def test_recording_in_a_lesson_does_not_unmute_the_microphone():
    with virtual_card() as card:
        LessonPlayer(card.engine.store, card.engine.view).start(built_in_lessons()[0])
        card.engine.store.toggle(LISTEN, Origin.USER)
        assert card.run(0.5).any()
        card.engine.notices.listeners.append((posted := []).append)
        card.engine.start_take(Path("take.wav"), False, False)
        assert not card.run(noise(2 * RATE))[RATE // 5 :].any() and card.engine.store[SOURCE].kind == "mic"
        assert "is being recorded" in notices(card.engine)["muted"]
        assert not any(notice.offers for notice in card.engine.notices.active())
        assert [notice.topic for notice in posted].count("muted") == 1


def test_record_switches_from_a_simulation_to_the_microphone():
    with virtual_card(source="simulation") as card:
        card.engine.start_take(Path("take.wav"), False, False)
        wait_until(lambda: card.run(noise(RATE // 10)) is not None and card.engine.recorder.take)
        card.run(noise(RATE))
    assert soundfile.read("take.wav")[0].std() > 0.01


@pytest.mark.parametrize("by", [Origin.USER, Origin.REMOTE])
def test_listen_for_replay_does_not_unmute_the_microphone(by):
    with virtual_card(source="replay", listen=True) as card:
        card.run(np.pad(noise(2 * RATE, 0.2), (0, 3 * RATE)))
        assert card.run(0.5).any()
        card.engine.store.set(SOURCE, "mic", by)
        assert not card.run(noise(RATE))[RATE // 5 :].any()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_random_actions_unmute_the_microphone_only_when_asked(seed):
    make("take.wav", noise((RATE, 2), 0.1, 999), rate=RATE)
    rng, take = random.Random(seed), Source("file", path=Path("take.wav"), is_take=True)
    with virtual_card() as card:
        store, engine, lessons = card.engine.store, card.engine, LessonPlayer(card.engine.store, card.engine.view)
        moves = {
            "listen": lambda: store.set(LISTEN, True, rng.choice([Origin.USER, Origin.REMOTE])),
            "mute": lambda: card.set(listen=False),
            "mic": lambda: rng.choice([lambda: engine.choose_source("mic"), lambda: card.set(source="mic")])(),
            "demo": lambda: card.set(source="demo"),
            "replay": lambda: rng.choice([engine.toggle_replay, lambda: card.set(source="replay")])(),
            "take": lambda: store.update({SOURCE: take, LISTEN: True}, Origin.REMOTE),
            "circuit": lambda: engine.choose_source("circuit"),
            "lesson": lambda: lessons.leave() if lessons.lesson else lessons.start(TUNING),
            "output": lambda: card.choose_output(rng.choice(card.outputs)),
        }
        heard_on, is_asked, was_heard, path, count = None, False, False, [], 0
        for step in range(60):
            is_ordinary = store[SOURCE].kind in ("mic", "demo")
            path.append(name := rng.choices(list(moves), [4, 1, 4, 1, 2, 1, 0.5, 1, 1])[0])
            moves[name]()
            is_asked = (name == "listen" and is_ordinary) or (is_asked and name in ("mic", "demo", "output"))
            is_heard = is_microphone_heard(card, step)
            assert is_heard == (store[LISTEN] and store[SOURCE].kind == "mic"), path
            assert not is_heard or is_asked or heard_on == card.output or (was_heard and name == "output"), path
            assert is_heard or name != "listen" or store[SOURCE].kind != "mic", path
            heard_on = card.output if is_heard else heard_on if store[LISTEN] else None
            was_heard, count = is_heard, count + is_heard
        assert count > 5


def test_replay_loops_what_was_said():
    with virtual_card(bypass=True) as card:
        card.run(said := noise(2 * RATE, 0.2))
        card.engine.toggle_replay()
        piece = card.run(1.5)[RATE:]
        assert np.abs(said[signal.correlate(said, piece, "valid").argmax() :][: len(piece)] - piece).max() < 1e-6


def test_bypass_is_matched_to_the_level_of_the_filter():
    with virtual_card(source="sine:300", listen=True, match_level=True) as card:
        filtered = card.run(4)[-RATE:]
        card.set(bypass=True)
        assert db(card.run(1)[RATE // 2 :].std() / filtered.std()) == pytest.approx(0, abs=0.2)


def test_an_accepted_suggestion_sets_the_filter():
    with virtual_card() as card:
        card.engine.suggester.toggle()
        card.run(voice(RATE, 110, 7))
        found = card.wait(lambda: card.engine.suggester.suggestion)
        card.engine.suggester.accept()
        card.set(listen=True)
        heard = card.run(said := noise(2 * RATE, 0.1))
        assert np.abs(heard - butterworth(said, found.cutoff_hz, RATE, found.order))[-RATE:].max() < 1e-5


def raise_howl_alarm(card):
    card.guard._raise_alarm(1000)


def test_a_feedback_alarm_mutes_without_the_control_loop():
    with virtual_card(listen=True) as card:
        assert is_microphone_heard(card, 0)
        raise_howl_alarm(card)
        assert not card.run(noise(RATE), polls=False)[RATE // 5 :].any()
        assert not card.run(noise(RATE)).any() and "near 1 kHz" in notices(card.engine)["muted"]
        card.set(listen=True)
        assert is_microphone_heard(card, 1)


def test_replay_does_not_play_a_detected_howl():
    with virtual_card(listen=True) as card:
        card.run(sine(1000, 3 * RATE, RATE, 0.5))
        raise_howl_alarm(card)
        card.run(sine(1000, 5 * RATE // 4, RATE, 0.5))  # The howl dies away for longer than a phrase must last.
        card.engine.toggle_replay()
        assert not card.run(4).any()


def test_dropouts_that_recur_raise_the_latency(monkeypatch):
    monkeypatch.setattr(latency, "STARTING_S", 0)
    monkeypatch.setattr(latency, "BURST_S", 0)
    with virtual_card(source="pink", listen=True) as card:
        for buffer_ms in (5, 10):
            card.run(0.1)
            card.run(0.004, OUTPUT_UNDERFLOW)
            card.run(0.1)
            assert card.engine.status.opened.buffer_ms == buffer_ms
        assert card.run(0.2).any() and "raised" in notices(card.engine)["latency"]


def recording(card):
    card.engine.recorder.start(Path("take.wav"), with_dry=False)
    return wait_until(lambda: card.engine.recorder.take)


def test_a_dropout_is_a_gap_in_the_take():
    with virtual_card() as card:
        recording(card)
        card.run(0.004, OUTPUT_UNDERFLOW)
        card.run(0.1)
    assert card.engine.recorder.gaps == 1 and "with 1 gap" in notices(card.engine)["take"]


def test_a_new_default_output_waits_until_the_take_is_over():
    with virtual_card() as card:
        recording(card)
        card.outputs.reverse()
        card.engine.connection._stream.list_devices(card.scan())  # Announce the new list, as the sound server would.
        card.run(0.2)
        assert (card.output, card.engine.recorder.gaps) == ("Headphones", 0)
        card.engine.recorder.stop()
        card.run(0.2)
        assert card.output == "Speakers"


def test_the_circuit_test_signal_is_never_amplified():
    with virtual_card(inputs=2, source="circuit", listen=True, volume=12) as card:
        assert -23 < db(card.run(3)[RATE:].std()) < -19


def test_a_lesson_does_not_replay_earlier_speech():
    with virtual_card() as card:
        card.run(noise(2 * RATE, 0.2))
        card.engine.forget_what_was_heard()
        card.engine.toggle_replay()
        assert not card.run(1).any()


def test_replay_keeps_its_pitch_on_a_device_with_another_rate():
    with virtual_card() as card:
        card.run(sine(1000, 2 * RATE, RATE, 0.2))
        card.engine.toggle_replay()
        card.run(0.2)
        card.rate = 3 * RATE
        card.choose_output("Speakers")
        assert np.abs(np.fft.rfft(card.run(1))).argmax() == pytest.approx(1000, abs=2)


@pytest.mark.parametrize(("output", "is_warned"), [("USB Headphones", False), ("Speakers", True)])
def test_the_headphone_warning_is_skipped_on_headphones(output, is_warned):
    with virtual_card(outputs=[output]) as card:
        card.engine.notices.listeners.append((posted := []).append)
        card.set(listen=True)
        card.run(1)
        assert any(notice.topic == "headphones" for notice in posted) == is_warned


def test_opening_a_file_while_muted_suggests_listen():
    with virtual_card() as card:
        card.engine.play_file(make("talk.wav"), is_take=False)
        assert "Press Listen" in notices(card.engine)["muted file"]
        card.set(listen=True)
        assert "muted file" not in notices(card.engine)
