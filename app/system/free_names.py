"""Finding a name that is not taken."""

import itertools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

Name = TypeVar("Name")


def first_free(numbered: Callable[[int], Name], is_taken: Callable[[Any], object] = os.path.lexists) -> Name:
    """The first of `numbered(1)`, `numbered(2)`, … that is free. By default they are paths, and a dead link counts."""
    return next(name for name in map(numbered, itertools.count(1)) if not is_taken(name))


def with_number(path: Path, number: int) -> Path:
    """Return take.wav for 1, take-2.wav for 2, and so on."""
    return path if number == 1 else path.with_stem(f"{path.stem}-{number}")
