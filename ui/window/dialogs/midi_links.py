"""A dialog that lists the links between MIDI controls and parameters, and lets the user add, change or remove them."""

from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QGridLayout, QWidget

from ....app.remote import midi
from ....app.remote.midi_links import MODE_LABELS, Mode, modes_for
from ....app.state.declarations import SOUND
from ....app.state.value_types import Parameter
from ..state.frame_clock import FrameClock
from ..state.responder import Responder
from ..state.theme import Theme
from ..widgets.controls import Picker
from ..widgets.layout import button, column, plain_label, row, set_tip


class LinkRow:
    """One row of the MIDI links dialog, for one parameter.

    The row shows the linked MIDI control and how its messages are read, with buttons to make and remove the link.
    """

    def __init__(self, responder: Responder, links: midi.Midi, parameter: Parameter, grid: QGridLayout) -> None:
        self._midi, self._parameter = links, parameter
        self.control = plain_label(role="muted")
        self.mode = Picker(self._choose_mode, least_characters=20)
        self.learn = button(
            "Learn",
            "Click here, then move a MIDI knob or button to link it to this setting.",
            responder.guarded(self._toggle_learning),
            "small",
        )
        self.remove = button(
            "Remove", "Remove this link.", responder.guarded(lambda: self._midi.forget(parameter)), "small"
        )
        self.learn.setCheckable(True)
        self.learn.setEnabled(midi.is_installed())
        self.mode.setProperty("role", "small")
        set_tip(self.mode, "Choose how the linked MIDI knob or button changes this setting.")
        for widget, name in ((self.learn, "Learn"), (self.mode, "Mode"), (self.remove, "Remove")):
            widget.setAccessibleName(f"{parameter.label}: {name}")
        for each in (self.learn, self.remove):
            each.setAutoDefault(False)
        number = grid.rowCount()
        for place, widget in enumerate(
            (plain_label(parameter.label), self.control, self.mode, self.learn, self.remove)
        ):
            policy = widget.sizePolicy()
            policy.setRetainSizeWhenHidden(True)
            widget.setSizePolicy(policy)
            grid.addWidget(widget, number, place)

    def show(self) -> None:
        control = self._midi.control_for(self._parameter)
        is_learning = self._midi.learning is self._parameter
        self.control.setText("Move a control…" if is_learning else control or "none")
        self.learn.setChecked(is_learning)
        self.mode.setVisible(bool(control))
        self.remove.setVisible(bool(control))
        if control:
            entries = [(MODE_LABELS[mode], mode) for mode in modes_for(self._parameter, control)]
            self.mode.show_entries(entries, self._midi.mode_of(control, self._parameter))

    def _toggle_learning(self) -> None:
        if self._midi.learning is self._parameter:
            self._midi.cancel()
        else:
            self._midi.learn(self._parameter)

    def _choose_mode(self, mode: Mode) -> None:
        if control := self._midi.control_for(self._parameter):
            self._midi.set_mode(control, mode)


class MidiLinksDialog(QDialog):
    """Shows a `LinkRow` for each parameter of the sound. Closing the dialog cancels MIDI learn."""

    def __init__(
        self, parent: QWidget, theme: Theme, clock: FrameClock, responder: Responder, links: midi.Midi
    ) -> None:
        super().__init__(parent)
        self._midi = links
        self.setWindowTitle("MIDI links")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        grid = QGridLayout()
        grid.setHorizontalSpacing(12)
        grid.setVerticalSpacing(3)
        grid.setColumnMinimumWidth(1, theme.px(200))
        self.rows = {name: LinkRow(responder, links, parameter, grid) for name, parameter in SOUND.items()}
        self.note = plain_label(role="muted", wraps=True)
        # The text may include a command to copy.
        self.note.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._remedy = "" if midi.is_installed() else midi.install_instructions()
        bottom = row(self.note, button("Close", "Close this window.", self.close))
        layout = column(grid, bottom)
        bottom.setStretch(0, 1)
        layout.setContentsMargins(14, 12, 14, 12)
        self.setLayout(layout)
        clock.refresh.connect(self._show)
        self._show()
        self.show()

    def done(self, a0: Any) -> None:
        self._midi.cancel()
        super().done(a0)

    def _show(self) -> None:
        for link_row in self.rows.values():
            link_row.show()
        ports = self._midi.ports
        found = ""
        if ports is not None:
            noun = "port" if len(ports) == 1 else "ports"
            found = f"Listening to {len(ports)} MIDI {noun}."
        self.note.setText(self._remedy or found)
