import subprocess

import numpy as np
import pytest
import soundfile
from scipy import optimize, signal

from lowcut.dsp.measuring.diagnosis import WiringProblem, diagnose_circuit
from lowcut.dsp.theory.circuit import parts_for_load
from support.acoustics import HALF_POWER_DB, butterworth, db, half_power_hz, noise
from support.circuits import first_order, pink, rc_response, recording, through, wire
from support.servers import program

pytestmark = pytest.mark.slow

RATE = 48000


def true_cutoff_hz(response):
    return optimize.brentq(lambda freq_hz: db(response(np.array([freq_hz])))[0] - HALF_POWER_DB, 10, 19000)


def analog(order, cutoff_hz):
    zeros, poles, gain = signal.butter(order, cutoff_hz, "highpass", analog=True, output="zpk")
    return lambda freqs_hz: signal.freqs_zpk(zeros, poles, gain, freqs_hz)[1]


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize("cutoff_hz", [30, 50, 339, 2000, 10000])
def test_the_cutoff_is_found_despite_hum_noise_and_gain(cutoff_hz, rate):
    gain, mains_hz = (0.3, 50) if rate == 44100 else (-2, 60)
    fit = diagnose_circuit(
        recording(first_order(cutoff_hz), rate, gain=gain, mains_hz=mains_hz, seed=cutoff_hz), rate
    ).fit
    assert (fit.cutoff_hz, fit.order) == (pytest.approx(cutoff_hz, rel=0.006), 1)
    assert fit.gain_db == pytest.approx(db(gain), abs=0.03)


@pytest.mark.parametrize(
    ("response", "order"),
    [
        *((analog(order, 400), order) for order in (2, 3, 4, 8)),
        (lambda freqs_hz: first_order(200)(freqs_hz) ** 2, 2),
        (lambda freqs_hz: first_order(900)(freqs_hz) * first_order(150)(freqs_hz), 2),
    ],
)
def test_steeper_circuits_get_the_right_order_and_cutoff(response, order):
    fit = diagnose_circuit(recording(response), RATE).fit
    assert (fit.cutoff_hz, fit.order) == (pytest.approx(true_cutoff_hz(response), rel=0.004), order)


@pytest.mark.parametrize(
    ("effect", "order"), [("-1 120", 1), ("-1 2000", 1), ("-1 6000", 1), ("2000", 2), ("10000", 2), ("300 2q", 2)]
)
def test_sox_high_passes_are_measured_correctly(effect, order):
    def through_sox(sound):
        soundfile.write("in.wav", sound, RATE, "FLOAT")
        subprocess.run([program("sox"), "in.wav", "out.wav", "highpass", *effect.split()], check=True)
        return soundfile.read("out.wav")[0]

    before = pink(4 * RATE, RATE)
    fit = diagnose_circuit(np.column_stack([before, through_sox(before)]) + noise((4 * RATE, 2), 0.0017), RATE).fit
    truth_hz = half_power_hz(2 * through_sox(0.5 * (np.arange(16384) == 0)), RATE)
    assert (fit.cutoff_hz, fit.order) == (pytest.approx(truth_hz, rel=0.002), order)


def test_the_measured_phase_excludes_a_buffers_delay():
    sweep = 0.2 * signal.chirp(np.arange(5 * RATE) / RATE, 10, 5, 22000, "logarithmic")
    sweep = np.pad(sweep, RATE // 2)
    for sound in (recording(first_order(339)), np.column_stack([sweep, through(sweep, first_order(339), RATE)])):
        fit, _, curve = diagnose_circuit(np.column_stack([sound[3000:, 0], sound[:-3000, 1]]), RATE)
        assert fit.cutoff_hz == pytest.approx(339, rel=0.003)
        curve = curve.where((curve.freqs_hz > 100) & (curve.coherence > 0.99))
        assert curve.phase_deg == pytest.approx(np.degrees(np.arctan(339 / curve.freqs_hz)), abs=1)


def test_plain_wires_cancel_a_mismatch_between_the_inputs():
    def mismatch(freqs_hz):
        return 1.1 * first_order(11)(freqs_hz) / first_order(4)(freqs_hz) / (1 + 1j * freqs_hz / 30000)

    _, problem, wires = diagnose_circuit(recording(mismatch, gain=1, seed=1), RATE)
    assert problem is WiringProblem.WIRE
    for cutoff_hz in (40, 8000):
        sound = recording(lambda freqs_hz, at=cutoff_hz: mismatch(freqs_hz) * first_order(at)(freqs_hz), gain=1)
        plain, fit = diagnose_circuit(sound, RATE).fit, diagnose_circuit(sound, RATE, wires).fit
        assert plain is None or abs(plain.cutoff_hz / cutoff_hz - 1) > 0.02
        assert (fit.cutoff_hz, fit.gain_db) == (pytest.approx(cutoff_hz, rel=0.005), pytest.approx(0, abs=0.03))


def wiring_problems():
    good, hiss = recording(first_order(339)), noise((216_000, 2), 1e-4)
    yield good[:, ::-1], WiringProblem.SWAPPED
    yield recording(first_order(6000))[:, ::-1], WiringProblem.SWAPPED
    yield good[:, :1], WiringProblem.MONO
    yield good[:, [0, 0]], WiringProblem.SAME_SAMPLES
    yield good[:20000], WiringProblem.TOO_SHORT
    yield hiss, WiringProblem.NO_SIGNAL
    yield 0 * good, WiringProblem.NO_SIGNAL
    yield good * [0, 1] + hiss, WiringProblem.FIRST_DEAD
    yield good * [1, 0], WiringProblem.SECOND_DEAD
    yield np.clip(5 * good, -1, 1), WiringProblem.FIRST_CLIPS
    yield np.clip(good, -1, [1, 0.08]), WiringProblem.SECOND_CLIPS
    yield recording(first_order(339), dirt_db=0), WiringProblem.NOISY
    yield 1000 * hiss, WiringProblem.NOISY
    yield recording(wire), WiringProblem.WIRE
    yield recording(lambda freqs_hz: 1 - first_order(339)(freqs_hz)), WiringProblem.LOW_PASS
    yield recording(first_order(40000), dirt_db=-70), WiringProblem.OUT_OF_RANGE
    yield recording(lambda f: first_order(100)(f) * (1 - first_order(2000)(f))), WiringProblem.NO_HIGH_PASS
    yield recording(lambda freqs_hz: 0.3 + first_order(500)(freqs_hz)), WiringProblem.NO_HIGH_PASS


def test_each_wiring_problem_is_diagnosed():
    for number, (sound, problem) in enumerate(wiring_problems()):
        assert diagnose_circuit(sound, RATE)[:2] == (None, problem), number


def test_a_noisy_measurement_is_correct_or_withheld():
    rng, given = np.random.default_rng(3), 0
    for seed in range(24):
        cutoff_hz, dirt_db = 30 * 333 ** rng.random(), rng.uniform(-38, -15)
        if fit := diagnose_circuit(recording(first_order(cutoff_hz), dirt_db=dirt_db, seed=seed), RATE).fit:
            given += 1
            assert (fit.cutoff_hz, fit.order) == (pytest.approx(cutoff_hz, rel=0.01), 1), dirt_db
    assert 5 < given < 24


@pytest.mark.parametrize("cutoff_hz", [60, 339, 3000])
def test_suggested_parts_give_the_cutoff_under_load(cutoff_hz):
    parts = parts_for_load(cutoff_hz, 10_000)
    bare_hz, loaded_hz = (true_cutoff_hz(rc_response(*parts, load_ohm)) for load_ohm in (np.inf, 10_000))
    assert bare_hz == pytest.approx(cutoff_hz, rel=0.1) and loaded_hz == pytest.approx(bare_hz, rel=0.05)
    assert parts.loaded_by(10_000).cutoff_hz == pytest.approx(loaded_hz)


@pytest.mark.parametrize("method", ["linear", "logarithmic"])
@pytest.mark.parametrize(("cutoff_hz", "order"), [(40, 4), (160, 1)])
@pytest.mark.parametrize(("first_hz", "last_hz", "phase_deg"), [(20, 7000, -90), (20, 7000, 0), (7000, 20, -90)])
def test_an_unpadded_sweep_is_measured_or_reported(method, cutoff_hz, order, first_hz, last_hz, phase_deg):
    sweep = 0.3 * signal.chirp(np.arange(48000) / 16000, first_hz, 3, last_hz, method, phase_deg)
    result = diagnose_circuit(np.column_stack([sweep, butterworth(sweep, cutoff_hz, 16000, order)]), 16000)
    # A rising sweep that starts from zero must always be measured.
    if result.fit or (first_hz, phase_deg) == (20, -90):
        assert (result.fit.cutoff_hz, result.fit.order) == (pytest.approx(cutoff_hz, rel=0.005), order)
    else:
        assert result.problem is WiringProblem.NO_SILENCE
