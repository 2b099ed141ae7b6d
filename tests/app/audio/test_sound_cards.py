"""Tests of the engine on real JACK and PulseAudio servers."""

import contextlib
import signal as signals
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from lowcut.app.audio.devices import latency
from lowcut.app.audio.devices.listing import ALSA, JACK, DeviceName
from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.audio.status import Phase
from lowcut.app.host.reports import report, route_line, status_line
from lowcut.app.state.declarations import CHANNEL, CUTOFF, LISTEN
from lowcut.app.state.layers import Origin
from support.command import lowcut
from support.engines import is_open, let_run, notices
from support.patchbay import Patchbay
from support.servers import JackServer, program
from support.waiting import wait_until


def output_name(engine):
    return engine.status.phase is Phase.RUNNING and engine.status.opened.pair.output.name


def test_the_filter_uses_the_sample_rate_that_was_opened(start_engine, monkeypatch):
    with JackServer(rate=8000, period_frames=256) as server:
        monkeypatch.setenv("JACK_DEFAULT_SERVER", server.name)
        engine = start_engine(Request(sample_rate=44100), cutoff=1000)
        assert engine.shared.controls["alpha"] == pytest.approx(-signal.butter(1, 1000, "highpass", fs=8000)[1][1])
        assert "the rate is 8 kHz" in wait_until(lambda: notices(engine).get("rate"))
        engine.store.update({CUTOFF: 9000}, Origin.REMOTE)
        assert engine.store[CUTOFF] < 4000 and "limited to" in notices(engine)["range"]
        assert "all zeros" in wait_until(lambda: notices(engine).get("zeros"))
        engine.connection.stop()


def test_a_microphone_on_input_2_is_found_automatically(start_engine, monkeypatch):
    with JackServer(inputs=4) as server:
        monkeypatch.setenv("JACK_DEFAULT_SERVER", server.name)
        engine = start_engine(listen=True)
        with Patchbay(server, input_index=1) as patchbay:
            patchbay.wait_for_change()
            assert patchbay.is_filtered(300)
        assert "input 2" in route_line(engine)
        opened = engine.status.opened
        engine.connection.rescan()
        wait_until(lambda: engine.status.opened is not opened)
        assert "input 2" in route_line(engine)
        engine.store.set(CHANNEL, 4, Origin.REMOTE)
        wait_until(lambda: engine.status.opened.format.input_channels == 4)
        with Patchbay(server, input_index=3) as patchbay:
            patchbay.wait_for_change()
            assert patchbay.is_filtered(300)
        engine.store.set(CHANNEL, 9, Origin.REMOTE)
        assert "no input 9" in wait_until(lambda: notices(engine).get("channel"))
        engine.connection.stop()


def test_a_lost_device_is_waited_for_and_never_replaced(jack_server, pulse_server, start_engine):
    engine = start_engine(listen=True, cutoff=777)
    let_run(engine, 0.1)
    jack_server.kill()
    assert "Lost “system [JACK]”" in wait_until(lambda: notices(engine).get("device"))
    frames = report(engine)["frames"]
    wait_until(lambda: {device.host_api for device in engine.status.devices} == {"PulseAudio", ALSA})
    assert engine.status.phase is Phase.WAITING
    jack_server.start()
    with Patchbay(jack_server) as patchbay:
        patchbay.wait_for_change()
        assert patchbay.is_filtered(777)
    assert report(engine)["frames"] > frames > 0 and "device" not in notices(engine)


def test_a_card_found_by_a_rescan_starts_muted(jack_server, start_engine):
    jack_server.stop()
    engine = start_engine(listen=True)
    assert engine.status.phase is Phase.CLOCKED
    jack_server.start()
    engine.connection.rescan()
    assert wait_until(lambda: output_name(engine)) == "system"
    assert not engine.store[LISTEN] and "Muted" in notices(engine)["muted"]


def test_listen_stays_on_only_for_a_requested_output_change(jack_server, pulse_server, start_engine):
    gone = DeviceName("Headphones", ALSA)
    engine = start_engine(remembered=Request(output=gone), listen=True)
    assert output_name(engine) == "system" and not engine.store[LISTEN]
    assert "Headphones" in wait_until(lambda: notices(engine).get("device"))
    assert engine.connection.chosen.output == gone

    engine.store.set(LISTEN, True, Origin.REMOTE)
    engine.connection.choose_device("output", DeviceName("pulse", ALSA))
    wait_until(lambda: output_name(engine) == "pulse")
    engine.connection.choose_device("output", gone)
    wait_until(lambda: "Headphones" in notices(engine).get("device", ""))
    assert output_name(engine) == "pulse" and engine.store[LISTEN]

    engine.connection.choose_device("input", DeviceName("system", JACK))
    wait_until(lambda: output_name(engine) == "system")
    assert not engine.store[LISTEN]


def test_a_missing_alsa_plugin_suggests_the_package(pulse_server, start_engine):
    Path(pulse_server.env["ALSA_CONFIG_PATH"]).write_text("")
    engine = start_engine()
    for text in (" ".join(notices(engine).values()), lowcut("devices").stdout, lowcut("doctor").stdout):
        assert "libasound2-plugins" in text and "start your sound server" not in text


def test_the_latency_rises_until_pulseaudio_is_stable(pulse_server, start_engine, monkeypatch):
    monkeypatch.setattr(latency, "SOUND_SERVER_FIRST_MS", 0.4)  # The server cannot keep up at this latency.
    monkeypatch.setattr(latency, "PULSE_PLUGIN_LEAST_MS", 0)
    engine = start_engine(listen=True, source="sine:1k", bypass=True)
    (proven_ms,) = wait_until(lambda: [ms for ms in engine.connection._search.proven_ms.values() if ms > 0.4], 60)
    assert proven_ms in latency.LADDER_MS
    # PulseAudio's block size varies, so the status line gives none.
    assert "frames" not in wait_until(lambda: "kHz" in (line := status_line(engine)) and line)
    record = [
        program("parec"),
        "-d",
        "out.monitor",
        "--format=float32le",
        "--channels=1",
        "--rate=48000",
        "--latency-msec=50",
    ]
    with subprocess.Popen(record, stdout=subprocess.PIPE) as recorder:
        heard = np.frombuffer(recorder.stdout.read(4 * 24000), np.float32)
        recorder.kill()
    assert np.abs(np.fft.rfft(heard)).argmax() * 2 == pytest.approx(1000, abs=20)


def test_feedback_on_a_real_jack_server_is_muted(jack_server, start_engine):
    engine = start_engine(listen=True)
    room, state = signal.iirpeak(1500, 8, 48000), np.zeros(2)
    rng = np.random.default_rng(0)

    def loudspeaker_to_microphone(heard):
        echo, state[:] = signal.lfilter(*room, heard[:, 0], zi=state)
        return (2 * echo + rng.normal(0, 1e-3, len(echo))).clip(-1, 1)

    wait_until(lambda: is_open(engine))
    with Patchbay(jack_server, feed=loudspeaker_to_microphone) as patchbay:
        text = wait_until(lambda: notices(engine).get("muted"))
        assert "near 1.5 kHz" in text and "headphones" in text and not engine.store[LISTEN]
        wait_until(lambda: not patchbay.listen(0.1).any())
        start = len(patchbay.heard)
        engine.store.set(LISTEN, True, Origin.REMOTE)
        assert "would howl" in wait_until(lambda: notices(engine).get("muted"))
        assert np.abs(patchbay.heard[start:]).max() < 0.03
        patchbay.feed = lambda heard: patchbay.tones
        engine.store.set(LISTEN, True, Origin.REMOTE)
        patchbay.wait_for_change()
        assert patchbay.is_filtered(300)


def test_losing_a_jack_link_mutes_until_listen_relinks(jack_server, start_engine):
    import jack

    engine = start_engine(listen=True, source="pink")
    with contextlib.closing(jack.Client("hand", servername=jack_server.name)) as hand:
        outputs = wait_until(lambda: hand.get_ports("^lowcut:out_"))
        for port in outputs:
            hand.disconnect(port, hand.get_all_connections(port)[0])
        assert "no longer connected" in wait_until(lambda: notices(engine).get("muted"))
        engine.store.set(LISTEN, True, Origin.REMOTE)
        wait_until(lambda: is_open(engine))
        assert len(hand.get_all_connections("system:playback_1")) == 1


def test_a_latency_that_wrapped_around_is_ignored_and_a_stall_is_still_noticed(jack_server, start_engine):
    """Another program's ports report no latency.

    PortAudio subtracts a period from that, and the result wraps around.
    """
    with subprocess.Popen(
        [program("jack_thru"), "jack_thru"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as other:
        try:
            wait_until(lambda: "jack_thru:input_1" in jack_server.ports())
            engine = start_engine(Request(DeviceName("jack_thru"), DeviceName("jack_thru")))
            let_run(engine, 0.1)
            assert engine.status.opened.latency_s < 0.1 and "21.3 ms" in status_line(engine)
            jack_server.process.send_signal(signals.SIGSTOP)
            wait_until(lambda: engine.status.phase is Phase.WAITING)
        finally:
            other.kill()
            jack_server.kill()


def test_unplugging_headphones_on_pulseaudio_leaks_no_sound(pulse_server, start_engine):
    engine = start_engine(source="pink")
    assert output_name(engine) == "Speakers"
    description = "sink_properties='device.description=\"USB Headphones (C++)\"'"
    module = pulse_server.pactl("load-module", "module-null-sink", "sink_name=phones", "norewinds=1", description)
    pulse_server.pactl("set-default-sink", "phones")
    wait_until(lambda: output_name(engine) == "USB Headphones (C++)")
    record = [program("parec"), "-d", "out.monitor", "--format=float32le", "--latency-msec=20"]
    with Path("speakers.raw").open("wb") as take, subprocess.Popen(record, stdout=take) as recorder:
        wait_until(lambda: Path("speakers.raw").stat().st_size)
        engine.store.set(LISTEN, True, Origin.REMOTE)
        wait_until(lambda: engine.shared.counters["audible_frame"])
        assert 'application.name = "lowcut"' in pulse_server.pactl("list", "sink-inputs")
        let_run(engine, 0.3)
        pulse_server.pactl("unload-module", module)
        assert "has gone" in wait_until(lambda: notices(engine).get("muted"))
        wait_until(lambda: output_name(engine) == "Speakers")
        let_run(engine, 0.2)
        recorder.kill()
    speakers = np.fromfile("speakers.raw", np.uint8)
    assert len(speakers) > 100_000 and not speakers.any() and not engine.store[LISTEN]


def test_pulseaudio_shows_the_output_behind_an_equaliser(pulse_server, start_engine):
    pulse_server.pactl("load-module", "module-remap-sink", "sink_name=equaliser", "master=out")
    behind = {node.name: node.plays_through for device in start_engine().status.devices for node in device.nodes}
    assert (behind["equaliser"], behind["out"]) == ((("out", ""),), ())
