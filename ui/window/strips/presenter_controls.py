"""What a presenter still needs while the menu bar and the devices are out of sight."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QMenu, QMenuBar, QWidget

from ....app.parameters.declarations import BYPASS, LISTEN
from ..state.context import Context
from ..widgets.controls import Toggle
from ..widgets.layout import button, plain_label, row


class PresenterControls(QWidget):
    def __init__(self, context: Context, menu_bar: QMenuBar) -> None:
        super().__init__()
        self._context, self._menu_bar = context, menu_bar
        self._recording = plain_label("● REC", "alarm")
        self.listen = Toggle(context, LISTEN, "Key: L.")
        self.menus = button("Menu", "All of the menus. F11 leaves presentation mode.", self._show_menus)
        self.setLayout(row(self._recording, self.listen, Toggle(context, BYPASS, "Key: B."), self.menus, spacing=6))
        context.look.follow(lambda: self.setVisible(context.look.is_presenting))
        context.refresh.connect(self._show_recording)

    def _show_recording(self) -> None:
        self._recording.setVisible(self._context.engine.recorder.take is not None)

    def _show_menus(self) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions(self._menu_bar.actions())
        menu.popup(self.menus.mapToGlobal(self.menus.rect().topLeft()))
