"""The buttons that compare the filter with the sound around it, and Suggest."""

from PyQt6.QtWidgets import QBoxLayout, QWidget

from ....app.parameters.declarations import BYPASS, MATCH_LEVEL, REMOVED
from ..state.context import Context
from ..widgets.controls import Toggle
from ..widgets.layout import button, row

SUGGEST_TIP = "Propose a cutoff and a slope for this sound. Key: G."


class CompareButtons(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.bypass = Toggle(context, BYPASS, "Key: B.")
        self.removed = Toggle(context, REMOVED, "Key: D.", "Removed")
        self.match_level = Toggle(context, MATCH_LEVEL, "Key: Shift+B.", "Match level")
        self.suggest = button("Suggest", SUGGEST_TIP, context.guarded(context.engine.suggester.toggle))
        self.suggest.setCheckable(True)
        self._layout = row(row(self.bypass, self.removed, spacing=2), row(self.match_level, self.suggest, spacing=6))
        self.setLayout(self._layout)
        context.follow(self._show)
        context.refresh.connect(lambda: self.suggest.setChecked(context.engine.suggester.is_busy))

    def arrange(self, is_small: bool, is_stacked: bool) -> None:
        self._layout.setDirection(QBoxLayout.Direction.TopToBottom if is_stacked else QBoxLayout.Direction.LeftToRight)
        self._layout.setSpacing(4 if is_stacked else 6)
        for each in (self.bypass, self.removed, self.match_level, self.suggest):
            if each.property("role") != (role := "small" * is_small) and (style := each.style()):
                each.setProperty("role", role)
                style.unpolish(each)
                style.polish(each)
                each.updateGeometry()

    def _show(self) -> None:
        self.removed.setChecked(self._context.store.is_removed_heard)
