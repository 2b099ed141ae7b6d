"""Tests of the feedback guard, with the real engine in a simulated room. Times are in signal time, not real time."""

import dataclasses
import re

import numpy as np
import pytest

from lowcut.app.audio.realtime.layout import GuardState
from lowcut.app.host.reports import guard_line, report
from lowcut.app.state.declarations import GUARD, LISTEN
from lowcut.app.storage.settings import Settings
from lowcut.dsp.feedback.wobble import CONTEXT_S, Wobble
from support.acoustics import butterworth, db, noise, sine
from support.engines import is_open, notices
from support.masking import over_mask_db
from support.rooms import Room, longest_at_full_scale_s, play, resonating, synthetic_response
from support.sounds import at_peak, bad_microphone, bass_line, buzz, innocent, note, plucked, random_buzz, speech, sung
from support.virtual_card import virtual_card
from support.waiting import wait_until

pytestmark = pytest.mark.slow

RATE = 16000
HALL, OFFICE = synthetic_response(RATE, 1.9, direct_db=-10), synthetic_response(RATE, 0.4)
LOOPS = {
    "a laptop that saturates": (RATE, Room(OFFICE, 10, 0.02, ceiling_dbfs=-30)),
    "a laptop that limits": (RATE, Room(OFFICE, 6, 0.1, ceiling_dbfs=-30, limits=True)),
    "a laptop far away": (RATE, Room(OFFICE, 20, 0.2, ceiling_dbfs=-15, limits=True)),
    "a reverberant hall": (RATE, Room(HALL, 20, 0.01)),
    "barely unstable": (RATE, Room(OFFICE, 3, 0.01)),
    "one narrow resonance": (RATE, Room(resonating(synthetic_response(RATE), RATE, [(900, 10, 1)]), 3, 0.008)),
    "a telephone's rate": (8000, Room(synthetic_response(8000, 0.5), 20, 0.015)),
    "a screech with no room": (48000, Room(synthetic_response(48000), 6, 0.02)),
    "a high whistle": (44100, Room(resonating(synthetic_response(44100), 44100, [(9000, 15, 1)]), 4, 0.02)),
}


def after_the_check(sound, rate=RATE):
    """Return `sound` after a second of silence for the guard's check, with faint noise throughout."""
    sound = np.pad(sound, (rate, 0))
    return (sound + np.random.default_rng(0).normal(0, 10 ** (-65 / 20), len(sound))).astype(np.float32)


def difference(sound, outcome, rate=RATE):
    """Return the output minus the exact filter's output, leaving out the first second, in which the guard checks."""
    return (outcome.output - butterworth(sound, 300, rate)[: len(outcome.output)])[rate:]


@pytest.mark.parametrize("name", LOOPS)
def test_feedback_at_listen_keeps_the_microphone_muted(name):
    rate, room = LOOPS[name]
    outcome = play(np.zeros(2 * rate), rate, room)
    assert outcome.opened_s is None and outcome.muted_s < 1 and "would howl" in outcome.notice


@pytest.mark.parametrize("name", ["a laptop that saturates", "barely unstable", "a screech with no room"])
def test_the_advised_volume_reduction_stops_the_feedback(name):
    rate, room = LOOPS[name]
    fall_db = int(re.search(r"by about (\d+) dB", play(np.zeros(2 * rate), rate, room).notice)[1])
    outcome = play(np.zeros(4 * rate), rate, room, volume=-fall_db)
    assert outcome.opened_s and not outcome.muted_s and not outcome.loud_s and fall_db < room.loop_gain_db + 13


def test_feedback_is_detected_while_the_user_speaks():
    outcome = play(at_peak(speech(RATE), -12)[RATE : 3 * RATE], RATE, LOOPS["a laptop that saturates"][1])
    assert outcome.opened_s is None and outcome.muted_s


@pytest.mark.parametrize("name", LOOPS)
def test_feedback_that_starts_later_is_muted(name):
    rate, room = LOOPS[name]
    outcome = play(np.zeros(8 * rate), rate, dataclasses.replace(room, closes_s=1))
    assert outcome.opened_s and "feedback built up" in outcome.notice and outcome.loud_s < 2.5
    assert room.ceiling_dbfs or outcome.loud_s < 1.2


@pytest.mark.parametrize("limits", [False, True])
def test_laptop_feedback_that_starts_during_speech_is_muted(limits):
    room = Room(OFFICE, 10, 0.05, ceiling_dbfs=-15, limits=limits, closes_s=1.5)
    outcome = play(at_peak(speech(RATE), -12)[: 8 * RATE], RATE, room)
    assert outcome.muted_s and outcome.howling_s < 2.5


@pytest.mark.parametrize("is_buzzing", [False, True])
@pytest.mark.parametrize(("resonance_hz", "gain_db", "delay_s"), [(65, 10, 0.03), (120, 10, 0.025), (170, 6, 0.03)])
def test_a_howl_in_the_bass_is_muted(resonance_hz, gain_db, delay_s, is_buzzing):
    response = resonating(synthetic_response(RATE), RATE, [(resonance_hz, 5, 1)])
    room = Room(response, gain_db, delay_s, ceiling_dbfs=-15, limits=True, closes_s=1, has_woofer=True)
    outcome = play(is_buzzing * buzz(RATE, 50, 40, 7) / 200, RATE, room)
    assert "feedback built up" in outcome.notice and outcome.loud_s < 2.5


@pytest.mark.parametrize("name", ["a reverberant hall", "one narrow resonance"])
def test_false_alarms_do_not_delay_stopping_a_howl_at_full_scale(name):
    tones = [sine(tone_hz, 3 * RATE // 2, RATE, 0.95) for tone_hz in (700, 1300, 900)]
    room = dataclasses.replace(LOOPS[name][1], loop_gain_db=15, closes_s=5.5)
    outcome = play(np.pad(np.concatenate(tones), (RATE, 5 * RATE)), RATE, room)
    assert outcome.muted_s and 0 < longest_at_full_scale_s(outcome.output[round(5.5 * RATE) :], RATE) < 1


def test_a_bright_buzz_at_listen_is_not_feedback():
    assert play(random_buzz(RATE, 1, np.random.default_rng(1)), RATE).opened_s


def test_turning_the_guard_off_holds_only_for_that_output():
    with virtual_card(listen=True) as card:
        card.run(1)
        card.set(guard=False)
        card.choose_output("Speakers")
        assert card.engine.store[GUARD] and not is_open(card.engine)
        card.choose_output("Headphones")
        assert not card.engine.store[GUARD] and is_open(card.engine)
        saved = dict(card.settings.unguarded_outputs)
    for outputs, is_guarded in ((["Speakers"], True), (["Headphones"], False)):
        with virtual_card(outputs=outputs, settings=Settings({"unguarded_outputs": saved})) as card:
            assert card.engine.store[GUARD] == is_guarded


def test_the_guard_that_release_0_2_saved_as_off_is_off_for_the_first_output_only():
    with virtual_card(settings=Settings({"parameters": {"guard": False}})) as card:
        assert not card.engine.store[GUARD]
        card.choose_output("Speakers")
        assert card.engine.store[GUARD] and len(card.settings.unguarded_outputs) == 1


def test_the_flag_turns_the_guard_off_on_every_output_and_is_not_saved():
    with virtual_card(guard=False) as card:
        card.choose_output("Speakers")
        assert not card.engine.store[GUARD] and not card.settings.unguarded_outputs


def test_a_disabled_guard_neither_checks_nor_mutes():
    outcome = play(np.zeros(2 * RATE), RATE, LOOPS["a reverberant hall"][1], guard=False)
    assert outcome.opened_s == 0 and outcome.tests == 0 and db(outcome.output[-RATE:].std()) > -12


@pytest.mark.parametrize("response", [OFFICE, HALL, synthetic_response(RATE)], ids=["office", "hall", "bare"])
@pytest.mark.parametrize("gain_db", [-10, -30])
def test_a_stable_feedback_path_is_not_muted(response, gain_db):
    outcome = play(after_the_check(sung(RATE)), RATE, Room(response, gain_db, 0.03))
    assert outcome.opened_s and not (outcome.muted_s or outcome.ducks)


SOUNDS = {
    "song": lambda: sung(RATE),
    "a soprano": lambda: sung(RATE, lowest_hz=520, seed=1),
    "a guitar": lambda: plucked(RATE),
    "chords": lambda: innocent("sustained music", RATE, 1) / 3,
    "the demo": lambda: innocent("demo", RATE, 1) / 3,
    "speech": lambda: innocent("speech", RATE, 1)[: 8 * RATE] / 3,
    "a bass": lambda: bass_line(RATE, 41.2),
    "rumble": lambda: bad_microphone(12 * RATE, RATE),
    "noise": lambda: noise(6 * RATE, 0.2),
    "hum": lambda: buzz(RATE, 50, 1, 6) / 50,
    "hum that is off its frequency": lambda: buzz(RATE, 120.2, 1, 3) / 50,
    "buzz": lambda: buzz(RATE, 60, 60, 6) / 100,
}


@pytest.mark.parametrize("name", SOUNDS)
def test_the_guard_does_not_alter_sound_without_feedback(name):
    sound = after_the_check(SOUNDS[name]())
    assert np.abs(difference(sound, play(sound, RATE))).max() < 1e-6


@pytest.mark.parametrize("amplitude", [0.01, 1])
def test_a_tone_present_at_listen_is_never_tested(amplitude):
    sound = sine(1234.5, 5 * RATE, RATE, 0.89 * amplitude).astype(np.float32)
    assert np.abs(difference(sound, play(sound, RATE))).max() < 1e-6


def test_a_tone_that_starts_later_gets_one_masked_test():
    sound = after_the_check(sine(1234.5, 12 * 48000, 48000, 0.25), 48000)
    outcome = play(sound, 48000)
    altered = np.flatnonzero(np.abs(difference(sound, outcome, 48000)) > 1e-6)
    assert (outcome.tests, outcome.ducks) == (1, 0) and 0 < np.ptp(altered) < 48000
    assert over_mask_db(butterworth(sound, 300, 48000)[48000 : 4 * 48000], outcome.output[48000 : 4 * 48000]) < 3


def test_a_feedback_test_ends_when_the_note_ends():
    sound = np.pad(note(np.random.default_rng(0), RATE, 1500, 0.8, 0.02), RATE).astype(np.float32) / 4
    outcome = play(sound, RATE)
    assert outcome.tests == 1 and np.abs(difference(sound, outcome)[round(0.82 * RATE) :]).max() < 1e-6


def test_a_minute_of_pure_notes_gets_at_most_one_test():
    rng = np.random.default_rng(0)
    notes = [note(rng, RATE, 880 * 2 ** (rng.integers(12) / 12), 1.5, 0.05, wander=0.001) for _ in range(40)]
    outcome = play(after_the_check(np.concatenate(notes) / 4), RATE)
    assert outcome.tests <= 1 and not outcome.ducks


def test_a_voice_that_clips_is_never_muted():
    assert play(after_the_check(at_peak(sung(RATE), 12)), RATE).muted_s is None


@pytest.mark.parametrize("kind", ["sustained music", "whistling", "tone"])
def test_no_test_pattern_finds_feedback_where_there_is_none(kind):
    heard, rng = innocent(kind, RATE, seed=3)[RATE : RATE + round((0.6 + CONTEXT_S) * RATE)], np.random.default_rng(0)
    tone_hz = np.abs(np.fft.rfft(heard)).argmax() * RATE / len(heard)
    assert max(Wobble(tone_hz, RATE, rng).evidence(heard, 0.6, tone_hz) for _ in range(25)) < 11


def test_the_cue_is_quiet_and_short():
    with virtual_card(listen=True) as card:
        heard = card.run(sine(1000, round(0.72 * RATE), RATE, 0.5))
        assert not is_open(card.engine) and guard_line(card.engine) == "checking for feedback…"
        assert 0.4 < np.ptp(np.flatnonzero(heard)) / RATE <= 0.5 and db(np.abs(heard).max()) < -31
        assert card.engine.shared.ring[RATE // 2 : RATE // 2 + 100, 0].max() > 0.49


def test_a_mute_ends_the_cue():
    with virtual_card(listen=True) as card:
        assert card.run(0.3).any()
        card.set(listen=False)
        assert not card.run(1)[RATE // 8 :].any()


def test_a_check_is_repeated_only_after_a_large_change():
    def checks_after(**values):
        card.set(**values)
        card.run(noise((RATE, 2), 0.01))
        assert is_open(card.engine)
        return report(card.engine)["guard_checks"]

    with virtual_card(inputs=2, volume=-40) as card:
        assert checks_after(listen=True) == 1
        card.set(listen=False, source="pink")
        card.set(source="mic", listen=True)
        assert card.run(noise((RATE // 10, 2), 0.01)).any() and checks_after(volume=-28) == 1
        assert checks_after(volume=12) == 2
        assert checks_after(channel=2) == 3
        card.choose_output("Speakers")
        assert checks_after() == 4 and card.engine.store[LISTEN]


def test_a_feedback_test_shows_in_the_status_and_report():
    with virtual_card(listen=True) as card:
        card.run(1)
        lines = []
        for block in np.split(sine(2000, 8 * RATE, RATE, 0.1), 80):
            card.run(block)
            lines.append(guard_line(card.engine))
        assert list(dict.fromkeys(lines)) == ["", "testing for feedback", "feedback test just ran"]
        assert lines[-1] == ""
        assert [report(card.engine)[f"guard_{name}"] for name in ("checks", "tests", "ducks")] == [1, 1, 0]


def test_raising_the_volume_during_a_check_hides_no_feedback():
    with virtual_card(listen=True, volume=-20) as card:
        heard = np.zeros(320)
        for block in range(75):
            heard = card.run(2 * heard + noise(320, 1e-5, block))
            if block == 33:
                card.set(volume=0)
        assert "would howl" in notices(card.engine)["muted"]


def test_a_large_volume_rise_during_a_check_repeats_the_check():
    with virtual_card(listen=True, volume=-60) as card:
        card.run(noise(RATE // 2, 0.01))
        card.set(volume=12)
        card.run(noise(2 * RATE, 0.01))
        assert is_open(card.engine) and report(card.engine)["guard_checks"] == 2


def test_a_cancelled_check_stops_the_cue():
    with virtual_card(listen=True, volume=-40) as card:
        card.run(noise(RATE, 0.01))
        card.set(volume=12)
        card.run(0.04)
        card.set(volume=-40)
        assert is_open(card.engine) and np.abs(card.run(1)).max() < 1e-9


def test_switching_the_guard_off_ends_a_duck():
    with virtual_card(listen=True) as card:
        card.run(1)
        wait_until(
            lambda: card.guard.state is GuardState.DUCKING,
            idle=lambda: card.run(np.sign(noise(800, seed=card.engine.shared.counters["frames"]))),
        )
        card.set(guard=False)
        assert card.run(noise(RATE // 2, 0.1))[-100:].all()


def test_a_stalled_guard_mutes_the_microphone():
    with virtual_card(listen=True) as card:
        card.run(1)
        card.guard.update = lambda: None
        assert not card.run(noise(4 * RATE, 0.1))[-RATE // 2 :].any()
        assert "could not watch" in notices(card.engine)["muted"]


def test_a_new_input_is_muted_until_checked():
    with virtual_card(inputs=2, listen=True, channel=1) as card:
        card.run(1)
        card.set(channel=2)
        assert not card.run(noise((RATE // 10, 2)) * [0, 1]).any()
