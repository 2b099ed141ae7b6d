"""Tests of how a call and a lesson's sample rate affect the choice of devices, on the simulated sound card."""

import contextlib
from dataclasses import replace

import pytest

from lowcut.app.audio.devices.listing import DeviceName
from lowcut.app.audio.devices.stream_plans import NO_DEVICES, Format, Opened, Pair
from lowcut.app.audio.realtime.shared import SharedBlock
from lowcut.app.state.declarations import CHANNEL, SOURCE
from lowcut.app.state.layers import Origin
from lowcut.app.state.source import Source
from lowcut.app.state.store import LESSON_RATE, VOICE_INPUT
from support.engines import notices
from support.virtual_card import VirtualCard, virtual_card

MICROPHONE = DeviceName("Microphone", "Core Audio")


@pytest.fixture(autouse=True)
def silent_stream(monkeypatch):
    def open_clock(_card, request):
        return Opened(NO_DEVICES, Format(request.sample_rate or 48000, 0, 0, ()), None, 0)

    monkeypatch.setattr(VirtualCard, "open_clock", open_clock, raising=False)


def start_silent_step(card):
    card.engine.store.update({LESSON_RATE: 250, SOURCE: Source("pink")}, Origin.LESSON)
    card.poll()
    assert card.engine.status.opened.pair == NO_DEVICES


def test_an_output_that_would_take_the_microphone_from_a_call_is_refused():
    with virtual_card(virtual_mic=True) as card:
        usual = card.scan()
        card.scan = lambda: [*usual, replace(usual[1], index=9, host_api="ASIO")]
        card.engine.connection.choose_device("output", DeviceName("Headphones", "ASIO"))
        card.poll()
        assert card.engine.status.opened.pair == Pair(*usual[:2])
        assert "Turn Use in calls off first" in notices(card.engine)["choice"]


def test_a_call_that_starts_in_a_silent_lesson_step_gets_the_microphone():
    with virtual_card() as card:
        start_silent_step(card)
        card.set(virtual_mic=True)
        card.poll()
        assert card.engine.connection.chosen.input == MICROPHONE
        card.set(virtual_mic=False)
        card.poll()
        assert card.engine.connection.chosen.input is None


def test_a_lesson_step_keeps_its_rate_when_the_output_changes():
    with virtual_card() as card:
        start_silent_step(card)
        card.choose_output("Speakers")
        assert card.engine.status.opened.format.sample_rate == 250
        card.engine.store.leave_lesson()
        card.run(0.2, polls=False)
        card.engine.loop.run_pending()  # The engine updates before the connection has brought the microphone back.
        assert card.engine.store[SOURCE].kind == "mic"
        card.run(0.2)
        assert card.output == "Speakers"


def test_only_the_user_changes_the_input_channel_of_a_call():
    with virtual_card(inputs=2, virtual_mic=True) as card, contextlib.ExitStack() as cleanup:
        cleanup.callback((shared := SharedBlock()).unlink)
        card.engine.virtual_microphone._start_feed(shared, card.engine.status.opened)

        def channel_after(values):
            card.engine.store.update(values, Origin.PROGRAM)
            card.run(0.3)
            return shared.controls["channel_map"] + 1

        assert channel_after({VOICE_INPUT: "2"}) == 2
        assert channel_after({VOICE_INPUT: "1"}) == 2  # The monitoring has looked for the voice again.
        assert channel_after({CHANNEL: "1"}) == 2
        card.set(channel="mix")
        assert shared.controls["channel_map"] == -1
