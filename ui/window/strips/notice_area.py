"""The standing notices. They sit in room that is always kept for them, so the plot does not jump."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QSizePolicy, QWidget

from ....app.notices import Notice
from ..state.context import Context
from ..widgets.layout import button, column, plain_label, row

MOST_SHOWN = 2


class NoticeArea(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.shown: list[Notice] = []
        self._dismissed: list[Notice] = []
        self._cards: list[QFrame] = []
        self._layout = column(None, spacing=4)
        self.setLayout(self._layout)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        context.refresh.connect(self._show_notices)

    def _dismiss(self, notice: Notice) -> None:
        self._dismissed.append(notice)
        self._show_notices()

    def _show_notices(self) -> None:
        standing = self._context.engine.notices.standing()
        # By identity: the same words, posted anew, are a new event.
        self._dismissed = [old for old in self._dismissed if any(old is notice for notice in standing)]
        wanted = [notice for notice in standing if notice not in self._dismissed][:MOST_SHOWN]
        if wanted != self.shown:
            self.shown = wanted
            for card in self._cards:
                card.hide()
                card.deleteLater()
            self._cards = [self._card(notice) for notice in wanted]
            for card in self._cards:
                self._layout.addWidget(card)

    def _card(self, notice: Notice) -> QFrame:
        card = QFrame()
        card.setProperty("level", notice.level.name)
        text = plain_label(notice.text, wraps=True)
        text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)  # remedies hold commands
        text.setMinimumWidth(1)
        close = button("×", "Dismiss this notice.", lambda: self._dismiss(notice), "quiet")
        close.setAccessibleName("Dismiss")
        layout = row()
        layout.addWidget(text, 1)
        layout.addWidget(close)
        layout.setContentsMargins(9, 3, 3, 3)
        card.setLayout(layout)
        return card
