"""Tests of what a teacher can write in version 3 of the lesson format, and of how answers are judged."""

import math
import random
import re
from unittest import mock

import pytest

from lowcut.app.errors import InvalidValue, LowcutError
from lowcut.app.host.offline import OfflineSound
from lowcut.app.state.declarations import CUTOFF
from lowcut.app.state.view import ON_PAPER
from lowcut.app.teaching.expressions import Expression
from lowcut.app.teaching.givens import describe_givens
from lowcut.app.teaching.lesson_files import built_in_lessons, check_askable, load_lesson, parse_lesson
from lowcut.app.teaching.player import LessonPlayer
from lowcut.app.teaching.questions import Task
from lowcut.app.teaching.texts import as_html, fill_in
from support.command import ROOT

SAMPLE = ROOT / "tests/formats/lesson-3.toml"


@pytest.fixture(scope="module")
def player():
    sound = OfflineSound(48000)
    return LessonPlayer(sound.store, sound.view)


def lesson(step="", question="", text="A step.", version=3):
    question = question and f'[step.question]\nkind = "number"\ntext = "How much?"\n{question}'
    return parse_lesson(f"version = {version}\ntitle = 'T'\n[[step]]\ntext = '''{text}'''\n{step}\n{question}")


def test_the_version_3_sample_loads_and_can_be_answered(player):
    player.start(load_lesson(SAMPLE))
    assert player.text == (
        "A filter has h[n] = {0.7500, −0.3750, …}.\nH(z) = b₀ (1 − z⁻¹)/(1 − α z⁻¹), with z = e^(jω) and f_s = 8 kHz."
    )
    player.attempt.give("3/4")
    assert player.attempt.verdict == "Right. It is 0.75. Press V. The set is {1, −1}."
    player.advance()
    player.attempt.give("pi/4 rad")
    assert player.attempt.is_right and player.attempt.asked_filter[CUTOFF] == 31.25


@pytest.mark.parametrize(
    ("answer", "typed"),
    [
        ("h[1]", "-3/8"),
        ("h[0] + 2*h[2]", "0.375"),
        ("amplitude at cutoff^2", "2^-1"),
        ("gain at 1k - gain at 1 kHz + omega", "2*atan(1/3)"),
        ("20*log10(amplitude at nyquist/2)", "−20*log10(2)"),
        ("phase at cutoff", "pi/4"),
        ("{α} + {b0}", "5/4"),
        ("gain at C#3 ", "20*log10(1/sqrt(1+(1/3/tan(pi*440*2^(-20/12)/8000))^2))"),
        ("3π/4", "0.75 pi"),
        ("72.343156", "1/(2pi*22k*100n)"),
        ("sqrt(2) - 1", "√2-1"),
    ],
)
def test_an_answer_can_be_a_formula(player, answer, typed):
    player.start(lesson("rate = 8000\nalpha = 0.5", f'answer = "{answer}"\nwithin = 1e-6'))
    player.attempt.give(typed)
    assert player.attempt.is_right


@pytest.mark.parametrize("typed", ["alpha", "9^9^9^9", "1/0", "(-1)^0.5", "abs.x", "[1]", "1" * 999, "1+" * 200, "'a'"])
def test_a_student_can_type_only_finite_arithmetic(player, typed):
    player.start(lesson(question='answer = "alpha"\nwithin = 0.1'))
    with pytest.raises(InvalidValue):
        player.attempt.give(typed)
    assert player.attempt.is_open and not player.attempt.misses


def test_random_formulas_equal_pythons_own_arithmetic():
    rng = random.Random(0)

    def formula(depth):
        if not depth:
            return rng.choice(["pi", f"{rng.uniform(0.1, 9):.3f}"])
        return rng.choice(["{}+{}", "{}-{}", "{}*{}", "({})/(9+sin({}))", "-{}*abs({})**2"]).format(
            formula(depth - 1), formula(depth - 1)
        )

    for text in (formula(3) for _ in range(100)):
        assert Expression(text.replace("**", "^")).value({}) == pytest.approx(eval(text, dict(vars(math))))


@pytest.mark.parametrize(
    ("step", "question", "words"),
    [
        ("rate = 8000", 'answer = "gain at 5k"\nwithin = 1', "no “gain at 5k” at a rate of 8 kHz"),
        ("rate = 8000", 'answer = 1\nwithin = 1\nexplanation = "{gain at 5k}"', "above half the rate"),
        ("rate = 8000", 'answer = 1\nwithin = 1\nexplanation = "{if paper: {gain at 5k}}"', "above half the rate"),
        ("rate = 8000\ncutoff = 5000", "", "below 4000"),
        ("rate = 250", "", "default cutoff"),
        ("alpha = 1.2", "", "below 1"),
        ("alpha = 0.5\ncutoff = 80", "", "together"),
        ("", "answer = \"print('x')\"\nwithin = 1", "not a formula"),
        ("", 'answer = "10^10^10"\nwithin = 1', "has no"),
        ("", 'answer = "h[99999999]"\nwithin = 1', "up to h"),
        ("", 'answer = "alfa + 1"\nwithin = 1', "“alfa” is not a figure"),
        ("", f'answer = "{"1+" * 200}1"\nwithin = 1', "200 characters"),
    ],
)
def test_a_question_that_cannot_be_asked_names_its_step(step, question, words):
    with pytest.raises(LowcutError, match="step 1") as error:
        lesson(step, question)
    assert words in str(error.value)


def test_older_versions_keep_their_meaning_of_line_breaks_and_braces():
    assert lesson(text="One\ntwo {if muted: {cutoff}}", version=2).steps[0].text_at(48000) == "One two 300 Hz"
    assert lesson(text="One\ntwo {if muted: {{{cutoff}}}}").steps[0].text_at(48000) == "One\ntwo {300 Hz}"
    assert lesson(text="{{cutoff}}", version=1).steps[0].text_at(48000) == "{300 Hz}"


def test_formulas_are_set_and_markup_is_not():
    marked = as_html("<b> e^(−j(ω+1)) α^n f_c my_file\nx")
    assert marked == "&lt;b&gt; e<sup>−j(ω+1)</sup> α<sup>n</sup> f<sub>c</sub> my_file<br>x"


@pytest.mark.parametrize("within", [1, 0.01, 0.0001, '"0.001 %"'])
@pytest.mark.parametrize("answer", ["gain at 372", "alpha", "time_constant", "1/3", "actual_cutoff * 7.77777"])
def test_the_answer_that_is_shown_is_accepted(player, answer, within):
    player.start(lesson(question=f'answer = "{answer}"\nwithin = {within}'))
    player.attempt.reveal()
    shown = player.attempt.verdict.removeprefix("It is ").removesuffix(".")
    player.restore()
    player.attempt.give("-2.2005")
    assert player.attempt.is_right or "not −2.2005" in player.attempt.verdict
    player.attempt.give(shown)
    assert player.attempt.verdict == f"Right. It is {shown}."


def test_the_cutoff_of_an_approximate_method_is_given_as_a_target():
    (step,) = lesson('method = "rc"', 'answer = "passband_cutoff"\nwithin = 1').steps
    assert "target cutoff 300 Hz" in describe_givens(step, step.values, 48000)


def test_a_task_is_solved_once_for_loading_printing_and_revealing(player):
    task = '[step.question]\nkind = "set"\ntext = "Solve me once."\ngoals = ["gain at 50 < -30"]'
    with mock.patch.object(Task, "best_cutoff_hz", autospec=True, side_effect=Task.best_cutoff_hz) as search:
        check_askable(loaded := lesson(task), 48000)
        player.start(loaded)
        player.attempt.reveal()
    assert player.attempt.verdict.startswith("One solution") and search.call_count == 1


def test_a_key_stops_before_the_lesson_that_needs_a_microphone(player):
    player.start(built_in_lessons()[4])
    for _ in range(30):
        player.advance(is_by_key=True)
    assert (player.lesson, player.index) == (built_in_lessons()[4], 4)
    player.start(built_in_lessons()[6])
    player.go_back(is_by_key=True)
    assert player.lesson is built_in_lessons()[6]
    player.go_back()
    assert player.lesson.needs_microphone


def test_no_built_in_step_names_a_key_on_paper():
    for step in (step for each in built_in_lessons() for step in each.steps):
        texts = [step.text, *((step.question.text, step.question.explanation) if step.question else ())]
        printed = fill_in(" ".join(texts), {**step.values_at(48000), ON_PAPER: True}, 48000)
        assert not re.search(r"\b([Pp]ress|[Dd]rag|[Tt]ype|Move|Shift|Ctrl)\b|[←→›]", printed)
