"""Reads and checks lesson files. The format is in docs/teaching.md."""

import functools
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...assets import FOLDER
from ...dsp.theory.constants import SAMPLE_RATE_RANGE_HZ, USUAL_RATE_HZ
from ..errors import InvalidValue, LowcutError
from ..state import view
from ..state.declarations import (
    BYPASS,
    CUTOFF,
    FILTER,
    METHOD,
    PRESET,
    REMOVED,
    SOURCE,
    check_together,
    clamped,
    filter_of,
)
from ..state.filter_design import coefficients_for, share_for_alpha
from ..state.quantities import format_hz, read_alpha, read_frequency_hz, read_share_of_rate, shorten
from ..state.source import Source
from ..state.store import LESSON_RATE
from ..state.value_types import Parameter, as_number
from ..state.view import LINE, OTHER_ROOT, PANEL
from ..storage.stored_text import BadFile, check_keys, check_version, parse_toml, read_text, read_text_entry
from .derivations import DERIVATIONS, line_count
from .figures import BEYOND_RATE, figure_named
from .question_files import read_question, read_words
from .questions import Calculation, EarTest, Prediction, Question, Task
from .steps import Lesson, Step, can_be_judged_by_ear
from .texts import check_braces, figure_names_in, fill_in

VERSION = 3
MOST_STEPS, LONGEST_TITLE, LONGEST_TEXT = 100, 80, 600
BUILT_IN_FOLDER = FOLDER / "lessons"
KEEPABLE = {parameter.name: parameter for parameter in (SOURCE, *FILTER)}
# Listen, the volume and the feedback guard are left out, so that no lesson can change them.
SETTABLE: dict[str, Parameter] = KEEPABLE | {
    parameter.name: parameter
    for parameter in (
        *(BYPASS, REMOVED, PANEL, OTHER_ROOT, view.AXIS, view.MEASURE, view.MAGNIFY),
        *(view.FAMILY, view.ANALOG, view.PEAK_HOLD, view.SAMPLES),
    )
}
_RESET = LINE, view.FREEZE, view.ZOOM, PRESET, view.COVERED, view.HIDDEN_FILTER, LESSON_RATE
# Each step starts from these values, so it is the same whichever step came before.
STEP_DEFAULTS: dict[Parameter, Any] = {parameter: parameter.default for parameter in (*SETTABLE.values(), *_RESET)} | {
    SOURCE: Source("demo")
}


def _read_kept(table: dict) -> tuple[Parameter, ...]:
    """Return the parameters in the step's “keep” list, which stay as the student has set them."""
    names = table.get("keep", [])
    if not isinstance(names, list) or not all(isinstance(name, str) and name in KEEPABLE for name in names):
        raise BadFile(f'“keep” must be a list such as ["cutoff"], of {", ".join(KEEPABLE)}')
    return tuple(KEEPABLE[name] for name in names)


def _read_lines(table: dict, panel: str) -> tuple[int, int]:
    """Return the numbers of the first and the last line that a lesson step shows of a mathematical derivation."""
    if panel not in DERIVATIONS:
        if "lines" in table:
            raise BadFile(f"“lines” goes with the panel {' or '.join(DERIVATIONS)}")
        return LINE.default, LINE.default
    match table.get("lines", [1, line_count(panel)]):
        case [int(first), int(last)] if 1 <= first <= last <= line_count(panel):
            return int(first), int(last)
    raise BadFile(f"“lines” must be the first and the last line, from 1 to {line_count(panel)}, such as [1, 4]")


def _read_rate(given: Any) -> float:
    rate = read_frequency_hz(given) if isinstance(given, str) else as_number(given)
    if rate is None or not SAMPLE_RATE_RANGE_HZ[0] <= rate <= SAMPLE_RATE_RANGE_HZ[1]:
        raise InvalidValue('it must be from {} to {} Hz, such as 8000 or "44.1k"'.format(*SAMPLE_RATE_RANGE_HZ))
    return rate


def _read_share(table: dict) -> float | None:
    """Return the step's cutoff as a fraction of the sample rate, if it is given as that or in radians per sample."""
    if len(table.keys() & {"cutoff", "cutoff_share", "alpha"}) > 1:
        raise BadFile("“cutoff”, “cutoff_share” and “alpha” cannot be used together. Keep one of them")
    if isinstance(cutoff := table.get("cutoff"), str) and (share := read_share_of_rate(cutoff)) is not None:
        if not 0 < share < 0.5:
            raise BadFile("in radians per sample, “cutoff” must be above 0 and below pi")
        return share
    share = table.get("cutoff_share")
    if share is not None and (type(share) is not float or not 0 < share < 0.5):
        raise BadFile("“cutoff_share” must be above 0 and below 0.5")
    return share


def _read_step(table: Any, version: int) -> Step:
    """Return the step in a [[step]] table. Raises BadFile, naming the key, if it is faulty."""
    if not isinstance(table, dict):
        raise BadFile("it must be a table that starts with [[step]]")
    check_keys(table, ["text", "rate", "alpha", "cutoff_share", "keep", "lines", "question", *SETTABLE])
    if version < 3 and table.keys() & {"rate", "alpha"}:
        raise BadFile("“rate” and “alpha” need “version = 3”")
    values: dict[Parameter, Any] = dict(STEP_DEFAULTS)
    alpha, key = None, "cutoff"  # `key` is the entry being read, for the error message.
    try:
        share, key = _read_share(table), "rate"
        rate = values[LESSON_RATE] = _read_rate(table[key]) if key in table else None
        for key in filter(SETTABLE.__contains__, table):
            if not (key == "cutoff" and share):
                values[SETTABLE[key]] = SETTABLE[key].read(table[key], rate or math.inf)
        if (key := "alpha") in table:
            alpha = read_alpha(str(table[key]))
            share = share_for_alpha(alpha, values[METHOD])
        if rate and not share and values[CUTOFF] >= rate / 2:
            raise BadFile("the default cutoff is too high for this “rate”. Give a “cutoff” or an “alpha”")
        if version == 1 and values[PANEL] == "poles" and OTHER_ROOT.name not in table:  # version 1 implies it
            values[OTHER_ROOT] = True
        values[LINE], last_line = _read_lines(table, values[PANEL])
        key = "method"
        check_together(values)
        key = "text"
        text = read_words(table, key, LONGEST_TEXT, version)
        step = Step(text, values, share, _read_kept(table), last_line, alpha=alpha)
        step.text_at(step.rate_or(USUAL_RATE_HZ))  # report a faulty placeholder on loading, not during the class
        if version > 1:  # version 1 allows an unmatched brace
            check_braces(text)
        key = "question"
        return _with_question(step, read_question(table[key], version)) if key in table else step
    except InvalidValue as error:
        raise BadFile(f"in “{key}”: {str(error).rstrip('.')}") from error


def _check_answerable(step: Step, sample_rate: float) -> None:
    """Raise BadFile if the step's question has no answer at this sample rate."""
    values, question = clamped(step.values_at(sample_rate), sample_rate), step.question
    at_rate = f"at a rate of {format_hz(sample_rate, 5)}"
    if isinstance(question, Calculation) and question.value(values, sample_rate) is None:
        raise BadFile(
            f"this filter has no “{shorten(question.figure_name)}” {at_rate}. Change the question or the rate"
        )
    if isinstance(question, Task) and not question.solution(values, sample_rate):
        raise BadFile(
            f"no cutoff meets the goals {at_rate}. Check their signs, or put {{slope}} in the text to allow any slope"
        )


def _check_fits_rate(step: Step, sample_rate: float) -> None:
    """Raise BadFile if the step's question involves a frequency above half the sample rate."""
    if not (question := step.question) or isinstance(question, EarTest):
        return
    asked = filter_of(step.values_at(sample_rate))
    values, beyond = clamped(asked, sample_rate), f"above half the rate of {format_hz(sample_rate, 5)}"
    if values != asked and not isinstance(question, Task):
        raise BadFile(f"its filter has a frequency {beyond}. Change the filter or the rate")
    design = coefficients_for(values, sample_rate)
    for name in figure_names_in(" ".join([step.text, *_texts_of(question)])):
        if figure_named(name).text(design, values[CUTOFF]) == BEYOND_RATE:
            raise BadFile(f"“{shorten(name)}” is {beyond}. Change the question or the rate")


def check_askable(lesson: Lesson, sample_rate: float) -> None:
    """Raise LowcutError, naming the step, if a question cannot be asked when the lesson runs at this sample rate."""
    for number, step in enumerate(lesson.steps, 1):
        try:
            _check_answerable(step, step.rate_or(sample_rate))
            _check_fits_rate(step, step.rate_or(sample_rate))
        except BadFile as error:
            raise LowcutError(f"The lesson “{lesson.title}” cannot be printed: step {number}: {error}.") from error


def _check_on_loading(step: Step) -> None:
    """Raise BadFile if the step's question has no answer, or if the starting filter is already a solution."""
    rate = step.rate_or(USUAL_RATE_HZ)
    _check_answerable(step, rate)
    if step.values[LESSON_RATE]:
        _check_fits_rate(step, rate)
    if isinstance(task := step.question, Task) and not (
        step.kept or task.unmet(clamped(step.values_at(rate), rate), rate)
    ):
        raise BadFile("its filter meets the goals already. Start from another cutoff")


def _texts_of(question: Question) -> tuple[str, ...]:
    return question.text, question.explanation, *(question.choices if isinstance(question, Prediction) else ())


def _with_question(step: Step, question: Question) -> Step:
    """Return the step with the question added. Raises BadFile if the two cannot be used together."""
    if step.last_line != step.values[LINE]:
        raise BadFile("a step with a question cannot show lines one by one. Give one line: “lines = [4, 4]”")
    if isinstance(question, EarTest) and not can_be_judged_by_ear(step.values):
        raise BadFile("with this source, the cutoff cannot be found by ear. Use noise, the demo or a voice")
    if isinstance(question, EarTest) and (step.values[BYPASS] or step.values[REMOVED]):
        raise BadFile("a question by ear must play the filtered sound. Delete “bypass” and “removed”")
    if isinstance(question, Task):
        question = replace(question, is_slope_free="{slope}" in step.text)
    rate = step.rate_or(USUAL_RATE_HZ)
    for text in _texts_of(question):
        fill_in(text, clamped(step.values_at(rate), rate), rate)
        check_braces(text)
    return replace(step, question=question)


def parse_lesson(text: str, is_trusted: bool = False) -> Lesson:
    """Parse the TOML text of a lesson. Raises BadFile if it is faulty.

    `is_trusted` skips the check that each question can be answered. That check is too slow to run on the built-in
    lessons at every start.
    """
    content = parse_toml(text)
    check_version(content.get("version"), VERSION)
    check_keys(content, ["version", "title", "step"])
    tables = content.get("step")
    if not isinstance(tables, list) or not 0 < len(tables) <= MOST_STEPS:
        raise BadFile(f"it needs 1 to {MOST_STEPS} steps. Start each with a line that says [[step]]")
    steps = []
    for number, table in enumerate(tables, 1):
        try:
            steps.append(_read_step(table, content["version"]))
            if not is_trusted:
                _check_on_loading(steps[-1])
        except BadFile as error:
            raise BadFile(f"step {number}: {error}") from error
    return Lesson(read_text_entry(content, "title", LONGEST_TITLE), tuple(steps))


def load_lesson(path: Path, is_trusted: bool = False) -> Lesson:
    """Read a lesson file. Raises LowcutError, naming the file, if it is faulty."""
    try:
        return replace(parse_lesson(read_text(path), is_trusted), path=path.absolute())
    except BadFile as error:
        raise LowcutError(f"The lesson “{shorten(path.name)}” cannot be used: {error}.") from error


def is_lesson(path: Path) -> bool:
    """True if the file looks like a lesson. The file is not checked for errors."""
    try:
        return "[[step]]" in read_text(path)
    except BadFile:
        return False


@functools.cache
def built_in_lessons() -> tuple[Lesson, ...]:
    return tuple(load_lesson(path, is_trusted=True) for path in sorted(BUILT_IN_FOLDER.glob("*.toml")))


def find_lesson(text: str) -> Lesson:
    """Return the built-in lesson whose menu number is `text`, or else load the lesson file at that path."""
    numbered = {str(number): lesson for number, lesson in enumerate(built_in_lessons(), 1)}
    if text.strip() in numbered:
        return numbered[text.strip()]
    if not os.path.lexists(text):
        listed = "; ".join(f"{number} {lesson.title}" for number, lesson in numbered.items())
        raise InvalidValue(f"There is no lesson “{shorten(text)}”. Give a file, or one of these numbers: {listed}.")
    return load_lesson(Path(text))
