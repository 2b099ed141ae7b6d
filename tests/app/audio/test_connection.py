"""Tests of device failures and changes that the virtual card cannot show. A fake replaces the audio process."""

import contextlib

import pytest

from lowcut.app.audio.devices import remedies
from lowcut.app.audio.devices.listing import Device, DeviceName, with_unique_names
from lowcut.app.audio.devices.stream_plans import Format, Opened, Request
from lowcut.app.audio.process.portaudio import PortAudioError
from lowcut.app.audio.sound_system import AudioPipe, SoundSystem, SoundSystemFailed
from lowcut.app.audio.status import Phase
from lowcut.app.errors import LowcutError
from lowcut.app.state.declarations import LISTEN
from lowcut.app.state.layers import Origin
from support.engines import is_open, new_engine, notices
from support.waiting import wait_until


class Cards:
    """A fake sound system with the named cards. Its streams play nothing, and stay active while `is_alive` is true."""

    def __init__(self, *names, failures=None):
        self.names, self.failures, self.is_alive = list(names), failures or {}, True
        self.default, self.shared = None, None

    def scan(self):
        return with_unique_names(
            Device(index, name, "Core Audio", 1, 2, 48000, False, name == self.default)
            for index, name in enumerate(self.names)
        )

    scan_while_running = scan

    def start(self, _pair):
        self.shared.server["sample_rate"] = 48000

    def open(self, pair, _request, _wiring, buffer_ms):
        if failure := self.failures.get(pair.output.name):
            raise failure(remedies.refused(pair, remedies.PA_DEVICE_UNAVAILABLE, ""))
        self.is_alive = True
        return Opened(pair, Format(48000, 1, 2), 0.01, buffer_ms, pair)

    def is_active(self):
        return self.is_alive

    def __getattr__(self, _name):
        return lambda *_: ""


@pytest.fixture
def start():
    engines = []

    def start(cards, listen=True):
        engines.append(engine := new_engine(cards, listen=listen, guard=False))
        cards.shared = engine.shared
        engine.start()
        wait_until(lambda: engine.status.phase is Phase.RUNNING and is_open(engine) == engine.store[LISTEN])
        return engine

    yield start
    engines[0].close()


def test_a_stream_that_fails_at_once_gets_more_latency(start):
    engine = start(cards := Cards("Interface"))
    cards.is_alive = False
    wait_until(lambda: engine.status.opened.buffer_ms == 10)
    assert engine.store[LISTEN]


def test_losing_one_of_two_devices_with_the_same_name_mutes(start):
    engine = start(cards := Cards("Interface", "Interface"))
    cards.names, cards.is_alive = ["Interface"], False
    wait_until(lambda: "muted" in notices(engine))
    assert not engine.store[LISTEN]


@pytest.mark.parametrize("failure", [LowcutError, SoundSystemFailed])
def test_a_failing_device_falls_back_to_the_next_and_mutes(start, failure):
    engine = start(Cards("Bad", "Good", failures={"Bad": failure}))
    assert engine.status.opened.pair.output.name == "Good" and not engine.store[LISTEN]
    assert "Close the program" in wait_until(lambda: notices(engine).get("device"))


@pytest.mark.parametrize("presses_f5", [False, True])
def test_listen_scans_for_new_devices_without_a_sound_server(start, presses_f5):
    engine = start(cards := Cards("Speakers"), listen=False)
    cards.names, cards.default = ["Speakers", "Headphones"], "Headphones"
    if presses_f5:
        engine.connection.rescan()
        wait_until(lambda: engine.status.opened.pair.output.name == "Headphones")
    gains = []
    engine.store.subscribe(lambda _: gains.append(engine.shared.controls["gain"]), [LISTEN])
    engine.store.set(LISTEN, True, Origin.REMOTE)
    wait_until(lambda: is_open(engine))
    assert gains[0] == 0 and engine.status.opened.pair.output.name == "Headphones"


def test_losing_headphones_mutes_without_a_sound_server(start):
    engine = start(cards := Cards("Headphones", "Speakers"))
    cards.names, cards.is_alive = ["Speakers"], False
    wait_until(lambda: engine.status.opened.pair.output.name == "Speakers")
    assert not engine.store[LISTEN] and "Headphones" in notices(engine)["muted"]


def test_a_microphone_with_a_low_rate_gets_a_notice(start):
    cards = Cards("Buds")
    cards.scan = cards.scan_while_running = lambda: [
        Device(0, "Buds", "Core Audio", 1, 0, 16000),
        Device(1, "Buds", "Core Audio", 0, 2, 48000),
    ]
    assert "no sound above 8 kHz" in notices(start(cards))["microphone"]


def test_a_missing_pulseaudio_server_suggests_a_remedy(monkeypatch):
    def fail(*_arguments, **_options):
        raise PortAudioError("Unanticipated host error: 'PulseAudio_Initialize: Can't connect to server'")

    monkeypatch.setattr(AudioPipe, "call", fail)
    sound_system = SoundSystem(will_play=False)
    with pytest.raises(LowcutError, match="systemctl --user start pipewire-pulse"):
        sound_system.scan()
    sound_system.shut_down()


@pytest.mark.parametrize(
    ("missing", "text"),
    [
        ({"input": "USB Microphone"}, "USB Microphone is unplugged. Using Built-in."),
        ({"input": "USB Microphone", "output": "Amp"}, "USB Microphone and Amp are unplugged. Using Built-in."),
    ],
)
def test_an_unplugged_remembered_device_gets_a_short_notice(missing, text):
    remembered = Request(**{direction: DeviceName(name, "Core Audio") for direction, name in missing.items()})
    with contextlib.closing(new_engine(cards := Cards("Built-in"), remembered=remembered)) as engine:
        cards.shared = engine.shared
        engine.connection.step()
        assert notices(engine)["device"] == text


def test_listen_on_macos_notices_that_the_chosen_output_has_gone(start):
    engine = start(cards := Cards("Speakers", "Headphones"), listen=False)
    engine.connection.choose_device("output", DeviceName("Headphones", "Core Audio"))
    wait_until(lambda: engine.connection.chosen.output)
    cards.names = ["Speakers"]
    engine.store.set(LISTEN, True, Origin.REMOTE)
    assert "Headphones" in wait_until(lambda: notices(engine).get("muted"))
