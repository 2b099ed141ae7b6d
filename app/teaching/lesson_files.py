"""Reads and checks lesson files. The format is in docs/teaching.md."""

import functools
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...assets import FOLDER
from ..errors import InvalidValue, LowcutError
from ..state import view
from ..state.declarations import BYPASS, FILTER, PRESET, REMOVED, SOURCE, check_together, clamped
from ..state.quantities import shorten
from ..state.source import Source
from ..state.value_types import Parameter
from ..state.view import LINE, OTHER_ROOT, PANEL
from ..storage.stored_text import BadFile, check_keys, check_version, parse_toml, read_text, read_text_entry
from .derivations import DERIVATIONS, line_count
from .figures import fill_in
from .question_files import read_question
from .questions import Calculation, EarTest, Prediction, Question, Task
from .steps import Lesson, Step, can_be_judged_by_ear

VERSION = 2
MOST_STEPS, LONGEST_TITLE, LONGEST_TEXT = 100, 80, 600
TRIAL_RATE_HZ = 48_000
KEEPABLE = {parameter.name: parameter for parameter in (SOURCE, *FILTER)}
# Listen, the volume and the feedback guard are left out, so that no lesson can change them.
SETTABLE: dict[str, Parameter] = KEEPABLE | {
    parameter.name: parameter
    for parameter in (
        *(BYPASS, REMOVED, PANEL, OTHER_ROOT, view.AXIS, view.MEASURE, view.MAGNIFY),
        *(view.FAMILY, view.ANALOG, view.PEAK_HOLD, view.SAMPLES),
    )
}
_RESET = LINE, view.FREEZE, view.ZOOM, PRESET, view.COVERED, view.HIDDEN_FILTER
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


def _read_step(table: Any, version: int) -> Step:
    if not isinstance(table, dict):
        raise BadFile("it must be a table that starts with [[step]]")
    check_keys(table, ["text", "cutoff_share", "keep", "lines", "question", *SETTABLE])
    share = table.get("cutoff_share")
    if share is not None and (type(share) is not float or not 0.0002 <= share < 0.5 or "cutoff" in table):
        raise BadFile("“cutoff_share” must be from 0.0002 to below 0.5, and cannot be used together with “cutoff”")
    values: dict[Parameter, Any] = dict(STEP_DEFAULTS)
    key = ""
    try:
        for key in filter(SETTABLE.__contains__, table):
            values[SETTABLE[key]] = SETTABLE[key].read(table[key])
        if version == 1 and values[PANEL] == "poles" and OTHER_ROOT.name not in table:  # version 1 implies it
            values[OTHER_ROOT] = True
        values[LINE], last_line = _read_lines(table, values[PANEL])
        key = "method"
        check_together(values)
        key = "text"
        step = Step(read_text_entry(table, key, LONGEST_TEXT), values, share, _read_kept(table), last_line)
        text = step.text_at(TRIAL_RATE_HZ)  # report a faulty placeholder on loading, not during the class
        if version > 1:  # version 1 allows an unmatched brace
            _check_braces(text)
        key = "question"
        return _with_question(step, read_question(table[key])) if key in table else step
    except InvalidValue as error:
        raise BadFile(f"in “{key}”: {str(error).rstrip('.')}") from error


def _check_braces(filled_in: str) -> None:
    if "{" in filled_in or "}" in filled_in:
        raise InvalidValue("a brace is not matched. Write a figure as {gain at 50}")


def _check_answerable(step: Step) -> None:
    """Raise BadFile if the question in this lesson step has no answer at a sample rate of 48 kHz.

    Also raise it if the student must adjust the filter, but the step's starting filter is already a solution.
    """
    values, question = clamped(step.values_at(TRIAL_RATE_HZ), TRIAL_RATE_HZ), step.question
    if isinstance(question, Calculation) and question.value(values, TRIAL_RATE_HZ) is None:
        raise BadFile(f"this filter has no “{question.figure}” at a rate of 48 kHz. Ask for another figure")
    if isinstance(question, Task) and not question.solution(values, TRIAL_RATE_HZ):
        raise BadFile(
            "no cutoff meets the goals at 48 kHz. Check their signs, or put {slope} in the text to allow any slope"
        )
    if isinstance(question, Task) and not step.kept and not question.unmet(values, TRIAL_RATE_HZ):
        raise BadFile("its filter meets the goals already. Start from another cutoff")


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
    values = clamped(step.values_at(TRIAL_RATE_HZ), TRIAL_RATE_HZ)
    for text in (question.text, question.explanation, *(question.choices if isinstance(question, Prediction) else ())):
        _check_braces(fill_in(text, values, TRIAL_RATE_HZ))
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
                _check_answerable(steps[-1])
        except BadFile as error:
            raise BadFile(f"step {number}: {error}") from error
    return Lesson(read_text_entry(content, "title", LONGEST_TITLE), tuple(steps))


def load_lesson(path: Path, is_trusted: bool = False) -> Lesson:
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
    return tuple(load_lesson(path, is_trusted=True) for path in sorted((FOLDER / "lessons").glob("*.toml")))


def find_lesson(text: str) -> Lesson:
    """Return the built-in lesson whose menu number is `text`, or else load the lesson file at that path."""
    numbered = {str(number): lesson for number, lesson in enumerate(built_in_lessons(), 1)}
    if text.strip() in numbered:
        return numbered[text.strip()]
    if not os.path.lexists(text):
        listed = "; ".join(f"{number} {lesson.title}" for number, lesson in numbered.items())
        raise InvalidValue(f"There is no lesson “{shorten(text)}”. Give a file, or one of these numbers: {listed}.")
    return load_lesson(Path(text))
