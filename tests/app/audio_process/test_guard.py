"""The feedback guard in closed loop. Times here are the signal's own, not the machine's."""

import numpy as np
import pytest

from lowcut.dsp.feedback.detector import GuardState, HowlDetector
from lowcut.dsp.feedback.probe import Probe
from lowcut.dsp.feedback.short_spectra import ShortSpectra
from support.acoustics import butterworth, db, noise, sine
from support.rooms import Room, play, resonating, synthetic_response
from support.sounds import INNOCENT_KINDS, at_peak, innocent, speech

RATE = 16000
HALL, OFFICE = synthetic_response(RATE, 1.9, direct_db=-10), synthetic_response(RATE, 0.4)
LOOPS = {
    "a laptop that saturates": (RATE, Room(OFFICE, 10, 0.02, ceiling_dbfs=-30)),
    "a laptop that limits": (RATE, Room(OFFICE, 6, 0.1, ceiling_dbfs=-30, limits=True)),
    "a laptop far away": (RATE, Room(OFFICE, 20, 0.2, ceiling_dbfs=-15, limits=True)),
    "a reverberant hall": (RATE, Room(HALL, 20, 0.01)),
    "barely unstable": (RATE, Room(OFFICE, 3, 0.01)),
    "one narrow resonance": (RATE, Room(resonating(synthetic_response(RATE), RATE, [(900, 10, 1)]), 1, 0.008)),
    "a telephone's rate": (8000, Room(synthetic_response(8000, 0.5), 20, 0.015)),
    "a screech with no room": (48000, Room(synthetic_response(48000), 6, 0.02)),
    "a high whistle": (44100, Room(resonating(synthetic_response(44100), 44100, [(9000, 15, 1)]), 4, 0.02)),
}


@pytest.mark.parametrize("name", LOOPS)
def test_a_howl_is_muted(name):
    rate, room = LOOPS[name]
    outcome = play(np.zeros(6 * rate), rate, room)
    assert outcome.muted_s is not None and outcome.loud_s < 1.5


@pytest.mark.parametrize("limits", [False, True])
def test_so_is_a_laptops_loop_that_closes_in_mid_speech(limits):
    room = Room(OFFICE, 10, 0.05, ceiling_dbfs=-15, limits=limits, closes_s=1)
    assert 1 < play(at_peak(speech(RATE), -12)[: 5 * RATE], RATE, room).muted_s < 3


def test_switched_off_it_lets_a_howl_be():
    outcome = play(np.zeros(2 * RATE), RATE, LOOPS["a reverberant hall"][1], guard=False)
    assert outcome.probes == 0 and db(outcome.output[-RATE:].std()) > -12


@pytest.mark.parametrize("kind", INNOCENT_KINDS)
def test_with_no_loop_nothing_is_ducked_and_nothing_that_clips_is_muted(kind):
    sound = innocent(kind, RATE, seed=1)[: 5 * RATE]
    outcome = play(sound, RATE)
    plain = butterworth(sound, 300, RATE)[: len(outcome.output)]
    assert outcome.ducks == 0 and db((outcome.output - plain)[3200:].std() / plain.std()) < -12
    assert play(at_peak(sound, 6), RATE).muted_s is None


TONE = sine(1234.5, 6 * RATE, RATE, 0.5)
TONES = sum(sine(46.875 * k, 6 * RATE, RATE, 0.05) for k in (1, 2, 4, 6, 11, 21, 43, 107))
SQUARE = sum(sine(220 * k, 3 * RATE, RATE, 0.3 / k) for k in range(1, 30, 2))


@pytest.mark.parametrize("silence_frames", [0, RATE // 3])
@pytest.mark.parametrize("sound", [noise(3 * RATE), TONE, TONES, np.delete(TONES, slice(30000, 30100)), SQUARE])
def test_noise_and_a_generators_tones_go_through_the_filter_alone(sound, silence_frames):
    sound = np.pad(sound, (silence_frames, 0))
    output = play(sound, RATE).output
    assert np.abs(output - butterworth(sound, 300, RATE)[: len(output)])[3200:].max() < 1e-6


def test_a_loudspeaker_well_short_of_howling_is_not_muted():
    assert play(innocent("sustained music", RATE, seed=2) / 2, RATE, Room(OFFICE, -15, 0.03)).muted_s is None


def test_a_sound_that_goes_on_is_tested_again_and_again_but_ever_more_rarely():
    """The detector's probe is never played, so this howl passes every test."""
    detector, ducked_s, state = HowlDetector(RATE, 0.01, seed=0), [], GuardState.CLEAR
    for index, block in enumerate(np.split(sine(1010, 20 * RATE, RATE, 1.5).clip(-1, 1), 1000)):
        before, state = state, detector.feed(block, block)
        ducked_s += [index / 50] * (state is GuardState.DUCKING and before is not state)
    assert len(ducked_s) >= 3 and np.diff(ducked_s, 2).min() > 0 and state is not GuardState.HOWL


@pytest.mark.parametrize("kind", ["sustained music", "demo", "tone"])
def test_with_no_loop_the_evidence_keeps_to_its_bound_whatever_the_sound(kind):
    spectra, rng = ShortSpectra(RATE).feed(innocent(kind, RATE, seed=3))[50:82], np.random.default_rng(0)
    evidence = np.array([Probe(spectra[:8], spectra[:8], 1, rng).evidence(spectra[8:]) for _ in range(150)])
    assert (evidence > 2).mean() <= np.exp(-2) and evidence.max() < 8
