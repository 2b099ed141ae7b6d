"""The row of controls under the cutoff slider.

It sets the cutoff, the slope and the high cut (a low-pass filter). It shows the filter's coefficient α and the measured
cutoff.
"""

from typing import Any

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QAction, QIcon
from PyQt6.QtWidgets import QBoxLayout, QLineEdit, QMenu, QSizePolicy, QWidget

from ....app.state.declarations import CUTOFF, HIGH_CUT, METHOD, ORDER, SOURCE
from ....app.state.filter_design import share_for_alpha
from ....app.state.quantities import format_alpha, format_hz, note_name, read_alpha
from ....app.state.store import COEFFICIENTS
from ....app.state.view import COVERED, MEASURE, Covered
from ..state.live_analysis import LiveAnalysis
from ..state.responder import Responder
from ..state.theme import THEMES, Theme
from ..state.values import WindowValues
from ..widgets.controls import ChoicePicker, Field, ValueField
from ..widgets.layout import captioned, column, plain_label, row, set_tip
from ..widgets.menu_entries import add_action
from .filter_buttons import CompareButtons

USUAL_HIGH_CUTS_HZ = (None, 16_000.0, 12_000.0, 8000.0, 5000.0, 3400.0, 2000.0, 1000.0)
HEIGHT_PX = 36
# The width that the buttons need at full size, and when they are small and in two rows. With less space, they move
# under the controls.
BUTTONS_PX, STACKED_BUTTONS_PX = 372, 175
ALPHA_WIDTH_PX = 156  # wide enough for a negative α


def _box(caption: str, item: QWidget | QBoxLayout) -> QWidget:
    """Return a fixed-size widget that shows `item` under a caption."""
    box = QWidget()
    box.setLayout(captioned(caption, item))
    box.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
    return box


class FilterStrip(QWidget):
    """The row of filter controls and readouts. The widget `beside` is placed at its right end."""

    def __init__(
        self,
        values: WindowValues,
        theme: Theme,
        responder: Responder,
        analysis: LiveAnalysis,
        buttons: CompareButtons,
        beside: QWidget,
    ) -> None:
        super().__init__()
        self._values, self._theme, self._analysis, self.buttons = values, theme, analysis, buttons
        self.setObjectName("filter")
        self.cutoff = ValueField(
            values, theme, responder, CUTOFF, 148, "Type a frequency such as 300 or 1.2k, or a note such as C3."
        )
        self.note = plain_label(role="muted")
        set_tip(
            self.note, "The musical note nearest to the cutoff, and the distance from it in cents (100 per semitone)."
        )
        self.slope = ChoicePicker(values, ORDER, "Key: S.")
        self.slope.shorten = lambda text: text.partition(" an ")[0] + "/oct"
        self.high_cut = ValueField(
            values, theme, responder, HIGH_CUT, 116, "Type a frequency, or the word “off”. Key: H."
        )
        self.high_cut_list = QAction(QIcon(str(THEMES / "chevron.svg")), "Usual high cuts", self)
        self.high_cut_list.triggered.connect(self._offer_high_cuts)
        self.high_cut.addAction(self.high_cut_list, QLineEdit.ActionPosition.TrailingPosition)
        self.method = ChoicePicker(values, METHOD, "Key: A.")
        self.method.shorten = lambda text: text.partition(":")[0]
        self.alpha = Field(theme, responder, ALPHA_WIDTH_PX, self._alpha_text, self._set_alpha)
        self.alpha.setObjectName("alpha")
        self.alpha.setAccessibleName("Coefficient alpha")
        self.alpha.setAlignment(Qt.AlignmentFlag.AlignLeft)
        set_tip(
            self.alpha,
            "α is the pole in the filter's equation, with input x and output y: "
            "y[n] = (1+α)/2 · (x[n] − x[n−1]) + α · y[n−1]. "
            "Type a value, such as 0.995, to set the cutoff from α.",
        )
        self.measured = plain_label(role="readout")
        self.measured.setObjectName("measured")
        set_tip(
            self.measured,
            "The cutoff, measured by comparing the filter's input and output. "
            "Play a sound that has frequencies on both sides of the cutoff, such as noise.",
        )
        self._high_cut_box, self._method_box = _box(HIGH_CUT.label, self.high_cut), _box(METHOD.label, self.method)
        self._measured_box = _box("Measured −3 dB", self.measured)
        self._controls = row(
            _box(CUTOFF.label, row(self.cutoff, self.note, spacing=7)),
            _box(ORDER.label, self.slope),
            self._high_cut_box,
            _box("Coefficient", self.alpha),
            self._method_box,
            self._measured_box,
            None,
            spacing=11,
        )
        self._layout = row(
            self._controls, column(None, row(None, self.buttons, beside, spacing=0), spacing=0), spacing=4
        )
        self.setLayout(self._layout)
        theme.follow(self._restyle)
        values.follow(self._show_figures, CUTOFF, COEFFICIENTS, COVERED)
        values.follow(self._arrange, HIGH_CUT, METHOD, MEASURE, SOURCE)
        analysis.measured.connect(self._show_measurement)

    def _restyle(self) -> None:
        theme = self._theme
        widths_px = {self.note: 42, self.slope: 108, self.method: 122, self.alpha: ALPHA_WIDTH_PX, self.measured: 108}
        for widget, width_px in widths_px.items():
            widget.setFixedSize(theme.px(width_px), theme.px(HEIGHT_PX))
        self._layout.setContentsMargins(14, 2, 12, 4 if theme.is_presenting else 10)
        self._arrange()

    def _offer_high_cuts(self) -> None:
        """Open a menu of common high-cut frequencies."""
        nyquist_hz = self._values.sample_rate / 2
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for freq_hz in USUAL_HIGH_CUTS_HZ:
            if (freq_hz or 0) < nyquist_hz:
                add_action(menu, HIGH_CUT.format(freq_hz), lambda freq_hz=freq_hz: self._values.set(HIGH_CUT, freq_hz))
        self.high_cut.cancel_typing()
        menu.popup(self.high_cut.mapToGlobal(self.high_cut.rect().bottomLeft()))

    def _show_figures(self) -> None:
        """Show the musical note nearest to the cutoff, the filter's coefficient α and the measured cutoff.

        A value is left out while a lesson's question hides it from the student.
        """
        values = self._values
        is_cutoff_shown = values[COVERED] < Covered.CUTOFF
        if not is_cutoff_shown:
            self.cutoff.cancel_typing()
        self.cutoff.setEnabled(is_cutoff_shown)
        self.note.setText(note_name(values[CUTOFF]).replace(" ", "\n", 1) if is_cutoff_shown else "")
        if values[COVERED] >= Covered.PICTURE:
            self.alpha.cancel_typing()
        self.alpha.setEnabled(values[COVERED] < Covered.PICTURE)
        self.alpha.show_value()
        self._show_measurement()

    def _alpha_text(self) -> str:
        if self._values[COVERED] >= Covered.PICTURE:
            return "α = ?"
        coefficients = self._values[COEFFICIENTS]
        return f"α = {format_alpha(coefficients.alpha) if coefficients else '…'}"

    def _set_alpha(self, typed: str) -> None:
        values = self._values
        values.set(CUTOFF, share_for_alpha(read_alpha(typed), values[METHOD]) * values.sample_rate)

    def _arrange(self) -> None:
        """Hide the controls that are not needed with these settings, while presenting, or while measuring a circuit."""
        values = self._values
        self._high_cut_box.setVisible(values[HIGH_CUT] is not None or not self._theme.is_presenting)
        self.buttons.setHidden(self._theme.is_presenting or not values.mode.has_filter)
        self._method_box.setVisible(values[METHOD] != "exact")
        self._measured_box.setVisible(values[MEASURE] and values.mode.has_filter)
        self._fit_buttons()

    def minimumSizeHint(self) -> QSize:
        """Return a minimum size that is wide enough for the filter's fields, but not for the buttons beside them.

        In a narrow window, the buttons move to a second row under the fields.
        """
        margins, hint = self._layout.contentsMargins(), super().minimumSizeHint()
        controls_px = margins.left() + self._controls.minimumSize().width() + margins.right()
        return hint if self.buttons.isHidden() else QSize(controls_px, hint.height())

    def resizeEvent(self, a0: Any) -> None:
        self._fit_buttons()

    def _fit_buttons(self) -> None:
        """Fit the buttons into the width that is free beside the filter's fields.

        As the width shrinks, the buttons become small and form two rows, and then they move under the fields.
        """
        theme, margins = self._theme, self._layout.contentsMargins()
        free_px = self.width() - margins.left() - margins.right() - self._controls.sizeHint().width()
        is_under = free_px < theme.px(STACKED_BUTTONS_PX) and not self.buttons.isHidden()
        is_small = free_px < theme.px(BUTTONS_PX)
        self._layout.setDirection(QBoxLayout.Direction.TopToBottom if is_under else QBoxLayout.Direction.LeftToRight)
        self.buttons.arrange(is_small, is_stacked=is_small and not is_under)

    def _show_measurement(self) -> None:
        estimate = self._analysis.estimate
        if estimate.cutoff_hz:
            text = format_hz(estimate.cutoff_hz)
        elif estimate.has_no_cutoff:
            text = "none"
        elif estimate.is_settled:
            text = "cannot tell"
        else:
            text = "averaging…"
        self.measured.setText(text if self._values[COVERED] < Covered.PICTURE else "?")
