"""The feedback guard in closed loop. Times here are the signal's own, not the machine's."""

import numpy as np
import pytest

from support.acoustics import butterworth, db, sine
from support.rooms import INNOCENT_KINDS, Room, innocent, play

ROOMS = [
    (16000, Room(1, 0.008, ((900, 10, 1),))),
    (16000, Room(3, 0.03, ((400, 20, 1), (2500, 8, 0.9)), reverberation_s=0.3)),
    (16000, Room(6, 0.12, ((1200, 3, 1),), speaker_limit=0.3)),
    (8000, Room(20, 0.015, ((700, 5, 1), (1900, 25, 1)), reverberation_s=0.5)),
    (48000, Room(6, 0.02)),  # no resonance at all: a broadband screech
    (48000, Room(4, 0.02, ((7000, 15, 1),))),
]


@pytest.mark.parametrize(("rate", "room"), ROOMS)
def test_a_howl_is_silenced_within_half_a_second(rate, room):
    outcome = play(np.zeros(5 * rate), rate, room)
    assert outcome.quiet_s is not None
    assert outcome.loud_s is None or outcome.quiet_s - outcome.loud_s < 0.5


def test_switched_off_it_lets_a_howl_be():
    rate, room = ROOMS[0]
    outcome = play(np.zeros(3 * rate), rate, room, guard=False)
    assert outcome.tests == 0 and db(outcome.output[-rate:].std()) > -12


@pytest.mark.parametrize("kind", INNOCENT_KINDS)
def test_loud_sound_with_no_loop_is_left_alone(kind):
    sound = innocent(kind, 16000, seed=1)[: 6 * 16000]
    output = play(sound, 16000).output
    assert np.abs(output - butterworth(sound, 300, 16000)[: len(output)])[3200:].max() < 0.02


def test_an_overloaded_note_is_tested_once_and_let_through():
    outcome = play(sine(1000, 4 * 16000, 16000, 1.5), 16000)
    assert (outcome.tests, outcome.quiet_s) == (1, None)
    assert db(outcome.output[-16000:].std()) > -4
