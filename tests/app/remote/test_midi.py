"""Tests of MIDI control with the quirks of real controllers: first message by message, then on real JACK ports."""

import contextlib
import json
import queue
import sys
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lowcut.app.notices import Notices
from lowcut.app.remote.midi import Midi
from lowcut.app.remote.midi_links import Mode
from lowcut.app.remote.midi_process import Ports
from lowcut.app.state.declarations import BYPASS, CUTOFF, SOUND, VOLUME
from lowcut.app.state.layers import Origin
from lowcut.app.state.store import SAMPLE_RATE, Store
from lowcut.app.state.value_types import Switch
from lowcut.app.state.view import View
from lowcut.app.storage.settings import SettingsFile, settings_file
from lowcut.app.system.control_loop import ControlLoop
from lowcut.app.system.packages import python_install_command
from lowcut.ui.terminal.keyboard import split_keys
from support.command import read_report, running
from support.engines import is_open, notices, reopened
from support.patchbay import Patchbay
from support.rig import PARAMETERS
from support.waiting import wait_until


class Desk:
    """A store and a MIDI handler for one parameter. With no `bindings`, the handler starts by learning a control."""

    def __init__(self, name, value, bindings=None):
        self.notices, self.parameter = Notices(), PARAMETERS[name]
        self.store = Store(ControlLoop(self.notices), {})
        self.store.set(self.parameter, value, Origin.USER)
        self.file = SettingsFile(self.notices)
        self.settings = self.file.settings
        self.settings.midi.update(bindings or {})
        self.midi = Midi(
            self.store, View(self.store, {}), self.settings.midi, self.settings.midi_modes, self.settings.midi_devices
        )
        self.midi.learning = None if bindings else self.parameter

    def send(self, *messages):
        """Send the messages, and return the parameter's value after each. A plain number means that value of CC 7."""
        return [self._send([0xB0, 7, each] if isinstance(each, int) else list(each)) for each in messages]

    def _send(self, message):
        self.midi.receive(message)
        return self.store[self.parameter]


def test_a_volume_knob_must_reach_the_current_value_first():
    desk = Desk("volume", -30, {"CC 7 on channel 1": "volume"})
    assert desk.send(120, 119, 80, 60) == [-30] * 4 and "down" in notices(desk)["pickup"]
    assert desk.send(50, 60, 80) == [-32, -26, -15] and "pickup" not in notices(desk)
    assert desk.send(127) == [-15]  # The knob jumps, as if it had been moved while unplugged.
    desk.store.set(VOLUME, 0, Origin.REMOTE)
    desk.send(110, 100)
    desk.store.set(VOLUME, 0, Origin.REMOTE)
    assert desk.send(91) == [0] and "up" in notices(desk)["pickup"]


@pytest.mark.parametrize(("up", "down"), [(1, 127), (65, 63), (1, 65)])
@pytest.mark.parametrize("taught_by", ["uuu", "ud", "du", "uu"])
def test_an_encoder_is_detected_and_moves_one_step_per_click(up, down, taught_by):
    desk = Desk("volume", -40)
    (*_, before) = desk.send(*({"u": up, "d": down}[click] for click in taught_by))
    assert abs(before + 40) <= 2 and desk.send(down, down, up) == [before - 1, before - 2, before - 1]


@given(st.integers(-60, 12), st.lists(st.sampled_from([1, 2, 126, 127]), max_size=20))
def test_an_encoder_stored_as_a_knob_causes_no_volume_jump(volume_db, codes):
    assert max(Desk("volume", volume_db, {"CC 7 on channel 1": "volume"}).send(*codes), default=-60) <= volume_db + 1


@pytest.mark.parametrize(
    "values",
    [(3, 127, 0), (64, 64, 127, 0), (61, 63, 65, 67, 127, 0), (65, 63, 61, 127, 0), (0, 1, 2, 3, 2, 1, 1, 127, 0)],
)
def test_a_knob_is_not_mistaken_for_an_encoder(values):
    assert Desk("cutoff", 300).send(*values)[-2:] == [20000, 20]


@pytest.mark.parametrize("order", [1, -1])
def test_a_14_bit_fader_works_in_either_byte_order(order):
    desk = Desk("cutoff", 300)
    places = [[(0xB0, 7, value >> 7), (0xB0, 39, value & 127)][::order] for value in (9000, 6102, 6138, 6146)]
    assert [round(desk.send(*place)[-1]) for place in places] == [300, 262, 266, 267]
    assert desk.midi.bindings == {"CC 7 and 39 on channel 1": "cutoff"}


def test_frequency_knobs_follow_a_sensors_sample_rate():
    knob, encoder = (Desk("cutoff", 0.5, {"CC 7 on channel 1": "cutoff"}) for _ in range(2))
    high_cut = Desk("high_cut", "off", {"CC 7 on channel 1": "high_cut"})
    for desk in (knob, encoder, high_cut):
        desk.store.update({SAMPLE_RATE: 250}, Origin.PROGRAM)
    encoder.midi.set_mode("CC 7 on channel 1", Mode.ENCODER)
    assert knob.send(0, 64, 127) == [0.2, 6.499, pytest.approx(125, rel=1e-3)]
    assert encoder.send(1, 127) == pytest.approx([0.5 * 2 ** (1 / 12), 0.5], rel=2e-3)
    assert high_cut.send(64, 127) == [6.499, None]


@pytest.mark.parametrize("rate", [1, 500, 799, 7999, 8000])
def test_a_knob_reaches_nyquist_at_a_low_sample_rate(rate):
    desk = Desk("cutoff", 0.001, {"CC 7 on channel 1": "cutoff"})
    desk.store.update({SAMPLE_RATE: rate}, Origin.PROGRAM)
    assert desk.send(0, 64, 127)[-1] == pytest.approx(rate / 2, rel=1e-3)


def test_pitch_bend_is_learnt():
    assert Desk("cutoff", 300).send((0xE2, 0, 9), (0xE2, 127, 127), (0xE2, 0, 64), (0xE3, 0, 0)) == [
        300,
        20000,
        632.6,
        632.6,
    ]


def test_a_learnt_pad_toggles_only_on_its_own_note_on():
    desk = Desk("bypass", False)
    assert desk.send((0xF8,), (0x90, 36, 100)) == [False, False]
    assert "Bypass now follows note 36 on channel 1" in notices(desk)["midi"]
    assert desk.send((0x90, 36, 90), (0x90, 36, 0), (0x91, 36, 90), (0x90, 36, 90)) == [True, True, True, False]


def test_a_footswitch_holds_or_latches():
    desk = Desk("bypass", False)
    assert desk.send(127, 0, 127, 0) == [False, False, True, False]
    desk.midi.set_mode("CC 7 on channel 1", Mode.LATCH)
    assert desk.send(127, 0, 127, 0, 127, 127) == [True, True, False, False, True, False]
    desk.file.save({})
    stored = SettingsFile(Notices()).settings
    assert (stored.midi, stored.midi_modes) == ({"CC 7 on channel 1": "bypass"}, {"CC 7 on channel 1": "latch"})


@pytest.mark.parametrize(
    ("mark", "start"),
    [("pipx_metadata.json", "pipx inject lowcut "), ("uv-receipt.toml", "uv pip install --python "), ("none", "")],
)
def test_the_install_command_matches_the_installation(tmp_path, mark, start):
    (prefix := tmp_path / "lowcut").mkdir()
    (prefix / mark).touch()
    command = python_install_command("python-rtmidi", str(prefix))
    assert (
        command.startswith(start)
        and ("-m pip" in command) == (not start)
        and ("pipx" in start or sys.executable in command)
    )


def test_the_terminal_maps_cyrillic_and_greek_keys_by_position():
    assert split_keys("диыЙнλβσΥ") == list("LBSQYLBSY")


def test_on_windows_only_the_linked_devices_stay_open():
    def open_ports():
        ports.rescan(desk.midi.linked_devices)
        return list(ports.inputs)

    rtmidi, desk = mock.Mock(), Desk("cutoff", 300, {"CC 7 on channel 1": "cutoff"})
    # The library gives None for a port that vanishes while it is listing.
    rtmidi.MidiIn().get_ports.return_value = ["Piano 0", None, "Knobs 2"]
    ports = Ports(rtmidi, rtmidi.API_WINDOWS_MM)
    assert open_ports() == ["Piano 0", "Knobs 2"]  # This link is from release 0.2, so its device is not known yet.
    desk.midi.receive([0xB0, 7, 1], "Knobs")
    assert open_ports() == ["Knobs 2"] and desk.settings.midi_devices == {"CC 7 on channel 1": "Knobs"}
    rtmidi.MidiIn().get_ports.return_value = ["Knobs 0", "Drums 1"]
    assert open_ports() == ["Knobs 0"]
    desk.midi.learning = VOLUME
    assert open_ports() == ["Knobs 0", "Drums 1"]


@contextlib.contextmanager
def controller(server, ports=("out",)):
    """Start a JACK MIDI client, and yield a function that sends a message on all of its ports.

    The function first waits until lowcut is connected to every port.
    """
    import jack

    pytest.importorskip("rtmidi", reason="python-rtmidi has no wheel for this Python")
    waiting, client = queue.SimpleQueue(), jack.Client("controller", servername=server.name, no_start_server=True)
    outputs = [client.midi_outports.register(name) for name in ports]

    @client.set_process_callback
    def process(_frames):
        messages = [waiting.get() for _ in range(waiting.qsize())]
        for port in outputs:
            port.clear_buffer()
            for message in messages:
                port.write_midi_event(0, message)

    def send(*data):
        wait_until(lambda: all(port.number_of_connections for port in outputs))
        waiting.put(data)

    with client:
        send.client = client
        yield send


def test_a_pad_press_that_arrives_on_three_ports_counts_once(jack_server, start_engine):
    engine = start_engine(listen=True, guard=False)
    wait_until(lambda: is_open(engine))
    with Patchbay(jack_server) as patchbay:
        with controller(jack_server, ("out", "bridged")) as send:
            for parameter, event in ((CUTOFF, (0xB1, 74, 3)), (BYPASS, (0x90, 36, 100))):
                engine.midi.learn(parameter)
                send(*event)
                wait_until(lambda: engine.midi.learning is None)
            send.client.connect("controller:out", "lowcut-01:in")
            patchbay.wait_for_change(lambda: send(0x90, 36, 90))
            assert patchbay.listen(0.4)[-1, :, 0] == pytest.approx(patchbay.tones, abs=1e-5)
            patchbay.wait_for_change(lambda: send(0x90, 36, 90))
        with controller(jack_server, ("out", "bridged")) as send:
            patchbay.wait_for_change(lambda: send(0xB1, 74, 85))
            assert patchbay.is_filtered(2037)
            send.client.connect("controller:out", "lowcut-01:in")
            reopened(engine, engine.connection.rescan)
            assert send.client.get_all_connections("lowcut-01:in")


def test_a_remembered_knob_works_in_the_next_run(jack_server):
    settings_file().parent.mkdir(parents=True)
    settings_file().write_text(json.dumps({"version": 1, "midi": {"CC 1 on channel 1": "order"}}))
    with controller(jack_server) as send, running("live", "--duration", 1.5, "--report", "report.json") as program:
        send(0xB0, 1, 127)
        assert program.wait(30) == 0
    assert read_report()["order"] == 8


@pytest.mark.parametrize("name", SOUND)
def test_midi_can_control_every_sound_parameter(name):
    desk = Desk(name, SOUND[name].default, {"CC 7 on channel 1": name})
    desk.midi.set_mode("CC 7 on channel 1", Mode.HOLD if isinstance(SOUND[name], Switch) else Mode.JUMP)
    assert desk.send(100, 0) == [SOUND[name].at_position(100 / 127), SOUND[name].at_position(0)]
