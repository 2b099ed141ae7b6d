"""The present step of a lesson, across the top of the window."""

from PyQt6.QtWidgets import QFrame

from ..state.context import Context
from ..widgets.layout import Paragraph, button, column, plain_label, row
from ..widgets.menu_entries import literal
from .question_box import QuestionBox


class LessonStrip(QFrame):
    def __init__(self, context: Context) -> None:
        super().__init__()
        player = self._player = context.lessons
        self.setObjectName("lesson")
        self.title, self.text = plain_label(role="muted"), Paragraph(context.look, "lesson")
        self.title.setMinimumWidth(1)
        self.question = QuestionBox(context)
        self.restore = button("Restore", "Set this step up again. Key: Ctrl+R.", player.restore, "small")
        self._back = button("Back", "The step before. Key: Page Up or Shift+N.", player.go_back, "small")
        self.next = button("Next", "Go on. Key: Page Down or N.", self.question.go_on, "small")
        leave = button("Leave", "End the lesson, and restore your settings. Key: Ctrl+L.", player.leave, "small")
        heading = row(self.title, None, self.restore, self._back, self.next, leave, spacing=6)
        body = row(spacing=28)
        body.addLayout(column(self.text, None, spacing=0), 1)
        body.addWidget(self.question, 1)
        layout = column(heading, body, spacing=2)
        layout.setContentsMargins(14, 3, 14, 6)
        self.setLayout(layout)
        context.follow(self._show_step)

    def _show_step(self) -> None:
        player, lesson = self._player, self._player.lesson
        self.setVisible(lesson is not None)
        if lesson is None:
            return
        place = f" · step {player.index + 1} of {len(lesson.steps)}" * (len(lesson.steps) > 1)
        self.title.setText(lesson.title + place)
        self.text.show_text(player.text)
        self.restore.setVisible(player.is_changed)
        self._back.setEnabled(player.has_earlier_lines or player.neighbour(-1) is not None)
        self.next.setText(literal(player.next_label or "Next"))
        self.next.setEnabled(bool(player.next_label))
