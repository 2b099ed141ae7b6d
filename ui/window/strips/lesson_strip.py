"""The present step of a lesson, across the top of the window."""

from collections.abc import Callable

from PyQt6.QtWidgets import QFrame

from ....app.lessons.lesson_files import Lesson
from ....app.lessons.player import LessonPlayer
from ..state.context import Context
from ..widgets.layout import button, column, plain_label, row


class LessonStrip(QFrame):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self.player = LessonPlayer(context.store)
        self.setObjectName("lesson")
        self.title, self.text = plain_label(role="caption"), plain_label(wraps=True)
        self.title.setMinimumWidth(1)
        self.text.setMinimumWidth(1)
        self._back = button("Back", "The step before. Key: Shift+N.", lambda: self.go(-1))
        self._next = button("Next", "The next step. Key: N.", lambda: self.go(1))
        leave = button("Leave", "End the lesson, and restore your settings. Key: Ctrl+L.", self.leave)
        layout = row(column(self.title, self.text, spacing=2), self._back, self._next, leave, spacing=6)
        layout.setStretch(0, 1)
        layout.insertSpacing(1, 10)
        layout.setContentsMargins(14, 6, 12, 7)
        self.setLayout(layout)
        self.hide()
        context.refresh.connect(lambda: self._after(self.player.follow_rate))

    def start(self, lesson: Lesson) -> None:
        self._after(lambda: self.player.start(lesson))

    def go(self, steps: int) -> None:
        self._after(lambda: self.player.move(steps))

    def leave(self) -> None:
        self._after(self.player.leave)

    def _after(self, action: Callable[[], None]) -> None:
        action()
        lesson, index = self.player.lesson, self.player.index
        self.setVisible(lesson is not None)
        if lesson:
            self.title.setText(f"{lesson.title} · step {index + 1} of {len(lesson.steps)}")
            self.text.setText(self.player.text)
            self._back.setEnabled(index > 0)
            self._next.setEnabled(index + 1 < len(lesson.steps))
