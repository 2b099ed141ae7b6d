"""Tests that a failure in any worker is logged, reported and recovered from, and that muting never waits."""

import socket
import threading
from pathlib import Path
from unittest import mock

import pytest
from pythonosc.osc_message_builder import build_msg

from lowcut.app.audio import server_watch
from lowcut.app.audio.connection import Connection
from lowcut.app.audio.process.guard import Guard
from lowcut.app.live import player, suggesting
from lowcut.app.live.replay import Replay
from lowcut.app.live.take import Take
from lowcut.app.remote import osc
from lowcut.app.remote.midi import Midi
from lowcut.app.state.declarations import CUTOFF, LISTEN, PLAY, SOURCE
from lowcut.app.state.layers import Origin
from lowcut.app.state.source import Source
from lowcut.app.system import workers
from lowcut.app.teaching import circuit_analyser
from support.acoustics import noise
from support.circuits import first_order, recording
from support.engines import is_open, notices
from support.media import make, stalled_disk
from support.sounds import voice
from support.virtual_card import virtual_card
from support.waiting import wait_until

RATE = 16000


@pytest.fixture
def fail_once(monkeypatch, caplog):
    """Yield a function that makes `owner.name` raise at its next call.

    After the test, the log must hold that traceback and no other.
    """

    def patch(owner, name):
        original = getattr(owner, name)

        def failing(*_):
            monkeypatch.setattr(owner, name, original)
            raise ZeroDivisionError

        monkeypatch.setattr(owner, name, failing)

    monkeypatch.setattr(workers, "_reported_s", {})
    yield patch
    records = caplog.get_records("call")
    assert [record.exc_info[0] for record in records if record.exc_info] == [ZeroDivisionError]
    records.clear()


def is_reported(card, work):
    """Run the card until a failure notice mentions `work`."""
    return wait_until(lambda: work in notices(card.engine).get("failure", ""), idle=lambda: card.run(0.02))


def test_the_player_can_resume_after_a_failure(fail_once):
    make("song.wav", noise((RATE, 2), 0.1), rate=RATE)
    fail_once(player, "_to_stereo")
    with virtual_card(listen=True) as card:
        card.engine.store.update({SOURCE: Source("file", path=Path("song.wav"))}, Origin.REMOTE)
        assert is_reported(card, "playing the file") and card.wait(lambda: not card.engine.store[PLAY])
        card.run(1)
        card.set(play=True)
        assert wait_until(lambda: card.run(0.1).any())


def test_osc_handles_the_next_message_after_a_failure(fail_once):
    fail_once(osc, "read_packet")
    with virtual_card() as card, socket.socket(type=socket.SOCK_DGRAM) as sender:
        server = osc.OscServer(osc.Endpoint("127.0.0.1", 0), card.engine.store)
        sender.sendto(build_msg("/lowcut/cutoff", 100).dgram, server.endpoint)
        assert is_reported(card, "OSC")
        sender.sendto(build_msg("/lowcut/cutoff", 440).dgram, server.endpoint)
        card.wait(lambda: card.engine.store[CUTOFF] == 440)
        server.close()


def test_midi_handles_the_next_message_after_a_failure(fail_once):
    with virtual_card(rate=48000) as card:
        midi = card.engine.midi
        midi.bindings["CC 1 on channel 1"] = "cutoff"
        fail_once(Midi, "receive")
        for value in (64, 127):
            midi._on_helper_message(midi._generation, ("message", ([176, 1, value], "Knobs")))
        assert is_reported(card, "MIDI") and card.engine.store[CUTOFF] == 20000


def test_suggest_works_again_after_a_failure(fail_once):
    fail_once(suggesting, "suggest")
    with virtual_card() as card:
        card.engine.suggester.toggle()
        card.run(voice(RATE, 110, 7))
        assert is_reported(card, "Suggest") and wait_until(lambda: "suggestion" not in notices(card.engine))
        card.engine.suggester.toggle()
        card.run(voice(RATE, 110, 7))
        assert card.wait(lambda: card.engine.suggester.suggestion).cutoff_hz


def test_the_circuit_is_measured_again_after_a_failure(fail_once):
    fail_once(circuit_analyser, "diagnose_circuit")
    sound = recording(first_order(300), RATE, seconds=3)
    with virtual_card(inputs=2, source="circuit", listen=True) as card:
        card.run(sound)
        assert is_reported(card, "circuit")
        assert wait_until(lambda: card.engine.circuit_analyser.result, idle=lambda: card.run(sound))


def test_recording_works_again_after_a_failure(fail_once):
    fail_once(Take, "write")
    with virtual_card() as card:
        recorder = card.engine.recorder
        recorder.start(Path("take.wav"), with_dry=False)
        assert is_reported(card, "recording") and wait_until(lambda: recorder.error) and not recorder.is_on
        recorder.start(Path("take.wav"), with_dry=False)
        card.run(1)
    assert "Saved 1.0 s" in notices(card.engine)["take"]


def test_an_analysis_failure_does_not_stop_the_sound(fail_once):
    with virtual_card(listen=True) as card:
        fail_once(Replay, "update")
        assert is_reported(card, "analysing the sound") and card.run(noise(2 * RATE, 0.1))[-100:].all()


def test_a_connection_failure_mutes_the_microphone(fail_once):
    with virtual_card(listen=True) as card:
        card.run(1)
        fail_once(Connection, "_follow_rule")
        with card.engine.connection._worker.catching():  # Catch the error as the connection's thread would.
            card.poll()
        assert is_reported(card, "sound devices") and "could not watch" in notices(card.engine)["muted"]
        assert not card.run(noise(RATE))[RATE // 5 :].any()
        card.set(listen=True)
        assert card.run(noise(2 * RATE, 0.1))[-100:].all()


def test_a_guard_failure_mutes_the_microphone(capsys):
    with virtual_card(listen=True) as card:
        card.run(1)
        with mock.patch.object(Guard, "_listen", side_effect=ZeroDivisionError):
            assert not card.run(noise(RATE))[RATE // 4 :].any()
        assert "could not watch" in notices(card.engine)["muted"] and "ZeroDivisionError" in capsys.readouterr().err


def test_a_server_watch_failure_mutes_the_microphone(pulse_server, fail_once, start_engine):
    def has_device(name):
        return any(device.name == name for device in engine.status.devices)

    engine = start_engine(listen=True)
    wait_until(lambda: is_open(engine) and engine.connection._server_watch._last_reported.nodes)
    fail_once(server_watch, "read_server_state")
    for name in ("First", "Second"):
        pulse_server.pactl("load-module", "module-null-sink", f"sink_properties=device.description={name}")
        wait_until(lambda name=name: has_device(name))
    assert not engine.store[LISTEN] and "could not watch" in notices(engine)["muted"]


def test_muting_does_not_wait_for_the_control_loop():
    with virtual_card(source="pink", listen=True) as card:
        assert card.run(0.5).any()
        (thread := threading.Thread(target=card.engine.listening.mute)).start()
        thread.join(30)
        assert not card.run(0.5, polls=False)[RATE // 5 :].any() and card.engine.store[LISTEN]
        assert not card.run(0.5).any() and not card.engine.store[LISTEN]
        card.set(listen=True)
        assert card.run(0.5).any()


def test_a_stalled_disk_blocks_neither_devices_nor_record():
    with virtual_card(listen=True) as card:
        recorder = card.engine.recorder
        recorder.start(Path("take.wav"), with_dry=False)
        with stalled_disk():
            card.run(1)
            card.choose_output("Speakers")
            card.run(1)
            recorder.stop()
            card.run(1)
            assert card.output == "Speakers" and not recorder.is_on
    assert "Saved 2.0 s" in notices(card.engine)["take"]
