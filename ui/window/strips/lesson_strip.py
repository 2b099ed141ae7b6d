"""Shows the current step of a lesson across the top of the window."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QBoxLayout, QFrame

from ....app.state.view import LINE
from ....app.teaching.player import LessonPlayer
from ..state.theme import Theme
from ..state.values import LESSON, WindowValues
from ..widgets.layout import Paragraph, button, column, plain_label, row
from ..widgets.menu_entries import literal
from .question_box import LESSON_TEXT_PARAMETERS, QuestionBox


class LessonStrip(QFrame):
    """The lesson's title, text, question and navigation buttons. It is hidden when no lesson is open."""

    def __init__(self, values: WindowValues, theme: Theme, player: LessonPlayer, question: QuestionBox) -> None:
        super().__init__()
        self._player, self.question = player, question
        self.setObjectName("lesson")
        self.title, self.text = plain_label(role="muted"), Paragraph(theme, "lesson")
        self.title.setMinimumWidth(1)
        self.restore = button(
            "Restore",
            "Go back to the settings that this lesson step started with. Key: Ctrl+R.",
            player.restore,
            "small",
        )
        self._back = button("Back", "Go to the previous step. Key: Page Up or Shift+N.", player.go_back, "small")
        self.next = button("Next", "Continue the lesson. Key: Page Down or N.", self.question.advance, "small")
        leave = button("Leave", "End the lesson, and restore your settings. Key: Ctrl+L.", player.leave, "small")
        self._heading = row(self.title, row(None, self.restore, self._back, self.next, leave, spacing=6), spacing=2)
        self._heading.setAlignment(Qt.AlignmentFlag.AlignTop)
        body = row(column(self.text, None, spacing=0), self.question, spacing=28)
        self._layout = column(self._heading, body, spacing=2)
        self._layout.setContentsMargins(14, 3, 14, 4)
        for index in range(2):
            body.setStretch(index, 1)
        self.setLayout(self._layout)
        values.follow(self._show_step, LESSON, LINE, *LESSON_TEXT_PARAMETERS)

    def _show_step(self) -> None:
        player, lesson = self._player, self._player.lesson
        self.setVisible(lesson is not None)
        if lesson is None:
            return
        place = f" · step {player.index + 1} of {len(lesson.steps)}" if len(lesson.steps) > 1 else ""
        self.title.setText(lesson.title + place)
        self._arrange(has_question=player.attempt is not None)
        self.text.show_text(player.text)
        self.restore.setVisible(player.is_changed)
        self._back.setEnabled(player.has_earlier_lines or player.neighbour(-1) is not None)
        self.next.setText(literal(player.next_label or "Next"))
        self.next.setEnabled(bool(player.next_label))

    def _arrange(self, has_question: bool) -> None:
        """Put the title and buttons above the lesson's text if the step has a question.

        Otherwise put them beside the text, to save height.
        """
        flow, align = QBoxLayout.Direction, Qt.AlignmentFlag
        self._layout.setDirection(flow.TopToBottom if has_question else flow.RightToLeft)
        self._layout.setStretch(0, 0 if has_question else 2)
        self._layout.setStretch(1, 3)
        self._heading.setDirection(flow.LeftToRight if has_question else flow.TopToBottom)
        self.title.setAlignment((align.AlignLeft if has_question else align.AlignRight) | align.AlignVCenter)
