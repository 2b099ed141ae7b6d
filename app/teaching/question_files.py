"""Reads and checks the question of a lesson step. The format is in docs/teaching.md."""

import math
import re
from typing import Any

from ..errors import InvalidValue
from ..state.declarations import CUTOFF
from ..state.quantities import read_quantity, shorten
from ..state.value_types import as_number
from ..state.view import Covered
from ..storage.stored_text import BadFile, check_keys, read_text_entry
from .attempts import NARROWEST_SEMITONES, WIDEST_SEMITONES
from .expressions import LONGEST_EXPRESSION
from .figures import Figure, figure_from_formula, figure_named, is_figure_name
from .questions import Calculation, EarTest, Goal, Prediction, Question, Task, Tolerance
from .texts import read_lesson_text

LONGEST_QUESTION, LONGEST_EXPLANATION, LONGEST_CHOICE, MOST_CHOICES, MOST_GOALS = 300, 400, 40, 4, 4
LONGEST_UNIT = 20
HIGHEST_HEARD_HZ = 16_000
KEYS = {
    "predict": ["hide", "choices", "right"],
    "number": ["hide", "answer", "unit", "within"],
    "set": ["hide", "goals", "within"],
    "ear": ["between", "within", "drill"],
}
CUTOFFS = ("cutoff", "actual_cutoff", "passband_cutoff")  # figures that the cutoff controls would reveal
HIDING = {covered.name.lower(): covered for covered in Covered}
_GOAL = re.compile(r"(.+?) *([=<>≤≥])=? *(.+)")


def read_question(table: Any, version: int) -> Question:
    """Return the question in a [step.question] table. Raises BadFile or InvalidValue if it is faulty."""
    if not isinstance(table, dict):
        raise BadFile("“question” must be a table that starts with [step.question]")
    if not isinstance(kind := table.get("kind"), str) or kind not in KEYS:
        raise BadFile(f"the question's “kind” must be one of {', '.join(KEYS)}, in quotes")
    check_keys(table, ["kind", "text", "explanation", *KEYS[kind]])
    if kind == "set":
        usual = "nothing"
    elif str(table.get("answer")).strip("{} ") in CUTOFFS:
        usual = "cutoff"
    else:
        usual = "picture"
    if not isinstance(hide := table.get("hide", usual), str) or hide not in HIDING:
        raise BadFile(f"“hide” must be one of {', '.join(HIDING)}, in quotes")
    if kind == "set" and HIDING[hide] is Covered.CUTOFF:
        raise BadFile('the cutoff cannot be hidden when the student must set it. Use “hide = "picture"”')
    needs_explanation = "explanation" in table or (kind == "predict" and "choices" not in table)
    explanation = read_words(table, "explanation", LONGEST_EXPLANATION, version) if needs_explanation else ""
    shared = read_words(table, "text", LONGEST_QUESTION, version), explanation, HIDING[hide]
    if kind == "predict":
        return Prediction(*shared, *_read_choices(table, version))
    if kind == "number":
        name, figure = _read_answer(table, version)
        return Calculation(*shared, name, figure, _read_tolerance(table, figure))
    if kind == "set":
        return Task(*shared, tuple(_read_goal(text, table) for text in _texts(table, "goals", 1, MOST_GOALS)))
    return EarTest(*shared, *_read_ear_test(table))


def read_words(table: dict, key: str, longest: int, version: int) -> str:
    """Read the entry `key` as a text for the student, which may have placeholders and line breaks."""
    return read_lesson_text(read_text_entry(table, key, longest, keeps_lines=True), version)


def _read_answer(table: dict, version: int) -> tuple[str, Figure]:
    """Return the answer of a `number` question: its text, and the quantity that it stands for."""
    if (number := as_number(table.get("answer"))) is not None:
        table = table | {"answer": repr(number)}
    text = re.sub("[{}]", "", read_text_entry(table, "answer", LONGEST_EXPRESSION)).strip().replace("α", "alpha")
    unit = read_text_entry(table, "unit", LONGEST_UNIT) if "unit" in table else ""
    if version >= 3 and not is_figure_name(text):
        return text, figure_from_formula(text, unit)
    if number is not None:
        raise BadFile("a number as the “answer” needs “version = 3”")
    figure = figure_named(text)
    if unit and figure.unit not in ("", unit):
        raise BadFile(f"“{text}” is in {figure.unit}. Delete “unit”, or give a formula that converts it")
    return text, figure if figure.unit or not unit else figure_from_formula(text, unit)


def _texts(table: dict, key: str, fewest: int, most: int) -> tuple[str, ...]:
    if not isinstance(texts := table.get(key), list) or not fewest <= len(texts) <= most:
        raise BadFile(f'“{key}” must be a list of {fewest} to {most} texts, such as ["one", "two"]')
    return tuple(read_text_entry({key: text}, key, LONGEST_CHOICE) for text in texts)


def _read_choices(table: dict, version: int) -> tuple[tuple[str, ...], int]:
    """Return the choices, and the index of the correct one, counted from 0."""
    if "choices" not in table and "right" not in table:
        return (), 0
    choices, right = _texts(table, "choices", 2, MOST_CHOICES), table.get("right")
    if type(right) is not int or not 1 <= right <= len(choices):
        raise BadFile(f"“right” must be the number of the right choice, from 1 to {len(choices)}, with no quotes")
    return tuple(read_lesson_text(choice, version) for choice in choices), right - 1


def _read_tolerance(table: dict, figure: Figure) -> Tolerance:
    """Read how far an answer may be from the correct value, from the key “within” of a question's table.

    The tolerance is either in the unit of `figure`, the quantity asked for, or a percentage of the correct value.
    """
    given = table.get("within")
    is_share = isinstance(given, str) and given.strip().endswith("%") and figure.unit != "%"
    if isinstance(given, str):
        amount = (read_quantity(given, "%", {}) or 0) / 100 if is_share else figure.read(given)
    else:
        amount = as_number(given)
    if amount is None or not 0 < amount < 1e9:
        raise BadFile('“within” must be a tolerance above 0, such as 0.5 or "2 %"')
    return Tolerance(amount, is_share)


def _read_goal(text: str, table: dict) -> Goal:
    if not (match := _GOAL.fullmatch(text)):
        raise BadFile(f"“{shorten(text)}” is not a goal. Write it as “gain at 50 = -12”, or with < or >")
    name, relation = match[1].strip("{} "), {"≤": "<", "≥": ">"}.get(match[2], match[2])
    figure = figure_named(name)
    # A goal with < or > allows no error. Its tolerance is only the revealed solution's margin from the limit.
    tolerance = _read_tolerance(table, figure) if relation == "=" else Tolerance(0.05, is_share=True)
    return Goal(name, relation, figure.read(match[3]), tolerance)


def _read_ear_test(table: dict) -> tuple[tuple[float, float], float, bool]:
    """Read the settings of a question in which the student finds a hidden cutoff by ear.

    Return the cutoff's range in Hz, the allowed error in semitones, and whether the question repeats.
    """
    ends = table.get("between", [100, 1600])
    within = as_number(table.get("within", 6))
    is_drill = table.get("drill", False)
    try:
        low_hz, high_hz = map(CUTOFF.read, ends if isinstance(ends, list) else ())
    except (InvalidValue, ValueError):
        low_hz = high_hz = 1
    if not 2 * low_hz <= high_hz <= HIGHEST_HEARD_HZ:
        raise BadFile("“between” must be two frequencies up to 16k, an octave apart or more, such as [100, 1600]")
    if within is None or not NARROWEST_SEMITONES <= within <= WIDEST_SEMITONES:
        raise BadFile(f"“within” must be a number of semitones, from {NARROWEST_SEMITONES:g} to {WIDEST_SEMITONES:g}")
    if 12 * math.log2(high_hz / low_hz) < 3 * within:
        raise BadFile("a guess would pass in this range. Widen “between” to at least three times “within”")
    if type(is_drill) is not bool:
        raise BadFile("“drill” must be true or false")
    return (low_hz, high_hz), within, is_drill
