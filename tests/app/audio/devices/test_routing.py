"""Tests of two pure functions: the rule that routes the sound, and the listing of the sound server's devices."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lowcut.app.audio.devices.listing import ALSA, JACK, PIPEWIRE, Device, DeviceName, Node, find
from lowcut.app.audio.devices.routing import Action, decide, real_devices
from lowcut.app.audio.devices.server_devices import LINKED_JACK, portaudio_pairs, with_server_devices
from lowcut.app.audio.devices.stream_plans import Request, plan_pairs

PLUGINS = [
    Device(n, name, ALSA, 128, 128, 44100, name == "default", name == "default", is_server_plugin=n > 0)
    for n, name in enumerate(["lowcut", "pulse", "default"])
]
CARD = Device(3, "USB Audio: - (hw:1,0)", ALSA, 2, 2, 48000)


def desktop(outputs, inputs=("Mic",), port="", scanned=(*PLUGINS, CARD)):
    """Return the device list of a sound server with these outputs and inputs.

    The first output and the first input are the defaults. With no input, the default is a monitor, as on PipeWire.
    """
    sinks = [Node(name.lower(), name, "output", 2, name == outputs[0], None, port, True) for name in outputs]
    sources = [Node(name.lower(), name, "input", 2, name == inputs[0], None, "", True) for name in inputs]
    monitors = [
        Node(
            f"{sink.name}.monitor",
            f"Monitor of {sink.description}",
            "input",
            2,
            sink.is_default and not inputs,
            sink.name,
            "",
            True,
        )
        for sink in sinks
    ]
    return with_server_devices(scanned, [*monitors, *sources, *sinks])


def names(pair):
    return tuple(device and device.name for device in pair)


def rule(before, after, is_heard, chosen=None):
    request = Request(output=chosen)
    return decide(plan_pairs(before, request)[0], request, after, is_heard)


SPEAKERS, BOTH = desktop(["Speakers"]), desktop(["Phones", "Speakers"])
PHONES, PULSE = DeviceName("Phones", PIPEWIRE), DeviceName("pulse", ALSA)


@pytest.mark.parametrize(
    ("before", "after", "chosen", "muted", "heard"),
    [
        (SPEAKERS, BOTH, None, Action.MOVE, Action.STAY),
        (SPEAKERS, BOTH, PULSE, Action.MOVE, Action.STAY),
        (BOTH, SPEAKERS, None, Action.MOVE, Action.MUTE_FOR_LOSS),
        (BOTH, SPEAKERS, PULSE, Action.MOVE, Action.MUTE_FOR_LOSS),
        (BOTH, SPEAKERS, PHONES, Action.WAIT_FOR_DEVICE, Action.MUTE_FOR_LOSS),
        (BOTH, desktop(["Speakers", "Phones"]), PHONES, Action.STAY, Action.STAY),
        (BOTH, [CARD], None, Action.WAIT_FOR_SERVER, Action.WAIT_FOR_SERVER),
        (SPEAKERS, desktop(["Speakers"], inputs=()), None, Action.MOVE, Action.MUTE_FOR_LOSS),
        (
            desktop(["Card"], port="headphones"),
            desktop(["Card"], port="speaker"),
            None,
            Action.STAY,
            Action.MUTE_FOR_PORT,
        ),
        (desktop(["Card"], port="speaker"), desktop(["Card"], port="headphones"), None, Action.STAY, Action.STAY),
    ],
)
def test_each_device_change_gives_the_expected_action(before, after, chosen, muted, heard):
    assert [rule(before, after, is_heard, chosen).action for is_heard in (False, True)] == [muted, heard]


DESKTOPS = st.builds(
    desktop,
    st.lists(st.sampled_from(["Speakers", "Phones", "TV"]), min_size=1, unique=True),
    st.lists(st.sampled_from(["Mic", "Webcam"]), unique=True),
)


@given(DESKTOPS, DESKTOPS, st.sampled_from([None, PULSE]))
def test_the_stream_changes_device_only_while_muted(before, after, chosen):
    present = plan_pairs(before, Request(output=chosen))[0]
    action, pair = rule(before, after, True, chosen)
    assert action is Action.MUTE_FOR_LOSS or (action is Action.STAY and real_devices(pair) == real_devices(present))
    _, pair = rule(before, after, False, chosen)
    assert pair.nodes[1].is_default and not (pair.input and pair.input.is_monitor)
    assert decide(pair, Request(output=chosen), after, is_heard=False).action is Action.STAY


def test_losing_the_only_card_mutes():
    present = plan_pairs(SPEAKERS, Request())[0]
    assert decide(present, Request(), [], is_heard=True, is_server_up=True).action is Action.MUTE_FOR_LOSS


def test_a_stream_on_unknown_devices_is_moved_or_muted():
    unknown = with_server_devices(PLUGINS, [])
    assert [rule(unknown, SPEAKERS, is_heard, PULSE).action for is_heard in (False, True)] == [
        Action.MOVE,
        Action.MUTE_FOR_LOSS,
    ]


def test_a_renumbered_device_is_recognised_by_its_node():
    twins = [Node(name, "Interface", "output", 2, is_default=name == "second") for name in ("first", "second")]
    action, pair = rule(with_server_devices(PLUGINS, twins), with_server_devices(PLUGINS, twins[1:]), is_heard=True)
    assert (action, names(pair)) == (Action.STAY, (None, "Interface"))


def test_a_monitor_is_used_only_when_named():
    devices = desktop(["Speakers"], inputs=())
    assert names(plan_pairs(devices, Request())[0]) == (None, "Speakers")
    assert plan_pairs(devices, Request(input=DeviceName("monitor")))[0].is_own_monitor
    assert find(desktop(["USB Phones"], ["USB Mic"]), DeviceName("usb"), "input")[0].name == "USB Mic"


def test_a_stored_default_input_pairs_with_a_named_output():
    (pair,) = plan_pairs(BOTH, Request(DeviceName("default", ALSA), DeviceName("Speakers")))
    assert [node.name for node in pair.nodes] == ["mic", "speakers"]


def test_server_devices_are_not_listed_without_a_plugin():
    assert desktop(["Speakers"], scanned=[CARD]) == [CARD]


@pytest.mark.parametrize(
    ("node", "asked", "names"),
    [
        ("usb", None, [LINKED_JACK, "lowcut", "pulse"]),
        ("bluez_output.1", None, ["lowcut", "pulse", LINKED_JACK]),
        ("usb", PULSE, ["pulse", "lowcut"]),
    ],
)
def test_pipewire_jack_is_tried_first_for_suitable_devices(node, asked, names):
    scanned = [*PLUGINS, Device(9, LINKED_JACK, JACK, 64, 64, 48000, is_pipewire_jack=True)]
    devices = with_server_devices(scanned, [Node(node, "A+B (2)", "output", 2, True, None, "", True, serial="7")])
    pair = plan_pairs(devices, Request(output=asked))[0]
    assert [each.output.name for each in portaudio_pairs(pair, scanned)] == names
    assert [device.name for device in devices] == ["A+B (2)", "pulse", "default"]


def test_a_jack_server_is_preferred_to_the_sound_server():
    system = replace(CARD, name="system", host_api=JACK)
    assert names(plan_pairs(desktop(["Speakers"], scanned=[*PLUGINS, system]), Request())[0]) == ("system", "system")


def test_a_chosen_card_is_awaited_under_any_card_number():
    built_in = Device(0, "HDA Intel: Analog (hw:0,0)", ALSA, 2, 2, 48000, True, True)
    request, returned = (
        Request(output=DeviceName("USB Audio: - (hw:2,0)", ALSA)),
        replace(CARD, name="USB Audio: - (hw:3,0)"),
    )
    present = plan_pairs([built_in, CARD], request)[0]
    assert decide(present, request, [built_in], is_heard=False).action is Action.WAIT_FOR_DEVICE
    assert decide(present, request, [built_in, returned], is_heard=False).pair.output == returned
