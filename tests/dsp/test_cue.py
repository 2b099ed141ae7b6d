"""Tests that the feedback check tells its own test sound from other sounds. The path is an echo with a known gain."""

import numpy as np
import pytest

from lowcut.dsp.feedback.cue import Cue
from support.acoustics import noise
from support.sounds import random_buzz, random_chord

RATE = 8000
START = RATE // 8
SOUNDS = {
    "buzz": lambda rng: random_buzz(RATE, 0.75, rng),
    "a held chord": lambda rng: random_chord(RATE, 0.75, rng),
    "a chord that starts with the cue": lambda rng: np.pad(random_chord(RATE, 0.625, rng), (START, 0)),
}


def measure(sound, echo_gain):
    heard = sound + noise(len(sound), 1e-4)
    cue = Cue(heard[:START], RATE)
    heard[START + 160 :][: len(cue.samples)] += echo_gain * cue.samples
    return cue.loop_gain(heard, START / RATE, np.ones_like)


@pytest.mark.parametrize("name", SOUNDS)
def test_a_sound_in_the_room_is_not_mistaken_for_feedback(name):
    assert not any(measure(SOUNDS[name](np.random.default_rng(seed)), 0).is_found for seed in range(25))


@pytest.mark.parametrize("name", ["buzz", "a held chord"])
def test_feedback_is_measured_through_a_steady_sound(name):
    loops = [measure(SOUNDS[name](np.random.default_rng(seed)) / 4, 2) for seed in range(5)]
    assert all(loop.is_found and loop.gain_db == pytest.approx(6, abs=4) for loop in loops)
