"""Saves filtered copies of files in the background, while the window and the audio keep running."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QProgressBar, QWidget

from ....app.errors import LowcutError
from ....app.files.batch import (
    Job,
    filtered_name,
    for_each_track,
    list_sounds,
    with_free_targets,
    without_copies_of_chosen,
)
from ....app.files.formats import FORMATS
from ....app.files.saver import Plan, Saver
from ....app.state.declarations import SOURCE, Filter
from ....app.state.quantities import shorten
from ..state.frame_clock import FrameClock
from ..state.responder import Responder
from ..state.theme import Theme
from ..state.values import WindowValues
from ..widgets.layout import button, column, plain_label, row
from .batch_options import ask_for_batch_options
from .file_prompts import ask_for_folder, ask_for_several, ask_to_save
from .sound_file_actions import KINDS

WRITTEN_KINDS = {f".{ending}": ending.upper() for ending in FORMATS}
STEPS = 1000
STARTING = "Preparing to save. This can take a few seconds."
TAKE_IS_FILTERED = "This recording is saved and filtered already. Save a copy that is filtered a second time?"


class SavingDialog(QDialog):
    """A progress dialog that is visible while files are being saved. Closing it cancels the saving."""

    def __init__(self, window: QWidget, theme: Theme, clock: FrameClock, saver: Saver) -> None:
        super().__init__(window)
        self._saver = saver
        self.setWindowTitle("Saving")
        # The main window keeps the focus, so that Esc still mutes.
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.label, self.bar = plain_label(), QProgressBar()
        self.bar.setRange(0, STEPS)
        self.bar.setTextVisible(False)
        self.bar.setAccessibleName("Progress")
        self.cancel = button(
            "Cancel", "Stop saving. Finished files are kept, and unfinished files are not saved.", self.reject
        )
        layout = column(self.label, self.bar, row(None, self.cancel), spacing=12)
        layout.setContentsMargins(16, 16, 16, 16)
        self.setLayout(layout)
        self.setMinimumWidth(theme.px(420))
        clock.refresh.connect(self._show)

    def reject(self) -> None:
        self._saver.cancel()

    def _show(self) -> None:
        if progress := self._saver.progress:
            place = f" ({progress.number} of {progress.total})" if progress.total > 1 else ""
            self.label.setText(f"Filtering “{shorten(progress.name)}”{place}" if progress.share else STARTING)
            self.bar.setMaximum(STEPS if progress.share else 0)
            self.bar.setValue(round(STEPS * progress.share))
        self.setVisible(progress is not None)


class Saving:
    """Asks the user which files to filter and where to put the copies, and then saves them in the background."""

    def __init__(
        self,
        window: QWidget,
        values: WindowValues,
        responder: Responder,
        saver: Saver,
        make_dialog: Callable[[], SavingDialog],
        offer_suggest: Callable[[], None],
    ) -> None:
        self._window, self._values, self._responder, self.saver = window, values, responder, saver
        self._make_dialog, self._offer_suggest = make_dialog, offer_suggest
        self.dialog: SavingDialog | None = None

    def save_open_file(self) -> None:
        """Ask for a file name, and save a filtered copy of the sound file that is open for playing."""
        if not (source := self._values[SOURCE].path):
            raise LowcutError(
                "No file is playing. Open one with File › Open a sound file, or record the microphone (R)."
            )
        self.saver.check_idle()
        if self._values[SOURCE].is_playing_take and not self._responder.confirm(TAKE_IS_FILTERED):
            return
        self._offer_suggest()
        job = self._job(source, filtered_name(source, source.absolute().parent))
        suggestion = with_free_targets([job])[0].target
        if not (target := ask_to_save(self._window, "Save the filtered sound", suggestion, WRITTEN_KINDS)):
            return
        if os.path.realpath(target) == os.path.realpath(source):
            raise LowcutError(f"“{target}” is the original file, and cannot be replaced. Choose another name.")
        # The user has agreed to replace this file only, and not the files of any other tracks.
        is_confirmed = os.path.lexists(target)

        def make_plan() -> Plan:
            first, *others = for_each_track(replace(job, target=target))
            return Plan(with_free_targets([replace(first, may_replace=is_confirmed), *others]), [])

        self._start(source, make_plan)

    def save_several(self, dropped: Sequence[Path] = ()) -> None:
        """Ask for the filter, the format and a folder, and save filtered copies of several sound files there.

        `dropped` holds the files that were dragged onto the window. If it is empty, first ask which files to filter.
        """
        self.saver.check_idle()
        if not (sources := dropped or ask_for_several(self._window, "Choose files to filter", KINDS)):
            return
        if not (options := ask_for_batch_options(self._window, self._values.store.filter)):
            return
        beside = sources[0].absolute() if os.path.isdir(sources[0]) else sources[0].absolute().parent  # noqa: PTH112
        if not (folder := ask_for_folder(self._window, "Choose a folder for the filtered copies", beside)):
            return
        model = self._job(sources[0], folder)
        # If Suggest finds nothing for a file, the user's filter is used. The default filter is an exception, because it
        # would make a voice sound thin.
        model = replace(model, suggests=options.suggests, has_fallback=model.preset != Filter())

        def make_plan() -> Plan:
            files, warnings = without_copies_of_chosen(list_sounds(sources))
            jobs = [replace(model, source=file, target=filtered_name(file, folder, options.ending)) for file in files]
            return Plan(with_free_targets(track for job in jobs for track in for_each_track(job)), warnings)

        self._start(sources[0], make_plan)

    def may_quit(self) -> bool:
        """True if nothing is being saved, or if the user agrees to quit anyway."""
        if not (progress := self.saver.progress):
            return True
        return self._responder.confirm(f"“{shorten(progress.name)}” is still being saved. Quit without it?")

    def _job(self, source: Path, target: Path) -> Job:
        return Job(source, target, self._values.store.filter, {}, settles=True)

    def _start(self, first_source: Path, make_plan: Callable[[], Plan]) -> None:
        self.saver.start(first_source.name, make_plan)
        self.dialog = self.dialog or self._make_dialog()
