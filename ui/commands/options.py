"""The building blocks of command-line flags: types that parse and complete a value, and small shared flags."""

import functools
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click
from click.shell_completion import CompletionItem

from ...app.errors import InvalidValue
from ...app.files.formats import has_sound_extension
from ...app.state.quantities import read_capacitance_farad, read_resistance_ohm, shorten
from ...app.system.atomic_files import check_writable

Decorator = Callable[[Any], Any]


def completions(words: Iterable[Any], incomplete: str, are_files: bool) -> list[CompletionItem]:
    """Return the shell completions for `incomplete`: the matching `words`, and file names if `are_files`.

    Files come first, because Click's script for bash drops any completions that come before them.
    """
    fitting = [CompletionItem(word) for word in map(str, words) if word.lower().startswith(incomplete.lower())]
    files = [CompletionItem(incomplete, type="file")] if are_files else []
    return files + fitting


class FlagType(click.ParamType):
    """A Click parameter type that parses a flag's value with the function `read`.

    The shell completes the value from `words()`, and also with file names if `are_files` is true.
    """

    def __init__(
        self, name: str, read: Callable[[str], Any], words: Callable[[], Iterable[Any]] = list, are_files: bool = False
    ) -> None:
        self.name, self._read, self._words, self._are_files = name, read, words, are_files

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        return completions(self._words(), incomplete, self._are_files)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._read(value) if isinstance(value, str) else value
        except InvalidValue as error:
            self.fail(str(error), param, ctx)


def number(name: str, read: Callable[[str], float | None], low: float, high: float, unit: str) -> FlagType:
    """Return a Click parameter type for a number from `low` to `high`, which `read` parses."""

    def read_in_range(text: str) -> float:
        value = read(text)
        if value is None or not low <= value <= high:
            bounds = f"at least {low:.10g}" if math.isinf(high) else f"from {low:.10g} to {high:.10g}"
            raise InvalidValue(f"The value must be {bounds} {unit}; got “{shorten(text)}”.")
        return value

    return FlagType(name, read_in_range)


def _new_file(text: str) -> Path:
    """Return the path of an output file, after checking that it can be written.

    An existing sound file is refused, so that a mistake such as `--csv *.wav` cannot overwrite a recording.
    """
    path = Path(text)
    check_writable(path)
    if has_sound_extension(path) and path.exists():
        raise InvalidValue(f"The sound file “{path}” would be lost if lowcut wrote to that name. Give another name.")
    return path


def stacked(options: Iterable[Decorator]) -> Decorator:
    """Combine several option decorators into one, keeping their order in --help."""
    return lambda command: functools.reduce(lambda inner, option: option(inner), reversed(list(options)), command)


def _find_lesson(text: str) -> Any:
    from ...app.teaching.lesson_files import find_lesson

    return find_lesson(text)


NEW_FILE = FlagType("FILE", _new_file, are_files=True)
LESSON = FlagType("LESSON", _find_lesson, are_files=True)
RESISTANCE, CAPACITANCE = FlagType("OHM", read_resistance_ohm), FlagType("FARAD", read_capacitance_farad)
FORCE_OPTION = click.option("--force", is_flag=True, help="Replace an output file that exists.")
