"""Progress bars for work on files, which Ctrl-C can cancel."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

import click

from ...app.files.progress import Cancelled, Progress
from ...app.state.quantities import shorten
from ..session.interrupts import on_interrupt

PROGRESS_STEPS = 1000


class ProgressBars:
    """Shows a progress bar for one file at a time. Once this exists, Ctrl-C and SIGTERM cancel the work."""

    def __init__(self) -> None:
        # The handler only sets a flag. A KeyboardInterrupt would be lost if it were raised inside a callback from C.
        self._is_interrupted = False
        on_interrupt(lambda: setattr(self, "_is_interrupted", True))

    @contextlib.contextmanager
    def show(self, source: Path) -> Iterator[Progress]:
        """Show a bar for `source`, and yield the callback that moves it. After a signal, that raises `Cancelled`."""
        label, is_hidden = shorten(source.name), not sys.stderr.isatty()
        with click.progressbar(length=PROGRESS_STEPS, label=label, file=sys.stderr, hidden=is_hidden) as bar:

            def progress(share: float) -> None:
                if self._is_interrupted:
                    raise Cancelled
                if steps := int(share * PROGRESS_STEPS) - bar.pos:
                    bar.update(steps)

            yield progress
