"""Asks how several files are to be filtered, and in which format they are to be saved."""

from typing import NamedTuple

from PyQt6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QRadioButton, QWidget

from ....app.files.formats import FORMATS
from ....app.state.advice import describe_setting
from ....app.state.declarations import Filter
from ..widgets.layout import column


class BatchOptions(NamedTuple):
    """The user's choices for filtering several files."""

    suggests: bool  # True if each file gets the filter that Suggest finds for it.
    ending: str | None  # The file extension to save with. None keeps a lossless format, and uses WAV for any other.


def ask_for_batch_options(parent: QWidget, current: Filter) -> BatchOptions | None:
    """Ask which filter and which file format to use for several files. Return None if the user cancels."""
    dialog, formats = QDialog(parent), QComboBox()
    dialog.setWindowTitle("Filter several files")
    own = QRadioButton("&Suggest one for each file")
    shared = QRadioButton(f"&Use {describe_setting(current.cutoff, current.order)} for all files")
    own.setChecked(True)
    formats.addItem("Same as each file, or WAV if that is lossy", None)
    for ending in FORMATS:
        if ending != "aif":  # This is only another spelling of aiff.
            formats.addItem(ending.upper(), ending)
    form = QFormLayout()
    form.addRow("Filter", column(own, shared))
    form.addRow("F&ormat", formats)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
    buttons.addButton("Save to a folder…", QDialogButtonBox.ButtonRole.AcceptRole)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    layout = column(form, buttons, spacing=14)
    layout.setContentsMargins(16, 16, 16, 16)
    dialog.setLayout(layout)
    options = BatchOptions(own.isChecked(), formats.currentData()) if dialog.exec() else None
    dialog.deleteLater()
    return options
