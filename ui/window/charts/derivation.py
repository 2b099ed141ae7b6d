"""The side panel view that shows a derivation line by line, with the current numbers beside the symbols."""

from PyQt6.QtWidgets import QWidget

from ....app.state.declarations import CUTOFF, METHOD, ORDER
from ....app.state.view import LINE, PANEL
from ....app.teaching.derivations import DERIVATIONS, Move, line_count
from ....app.teaching.player import LessonPlayer
from ..state.theme import PAPER, Theme
from ..state.values import LESSON, WHOLE_FILTER, WindowValues
from ..widgets.layout import button, column, plain_label, row
from .filter_chart import Remark
from .formula import Line, Sheet

LINES_ON_A_PAGE = 4


def _lines(moves: list[Move]) -> list[Line]:
    """Return two lines for each step of a derivation: a heading that gives the reason, and the formula."""
    return [
        line
        for move in moves
        for line in (Line(move.why, "muted", is_heading=True), Line(move.symbols, numbers=move.numbers))
    ]


class DerivationView(QWidget):
    """Shows one derivation, with buttons that reveal the next line or hide the last one."""

    def __init__(self, values: WindowValues, theme: Theme, lessons: LessonPlayer, name: str) -> None:
        super().__init__()
        self._values, self._theme, self._lessons, self._name = values, theme, lessons, name
        self.remark = Remark()
        self.setAccessibleName(PANEL.options[name])
        self.sheet = Sheet(theme, PANEL.options[name])
        self._line_counter = plain_label(role="muted")
        self.back = button("Back", "Hide the last line.", lambda: self._move_by(-1), "small")
        self.next = button("Next line", "Show the next line.", lambda: self._move_by(1), "small")
        self._line_controls = QWidget()
        self._line_controls.setLayout(controls := row(self._line_counter, None, self.back, self.next, spacing=6))
        controls.setContentsMargins(14, 0, 10, 4)
        self.setLayout(layout := column(self.sheet, self._line_controls, spacing=0))
        layout.setStretch(0, 1)
        values.follow(self._show, *WHOLE_FILTER, LINE, LESSON)

    @property
    def _line(self) -> int:
        return min(self._values[LINE], line_count(self._name))

    def _move_by(self, by: int) -> None:
        self._values.set(LINE, self._line + by)

    def _show(self) -> None:
        values, step, line = self._values, self._lessons.step, self._line
        moves = DERIVATIONS[self._name](values[CUTOFF], values.sample_rate)
        first = line - (line - 1) % LINES_ON_A_PAGE
        last = first + LINES_ON_A_PAGE - 1
        is_in_step = (
            step is not None and step.values[PANEL] == self._name and step.values[LINE] <= line <= step.last_line
        )
        if step and is_in_step and (self._theme.name == PAPER or step.last_line - step.values[LINE] < LINES_ON_A_PAGE):
            first, last = step.values[LINE], step.last_line
        self.sheet.set_lines(_lines(moves[first - 1 : line]), _lines(moves[line:last]))
        self._line_controls.setHidden(is_in_step)  # During a lesson step, the lesson's own controls reveal the lines.
        self._line_counter.setText(f"Line {line} of {len(moves)}")
        self.back.setEnabled(line > 1)
        self.next.setEnabled(line < len(moves))
        # A lesson step may play the approximation that has been derived so far.
        method = step.values[METHOD] if step and is_in_step else "exact"
        is_other_filter = values[ORDER] > 1 or values[METHOD] not in ("exact", method)
        warning = "These formulas derive the exact first-order filter, not the one playing now."
        self.remark.say(warning if is_other_filter else "")
