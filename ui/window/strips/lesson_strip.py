"""The present step of a lesson, across the top of the window."""

from typing import Any

from PyQt6.QtWidgets import QFrame, QSizePolicy

from ..state.context import Context
from ..widgets.layout import button, column, plain_label, row, with_native_keys, with_unbroken_figures
from ..widgets.menu_entries import literal

LEAST_LINES = 2
MARGIN_PX = 14


class LessonStrip(QFrame):
    def __init__(self, context: Context) -> None:
        super().__init__()
        player = self._player = context.lessons
        self.setObjectName("lesson")
        self.title, self.text = plain_label(role="muted"), plain_label(role="lesson", wraps=True)
        self.title.setMinimumWidth(1)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.restore = button("Restore", "Set this step up again. Key: Ctrl+R.", lambda: player.move(0), "small")
        self._back = button("Back", "The step before. Key: Page Up or Shift+N.", lambda: player.move(-1), "small")
        self.next = button("Next", "The next step. Key: Page Down or N.", player.go_on, "small")
        leave = button("Leave", "End the lesson, and restore your settings. Key: Ctrl+L.", player.leave, "small")
        heading = row(self.title, None, self.restore, self._back, self.next, leave, spacing=6)
        layout = column(heading, self.text, spacing=2)
        layout.setContentsMargins(MARGIN_PX, 3, MARGIN_PX, 4)
        self.setLayout(layout)
        context.follow(self._show_step)
        context.look.changed.connect(lambda: self._fit_text(may_shrink=True))

    def resizeEvent(self, a0: Any) -> None:
        if a0.size().width() != a0.oldSize().width():
            self._fit_text(may_shrink=True)

    def _show_step(self) -> None:
        player, lesson = self._player, self._player.lesson
        self.setVisible(lesson is not None)
        if lesson is None:
            return
        title = f"{lesson.title} · step {player.index + 1} of {len(lesson.steps)}"
        is_new_step = title != self.title.text()
        self.title.setText(title)
        self.text.setText(with_unbroken_figures(player.text.replace("Ctrl+R", with_native_keys("Ctrl+R"))))
        self.restore.setVisible(player.is_changed)
        self._back.setEnabled(player.index > 0)
        following = player.following if player.is_on_last_step else None
        self.next.setText(f"Next lesson: {literal(following.title)}" if following else "Next")
        self.next.setEnabled(following is not None or not player.is_on_last_step)
        self._fit_text(may_shrink=is_new_step)

    def _fit_text(self, may_shrink: bool) -> None:
        """The figures change as the cutoff moves, and the plot must not bob up and down with the count of lines."""
        least_px = LEAST_LINES * self.text.fontMetrics().lineSpacing() if may_shrink else self.text.minimumHeight()
        self.text.setMinimumHeight(0)
        self.text.setFixedHeight(max(least_px, self.text.heightForWidth(self.width() - 2 * MARGIN_PX)))
