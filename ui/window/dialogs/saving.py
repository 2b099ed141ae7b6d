"""Saving filtered copies of files, while the window and the sound go on."""

import os
from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QProgressBar, QWidget

from ....app.errors import LowcutError
from ....app.media.batch import files_of, free_outputs
from ....app.media.formats import FORMATS, require_format
from ....app.parameters.declarations import SOURCE, filter_of
from ....app.parameters.quantities import shorten
from ..state.context import Context
from ..widgets.layout import button, column, plain_label, row
from .file_prompts import ask_for_folder, ask_for_several, ask_to_save
from .prompts import confirm
from .sound_file_actions import KINDS

WRITTEN_KINDS = "Sound (*." + " *.".join(FORMATS) + ")"
STEPS = 1000
STARTING = "Starting. That can take a few seconds."
TAKE_IS_FILTERED = "This take is saved and filtered already. Save a copy that is filtered a second time?"


class SavingDialog(QDialog):
    """It shows while there is progress. To close it is to cancel."""

    def __init__(self, window: QWidget, context: Context) -> None:
        super().__init__(window)
        self._saver = context.engine.saver
        self.setWindowTitle("Saving")
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)  # Esc must go on muting
        self.label, self.bar = plain_label(), QProgressBar()
        self.bar.setRange(0, STEPS)
        self.bar.setTextVisible(False)
        self.bar.setAccessibleName("Progress")
        self.cancel = button("Cancel", "Stop. Files that are whole stay, and the rest are not written.", self.reject)
        layout = column(self.label, self.bar, row(None, self.cancel), spacing=12)
        layout.setContentsMargins(16, 16, 16, 16)
        self.setLayout(layout)
        self.setMinimumWidth(context.look.px(420))
        context.refresh.connect(self._show)

    def reject(self) -> None:
        self._saver.cancel()

    def _show(self) -> None:
        if progress := self._saver.progress:
            place = f" ({progress.number} of {progress.total})" * (progress.total > 1)
            self.label.setText(f"Filtering “{shorten(progress.name)}”{place}" if progress.share else STARTING)
            self.bar.setMaximum(STEPS if progress.share else 0)
            self.bar.setValue(round(STEPS * progress.share))
        self.setVisible(progress is not None)


class Saving:
    def __init__(self, window: QWidget, context: Context) -> None:
        self._window, self._context, self._saver = window, context, context.engine.saver
        self.dialog: SavingDialog | None = None

    def save_open_file(self) -> None:
        if not (source := self._context.store[SOURCE].path):
            raise LowcutError(
                "No file is playing. Open one with File › Open a sound file, or record the microphone (R)."
            )
        self._saver.check_idle()
        if self._context.store[SOURCE].is_playing_take and not self._context.confirm(TAKE_IS_FILTERED):
            return
        (suggestion,) = free_outputs([source], source.absolute().parent)
        if target := ask_to_save(self._window, "Save the filtered sound", suggestion, WRITTEN_KINDS):
            require_format(target)
            if os.path.realpath(target) == os.path.realpath(source):
                raise LowcutError(f"“{target}” is the original, and was left as it is. Choose another name.")
            self._start([source], [target], may_replace=os.path.lexists(target))  # the dialog has asked

    def save_several(self, dropped: Sequence[Path] = ()) -> None:
        self._saver.check_idle()
        if not (sources := files_of(dropped or ask_for_several(self._window, "Choose files to filter", KINDS))):
            return
        title = f"Choose a folder for filtered copies of {len(sources)} file{'s' * (len(sources) > 1)}"
        if folder := ask_for_folder(self._window, title, sources[0].absolute().parent):
            self._start(sources, free_outputs(sources, folder), may_replace=False)

    def may_quit(self) -> bool:
        if not (progress := self._saver.progress):
            return True
        return confirm(self._window, f"“{shorten(progress.name)}” is still being saved. Quit without it?")

    def _start(self, sources: list[Path], targets: list[Path], may_replace: bool) -> None:
        from ....app.media.render import Job

        values = filter_of(self._context.store.asked)
        pairs = zip(sources, targets, strict=True)
        self._saver.start([Job(*pair, values, {}, may_replace=may_replace, settles=True) for pair in pairs])
        self.dialog = self.dialog or SavingDialog(self._window, self._context)
