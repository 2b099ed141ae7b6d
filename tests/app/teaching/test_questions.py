"""Checks every answer independently: against SciPy's filter, from first principles, or from the output sound."""

import math
import random
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal

from lowcut.app.errors import InvalidValue, LowcutError
from lowcut.app.live.level_match import LevelMatch
from lowcut.app.state.declarations import CUTOFF, ORDER, SOURCE
from lowcut.app.state.store import COEFFICIENTS
from lowcut.app.state.view import COVERED, HIDDEN_FILTER, LINE
from lowcut.app.teaching.derivations import from_circuit, from_half_power
from lowcut.app.teaching.lesson_files import built_in_lessons, load_lesson, parse_lesson
from lowcut.app.teaching.player import LessonPlayer
from lowcut.app.teaching.questions import EarTest
from support.acoustics import db, half_power_hz
from support.lessons import walk_to
from support.rig import Rig

RATE = 48000
# ITU-R BS.1770's two sections at 48 kHz.
K_WEIGHTING = [
    [1.53512485958697, -2.69169618940638, 1.19839281085285, 1, -1.69065929318241, 0.73248077421585],
    [1, -2, 1, 1, -1.99004745483398, 0.99007225036621],
]


def butter(cutoff_hz, order=1):
    return signal.butter(order, cutoff_hz, "highpass", fs=RATE)


def gain_db(cutoff_hz, freq_hz, order=1):
    return db(signal.freqz(*butter(cutoff_hz, order), [freq_hz], fs=RATE)[1][0])


def step_response(cutoff_hz, order=1):
    return signal.lfilter(*butter(cutoff_hz, order), np.ones(RATE))


def at_question(lesson, step):
    rig = Rig()
    (player := LessonPlayer(rig.store, rig.view)).start(built_in_lessons()[lesson - 1])
    walk_to(player, step - 1)
    return rig, player


def exponential_cutoff_hz():
    alpha = math.exp(-2 * math.pi * 0.2)
    return half_power_hz(signal.lfilter([(1 + alpha) / 2, -(1 + alpha) / 2], [1, -alpha], np.arange(999) == 0), RATE)


NUMBERS = {
    (1, 3): gain_db(2000, 50),
    (3, 7): -butter(RATE / 8)[1][1],
    (5, 2): 1 / (2 * math.pi * 22e3 * 100e-9),
    (7, 5): 1 / (2 * math.pi * 100e-9) * (1 / 4700 + 1 / 10_000),
    (8, 2): RATE / (2 * math.pi * 400),
}
CHOICES = {
    (2, 2): np.abs(np.subtract([0.25, 0.5, 0.7], 10 ** (gain_db(1000, 1000) / 20))).argmin(),
    (3, 4): 1 + int(np.sign(exponential_cutoff_hz() - 0.2 * RATE)),
    (4, 5): 1 + int(np.sign(np.roots([math.cos(0.04 * math.pi), -2, math.cos(0.04 * math.pi)]).max() - 1)),
    (5, 5): int(abs(step_response(338.6)[-1]) < 1e-9),
    (7, 1): 1 + int(np.sign(4700 - 1 / (1 / 4700 + 1 / 10_000))),
    (8, 3): int(step_response(400, 4).min() < -0.1),
}
SETTINGS = {
    (2, 6): (optimize.brentq(lambda hz: gain_db(hz, 1000) + 1, 100, 1000), 1),
    (4, 7): (optimize.brentq(lambda hz: butter(hz)[1][1], 100, 20000), 1),
    (6, 2): (optimize.brentq(lambda hz: gain_db(hz, 25, 2) + 18.5, 30, 200), 2),
    (8, 5): (optimize.brentq(lambda hz: step_response(hz)[48] / step_response(hz)[0] - 0.9, 1, 50), 1),
}


def test_every_built_in_question_is_covered_here():
    asked = {
        (number, index): step.question
        for number, lesson in enumerate(built_in_lessons(), 1)
        for index, step in enumerate(lesson.steps, 1)
        if step.question
    }
    assert all(load_lesson(lesson.path) for lesson in built_in_lessons())  # run the checks for untrusted files too
    assert {number for number, _ in asked} == set(range(1, len(built_in_lessons()) + 1))
    assert {place for place in asked if not isinstance(asked[place], EarTest)} == {*NUMBERS, *CHOICES, *SETTINGS}


@pytest.mark.parametrize("place", NUMBERS)
def test_only_the_correct_number_is_accepted(place):
    (rig, player), right = at_question(*place), NUMBERS[place]
    attempt, text, asked_hz = player.attempt, player.text, rig.store[CUTOFF]
    rig.set(cutoff=777)
    with pytest.raises(InvalidValue, match="Give a number"):
        attempt.give("much")
    for wrong in (1.1 * right, 0.9 * right):
        attempt.give(f"{wrong:.4g}")
        assert attempt.is_open and rig.view[COVERED] and "Try again" in attempt.verdict and player.text == text
    attempt.give(f"{right:.3g} {attempt.question.figure.unit}".replace(".", ","))
    assert attempt.is_right and not rig.view[COVERED] and rig.store[CUTOFF] == asked_hz


@pytest.mark.parametrize("place", CHOICES)
def test_only_the_correct_choice_is_accepted(place):
    _, player = at_question(*place)
    for index in range(len(player.attempt.choices)):
        player.restore()
        player.attempt.choose(index)
        assert player.attempt.is_right == (index == CHOICES[place]) and not player.attempt.is_open
        assert player.attempt.verdict.startswith("Right" if index == CHOICES[place] else "Incorrect")


@pytest.mark.parametrize("place", SETTINGS)
def test_a_task_has_the_same_solution_as_scipy(place):
    (rig, player), (cutoff_hz, order) = at_question(*place), SETTINGS[place]
    for wrong_hz in (0.8 * cutoff_hz, 1.3 * cutoff_hz):
        rig.set(cutoff=wrong_hz, order=order)
        player.attempt.check()
        assert player.attempt.is_open and player.attempt.verdict.startswith("Incorrect. With a cutoff of")
    rig.set(cutoff=cutoff_hz, high_cut=20000)
    player.attempt.check()
    assert player.attempt.is_open and "no high cut" in player.attempt.verdict
    rig.set(high_cut="off")
    player.attempt.check()
    assert player.attempt.is_right and rig.store[CUTOFF] == cutoff_hz
    player.restore()
    player.advance()
    assert (rig.store[CUTOFF], rig.store[ORDER]) == (pytest.approx(cutoff_hz, rel=0.03), order)


def test_the_range_of_cutoffs_in_the_key_to_lesson_6_is_right():
    right_hz = [hz for hz in range(60, 100) if gain_db(hz, 25, 2) < -18 and gain_db(hz, 100, 2) > -2]
    assert f"from {right_hz[0]} to {right_hz[-1]} Hz" in built_in_lessons()[5].steps[1].question.explanation


@pytest.mark.parametrize(("source", "order"), [("pink", 1), ("demo", 1), ("demo", 4)])
def test_loudness_and_parameters_do_not_reveal_the_hidden_filter(source, order):
    rig = Rig(source=source, order=order)
    player, match = LessonPlayer(rig.store, rig.view), LevelMatch(rig.store, rig.view, rig.shared, rig.controls)
    player.rng.seed(3)
    player.start(built_in_lessons()[8])
    rig.set(listen=True)
    hidden_hz = rig.view[HIDDEN_FILTER].cutoff_hz

    def hear():
        """Play one whole loop of the source, and return the output and the input."""
        rig.run(RATE // 4)
        start = rig.shared.counters["frames"]
        output = rig.run(8 * RATE)[:, 0]
        return output, rig.shared.ring[np.arange(start, start + 8 * RATE) % len(rig.shared.ring), 0, 0]

    def loudness_db():
        return db(signal.sosfilt(K_WEIGHTING, hear()[0]).std())

    hear()
    for _ in range(100):
        match.update()
        rig.loop.run_pending()
    output, dry = hear()
    expected = signal.lfilter(*butter(hidden_hz, order), dry)[RATE:]
    assert np.corrcoef(output[RATE:], expected)[0, 1] > 1 - 1e-8
    assert rig.store[CUTOFF] == 400 and rig.store[COEFFICIENTS].cutoff_hz == pytest.approx(400)
    levels_db = [loudness_db()]
    for values in ({"cutoff": 100}, {"cutoff": 1600}, {"bypass": True}):
        rig.set(**values)
        assert not rig.view[HIDDEN_FILTER].is_heard
        levels_db.append(loudness_db())
    assert np.ptp(levels_db) < 0.5
    rig.set(bypass=False)
    player.leave()
    assert loudness_db() < levels_db[0] + 0.5
    gains_db = []
    for _ in range(150):  # This is six seconds of updates.
        gains_db.append(db(rig.shared.controls["gain"]))
        match.update()
    assert 0 < np.diff(gains_db).max() < 0.5 or gains_db[0] == 0
    assert rig.shared.controls["gain"] == 1 and rig.store[SOURCE].kind == source


def test_the_drill_adapts_to_the_listeners_skill():
    def tolerances(error_semitones):
        rig, rng, seen = Rig(), random.Random(1), []
        (player := LessonPlayer(rig.store, rig.view)).rng.seed(2)
        player.start(built_in_lessons()[8])
        for _ in range(80):
            seen.append(float(re.search(r"within ([\d.]+)", player.attempt.text)[1]))
            if error_semitones:
                rig.set(cutoff=rig.view[HIDDEN_FILTER].cutoff_hz * 2 ** (rng.gauss(0, error_semitones) / 12))
            player.advance()
            assert (error_semitones or not player.attempt.is_right) and not rig.view[HIDDEN_FILTER].is_heard
            player.advance()
        return np.median(seen[30:])

    assert 0.6 < tolerances(1) < 1.8 and 2.5 < tolerances(4) < 7 and tolerances(0) == 12


def test_a_derivation_moves_one_line_per_press():
    rig, player = at_question(4, 3)
    seen = []
    for move in [player.advance] * 5 + [player.go_back] * 3:
        move()
        seen.append((player.index + 1, rig.view[LINE]))
    assert seen == [(3, 2), (3, 3), (3, 4), (4, 5), (4, 6), (4, 5), (3, 4), (3, 3)]


def evaluate(formula, **symbols):
    """Translate a formula from the formula sheet's notation into Python, and return its value."""
    code = re.sub(r"\{(.*?)\|(.*?)\}", r"((\1)/(\2))", formula).replace("−", "-").replace("^", "**")
    code = re.sub(r"(sin|cos|tan) (ω_0|ω|\(\(.*?\)/\(.*?\)\))", r"math.\1(\2)", code.replace("arctan", "atan"))
    code = re.sub(r"(?<=[\w)]) +(?=[\w(])|(?<=\d)(?=[απ])", "*", code.replace("amath.", "math.a").strip())
    return eval(code, {"math": math, "π": math.pi}, symbols)


@given(share=st.floats(0.001, 0.49).filter(lambda share: abs(share - 0.25) > 0.01), omega=st.floats(0.01, 3))
def test_the_derivations_agree_with_scipy(share, omega):
    (b0, _), (_, a1) = b_and_a = butter(share * RATE)
    response, g = signal.freqz(*b_and_a, [omega])[1][0], math.tan(math.pi * share)
    z, cutoff = np.exp(1j * omega), 2 * math.pi * share
    known = {"α": -a1, "b_0": b0, "z": z, "ω": omega, "ω_0": cutoff, "g": g, "f_s": RATE, "f_c": share * RATE}
    power, circuit = (derive(share * RATE, RATE) for derive in (from_half_power, from_circuit))

    def side(derivation, line, which=-1, **more):
        return evaluate(derivation[line - 1].symbols.split("=")[which], **known | more)

    def numbers(derivation, line):
        return [float(each) for each in re.findall(r"-?\d+\.\d+", derivation[line - 1].numbers.replace("−", "-"))]

    assert [side(power, 2, X=1, Y=response), side(power, 3)] == pytest.approx([response] * 2)
    assert [side(power, 4), side(power, 5), side(power, 6)] == pytest.approx([b0, abs(response) ** 2, cutoff])
    assert [side(power, 7, 0), side(power, 7, 0, α=-1 / a1)] == pytest.approx([0, 0], abs=1e-7)
    assert [side(power, 10), side(circuit, 7), side(circuit, 8)] == pytest.approx([-a1] * 3)
    assert [side(circuit, 2), side(circuit, 5), side(circuit, 6)] == pytest.approx([1j * side(circuit, 3), g, response])
    assert numbers(power, 8) == pytest.approx([-a1, -1 / a1], abs=1e-4)
    assert numbers(power, 10) + numbers(circuit, 7) + numbers(circuit, 5) == pytest.approx([-a1, -a1, g], abs=1e-6)
    unwarped = signal.bilinear([1, 0], [1, 2 * math.pi * share * RATE], RATE)
    landed_hz = side(circuit, 4, Ω_0=2 * math.pi * share * RATE)
    assert abs(signal.freqz(*unwarped, [landed_hz], fs=RATE)[1][0]) ** 2 == pytest.approx(0.5)


ASKING = 'version = 2\ntitle = "t"\n[[step]]\ntext = "x"\n{}\n[step.question]\ntext = "q"\n{}'
NUMBER = 'kind = "number"\nanswer = "alpha"\nwithin = 1\n'


@pytest.mark.parametrize(
    ("step", "question", "words"),
    [
        ("", 'kind = "essay"', "one of predict"),
        ("", 'kind = "predict"', "“explanation”"),
        ("", 'kind = "predict"\nchoices = ["a", "b"]\nright = 3', "from 1 to 2"),
        ("", 'kind = "predict"\nchoices = ["a", "{b}"]\nright = 1', "not a figure"),
        ("", NUMBER.replace("within = 1", ""), "“within”"),
        ("", NUMBER + "cutoff = 3", "cannot be set here"),
        ("", NUMBER + 'hide = "all"', "nothing, panel"),
        ("", 'kind = "set"\ngoals = ["gain at 50"]', "not a goal"),
        ("", 'kind = "set"\ngoals = ["gain at 50 < loud"]', "number in dB"),
        ("", 'kind = "ear"\nbetween = [100, 150]', "an octave apart"),
        ("", 'kind = "ear"\nbetween = [200, 400]', "a guess would pass"),
        ("bypass = true", 'kind = "ear"', "“bypass”"),
        ("order = 2", NUMBER.replace("alpha", "time_constant"), "has no “time_constant”"),
        ("", 'kind = "set"\ngoals = ["gain at 50 > 12"]', "their signs"),
        ("", 'kind = "set"\ngoals = ["gain at 50 < -3"]', "already"),
        ("", NUMBER + 'explanation = "{alpha"', "not matched"),
        ('source = "sine:100"', 'kind = "ear"', "cannot be found by ear"),
        ('panel = "bilinear"', NUMBER, "cannot show lines"),
        ('panel = "bilinear"\nlines = [3, 9]', NUMBER, "from 1 to 8"),
        ('keep = ["listen"]', NUMBER, "“keep”"),
    ],
)
def test_a_faulty_question_is_refused_with_a_reason(step, question, words):
    with pytest.raises(LowcutError, match=f"step 1: .*{words}"):
        parse_lesson(ASKING.format(step, question))


def test_an_impossible_task_says_so():
    rig = Rig(8000)
    player = LessonPlayer(rig.store, rig.view)
    player.start(parse_lesson(ASKING.format("", 'kind = "set"\ngoals = ["gain at 5k < -3"]')))
    player.advance()
    assert player.attempt.verdict.startswith("No cutoff and slope")
