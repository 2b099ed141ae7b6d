"""Reading lessons. The format is in docs/teaching.md."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...assets import FOLDER
from ..errors import InvalidValue, LowcutError
from ..parameters.declarations import (
    BYPASS,
    CUTOFF,
    FILTER,
    HIGH_CUT,
    LISTEN,
    MATCH_LEVEL,
    METHOD,
    ORDER,
    REMOVED,
    SOURCE,
    check_together,
)
from ..parameters.display import ANALOG, AXIS, FAMILY, FREEZE, MAGNIFY, MEASURE, PANEL, PEAK_HOLD, PRESET, SAMPLES, ZOOM
from ..parameters.quantities import format_slope, shorten
from ..parameters.source import Source
from ..parameters.store import Values, held_in_range
from ..parameters.value_types import Parameter
from ..storage.stored_text import BadFile, check_keys, check_version, parse_toml, read_text
from .placeholders import fill_in

VERSION = 1
MOST_STEPS, LONGEST_TITLE, LONGEST_TEXT = 100, 80, 600
# Listen, the volume and the guard are not here, so no lesson can touch them.
SETTABLE: dict[str, Parameter] = {
    parameter.name: parameter
    for parameter in (
        SOURCE,
        *FILTER,
        BYPASS,
        REMOVED,
        PANEL,
        AXIS,
        MEASURE,
        MAGNIFY,
        FAMILY,
        ANALOG,
        PEAK_HOLD,
        SAMPLES,
    )
}
UNTOUCHED = {LISTEN: False, MATCH_LEVEL: False}  # by a step, though its words may ask about them
BYPASSED = "(Bypass is on, so the sound skips the filter.) "
# Each step starts from these, so that it is the same however it is reached.
STEP_DEFAULTS: dict[Parameter, Any] = {
    parameter: parameter.default for parameter in (*SETTABLE.values(), FREEZE, ZOOM, PRESET)
} | {SOURCE: Source("demo")}


@dataclass(frozen=True)
class Step:
    text: str
    values: Values
    cutoff_share: float | None = None  # of the sample rate

    def values_at(self, sample_rate: float) -> Values:
        return {**self.values, CUTOFF: self.cutoff_share * sample_rate} if self.cutoff_share else self.values

    def is_changed(self, sample_rate: float, present: Values) -> bool:
        """Whether the class has moved the sound away from what the step set."""
        own = held_in_range(self.values_at(sample_rate), sample_rate)[0]
        return any(present[parameter] != own[parameter] for parameter in (*FILTER, SOURCE, BYPASS))

    def lost_premise(self, present: Values) -> str:
        """The changed settings that make the step's text untrue. The cutoff, and what the text fills in, do not."""
        own = self.values
        premises = {
            f"a slope of {format_slope(own[ORDER])}": present[ORDER] == own[ORDER] or "{slope}" in self.text,
            f"the {own[METHOD]} method": present[METHOD] == own[METHOD] or "{method}" in self.text,
            "a filter with no high cut": present[HIGH_CUT] is None or own[HIGH_CUT] is not None,
            "Replay": (own[SOURCE].kind, present[SOURCE].kind) != ("replay", "mic"),
        }
        return " and ".join(premise for premise, holds in premises.items() if not holds)

    def text_at(self, sample_rate: float, present: Values | None = None) -> str:
        """With the figures of the filter as it is now, or else as the step sets it."""
        values = present or {**held_in_range(self.values_at(sample_rate), sample_rate)[0], **UNTOUCHED}
        if premise := self.lost_premise(values):
            return f"This step is about {premise}, which is not what is playing now. Restore (Ctrl+R) brings it back."
        is_bypass_news = values[BYPASS] and not self.values[BYPASS] and "bypassed:" not in self.text
        return BYPASSED * is_bypass_news + fill_in(self.text, values, sample_rate, self.is_changed(sample_rate, values))


@dataclass(frozen=True)
class Lesson:
    title: str
    steps: tuple[Step, ...]


def _words(table: dict, key: str, longest: int) -> str:
    text = table.get(key)
    if not isinstance(text, str) or not 0 < len(text.strip()) <= longest:
        raise BadFile(f"“{key}” must be text in quotes, of 1 to {longest} characters")
    return " ".join(text.split())


def _read_step(table: Any) -> Step:
    if not isinstance(table, dict):
        raise BadFile("it must be a table that starts with [[step]]")
    check_keys(table, ["text", "cutoff_share", *SETTABLE])
    share = table.get("cutoff_share")
    if share is not None and (type(share) is not float or not 0.0002 <= share < 0.5 or "cutoff" in table):
        raise BadFile("“cutoff_share” must be from 0.0002 to below 0.5, and stands in place of “cutoff”")
    values: dict[Parameter, Any] = dict(STEP_DEFAULTS)
    key = ""
    try:
        for key in filter(SETTABLE.__contains__, table):
            values[SETTABLE[key]] = SETTABLE[key].read(table[key])
        key = "method"
        check_together(values)
        key = "text"
        step = Step(_words(table, key, LONGEST_TEXT), values, share)
        step.text_at(48_000)  # finds faulty placeholders now, and not in front of a class
    except InvalidValue as error:
        raise BadFile(f"in “{key}”: {str(error).rstrip('.')}") from error
    return step


def parse_lesson(text: str) -> Lesson:
    content = parse_toml(text)
    check_version(content.get("version"), VERSION)
    check_keys(content, ["version", "title", "step"])
    tables = content.get("step")
    if not isinstance(tables, list) or not 0 < len(tables) <= MOST_STEPS:
        raise BadFile(f"it needs 1 to {MOST_STEPS} steps. Start each with a line that says [[step]]")
    steps = []
    for number, table in enumerate(tables, 1):
        try:
            steps.append(_read_step(table))
        except BadFile as error:
            raise BadFile(f"step {number}: {error}") from error
    return Lesson(_words(content, "title", LONGEST_TITLE), tuple(steps))


def load_lesson(path: Path) -> Lesson:
    try:
        return parse_lesson(read_text(path))
    except BadFile as error:
        raise LowcutError(f"The lesson “{shorten(path.name)}” cannot be used: {error}.") from error


def is_lesson(path: Path) -> bool:
    try:
        return "[[step]]" in read_text(path)
    except BadFile:
        return False


def built_in_lessons() -> list[Lesson]:
    return [load_lesson(path) for path in sorted((FOLDER / "lessons").glob("*.toml"))]
