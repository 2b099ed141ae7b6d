"""Rendering files beside the running sound."""

from collections.abc import Callable
from typing import NamedTuple

from ..errors import LowcutError
from ..notices import Level, Notices, Offer
from ..system.workers import Worker, report_failure
from .batch import Job

MOST_LISTED = 3


class Progress(NamedTuple):
    name: str
    number: int
    total: int
    share: float  # of the whole batch


class Plan(NamedTuple):
    jobs: list[Job]
    warnings: list[str]


class _Cancelled(BaseException):
    pass


class Saver:
    """One batch at a time, on a thread of its own. [control thread]"""

    def __init__(self, notices: Notices) -> None:
        self._notices, self._worker = notices, Worker("saving", notices)
        self.progress: Progress | None = None  # None while idle
        self.saved: list[Job] = []

    def check_idle(self) -> None:
        if self.progress:
            raise LowcutError(f"“{self.progress.name}” is still being saved. Wait for it, or cancel it.")

    def start(self, name: str, make_plan: Callable[[], Plan]) -> None:
        """`make_plan` runs on the saver's thread, since it opens the files. `name` is shown until it has."""
        self.check_idle()
        self._worker.stopping.clear()
        self._notices.clear("saved")
        self.progress, self.saved = Progress(name, 1, 1, 0), []
        self._worker.run(lambda: self._run(make_plan))

    def cancel(self) -> None:
        self._worker.stop()

    def close(self) -> None:
        """Waits, so that no part file is left."""
        self.cancel()
        self._worker.join()

    def _run(self, make_plan: Callable[[], Plan]) -> None:
        jobs, failures, warnings = [], [], []
        try:
            jobs, warnings = make_plan()
            for number, job in enumerate(jobs, 1):
                try:
                    warnings += self._render(job, number, len(jobs))
                    self.saved.append(job)
                except LowcutError as error:
                    failures.append(str(error))
                except Exception as error:  # the other files can still be saved
                    failures.append(report_failure(f"“{job.source}”", error))
        except LowcutError as error:
            failures.append(str(error))
        except _Cancelled:
            pass
        finally:
            self._report(len(jobs), failures, warnings)
            self.progress = None

    def _render(self, job: Job, number: int, count: int) -> list[str]:
        from .render import render_file

        def advance(share: float) -> None:
            if self._worker.stopping.is_set():
                raise _Cancelled
            self.progress = Progress(job.source.name, number, count, (number - 1 + share) / count)

        advance(0)
        return render_file(job, advance)

    def _report(self, count: int, failures: list[str], warnings: list[str]) -> None:
        if not self.saved:
            outcome = "Nothing was saved."
        elif count == 1:
            outcome = f"Saved “{self.saved[0].target}”."
        else:
            outcome = f"Saved {len(self.saved)} of {count} files in “{self.saved[0].target.parent}”."
        remarks = failures + warnings
        more = [f"And {len(remarks) - MOST_LISTED} more, which lowcut render would list."] * (
            len(remarks) > MOST_LISTED
        )
        level = Level.PROBLEM if failures else Level.WARNING if warnings else Level.INFO
        text = "\n".join([outcome, *remarks[:MOST_LISTED], *more])
        file = self.saved[0].target if self.saved else None
        self._notices.post("saved", text, level, offers=(Offer.SHOW_FOLDER,) * bool(file), file=file)
