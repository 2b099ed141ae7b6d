"""Renders files on a background thread while the live audio keeps running."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from ..errors import LowcutError
from ..notices import Level, Notices, Offer
from ..system.workers import Worker, report_failure
from .batch import Job
from .progress import Cancelled

if TYPE_CHECKING:
    from .tuning import Rendered

MOST_LISTED = 3


class BatchProgress(NamedTuple):
    """The progress of a batch: the name and number of the current file, and the number of files."""

    name: str
    number: int
    total: int
    share: float  # The fraction of the whole batch that is done, from 0 to 1.


class Plan(NamedTuple):
    """The jobs of one batch, and the warnings from planning it."""

    jobs: list[Job]
    warnings: list[str]


class Saver:
    """Saves filtered files on a background thread, one batch at a time. [control thread]"""

    def __init__(self, notices: Notices) -> None:
        self._notices = notices
        self._worker = Worker("saving", notices)
        self.progress: BatchProgress | None = None  # None while idle
        self.saved: list[Job] = []

    def check_idle(self) -> None:
        """Raise LowcutError if a batch is still being saved."""
        if self.progress:
            raise LowcutError(f"“{self.progress.name}” is still being saved. Wait for it, or cancel it.")

    def start(self, name: str, make_plan: Callable[[], Plan]) -> None:
        """Start saving the batch of files that `make_plan` returns.

        `make_plan` runs on the background thread, because it opens the files. Until it returns, the progress display
        shows `name` as the current file.
        """
        self.check_idle()
        self._worker.stopping.clear()
        self._notices.clear("saved")
        self.progress = BatchProgress(name, 1, 1, 0)
        self.saved = []
        self._worker.run(lambda: self._run(make_plan))

    def cancel(self) -> None:
        self._worker.stop()

    def close(self) -> None:
        """Cancel the batch and wait for its thread to end, so that no partly written file is left."""
        self.cancel()
        self._worker.join()

    def _run(self, make_plan: Callable[[], Plan]) -> None:
        jobs, failures, choices, warnings = [], [], [], []
        try:
            jobs, warnings = make_plan()
            for number, job in enumerate(jobs, 1):
                try:
                    rendered = self._render(job, number, len(jobs))
                    warnings += rendered.warnings
                    if rendered.choice:
                        choices.append(f"“{job.target.name}”: {rendered.choice}.")
                    self.saved.append(job)
                except Cancelled:
                    break
                except LowcutError as error:
                    failures.append(str(error))
                except Exception as error:  # Carry on, because the other files can still be saved.
                    failures.append(report_failure(f"“{job.source}”", error))
        except LowcutError as error:
            failures.append(str(error))
        finally:
            self._report(len(jobs), failures, choices, warnings)
            self.progress = None

    def _render(self, job: Job, number: int, count: int) -> "Rendered":
        from .tuning import run_job

        def advance(share: float) -> None:
            if self._worker.stopping.is_set():
                raise Cancelled
            self.progress = BatchProgress(job.source.name, number, count, (number - 1 + share) / count)

        advance(0)
        return run_job(job, advance)

    def _report(self, count: int, failures: list[str], choices: list[str], warnings: list[str]) -> None:
        """Post one notice that says what was saved, and lists the first few failures, warnings and filters."""
        if not self.saved:
            outcome = "Nothing was saved."
        elif count == 1:
            outcome = f"Saved “{self.saved[0].target}”."
        else:
            outcome = f"Saved {len(self.saved)} of {count} files in “{self.saved[0].target.parent}”."
        remarks = failures + warnings + choices
        lines = [outcome, *remarks[:MOST_LISTED]]
        offers = [Offer.SHOW_FOLDER] if self.saved else []
        if len(remarks) > MOST_LISTED:
            lines.append(f"The whole list has {len(remarks)} lines.")
            offers.append(Offer.DETAILS)
        if failures:
            level = Level.PROBLEM
        elif warnings:
            level = Level.WARNING
        else:
            level = Level.INFO
        file = self.saved[0].target if self.saved else None
        details = "\n".join([outcome, *remarks])
        self._notices.post("saved", "\n".join(lines), level, bool(remarks), tuple(offers), file=file, details=details)
