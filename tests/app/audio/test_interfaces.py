"""Tests of multichannel cards, manual links, devices that are unplugged while opening, and Bluetooth."""

import contextlib
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from lowcut.app.audio.devices.listing import JACK, DeviceName
from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.audio.process import libjack
from lowcut.app.audio.realtime.layout import TAP_INPUT
from lowcut.app.audio.realtime.ring import RingReader
from lowcut.app.audio.sound_system import AudioPipe
from lowcut.app.audio.status import Phase
from lowcut.app.state.declarations import CHANNEL, LISTEN, SOURCE
from lowcut.app.state.layers import Origin
from lowcut.app.storage.settings import Settings
from support.acoustics import noise, sine
from support.command import lowcut, read_report
from support.engines import is_on, is_open, let_run, listen, notices, reopened
from support.pipewire import HEADPHONES, MIC, RATE, ROUTES, SPEAKERS
from support.servers import JackServer, program
from support.waiting import wait_until

STEADY = Request(latency_ms=40)
LAYOUTS = {"pro": "AUX0 AUX1 AUX2 AUX3 AUX4 AUX5", "quad": "FL FR RL RR", "surround": "FL FR FC LFE RL RR"}


def numbered_tones(channels, duration_s=30):
    """Return one tone for each channel, at the channel's number in kHz. For example, input 3 carries 3 kHz."""
    second = np.column_stack([sine(1000 * number, RATE, RATE, 0.1) for number in range(1, channels + 1)])
    return np.tile(second.astype(np.float32), (duration_s, 1))


def inputs_heard(engine):
    """Return the numbers of the inputs whose tones reach the filter. A tone counts if it has lost less than 60 dB."""
    let_run(engine, 0.15)
    reader = RingReader(engine.shared)
    let_run(engine, 0.1)
    # The pieces are short, so that a dropout spoils only a few.
    pieces = reader.read().frames[:4800, TAP_INPUT, 0].reshape(-1, 48)
    levels = np.median(np.abs(np.fft.rfft(pieces)), axis=0) / 24
    assert levels.max() == pytest.approx(0.1, rel=0.01) or levels.max() < 1e-4
    return list(np.flatnonzero(levels > 1e-4))


def outputs_sounding(desktop, engine, card):
    with desktop.recording(*desktop.ports(card, "-o")) as take:
        let_run(engine, 0.3)
    return [number for number, channel in enumerate(take, 1) if channel.any()]


@pytest.mark.parametrize(
    ("desktop", "layout"),
    [("pipewire", "pro"), ("pipewire", "surround"), ("pulse", "quad"), ("jack", "quad")],
    indirect=["desktop"],
)
def test_each_channel_maps_to_exactly_one_socket(desktop, start_engine, layout, request):
    count = len(LAYOUTS[layout].split())
    desktop.plug_input("card_in", "Card (2+4)", 2100, LAYOUTS[layout])
    desktop.plug_output("card_out", "Card (2+4)", 1100, LAYOUTS[layout])
    desktop.play(numbered_tones(count), into="card_in")
    engine = start_engine(STEADY, listen=True, guard=False)
    assert engine.status.opened.is_on_jack == (request.node.callspec.params["desktop"] == "jack")
    wait_until(lambda: inputs_heard(engine))
    for number in range(1, count + 1):
        engine.store.set(CHANNEL, number, Origin.REMOTE)
        wait_until(lambda: engine.status.opened.inputs_available >= number and inputs_heard(engine))  # noqa: B023
        assert inputs_heard(engine) == [number]
    assert outputs_sounding(desktop, engine, "card_out") == [1, 2]
    reopened(engine, lambda: engine.connection.choose_outputs((3, count)))
    assert outputs_sounding(desktop, engine, "card_out") == [3, count]
    engine.store.set(CHANNEL, count + 1, Origin.REMOTE)
    assert f"has no input {count + 1}" in wait_until(lambda: notices(engine).get("channel"))


def test_pulseaudio_does_not_remix_channels(pulse_server, start_engine):
    positions = "front-left,front-right,front-center,lfe,rear-left,rear-right"
    for name in ("card_in", "card_out"):
        options = f"sink_name={name} channels=6 channel_map={positions} norewinds=1 format=float32le"
        pulse_server.pactl("load-module", "module-null-sink", options, f"sink_properties=device.description={name}")
    numbered_tones(6).astype("<f4").tofile("tones")
    raw = "--raw", "--format=float32le", "--channels=6", f"--channel-map={positions}", f"--rate={RATE}"
    request = Request(DeviceName("Monitor of card_in"), DeviceName("card_out"), latency_ms=40, output_channels=(5,))
    with contextlib.ExitStack() as stack:
        stack.callback(subprocess.Popen([program("pacat"), *raw, "-d", "card_in", "tones"]).kill)
        engine = start_engine(request, channel=3, listen=True, guard=False)
        wait_until(lambda: inputs_heard(engine))
        assert inputs_heard(engine) == [3]
        record = [program("parec"), *raw, "-d", "card_out.monitor", "--latency-msec=50"]
        stack.callback((recorder := subprocess.Popen(record, stdout=subprocess.PIPE)).kill)
        heard = np.frombuffer(recorder.stdout.read(RATE * 12), np.float32).reshape(-1, 6)
    assert list(heard.any(axis=0)) == [False, False, False, False, True, False]


@pytest.mark.parametrize("desktop", ["pw-jack"], indirect=True)
@pytest.mark.parametrize("host_api", [None, JACK])
def test_a_mono_microphone_gets_no_second_input_link(desktop, start_engine, host_api):
    desktop.plug_input("headset_in", "Headset", 2100, "MONO")
    desktop.plug_output("headset_out", "Headset")
    name = DeviceName("Headset", host_api)
    engine = start_engine(replace(STEADY, input=name, output=name))
    assert engine.status.opened.is_on_jack and engine.status.opened.inputs_available == 1
    assert {link for link in desktop.links() if "lowcut" in link} == {
        ("headset_in", "lowcut"),
        ("lowcut", "headset_out"),
    }


@pytest.mark.parametrize("desktop", ["pw-jack"], indirect=True)
def test_under_pw_jack_another_program_can_be_the_input(desktop, start_engine):
    desktop.play(noise(20 * RATE, 0.1), into=SPEAKERS)
    (player,) = (each.full_name for each in start_engine(STEADY).status.devices if "pacat" in each.name)
    start_engine(replace(STEADY, input=player, output=DeviceName("Built-in Speakers", JACK)))
    assert ("stream-1", "lowcut") in desktop.links()


def test_chosen_output_channels_apply_to_a_card_added_later(start_engine, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", JackServer().name)
    engine = start_engine(Request(output_channels=(3, 4)))
    with studio(monkeypatch) as hand:
        reopened(engine, engine.connection.rescan)
        assert hand.linked() == [0, 0, 1, 1]
        engine.connection.stop()


def test_output_channels_are_remembered_for_each_device(desktop):
    def outputs(*flags):
        assert lowcut("live", "--duration", 0.1, "--report", "report.json", *flags).returncode == 0
        return read_report()["output_channels"]

    desktop.plug_output("card", "Card", layout=LAYOUTS["quad"])
    assert outputs("--output-channels", "4,3") == outputs() == [4, 3]
    refused = lowcut("live", "--output-channels", "5,6")
    assert refused.returncode == 2 and "has no outputs 5 and 6. Choose from 1 to 4." in " ".join(refused.stderr.split())
    assert outputs("--output", "Speakers") == [1, 2]

    desktop.unplug("card")
    desktop.plug_output("card", "Card")  # The card returns with another profile, which has two outputs.
    assert outputs("--output", "Card", "--listen") == [1, 2] and not read_report()["listen"]


@contextlib.contextmanager
def studio(monkeypatch):
    """Start a JACK server with four outputs, and yield a client. The client's `linked()` counts each output's links."""
    program("jackd")  # This skips the test if jackd is missing.
    import jack

    with JackServer(outputs=4) as server, jack.Client("hand", servername=server.name) as hand:
        monkeypatch.setenv("JACK_DEFAULT_SERVER", server.name)
        hand.linked = lambda: [len(hand.get_all_connections(f"system:playback_{n}")) for n in range(1, 5)]
        yield hand


def test_manual_jack_links_survive_reopening_the_stream(start_engine, monkeypatch):
    with studio(monkeypatch) as hand:
        engine = start_engine(listen=True)
        wait_until(lambda: is_open(engine))
        for channel in (0, 1):
            hand.connect(f"lowcut:out_{channel}", f"system:playback_{channel + 3}")
            hand.disconnect(f"lowcut:out_{channel}", f"system:playback_{channel + 1}")
        # The guard checks again, because a new loudspeaker may howl.
        wait_until(lambda: engine.shared.guard["checks"] > 1 and is_open(engine))
        connection = engine.connection
        for act in (connection.rescan, lambda: connection.choose_format(block_frames=256)):
            reopened(engine, act)
            assert hand.linked() == [0, 0, 1, 1] and engine.store[LISTEN]
        reopened(engine, connection._sound_system._pipe.stop)
        assert hand.linked() == [0, 0, 1, 1]
        reopened(engine, lambda: connection.choose_outputs((2,)))
        assert hand.linked() == [0, 1, 0, 0]
        connection.stop()


def test_no_sound_reaches_portaudios_default_ports(start_engine, jack_server):
    import jack

    card, peaks = jack.Client("card", servername=jack_server.name), np.zeros(4)
    ports = [card.inports.register(f"playback_{n}") for n in range(1, 5)]
    card.set_process_callback(lambda _: np.maximum(peaks, [abs(port.get_array()).max() for port in ports], out=peaks))
    with card:
        engine = start_engine(Request(output=DeviceName("card"), output_channels=(3, 4)), source="pink", listen=True)
        for _ in range(3):
            let_run(engine, 0.1)
            reopened(engine, engine.connection.rescan)
        engine.connection.stop()
    assert list(peaks > 0) == [False, False, True, True]


@pytest.mark.parametrize("desktop", ROUTES, indirect=True)
def test_an_output_unplugged_while_opening_is_reported(desktop, start_engine, monkeypatch):
    call, steps, calls = AudioPipe.call, [], []

    def call_after_unplugging(pipe, command, *arguments, **options):
        if steps and steps[0].startswith(command):
            if steps[0].endswith("hang"):  # Simulate a hang in PortAudio.
                pipe.process.send_signal(signal.SIGSTOP)
            desktop.unplug(HEADPHONES)
            del steps[:], calls[:]
            options["timeout_s"] = 600  # The timeout must not be what ends the hang.
        calls.append(command)
        return call(pipe, command, *arguments, **options)

    monkeypatch.setattr(AudioPipe, "call", call_after_unplugging)
    desktop.play(noise(60 * RATE, 0.1))
    engine = start_engine(STEADY, guard=False)
    with desktop.recording(SPEAKERS) as speakers:
        for step in (
            "open",
            "start",
            *(["close", "query_server", "start, and hang"] if engine.status.opened.is_on_jack else []),
        ):
            desktop.plug_output()
            wait_until(lambda: is_on(engine, "USB Headphones"))
            listen(engine)
            steps.append(step)
            engine.connection.choose_outputs((1, 2))
            assert "“USB Headphones [PipeWire]” has gone" in wait_until(lambda: notices(engine).get("muted"))
            wait_until(lambda: is_on(engine, "Built-in Speakers"))
            assert calls.count("open") <= 3 and not engine.store[LISTEN]
    assert not speakers[0].any()


@pytest.mark.parametrize("desktop", ["jack"], indirect=True)
def test_a_bluetooth_microphone_is_open_only_when_needed(desktop, start_engine):
    def is_linked():
        return ("bluez_input.0", "lowcut") in desktop.links()

    desktop.plug_input("bluez_input.0", "Buds", 2010, "MONO")
    desktop.plug_output("bluez_output.0", "Buds")
    engine = start_engine(STEADY, source="demo", listen=True)
    assert engine.status.opened.pair.nodes[0].name == MIC
    reopened(engine, lambda: engine.connection.choose_device("input", DeviceName("Buds", "PipeWire")))
    let_run(engine, 0.2)
    assert not is_linked() and "microphone" not in notices(engine) and engine.store[SOURCE].kind == "demo"

    engine.store.set(SOURCE, "mic", Origin.REMOTE)
    assert "telephone quality" in wait_until(lambda: notices(engine).get("microphone"))
    wait_until(is_linked)
    # An idle JACK client would keep PipeWire's period fixed.
    assert not any(properties.get("client.api") == "jack" for properties in desktop.nodes().values())
    listen(engine)
    checks = engine.shared.guard["checks"]

    def change_profile():
        """Replace the output with a mono one, as WirePlumber does when a headset changes its profile."""
        desktop.unplug("bluez_output.0")
        desktop.plug_output("bluez_output.0", "Buds", layout="MONO")

    reopened(engine, change_profile)
    wait_until(lambda: is_on(engine, "Buds"))
    listen(engine)
    assert engine.status.opened.format.outputs_used == (1,) and engine.shared.guard["checks"] > checks
    engine.store.set(SOURCE, "demo", Origin.REMOTE)
    wait_until(lambda: not is_linked() and "microphone" not in notices(engine))


@pytest.mark.parametrize("desktop", ["jack"], indirect=True)
def test_pipewire_jack_is_left_for_another_rate_or_jack_server(desktop, start_engine, monkeypatch):
    engine = start_engine(STEADY)
    assert engine.status.opened.is_on_jack and JACK not in {device.host_api for device in engine.status.devices}
    desktop.plug_output(priority=10)
    listen(engine)
    desktop.run("pw-link", "lowcut:out_0", desktop.ports(HEADPHONES, "-i")[0])
    reopened(engine, engine.connection.rescan)
    assert ("lowcut", HEADPHONES) in desktop.links() and engine.store[LISTEN]
    reopened(engine, lambda: engine.connection.choose_format(sample_rate=44100))
    assert engine.status.opened.format.sample_rate == 44100 and not engine.status.opened.is_on_jack
    assert "by hand" in notices(engine)["muted"]
    with JackServer() as server:
        monkeypatch.setenv("JACK_DEFAULT_SERVER", server.name)
        engine.connection.rescan()
        wait_until(lambda: engine.status.opened.pair.output.name == "system")
        server.kill()  # A killed server leaves its socket behind.
        wait_until(lambda: engine.status.phase is Phase.WAITING)
        assert libjack.libjack_to_load()
        engine.connection.stop()


def test_the_advice_to_install_libjack_is_given_once(desktop, start_engine, monkeypatch):
    monkeypatch.setattr(libjack, "installed_libjack", lambda: None)
    engine = start_engine(STEADY)
    assert "pipewire-jack" in wait_until(lambda: notices(engine).get("libjack"))
    engine.notices.clear("libjack")
    engine.notices.posted_once = Settings({"version": 1, "told": dict(engine.notices.posted_once)}).told
    reopened(engine, engine.connection.rescan)
    let_run(engine, 0.1)
    assert "libjack" not in notices(engine)


@pytest.mark.parametrize(
    ("definition", "is_pinned"), [("type asym; playback.pcm pulse; capture.pcm pulse", True), ("type null", False)]
)
def test_alsa_default_is_pinned_only_if_routed_to_the_server(
    pulse_server, start_engine, tmp_path, monkeypatch, definition, is_pinned
):
    (path := tmp_path / "other.conf").write_text(f"pcm.pulse {{ type pulse }}\npcm.default {{ {definition} }}\n")
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(path))
    (default,) = (device for device in start_engine().status.devices if device.name == "default")
    assert bool(default.nodes) == is_pinned


def test_wasapi_is_asked_for_the_raw_stream():
    code = "from lowcut.app.audio.process.portaudio import *; print(wasapi_settings()._streaminfo.streamOption)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split() == ["1"]
