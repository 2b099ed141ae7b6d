"""Tests of Replay, automatic input choice, level-matched Bypass and laptop detection. Times are in signal time."""

import numpy as np
import pytest
from scipy import signal

from lowcut.app.audio.devices.listing import Device, Node
from lowcut.app.audio.devices.routing import is_laptop_on_speakers
from lowcut.app.audio.devices.stream_plans import NO_DEVICES, Pair
from lowcut.app.live.level_match import LevelMatch
from lowcut.app.live.replay import Replay
from support.acoustics import db, noise, peak_above_db, sine
from support.rig import Rig, stream
from support.sounds import bad_microphone, rumble, voice
from support.virtual_card import virtual_card

RATE = 16000


def run(rig, part, sound):
    """Play `sound` through the rig and return the left output channel. Update `part` as often as the engine would."""
    blocks = np.array_split(sound, max(1, round(25 * len(sound) / rig.rate)))
    return np.concatenate([part.update() or rig.run(block, 128)[:, 0] for block in blocks])


def replaying(rate=RATE, **values):
    rig = Rig(rate, bypass=True, **values)
    (replay := Replay(rig.store, rig.shared)).start_stream(stream(rate))
    return rig, replay


def place_of(piece, sound):
    """Return the frame at which `piece` occurs in `sound`. Fail the test if it does not occur."""
    place = signal.correlate(sound, piece, "valid").argmax()
    assert np.abs(sound[place : place + len(piece)] - piece).max() < 1e-6
    return place


def test_replay_repeats_the_last_eight_seconds_unfiltered():
    (rig, replay), said = replaying(), noise(12 * RATE, 0.2)
    rig.set(bypass=False)
    run(rig, replay, said)
    rig.set(source="replay", listen=True, bypass=True)
    heard = run(rig, replay, sine(7000, 18 * RATE, RATE))
    assert np.abs(heard[9 * RATE : 10 * RATE] - heard[RATE : 2 * RATE]).max() < 1e-6
    assert place_of(heard[RATE : 2 * RATE], said) / RATE == pytest.approx(4.8, abs=0.2)
    start = heard[: RATE // 5]
    assert db(np.abs(np.fft.rfft(start))[7000 // 5] * 2 / len(start)) < -40


@pytest.mark.parametrize("channel", ["stereo", "2", "mix"])
def test_replay_hears_a_voice_that_is_only_on_input_2(channel):
    rig, replay = replaying(inputs=2, channel=channel)
    run(rig, replay, np.column_stack([np.zeros(3 * RATE), voice(RATE, 120, 3)]))
    rig.set(source="replay")
    replay.update()
    assert db(replay.samples[:, 1].std()) > -35


def test_replay_repeats_without_a_click():
    rig, replay = replaying(listen=True)
    run(rig, replay, sine(313.7, 3 * RATE, RATE, 0.5))
    rig.set(source="replay")
    heard = run(rig, replay, sine(313.7, 8 * RATE, RATE, 0.5))
    assert db(heard[-RATE:].std()) > -12 and peak_above_db(heard[RATE:], 2000, RATE) < -100


def test_an_empty_replay_waits_for_the_user_to_speak():
    (rig, replay), said = replaying(source="replay", listen=True), noise(3 * RATE, 0.2)
    assert not run(rig, replay, np.zeros(11 * RATE)).any() and "heard nothing" in rig.notices.active()[0].text
    assert not run(rig, replay, np.concatenate([said, np.zeros(RATE)])).any()
    assert "listening" in rig.notices.active()[0].text
    heard = run(rig, replay, np.zeros(4 * RATE))
    assert place_of(heard[2 * RATE : 3 * RATE], said) and not rig.notices.active()


def test_replay_keeps_the_last_words_through_a_long_silence():
    rig, replay = replaying(listen=True)
    for seed, silence_s in ((1, 70), (2, 0)):
        rig.set(source="mic")
        run(rig, replay, np.concatenate([said := noise(3 * RATE, 0.2, seed), np.zeros(silence_s * RATE)]))
        rig.set(source="replay")
        assert place_of(run(rig, replay, np.zeros(2 * RATE))[RATE:], said)


@pytest.mark.parametrize("was_looped", [False, True])
def test_a_cleared_replay_plays_only_new_speech(was_looped):
    rig, replay = replaying(listen=True)
    run(rig, replay, noise(3 * RATE, 0.2, seed=1))
    for source in ["replay", "sine:1"] if was_looped else ["sine:1"]:
        rig.set(source=source)
        run(rig, replay, np.zeros(RATE))
    replay.forget()
    rig.set(source="replay")
    assert not run(rig, replay, np.pad(said := noise(2 * RATE, 0.2, seed=2), RATE))[RATE // 2 :].any()
    assert place_of(run(rig, replay, np.zeros(3 * RATE))[2 * RATE : 5 * RATE // 2], said)


def test_replay_keeps_speech_and_ignores_noise_and_clicks():
    (rig, replay), sound = replaying(), bad_microphone(16 * RATE, RATE)
    sound[2 * RATE : 5 * RATE] += voice(RATE, 120, 3)
    sound[[14 * RATE, round(15.5 * RATE)]] += 0.8
    run(rig, replay, sound)
    rig.set(source="replay")
    run(rig, replay, sound[: RATE // 2])
    assert len(replay.samples) / RATE == pytest.approx(3.6, abs=0.3)
    assert place_of(replay.samples[RATE : 2 * RATE, 0], sound) / RATE == pytest.approx(2.8, abs=0.2)
    assert rig.shared.counters["replay_position"] / RATE == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(("voiced", "chosen"), [((), 0), ((0,), 0), ((1,), 1), ((0, 1), 0)])
def test_auto_chooses_the_input_by_voice_and_not_by_rumble(voiced, chosen):
    sound = np.column_stack([bad_microphone(4 * RATE, RATE, seed) for seed in (1, 2)])
    sound[2 * RATE :, voiced] += voice(RATE, 120, 2)[:, None]
    with virtual_card(RATE, inputs=2) as card:
        card.run(sound)
        assert card.engine.shared.controls["channel_map"] == chosen


@pytest.mark.parametrize("before", ["circuit", "demo"])
def test_auto_ignores_the_inputs_while_another_source_plays(before):
    silence = np.zeros(2 * RATE)
    with virtual_card(RATE, inputs=2, source=before) as card:
        card.run(np.column_stack([noise(2 * RATE, 0.2), silence]))
        card.set(source="mic")
        card.run(np.column_stack([silence, voice(RATE, 120, 2)]))
        assert card.engine.shared.controls["channel_map"] == 1


def loudness_db(sound):
    """Return the K-weighted level of `sound`, with the coefficients that ITU-R BS.1770 gives for 48 kHz."""
    shelf = [1.53512485958697, -2.69169618940638, 1.19839281085285, 1, -1.69065929318241, 0.73248077421585]
    return db(signal.sosfilt([shelf, [1, -2, 1, 1, -1.99004745483398, 0.99007225036621]], sound).std())


@pytest.mark.slow
@pytest.mark.parametrize(("cutoff_hz", "order"), [(20, 1), (300, 1), (400, 4)])
def test_a_matched_bypass_is_as_loud_as_the_filter(cutoff_hz, order):
    rig, sound = Rig(listen=True, match_level=True, cutoff=cutoff_hz, order=order), voice(48000, 110, 5)
    sound += rumble(sound, 48000)
    match = LevelMatch(rig.store, rig.view, rig.shared, rig.controls)
    filtered = run(rig, match, sound)
    rig.set(bypass=True)
    assert loudness_db(run(rig, match, sound)) == pytest.approx(loudness_db(filtered), abs=0.3)
    other, gain = noise(96000, 0.3), 10 ** (rig.controls.match_db / 20)
    assert gain <= 1 and np.abs(run(rig, match, other) - gain * other).max() < 1e-6
    rig.set(match_level=False)
    assert np.abs(run(rig, match, other) - other)[9600:].max() < 1e-6


def pair(microphone, output, ports=("", "")):
    def device(name, direction, port):
        return Device(0, name, "", 2, 2, 48000, nodes=(Node(name, name, direction, 2, port=port),) if port else ())

    return Pair(*map(device, (microphone, output), ("input", "output"), ports))


CARD = "Built-in Audio Analog Stereo"
LAPTOP = pair("MacBook Pro Microphone", "MacBook Pro Speakers")


@pytest.mark.parametrize(
    ("devices", "would_howl"),
    [
        (LAPTOP, True),
        (pair("Microphone Array (Realtek(R) Audio)", "Speakers (Realtek(R) Audio)"), True),
        (pair(CARD, CARD, ("analog-input-internal-mic", "analog-output-speaker")), True),
        (pair("Tiger Lake Digital Microphone", "Tiger Lake", ("[In] Mic1", "[Out] Speaker")), True),
        (pair("Tiger Lake", "Tiger Lake Speaker + Headphones", ("[In] Mic1", "[Out] Speaker")), True),
        (pair("Tiger Lake", "Tiger Lake Speaker + Headphones", ("[In] Mic1", "[Out] Headphones")), False),
        (pair(CARD, CARD, ("analog-input-internal-mic", "analog-output-headphones")), False),
        (pair(CARD, CARD, ("analog-input-headset-mic", "analog-output-speaker")), False),
        (pair("MacBook Pro Microphone", "External Headphones"), False),
        (pair("Microphone Array (Realtek(R) Audio)", "Speakers (USB Audio Device)"), False),
        (pair("system", "system"), False),
        (NO_DEVICES, False),
    ],
)
def test_laptop_speakers_are_detected_by_name_and_port(devices, would_howl):
    assert is_laptop_on_speakers(devices) is would_howl
