"""Tests of the engine on a real PipeWire server, by each of the three routes. The devices are recorded and checked."""

import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lowcut.app.audio import server_watch
from lowcut.app.audio.devices import latency
from lowcut.app.audio.devices.listing import ALSA, JACK, DeviceName
from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.audio.health import LatencySearch
from lowcut.app.audio.sound_system import AudioPipe
from lowcut.app.audio.status import Phase
from lowcut.app.state.declarations import LISTEN, SOURCE
from lowcut.app.state.layers import Origin
from support.acoustics import db, noise, sine
from support.command import lowcut, read_report, running
from support.engines import is_on, is_open, let_run, listen, notices, reopened
from support.pipewire import HEADPHONES, MIC, RATE, ROUTES, SPEAKERS
from support.waiting import wait_until

STEADY = Request(latency_ms=40)  # With a fixed latency, a busy machine loses no sound and starts no latency search.
TONE, PIECE_FRAMES = sine(300, 90 * RATE, RATE, 0.2), 800
every_route = pytest.mark.parametrize("desktop", ROUTES, indirect=True)


def whole_levels(sound):
    """Return the tone's level in each five-cycle piece of `sound` that holds nothing but the tone.

    The other pieces are left out, because a busy server can put dropouts into most of a recording.
    """
    pieces = sound[: len(sound) // PIECE_FRAMES * PIECE_FRAMES].reshape(-1, PIECE_FRAMES)
    powers = np.abs(np.fft.rfft(pieces)) ** 2
    return np.sqrt(powers[powers[:, 5] > 0.9999 * powers.sum(axis=1), 5])


def gain_db(desktop, engine, *devices):
    """Return the gain of the test tone from the first device to the second. It is measured once, with no retry."""
    with desktop.recording(*devices) as take:
        let_run(engine, 1.2)
    before, after = map(whole_levels, take)
    assert min(len(before), len(after)) >= 10
    return db(np.median(after) / np.median(before))


@every_route
def test_unplugging_headphones_sends_no_sound_to_the_speakers(desktop, start_engine, request):
    desktop.play(TONE)
    engine = start_engine(STEADY, guard=False)
    assert is_on(engine, "Built-in Speakers")
    with desktop.recording(SPEAKERS) as speakers:
        desktop.plug_output()
        listen(engine)
        assert engine.status.opened.is_on_jack == (request.node.callspec.params["desktop"] == "jack")
        assert ("lowcut", HEADPHONES) in desktop.links()
        assert gain_db(desktop, engine, MIC, HEADPHONES) == pytest.approx(-3.01, abs=0.05)

        desktop.set_default_output(SPEAKERS)
        wait_until(
            lambda: any(device.is_default_output and "Speakers" in device.name for device in engine.status.devices)
        )
        let_run(engine, 0.2)
        assert is_on(engine, "USB Headphones") and engine.store[LISTEN]

        desktop.unplug(HEADPHONES)
        assert "“USB Headphones [PipeWire]” has gone" in wait_until(lambda: notices(engine).get("muted"))
        wait_until(lambda: is_on(engine, "Built-in Speakers"))
        let_run(engine, 0.2)
    assert len(speakers[0]) > RATE and not speakers[0].any() and not engine.store[LISTEN]


@pytest.mark.parametrize("name", ["pulse", "default"])
def test_the_pulse_and_default_devices_are_pinned(desktop, start_engine, name):
    desktop.plug_output()
    desktop.play(noise(30 * RATE, 0.1))
    engine = start_engine(replace(STEADY, output=DeviceName(name)), guard=False)
    with desktop.recording(SPEAKERS, HEADPHONES) as take:
        listen(engine)
        desktop.unplug(HEADPHONES)
        wait_until(lambda: is_on(engine, "Built-in Speakers"))
        let_run(engine, 0.2)
    assert not take[0].any() and take[1].any() and engine.status.opened.pair.output.name == name


@every_route
def test_devices_have_the_names_that_the_sound_server_shows(desktop):
    name = "Røde (USB) 2+2 [A]"
    desktop.plug_output("odd", name, priority=10)
    listed = {
        device["name"]: device
        for device in json.loads(lowcut("devices", "--json").stdout)
        if device["host_api"] == "PipeWire"
    }
    assert listed[name]["output_channels"] == 2 and listed[f"Monitor of {name}"]["is_monitor"]
    assert listed["Built-in Speakers"]["is_default_output"] and listed["Built-in Microphone"]["is_default_input"]

    def is_heard():
        with desktop.recording("odd") as take:
            time.sleep(0.2)
        return take[0].any()

    flags = "--output", name, "--source", "pink", "--listen", "--report", "report.json"
    with desktop.recording(SPEAKERS) as speakers, running("live", *flags) as program:
        wait_until(is_heard)
        program.terminate()
        assert program.wait(30) == 0
    assert not speakers[0].any() and read_report()["output"] == name


@pytest.mark.parametrize("desktop", ["jack"], indirect=True)
def test_pipewire_jack_works_without_an_alsa_plugin(desktop):
    Path(desktop.env["ALSA_CONFIG_PATH"]).write_text("")
    desktop.play(TONE)

    def gain_so_far_db():
        with desktop.recording(MIC, SPEAKERS) as take:
            time.sleep(0.5)
        before, after = map(whole_levels, take)
        return db(np.median(after) / np.median(before)) if min(len(before), len(after)) >= 10 else None

    with running("live", "--listen", "--no-guard", "--latency", STEADY.latency_ms):
        wait_until(lambda: gain_so_far_db() == pytest.approx(-3.01, abs=0.05))


@every_route
def test_the_demo_plays_until_a_microphone_is_plugged_in(desktop, start_engine):
    desktop.unplug(MIC)
    wait_until(lambda: "monitor" in desktop.run("pactl", "get-default-source"))
    engine = start_engine(STEADY)
    assert engine.status.opened.pair.input is None and engine.store[SOURCE].kind == "demo"
    desktop.plug_input("usb_mic", "USB Microphone")
    wait_until(lambda: engine.store[SOURCE].kind == "mic" and ("usb_mic", "lowcut") in desktop.links())


@pytest.mark.parametrize("desktop", ROUTES[:2], indirect=True)
def test_a_monitor_is_never_heard_through_its_own_output(desktop, start_engine):
    desktop.plug_output(priority=10)
    engine = start_engine(replace(STEADY, input=DeviceName("Monitor of Built-in Speakers")), listen=True, guard=False)
    assert "monitor of this output" in wait_until(lambda: notices(engine).get("muted"))
    assert engine.shared.counters["audible_frame"] == 0
    engine.connection.choose_device("output", DeviceName("USB Headphones"))
    wait_until(lambda: is_on(engine, "USB Headphones"))
    desktop.play(TONE, into=SPEAKERS)
    listen(engine)
    assert gain_db(desktop, engine, SPEAKERS, HEADPHONES) == pytest.approx(-3.01, abs=0.05)


@pytest.mark.parametrize(
    ("desktop", "ending"), [("pipewire", "shut_down"), ("pulse", "kill"), ("jack", "kill")], indirect=["desktop"]
)
def test_sound_resumes_after_the_server_restarts(desktop, start_engine, ending):
    engine = start_engine(STEADY, listen=True, guard=False)
    let_run(engine, 0.1)
    getattr(desktop, ending)()
    wait_until(lambda: engine.status.phase is Phase.WAITING)
    desktop.start()
    wait_until(lambda: is_on(engine, "Built-in Speakers"))
    desktop.play(TONE)
    assert gain_db(desktop, engine, MIC, SPEAKERS) == pytest.approx(-3.01, abs=0.05) and engine.store[LISTEN]


def test_a_server_that_returns_during_a_scan_is_found(desktop, start_engine, monkeypatch):
    """The server starts just after PortAudio's scan has found no `pulse` plugin."""
    chosen, call, starts = DeviceName("pulse", ALSA), AudioPipe.call, [desktop.start_pulse]
    engine = start_engine(replace(STEADY, output=chosen))

    def with_late_server(pipe, command, *arguments, **options):
        reply = call(pipe, command, *arguments, **options)
        if command == "scan" and starts:
            starts.pop()()
            wait_until(engine.connection._sound_system.has_server)
        return reply

    monkeypatch.setattr(AudioPipe, "call", with_late_server)
    reopened(engine, lambda: (desktop.kill_pulse(), wait_until(lambda: not starts)))
    assert engine.status.opened.pair.output.full_name == chosen


@pytest.mark.parametrize("desktop", ["pw-jack"], indirect=True)
def test_the_cutoff_stays_exact_when_the_server_changes_rate(desktop, start_engine):
    engine = start_engine(replace(STEADY, output=DeviceName("Built-in Speakers", JACK)), listen=True, guard=False)
    desktop.run("pw-metadata", "-n", "settings", 0, "clock.force-rate", 96000)
    wait_until(lambda: engine.status.opened.format.sample_rate == 96000)
    desktop.play(TONE)
    assert gain_db(desktop, engine, MIC, SPEAKERS) == pytest.approx(-3.01, abs=0.05)
    assert "96 kHz" in notices(engine)["rate"]


def test_switching_from_the_headphone_port_mutes(desktop, start_engine, monkeypatch):
    """A virtual device has no ports, so the test adds one to the server's answers. The change event is real."""
    port, read = [""], server_watch.read_server_state

    def with_port(server):
        seen = read(server)
        return seen._replace(nodes=tuple(replace(node, port=port[0]) for node in seen.nodes))

    monkeypatch.setattr(server_watch, "read_server_state", with_port)
    engine = start_engine(STEADY, source="pink")
    port[0] = "analog-output-headphones"
    desktop.run("pactl", "set-sink-volume", SPEAKERS, "95%")
    wait_until(lambda: engine.status.opened.pair.nodes[1].port)
    listen(engine)
    port[0] = "analog-output-speaker"
    desktop.run("pactl", "set-sink-volume", SPEAKERS, "90%")
    assert "another socket" in wait_until(lambda: notices(engine).get("muted"))
    let_run(engine, 0.3)
    with desktop.recording(SPEAKERS) as take:
        let_run(engine, 0.2)
    assert not take[0].any()


@pytest.mark.parametrize("desktop", ["pulse"], indirect=True)
def test_the_pulse_plugin_starts_at_its_lowest_stable_latency(desktop, start_engine):
    opened = start_engine().status.opened
    assert opened.buffer_ms == 11 and opened.latency_s == pytest.approx(0.022, abs=0.001)


@pytest.mark.parametrize("desktop", ["pipewire", "jack"], indirect=True)
def test_a_raised_latency_is_lowered_again_when_muted(desktop, start_engine, monkeypatch):
    monkeypatch.setattr(latency, "TIME_WITHOUT_DROPOUTS_S", 0.5)
    monkeypatch.setattr(latency, "HIGHEST_REMEMBERED_MS", 20)
    monkeypatch.setattr(LatencySearch, "buffer_ms_for", lambda search, pair: search._trial[1] if search._trial else 40)
    engine = start_engine(listen=True, source="pink")
    assert list(wait_until(lambda: engine.connection._search.proven_ms).values()) == [20]
    assert engine.status.opened.buffer_ms >= 40
    engine.store.set(LISTEN, False, Origin.REMOTE)
    wait_until(lambda: engine.status.opened.buffer_ms < 40 and 0 < engine.shared.counters["block_frames"] <= 512)


def test_the_first_listen_on_a_laptop_only_warns(desktop, start_engine):
    desktop.play(TONE)
    engine = start_engine(STEADY, guard=False)
    engine.store.toggle(LISTEN, Origin.USER)
    assert "built-in speakers" in wait_until(lambda: notices(engine).get("muted"))
    wait_until(lambda: not engine.store[LISTEN])
    assert engine.shared.counters["audible_frame"] == 0
    engine.store.toggle(LISTEN, Origin.USER)
    wait_until(lambda: engine.shared.counters["audible_frame"])


def test_the_latency_is_not_adjusted_during_a_take(desktop, start_engine, monkeypatch):
    monkeypatch.setattr(LatencySearch, "buffer_ms_for", lambda *_: 5)
    engine = start_engine(source="pink")
    engine.start_take(Path("take.wav"), with_dry=False, is_mono=False)
    wait_until(lambda: engine.recorder.take and engine.recorder.take.frames)
    opened = engine.status.opened
    with monkeypatch.context() as patch:
        patch.setattr(latency.DropoutWatch, "is_recurring", lambda *_: True)
        let_run(engine, 0.5)
    assert engine.status.opened is opened and opened.buffer_ms >= 20
    engine.recorder.stop()
    wait_until(lambda: engine.status.opened.buffer_ms == 5)


def test_a_take_keeps_time_while_the_microphone_is_unplugged(desktop, start_engine):
    engine = start_engine(STEADY)
    engine.start_take(Path("take.wav"), with_dry=False, is_mono=False)
    take = wait_until(lambda: engine.recorder.take)
    wait_until(lambda: take.frames)
    started_s = time.monotonic() - take.frames / take.sample_rate
    desktop.unplug(MIC)
    wait_until(lambda: take.gaps and take.gaps[0].silence_s > 0.5)
    desktop.plug_input(MIC, "Built-in Microphone")
    wait_until(lambda: engine.status.phase is Phase.RUNNING and engine.status.opened.pair.input)
    let_run(engine, 0.3)
    length_s = time.monotonic() - started_s
    engine.recorder.close()
    samples, rate = soundfile.read("take.wav")
    assert len(samples) / rate == pytest.approx(length_s, abs=0.4) and not samples.any()
    assert "of the microphone as" in notices(engine)["take"] and "s of silence at" in notices(engine)["take"]


@pytest.mark.parametrize("is_heard", [True, False])
def test_losing_the_microphone_does_not_report_the_output_lost(desktop, start_engine, is_heard):
    desktop.plug_input("podcast", "Podcast mic", priority=1)
    engine = start_engine(Request(DeviceName("Podcast mic"), latency_ms=40), listen=is_heard, guard=False)
    engine.notices.listeners.append((posted := []).append)
    wait_until(lambda: is_open(engine) == is_heard)
    desktop.unplug("podcast")
    wait_until(lambda: any("Lost “Podcast mic" in notice.text for notice in posted))
    assert not any("Speakers" in notice.text for notice in posted if notice.text.startswith("Lost"))


def test_unplugging_the_headphones_behind_an_equaliser_mutes(desktop, start_engine):
    desktop.plug_output()
    desktop.run("pactl", "load-module", "module-remap-sink", "sink_name=equaliser", f"master={HEADPHONES}")
    engine = start_engine(replace(STEADY, output=DeviceName("Remapped")), guard=False)
    wait_until(lambda: engine.status.opened.pair.nodes[1].plays_through == ((HEADPHONES, ""),))
    listen(engine)
    desktop.unplug(HEADPHONES)
    assert "may be loudspeakers" in wait_until(lambda: notices(engine).get("muted"))


@pytest.mark.parametrize("desktop", ["jack"], indirect=True)
def test_a_name_that_is_not_utf_8_spoils_no_scan(desktop, start_engine):
    desktop.run("pactl", "load-module", "module-null-sink", "sink_name=Kopfh\udcf6rer")
    status = start_engine().status
    assert any("Kopfh\ufffdrer" in device.name for device in status.devices) and status.opened.is_on_jack
