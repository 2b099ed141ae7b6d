"""Tests of “Use in calls” on real sound servers, with a voice in the microphone and a recorder on the other side."""

import json
import queue
import time

import numpy as np
import pytest
import soundfile

from lowcut.app.audio import call_feed
from lowcut.app.audio.devices.listing import DeviceName
from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.host.reports import call_line, listening_line, question_before_quitting
from lowcut.app.state.declarations import CUTOFF
from lowcut.app.state.layers import Origin
from lowcut.app.storage.settings import settings_file
from lowcut.app.system.spawn import Helper
from lowcut.dsp import exact_alpha
from support.acoustics import butterworth, noise, sine
from support.calls import VIRTUAL, matching_share, recorded_from_pulse
from support.command import lowcut, running
from support.engines import is_on, listen, notices
from support.pipewire import HEADPHONES, MIC, RATE
from support.rig import set_by_name
from support.sounds import speech
from support.waiting import wait_until

STEADY = Request(latency_ms=40)


def voice(duration_s):
    """Return speech over faint noise. The noise makes every piece of it unique."""
    frames = duration_s * RATE
    return 0.3 * np.resize(speech(RATE), frames) + noise(frames, 0.01)


def in_calls(start_engine, request=STEADY, **values):
    engine = start_engine(request, virtual_mic=True, guard=False, **values)
    wait_until(lambda: engine.virtual_microphone.status.opened, 60)
    return engine


def share_carried(desktop, source, cutoff_hz, order=1):
    """Return the share of a short recording in which the virtual microphone gives `source`, exactly filtered."""
    with desktop.recording(source, VIRTUAL) as take:
        time.sleep(0.8)
    return matching_share(butterworth(take[0], cutoff_hz, RATE, order), take[1])


@pytest.mark.parametrize("desktop", ["jack", "pipewire"], indirect=True)
def test_only_the_users_filter_reaches_a_call(desktop, start_engine):
    desktop.play(voice(40))
    engine = in_calls(start_engine, cutoff=120, order=3)
    events = [
        lambda: listen(engine),
        lambda: set_by_name(engine, volume=-20, bypass=True),
        lambda: set_by_name(engine, bypass=False, removed=True, source="sine"),
        lambda: engine.store.update({CUTOFF: 2000}, Origin.LESSON),
        lambda: engine.choose_source("replay"),
        engine.listening.mute,
        lambda: (desktop.plug_output(), wait_until(lambda: is_on(engine, "USB Headphones"))),
        lambda: (desktop.unplug(HEADPHONES), wait_until(lambda: is_on(engine, "Built-in Speakers"))),
    ]
    stream = engine.virtual_microphone.status.opened
    with desktop.recording(MIC, VIRTUAL) as take:
        for event in events:
            event()
            time.sleep(0.25)
    assert matching_share(butterworth(take[0], 120, RATE, 3), take[1]) > 0.7
    assert engine.virtual_microphone.status.opened is stream
    engine.store.leave_lesson()
    set_by_name(engine, cutoff=500, order=1)
    assert share_carried(desktop, MIC, 500) > 0.5


def test_the_device_keeps_its_identity_and_never_takes_another_microphone(desktop, start_engine):
    def serial():
        return [node["object.serial"] for node in desktop.nodes().values() if node["node.name"] == VIRTUAL]

    desktop.play(voice(40))
    desktop.plug_input("usb", "USB Microphone", 2100, "AUX0 AUX1 AUX2")
    engine = in_calls(start_engine, channel=3)
    identity, feed = serial(), engine.virtual_microphone
    assert desktop.run("pactl", "get-default-source").split() == ["usb"]
    assert "lowcut" not in desktop.run("pactl", "list", "short", "sinks")
    desktop.run("pactl", "set-default-source", VIRTUAL)
    desktop.client(
        "parec", "--client-name=Meeting", "--latency-msec=500", "--file-format=wav", desktop.home / "call.wav"
    )
    wait_until(lambda: call_line(engine) == "sending to Meeting")
    assert "Meeting will lose" in question_before_quitting(engine)
    assert not any("lowcut" in device.name for device in engine.status.devices)

    desktop.unplug("usb")
    assert "“USB Microphone” is unplugged" in wait_until(lambda: notices(engine).get("call"))
    with desktop.recording(MIC, VIRTUAL) as take:
        time.sleep(0.4)
    assert take[0].any() and not take[1].any() and call_line(engine) == "sending silence to Meeting"

    desktop.plug_input("usb", "USB Microphone", 1500, "AUX0 AUX1 AUX2")
    desktop.play(noise((10 * RATE, 3), 0.1), "usb")
    wait_until(lambda: feed.status.opened)
    assert share_carried(desktop, desktop.ports("usb", "-o")[2], 300) > 0.5 and "call" not in notices(engine)

    engine.connection.choose_device("input", DeviceName("Built-in Microphone", "PipeWire"))
    wait_until(lambda: feed.status.opened and feed.status.opened.pair.nodes[0].name == MIC)
    assert share_carried(desktop, MIC, 300) > 0.5 and serial() == identity
    set_by_name(engine, virtual_mic=False)
    wait_until(lambda: not serial())


@pytest.mark.parametrize("desktop", ["jack"], indirect=True)
def test_mono_and_stereo_recorders_get_the_same_level(desktop, start_engine):
    desktop.play(sine(6000, 20 * RATE, RATE, 0.25))
    engine = in_calls(start_engine, cutoff=20)
    options = f"--device={VIRTUAL}", "--latency-msec=50", "--format=float32le", f"--rate={RATE}", "--file-format=wav"
    paths = {channels: desktop.home / f"{channels}.wav" for channels in (1, 2)}
    recorders = [desktop.client("parec", *options, f"--channels={count}", path) for count, path in paths.items()]
    wait_until(lambda: all(path.exists() and path.stat().st_size > 2e5 for path in paths.values()))
    for recorder, path in zip(recorders, paths.values(), strict=True):
        recorder.terminate()
        recorder.wait()
        assert np.quantile(soundfile.read(path)[0], 0.95, axis=0) == pytest.approx(0.25, abs=0.002)
    set_by_name(engine, channel="stereo")
    wait_until(lambda: sum(link[1] == VIRTUAL for link in desktop.links()) and len(desktop.ports(VIRTUAL, "-o")) == 2)


def test_the_feed_finds_the_voice_while_the_monitoring_is_on_standby(desktop, start_engine):
    desktop.plug_input("usb", "USB Interface", 2100, "AUX0 AUX1")
    engine = in_calls(start_engine)
    wait_until(lambda: engine.status.is_on_standby)
    desktop.play(voice(20)[:, None] * [0, 1], "usb")
    wait_until(lambda: engine.virtual_microphone.shared.controls["channel_map"] == 1)
    assert share_carried(desktop, desktop.ports("usb", "-o")[1], 300) > 0.5
    listen(engine)
    assert not engine.status.is_on_standby


def test_the_status_line_says_that_a_call_goes_on_without_the_chosen_headphones(desktop, start_engine):
    desktop.plug_output()
    engine = in_calls(start_engine, Request(output=DeviceName("USB Headphones"), latency_ms=40))
    engine.set_on_screen(True)
    desktop.client("parec", f"--device={VIRTUAL}", "--client-name=Meeting", "--file-format=wav", desktop.home / "c.wav")
    desktop.unplug(HEADPHONES)
    wait_until(lambda: call_line(engine) == "still sending your voice to Meeting")
    assert listening_line(engine) == ""


def test_a_later_call_looks_up_the_default_microphone_again(desktop, start_engine):
    engine = in_calls(start_engine, Request(DeviceName("default", "ALSA"), latency_ms=40))
    set_by_name(engine, virtual_mic=False)
    desktop.plug_input("usb", "USB Microphone", 2100, "MONO")
    wait_until(lambda: engine.status.opened.pair.nodes[0].name == "usb" and not engine.virtual_microphone.status.opened)
    set_by_name(engine, virtual_mic=True)
    assert wait_until(lambda: engine.virtual_microphone.status.opened).pair.nodes[0].name == "usb"


def test_the_device_returns_after_the_server_restarts(desktop, start_engine):
    engine = in_calls(start_engine)
    desktop.kill()
    wait_until(lambda: not engine.virtual_microphone.status.opened)
    desktop.start()
    desktop.play(voice(20))
    wait_until(lambda: engine.virtual_microphone.status.opened)
    assert share_carried(desktop, MIC, 300) > 0.5


@pytest.mark.parametrize("kind", ["desktop", "pulse_server"])
@pytest.mark.slow
def test_a_second_copy_is_refused_and_the_device_goes_after_a_kill(request, kind):
    server = request.getfixturevalue(kind)
    with running("live", "--virtual-mic") as first:
        wait_until(lambda: VIRTUAL in server.pactl("list", "short", "sources").split(), 60)
        second = lowcut("live", "--virtual-mic", "--duration", 20, LOWCUT_HOME="another home")
        assert second.returncode == 1 and "Another copy of lowcut" in second.stderr
        assert VIRTUAL in server.pactl("list", "short", "sources").split()
        first.kill()
        wait_until(lambda: "lowcut" not in server.pactl("list", "short", "sources"))


def test_pulseaudio_gets_the_exact_filter_and_keeps_its_defaults(pulse_server, start_engine):
    engine = in_calls(start_engine, cutoff=120, order=2)
    assert [pulse_server.pactl(f"get-default-{kind}") for kind in ("source", "sink")] == ["microphone", "out"]
    assert not any("lowcut" in device.name for device in engine.status.devices)
    sound = voice(2)
    heard = recorded_from_pulse(sound, lambda: wait_until(lambda: call_line(engine) == "sending to Meeting"))
    assert matching_share(butterworth(sound, 120, RATE, 2), heard, tolerance=2e-4) > 0.5
    set_by_name(engine, virtual_mic=False)
    wait_until(lambda: VIRTUAL not in pulse_server.pactl("list", "short", "modules"))


def test_a_virtual_cable_gets_the_filter_where_there_is_no_sound_server(jack_server, start_engine, monkeypatch):
    """A JACK client with the name of a cable stands in for the driver on Windows or macOS."""
    import jack

    monkeypatch.setattr(call_feed, "HAS_SOUND_SERVER", False)
    with jack.Client("BlackHole 2ch", servername=jack_server.name) as cable:
        ports = [cable.inports.register(f"in_{number}") for number in (1, 2)]
        engine = in_calls(start_engine, Request(output=DeviceName("system")))
        assert call_line(engine) == "sending to BlackHole 2ch" and all(port.number_of_connections for port in ports)
        assert engine.virtual_microphone.shared.controls["alpha"] == exact_alpha(300, RATE)


def test_the_devices_process_ends_cleanly_when_it_is_terminated(desktop):
    """systemd sends SIGTERM to every process of a service, and a crash would then be reported to the user."""
    for _ in range(3):
        answers = queue.SimpleQueue()
        helper = Helper("lowcut.app.audio.process.virtual_device", "mono", receive=answers.put)
        assert answers.get(timeout=30) == ""
        helper.process.terminate()
        while helper.is_alive:
            desktop.pactl("info")  # Each new client makes the server send messages to the process.
        assert helper.process.returncode == 0
        helper.stop()
        wait_until(lambda: VIRTUAL not in desktop.pactl("list", "short", "sources"))


def test_the_switch_is_remembered(desktop):
    settings_file().parent.mkdir(parents=True)
    settings_file().write_text(json.dumps({"version": 1, "parameters": {"virtual_mic": True}}))
    with running("live"):
        wait_until(lambda: VIRTUAL in desktop.pactl("list", "short", "sources").split(), 60)
