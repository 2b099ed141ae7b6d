"""Tests of device selection.

The Windows, macOS and Bluetooth lists use PortAudio's names, but are not from hardware.
"""

from dataclasses import replace

import pytest

from lowcut.app.audio.devices import fallbacks, latency, remedies
from lowcut.app.audio.devices.call_route import CallRefused, pair_with_cable
from lowcut.app.audio.devices.formats import plan_formats, read_output_channels
from lowcut.app.audio.devices.listing import (
    ALSA,
    JACK,
    MME,
    NO_INPUT,
    WASAPI,
    Device,
    DeviceName,
    find,
    with_unique_names,
)
from lowcut.app.audio.devices.stream_plans import Pair, Request, plan_pairs
from lowcut.app.audio.wirings import Wirings
from lowcut.app.errors import InvalidValue, LowcutError


def listing(*rows):
    return with_unique_names(Device(index, *row) for index, row in enumerate(rows))


WINDOWS = listing(
    ("Microphone Array (Realtek High ", MME, 2, 0, 44100, True),
    ("Speakers (Realtek)", MME, 0, 2, 44100, False, True),
    ("Only here", MME, 0, 2, 44100),
    ("Speakers (Realtek)", "Windows WDM-KS", 0, 2, 44100, False, True),
    ("Headphones (2- USB Audio)", WASAPI, 0, 2, 48000),
    ("Speakers (Realtek)", WASAPI, 0, 2, 48000, False, True),
    ("Microphone Array (Realtek High Definition Audio)", WASAPI, 2, 0, 44100, True),
)
LINUX = listing(
    ("HDA Intel: Analog (hw:0,0)", ALSA, 2, 8, 44100),
    ("USB Audio: - (hw:2,0)", ALSA, 2, 2, 48000),
    ("sysdefault", ALSA, 128, 128, 48000),
    ("default", ALSA, 32, 32, 44100, True, True),
    ("system", JACK, 2, 2, 96000, True, True),
)
MAC = listing(("Buds", "Core Audio", 1, 0, 16000, True), ("Buds", "Core Audio", 0, 2, 48000, False, True))


def first_pair(devices, **names):
    request = Request(**{side: DeviceName(name) for side, name in names.items()})
    return tuple(device and device.index for device in plan_pairs(devices, request)[0])


@pytest.mark.parametrize(
    ("devices", "names", "expected"),
    [
        (WINDOWS, {}, (6, 5)),
        (WINDOWS, {"input": "microphone"}, (6, 5)),
        (WINDOWS, {"output": "Only"}, (0, 2)),
        (WINDOWS, {"input": "microphone", "output": "Speakers (Realtek) [MME]"}, (0, 1)),
        (LINUX, {}, (4, 4)),
        (LINUX[:4], {}, (3, 3)),
        (LINUX, {"output": "default"}, (3, 3)),  # An exact match wins, although "default" is also part of "sysdefault".
        (LINUX, {"input": "none"}, (None, 4)),
        (MAC, {"input": "buds"}, (0, 1)),
        (MAC[:1], {}, (0, None)),
    ],
)
def test_the_best_device_pair_is_chosen_first(devices, names, expected):
    assert first_pair(devices, **names) == expected


def test_a_device_pair_never_mixes_host_apis():
    assert all(
        len({device.host_api for device in pair.devices}) == 1 for pair in plan_pairs(WINDOWS + LINUX, Request())
    )
    with pytest.raises(InvalidValue, match="different host APIs"):
        first_pair(LINUX, input="system", output="USB")


@pytest.mark.parametrize(("name", "listed"), [("sys", "system.*sysdefault"), ("nothing", "system.*USB"), ("3", "USB")])
def test_an_ambiguous_or_unknown_name_lists_the_candidates(name, listed):
    with pytest.raises(InvalidValue, match=listed):
        find(LINUX, DeviceName(name), "output")


def test_a_remembered_device_is_found_on_another_usb_port():
    assert find(LINUX, DeviceName("USB Audio: - (hw:1,0)", ALSA), "input") == [LINUX[1]]
    assert find(WINDOWS, DeviceName("Headphones (USB Audio)", WASAPI), "output") == [WINDOWS[4]]
    with pytest.raises(InvalidValue):
        find(LINUX[:3], DeviceName("default", ALSA), "output")


def test_devices_with_the_same_name_are_numbered():
    twins = listing(*[("Interface", "Core Audio", 2, 2, 48000)] * 2)
    assert [first_pair(twins, output=name)[1] for name in ("Interface", "Interface #2")] == [0, 1]


def formats(pair, rate=None, inputs=0, outputs=(1, 2)):
    return list(plan_formats(pair, pair, rate, inputs, outputs))


@pytest.mark.parametrize(("text", "channels"), [("3,4", (3, 4)), (" 4 , 3 ", (4, 3)), ("64", (64,))])
def test_valid_output_channels_are_parsed(text, channels):
    assert read_output_channels(text) == channels


@pytest.mark.parametrize("text", ["", "0", "65", "3,3", "1,2,3", "3-4", "3,", "-1", "٣", "1e1"])
def test_invalid_output_channels_are_refused_with_an_example(text):
    with pytest.raises(InvalidValue, match="such as 3,4"):
        read_output_channels(text)


def test_chosen_output_channels_are_kept_in_every_format():
    card = Device(0, "Interface", "Core Audio", 8, 8, 48000)
    assert {format[2:] for format in formats(Pair(card, card), outputs=(3, 4))} == {(4, (3, 4))}
    card = Device(0, "Interface", WASAPI, 8, 6, 48000)
    assert {format[1:3] for format in formats(Pair(card, card))} == {(8, 6)}


@pytest.mark.parametrize(("outputs", "counts"), [((3,), [4, 8]), ((1, 5), [6, 8]), ((7, 8), [8]), ((1,), [2, 1])])
def test_alsa_is_asked_for_an_even_number_of_outputs(outputs, counts):
    planned = [format.output_channels for format in formats(Pair(None, LINUX[0]), outputs=outputs)]
    assert list(dict.fromkeys(planned)) == counts


def test_a_bluetooth_microphone_is_the_last_choice():
    devices = listing(("AirPods Pro", "Core Audio", 1, 2, 24000), ("MacBook Microphone", "Core Audio", 1, 0, 48000))
    assert first_pair(devices) == (1, 0) and first_pair(devices, input="airpods") == (0, 0)


def test_planned_formats_use_only_the_channels_needed():
    assert formats(Pair(LINUX[3], LINUX[3]))[0] == (48000, 2, 2, (1, 2))
    assert formats(Pair(LINUX[3], LINUX[3]), 8000, 5)[0] == (8000, 6, 2, (1, 2))
    assert {format.sample_rate for format in formats(Pair(LINUX[4], LINUX[4]), 44100)} == {96000}
    assert formats(Pair(*MAC))[:3] == [(48000, 1, 2, (1, 2)), (48000, 1, 1, (1,)), (16000, 1, 2, (1, 2))]
    assert plan_pairs(MAC[:1], Request(input=NO_INPUT)) == []


def test_only_dropouts_that_recur_raise_the_latency():
    watch = latency.DropoutWatch(0, now_s=0)
    events = [(2, 1.0), (5, 1.02), (5, 9.0), (6, 30.0), (7, 31.0)]
    assert [watch.is_recurring(count, time_s) for count, time_s in events] == [False, False, False, False, True]


def test_a_request_for_no_input_is_kept_in_every_fallback():
    request, present = Request(NO_INPUT, DeviceName("gone", ALSA)), Pair(None, LINUX[3])
    for attempts in (
        fallbacks.on_rescan(request, present),
        fallbacks.on_choice(request, present, "output", LINUX[4].full_name),
    ):
        assert {attempt.input for attempt in attempts.wanted + attempts.fallbacks} == {NO_INPUT}


def test_the_users_block_size_or_latency_is_not_adjusted():
    pair = Pair(LINUX[1], LINUX[1])
    assert latency.buffering_for(pair, Request(block_frames=100, latency_ms=7), 40, 48000) == (100, 0.007)
    assert latency.is_adjustable(pair, Request()) and not latency.is_adjustable(pair, Request(block_frames=64))


def test_each_device_error_suggests_a_remedy():
    pair = Pair(*MAC)
    assert "Close the program" in remedies.refused(pair, -9985, "")
    assert "same rate" in remedies.refused(pair, -9997, "")
    assert "rate" not in remedies.refused(pair, remedies.PA_BAD_DEVICE_COMBINATION, "")
    assert "Privacy" in remedies.all_zero_input("darwin") and "Privacy" in remedies.all_zero_input("win32")


def test_a_cards_outputs_are_remembered_on_another_usb_port():
    wirings, (before, after) = Wirings({}), (Device(0, f"Card (hw:{n},0)", ALSA, 2, 8, 48000) for n in (1, 2))
    wirings.choose_outputs(before, (3, 4))
    assert wirings.outputs_for(after, None) == ((3, 4), "")


def test_a_call_goes_into_a_virtual_cable_on_the_microphones_host_api():
    cable = [
        ("CABLE Input (VB-Audio Virtual C", MME, 0, 2, 44100),
        ("CABLE Input (VB-Audio Virtual Cable)", WASAPI, 0, 2, 48000),
    ]
    other_end = ("CABLE Output (VB-Audio Virtual Cable)", WASAPI, 2, 0, 48000, True)
    devices, microphone = [*listing(*cable, other_end), *WINDOWS], WINDOWS[6].full_name
    pair = pair_with_cable(devices, microphone, heard_on=WINDOWS[5])
    assert pair == (WINDOWS[6], devices[1]) and pair.output.name_as_input == other_end[0]
    assert plan_pairs(devices, Request())[0].input == WINDOWS[6]  # The cable is the default input here.
    default_cable = [replace(each, is_default_output=each.is_cable) for each in devices]
    assert not plan_pairs(default_cable, Request())[0].output.is_cable
    with pytest.raises(LowcutError, match="virtual cable is lowcut's input or output"):
        pair_with_cable(devices, microphone, heard_on=devices[1])
    with pytest.raises(CallRefused, match="Install"):
        pair_with_cable(WINDOWS, microphone, None)
