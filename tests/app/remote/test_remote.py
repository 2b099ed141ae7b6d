"""OSC on a loopback port of our own, and MIDI on real JACK ports."""

import json
import math
import queue
import socket

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pythonosc.osc_message_builder import OscMessageBuilder

from lowcut.app.errors import LowcutError
from lowcut.app.notices import Notices
from lowcut.app.parameters.declarations import BYPASS, CUTOFF, HIGH_CUT, LISTEN, ORDER, SOUND
from lowcut.app.remote.osc import Endpoint, OscServer, read_endpoint, read_packet
from lowcut.app.storage.settings import Settings, settings_file
from support.command import read_report, running
from support.engines import notices
from support.patchbay import Patchbay
from support.rig import Rig
from support.waiting import wait_until


def message(name, *values):
    builder = OscMessageBuilder(f"/lowcut/{name}")
    for value in values:
        builder.add_arg(value)
    return builder.build().dgram


def bundle(*elements):
    return b"#bundle\0" + b"\xff" * 8 + b"".join(len(element).to_bytes(4, "big") + element for element in elements)


RUBBISH = [
    *(message("cutoff", value) for value in ("500", math.nan, math.inf, -1.0, 1e9, True, b"blob", [1.0])),
    *[
        message("cutoff"),
        message("cutoff", 1.0, 2.0),
        message("order", 2.5),
        message("listen", "on"),
        message("listen", 7),
    ],
    *[
        message("source", "/etc/passwd"),
        message("theme", "light"),
        message("cutoff", 500.0)[:-4],
        message("cutoff", 500.0)[:-2],
    ],
    *[
        b"",
        b"/\xff\xfe\0",
        bundle() + b"\xff\xff\xff\xfc",
        bundle(*[bundle(bundle(bundle(bundle(message("order", 2)))))]),
    ],
]


def test_good_packets():
    packet = bundle(
        message("cutoff", 440), message("order", 4.0), message("high_cut", "off"), bundle(message("listen", True))
    )
    assert read_packet(packet, 48000) == [(CUTOFF, 440), (ORDER, 4), (HIGH_CUT, None), (LISTEN, True)]


def test_rubbish_changes_nothing():
    assert [packet for packet in RUBBISH if read_packet(packet, 48000)] == []


@given(name=st.sampled_from(list(SOUND)), tag=st.sampled_from("ifdhsbTN[x"), content=st.binary(max_size=12))
def test_any_packet_gives_valid_values_or_none(name, tag, content):
    packet = message(name)[:-4] + f",{tag}\0\0".encode() + content
    assert all(parameter.read(value, 48000) == value for parameter, value in read_packet(packet, 48000))


def test_it_is_loopback_unless_an_address_is_named_and_a_busy_port_is_explained():
    assert (read_endpoint("9000"), read_endpoint("[::1]:9")) == (("127.0.0.1", 9000), ("::1", 9))
    server = OscServer(Endpoint("127.0.0.1", 0), Rig().store, Notices())
    with pytest.raises(LowcutError, match="another port"):
        OscServer(server.endpoint, Rig().store, Notices())
    server.close()


@pytest.mark.parametrize(
    ("messages", "is_heard"),
    [
        ([("source", "pink"), ("listen", 1), ("source", "circuit")], False),
        ([("source", "circuit"), ("listen", 1), ("source", "mic")], False),
        ([("listen", 0), ("source", "circuit"), ("listen", 1)], True),
    ],
)
def test_messages_that_come_together_keep_their_order(messages, is_heard):
    rig = Rig()
    server = OscServer(Endpoint("127.0.0.1", 0), rig.store, rig.notices)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(bundle(*(message(*each) for each in [*messages, ("cutoff", 440)])), server.endpoint)
    wait_until(lambda: rig.store[CUTOFF] == 440)
    server.close()
    assert rig.store[LISTEN] == is_heard


def test_a_flood_disturbs_no_sound_and_the_next_good_message_works(jack_server):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    with (
        running("live", "--listen", "--osc", address[1]) as program,
        Patchbay(jack_server) as patchbay,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        assert [tuple(bound.laddr) for bound in psutil.Process(program.pid).net_connections("udp")] == [address]
        patchbay.wait_for_change()
        assert patchbay.is_filtered(300)
        for packet in RUBBISH * 1000:
            sender.sendto(packet, address)
        assert patchbay.is_filtered(300)
        patchbay.wait_for_change(lambda: sender.sendto(message("cutoff", 2000.0), address), repeats=True)
        assert patchbay.is_filtered(2000)
        program.terminate()
        assert all(line.startswith("lowcut: ") for line in program.communicate()[1].splitlines())


@pytest.fixture
def controller(jack_server):
    import jack

    pytest.importorskip("rtmidi", reason="python-rtmidi has no wheel for this Python")
    waiting, client = queue.SimpleQueue(), jack.Client("controller", servername=jack_server.name, no_start_server=True)
    port = client.midi_outports.register("out")

    @client.set_process_callback
    def process(_frames):
        port.clear_buffer()
        while not waiting.empty():
            port.write_midi_event(0, waiting.get())

    with client:
        yield lambda *data: wait_until(lambda: port.number_of_connections) and waiting.put(data)


def test_midi_learn(controller, start_engine):
    engine = start_engine()
    for parameter, event in ((CUTOFF, (0xB1, 74, 3)), (BYPASS, (0x90, 36, 100))):
        engine.midi.learn(parameter)
        controller(*event)
        wait_until(lambda: engine.midi.learning is None)
    assert (
        "Bypass now follows note 36" in wait_until(lambda: notices(engine).get("midi")) and engine.store[CUTOFF] == 300
    )
    for event in [(0xB1, 74, 127), (0xB0, 74, 0), (0xF8,), (0x90, 36, 0), (0x90, 36, 90)]:
        controller(*event)
    wait_until(lambda: engine.store[BYPASS])
    assert engine.store[CUTOFF] == 20000
    settings = Settings(midi=engine.midi.bindings)
    assert Settings.from_text(json.dumps(settings.to_content())).midi == {
        "CC 74 on channel 2": "cutoff",
        "note 36 on channel 1": "bypass",
    }


def test_a_remembered_knob_works_in_the_next_run(controller):
    settings_file().parent.mkdir(parents=True)
    settings_file().write_text(json.dumps(Settings(midi={"CC 1 on channel 1": "order"}).to_content()))
    with running("live", "--duration", 1.5, "--report", "report.json") as program:
        controller(0xB0, 1, 127)
        assert program.wait(30) == 0
    assert read_report()["order"] == 8
