"""A progress bar for work on one file, which Ctrl-C can cancel."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import click

from ...app.state.quantities import shorten

PROGRESS_STEPS = 1000


class Cancelled(Exception):
    """Raised by the progress callback to stop the work, after Ctrl-C or a similar signal."""


@contextlib.contextmanager
def progress_bar(source: Path, signals: list[int]) -> Iterator[Callable[[float], None]]:
    """Show a progress bar, and yield a function that sets it to a fraction from 0 to 1.

    That function raises `Cancelled` once `signals` is not empty. The caller adds to that list on Ctrl-C or SIGTERM.
    """
    label, is_hidden = shorten(source.name), not sys.stderr.isatty()
    with click.progressbar(length=PROGRESS_STEPS, label=label, file=sys.stderr, hidden=is_hidden) as bar:

        def progress(share: float) -> None:
            if signals:
                raise Cancelled
            if steps := int(share * PROGRESS_STEPS) - bar.pos:
                bar.update(steps)

        yield progress
