"""Tests of OSC control, on loopback ports that the tests open."""

import contextlib
import math
import socket
import time

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.udp_client import SimpleUDPClient

from lowcut.app.errors import LowcutError
from lowcut.app.remote.osc import Endpoint, OscServer, read_endpoint, start_feedback
from lowcut.app.remote.osc_messages import Setting, packets_for, read_packet
from lowcut.app.state.declarations import CUTOFF, HIGH_CUT, LISTEN, ORDER, SOUND, VOLUME
from lowcut.app.state.layers import Origin
from lowcut.app.state.monitoring import FeedbackMeasured
from lowcut.app.state.store import SAMPLE_RATE
from support.command import running
from support.patchbay import Patchbay
from support.rig import Rig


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
        message("volume", 13.0),
        message("volume", math.nan),
        message("volume/normalized", 1.5),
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


def changes_in(packet):
    return [each[:2] for each in read_packet(packet, 48000) if isinstance(each, Setting)]


def test_valid_packets_give_their_settings():
    packet = bundle(
        message("cutoff", 440), message("order", 4.0), message("high_cut", "off"), bundle(message("listen", True))
    )
    assert changes_in(packet) == [(CUTOFF, 440), (ORDER, 4), (HIGH_CUT, None), (LISTEN, True)]


def test_the_value_file_is_ignored_silently_only_as_a_source():
    assert read_packet(message("source", "file"), 48000) == []
    assert [ignored.address for ignored in read_packet(message("cutoff", "file"), 48000)] == ["/lowcut/cutoff"]


def test_invalid_packets_change_nothing():
    assert [packet for packet in RUBBISH if changes_in(packet) or not read_packet(packet, 48000)[0].why] == []


@given(name=st.sampled_from(list(SOUND)), tag=st.sampled_from("ifdhsbTN[x"), content=st.binary(max_size=12))
def test_any_packet_gives_valid_values_or_none(name, tag, content):
    packet = message(name)[:-4] + f",{tag}\0\0".encode() + content
    assert all(parameter.read(value, 48000) == value for parameter, value in changes_in(packet))


def test_the_server_uses_loopback_by_default():
    assert (read_endpoint("9000"), read_endpoint("[::1]:9")) == (("127.0.0.1", 9000), ("::1", 9))
    server = OscServer(Endpoint("127.0.0.1", 0), Rig().store)
    with pytest.raises(LowcutError, match="another port"):
        OscServer(server.endpoint, Rig().store)
    server.close()


@pytest.mark.parametrize(
    ("messages", "is_heard"),
    [
        ([("source", "pink"), ("listen", 1), ("source", "circuit")], False),
        ([("source", "circuit"), ("listen", 1), ("source", "mic")], False),
        ([("listen", 0), ("source", "circuit"), ("listen", 1)], True),
    ],
)
def test_bundled_messages_are_applied_in_order(messages, is_heard):
    rig = Rig()
    server = OscServer(Endpoint("127.0.0.1", 0), rig.store)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(bundle(*(message(*each) for each in [*messages, ("cutoff", 440)])), server.endpoint)
    rig.wait(lambda: rig.store[CUTOFF] == 440)
    server.close()
    assert rig.store[LISTEN] == is_heard


def test_a_flood_of_bad_packets_does_not_disturb_the_sound(jack_server):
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


@pytest.mark.parametrize("name", SOUND)
@given(position=st.floats(0, 1, width=32))
def test_osc_feedback_values_read_back_unchanged(name, position):
    ((parameter, value),) = changes_in(message(f"{name}/normalized", position))
    plain, normalized = (changes_in(packet)[0][1] for packet in packets_for(parameter, value, 48000))
    assert (plain, normalized) == (
        pytest.approx((value, value), rel=1e-3) if isinstance(value, float) else (value, value)
    )


def test_a_fader_changes_the_sound_and_gets_osc_feedback(jack_server):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with (
        Tablet() as tablet,
        running("live", "--listen", "--osc", port, "--osc-feedback", tablet.port) as program,
        Patchbay(jack_server) as patchbay,
    ):
        client = SimpleUDPClient("127.0.0.1", port)
        patchbay.wait_for_change()
        for value in (0.1, 0.2, 0.3):
            client.send_message("/lowcut/cutoff", value)
        patchbay.wait_for_change(lambda: client.send_message("/lowcut/cutoff/normalized", 2 / 3))
        assert patchbay.is_filtered(2000)
        loud = patchbay.listen(0.1).std()
        patchbay.wait_for_change(lambda: client.send_message("/lowcut/volume", -70.0))
        assert patchbay.listen(0.4)[-1].std() == pytest.approx(loud / 1000, rel=0.01)
        assert tablet.read().items() >= {"cutoff": 2000, "volume": -60, "volume/normalized": 0, "listen": 1}.items()
        program.terminate()
        assert program.communicate()[1].count("send to /lowcut/cutoff/normalized") == 1


class Tablet(socket.socket):
    """A loopback socket that receives OSC feedback and keeps the latest values, as a tablet would."""

    def __init__(self):
        super().__init__(type=socket.SOCK_DGRAM)
        self.bind(("127.0.0.1", 0))
        self.setblocking(False)
        self.port, self.shown, self.packets = self.getsockname()[1], {}, []

    def read(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                self.packets.append(packet := self.recv(4096))
                self.shown[OscMessage(packet).address.removeprefix("/lowcut/")] = OscMessage(packet).params[0]
        return self.shown


def let_pass(rig, duration_s):
    end_s = time.monotonic() + duration_s
    rig.wait(lambda: time.monotonic() > end_s)


@contextlib.contextmanager
def fed_back(**values):
    """Yield a rig, a tablet that receives the rig's OSC feedback, and the rig's OSC server."""
    rig = Rig(**values)
    with Tablet() as tablet:
        feedback = start_feedback(Endpoint("127.0.0.1", tablet.port), rig.store)
        with (
            contextlib.closing(feedback),
            contextlib.closing(OscServer(Endpoint("127.0.0.1", 0), rig.store, feedback)) as server,
        ):
            rig.wait(lambda: "muted_because" in tablet.read())
            try:
                yield rig, tablet, server
            finally:
                rig.loop.stop()


def test_a_frequency_fader_follows_a_sensors_sample_rate():
    with fed_back(cutoff=20) as (rig, tablet, server):
        assert tablet.shown["cutoff/normalized"] == 0
        rig.store.update({SAMPLE_RATE: 250}, Origin.PROGRAM)
        rig.wait(lambda: tablet.read()["cutoff/normalized"] == pytest.approx(2 / 3))
        tablet.sendto(message("cutoff/normalized", 1 / 3), server.endpoint)
        rig.wait(lambda: rig.store[CUTOFF] == 2)


def test_osc_feedback_reports_a_mute_by_the_guard():
    with fed_back(listen=True) as (rig, tablet, _):
        rig.store.handle(FeedbackMeasured(5, True, howl_hz=1500))
        rig.wait(lambda: "feedback built up" in tablet.read()["muted_because"] and tablet.shown["listen"] == 0)


@pytest.mark.slow
@pytest.mark.parametrize("delay_s", [0, 0.5])
def test_echoed_osc_feedback_changes_nothing(delay_s, monkeypatch):
    monkeypatch.setattr("lowcut.app.remote.osc_feedback.LONGEST_ECHO_S", 30)
    with fed_back(cutoff=5, volume=-3.5) as (rig, tablet, server):
        for high_cut in (1000, 2000, 3000.5):
            rig.set(high_cut=high_cut)
            rig.wait(lambda: tablet.read()["high_cut"] == high_cut)  # noqa: B023
        let_pass(rig, delay_s)
        counts = []
        for _ in range(4):
            packets, tablet.packets = tablet.packets, []
            for packet in packets:
                tablet.sendto(packet, server.endpoint)
            counts.append(len(packets))
            let_pass(rig, 0.15)
            tablet.read()
        assert counts[0] > 20 and counts[2:] == [0, 0] and not rig.notices.active()
        assert [rig.store[each] for each in (CUTOFF, VOLUME, HIGH_CUT)] == [5, -3.5, pytest.approx(3000.5, rel=1e-3)]


def test_a_late_echo_undoes_neither_a_mute_nor_a_lower_volume(monkeypatch):
    monkeypatch.setattr("lowcut.app.remote.osc_feedback.LONGEST_ECHO_S", 30)
    with fed_back() as (rig, tablet, server):
        loud = bundle(message("listen", 1), message("volume", 6.0))
        tablet.sendto(loud, server.endpoint)
        rig.wait(lambda: tablet.read()["volume"] == 6 and tablet.shown["listen"])
        rig.set(listen=False, volume=-50)
        tablet.sendto(bundle(loud, message("order", 2)), server.endpoint)
        rig.wait(lambda: rig.store[ORDER] == 2)
        assert (rig.store[LISTEN], rig.store[VOLUME]) == (False, -50)
        for is_on in (1, 0, 1):  # Real presses on the tablet must not be mistaken for echoes.
            tablet.sendto(message("listen", is_on), server.endpoint)
            rig.wait(lambda: rig.store[LISTEN] == is_on)  # noqa: B023
