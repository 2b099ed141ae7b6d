"""The rest of the filter's controls."""

from PyQt6.QtWidgets import QWidget

from ....app.parameters.declarations import HIGH_CUT, METHOD, ORDER, REMOVED
from ..state.context import Context
from ..widgets.controls import ChoicePicker, Toggle, ValueField
from ..widgets.layout import captioned, column, plain_label, row
from ..widgets.sliders import HighCutSlider


class ControlsView(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self.high_cut = ValueField(context, HIGH_CUT, 104, "Type a frequency, or off.")
        layout = column(
            captioned(ORDER.label, ChoicePicker(context, ORDER, "Key: S.")),
            captioned(HIGH_CUT.label, row(HighCutSlider(context, HIGH_CUT), self.high_cut)),
            captioned(f"{METHOD.label} (first order only)", ChoicePicker(context, METHOD, "Key: A.")),
            row(Toggle(context, REMOVED, "Key: D."), None),
            plain_label("Right-click any control for MIDI learn.", "muted", wraps=True),
            None,
            spacing=10,
        )
        layout.setContentsMargins(14, 6, 14, 4)
        self.setLayout(layout)
