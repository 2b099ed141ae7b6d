"""The theme, and presentation mode: full screen, large, thick and light."""

from PyQt6.QtCore import QObject, QRect, Qt
from PyQt6.QtWidgets import QWidget

from ....app.parameters.display import THEME
from .context import Context

SMALLEST_WINDOW = (900, 560)
LARGEST_SCALE = 1.6


class Presentation(QObject):
    def __init__(self, window: QWidget, context: Context) -> None:
        super().__init__(window)
        self._window, self._context = window, context
        self._before: tuple[QRect, Qt.WindowState] | None = None
        context.follow(self._restyle)

    @property
    def is_on(self) -> bool:
        return self._before is not None

    def toggle(self) -> None:
        window, screen = self._window, self._window.screen()
        assert screen
        if self._before is None:
            self._before = window.normalGeometry(), window.windowState()
            if not window.isMaximized():
                window.setGeometry(screen.geometry())  # a kiosk has no window manager to do it
            window.showFullScreen()
            self._restyle()
        else:
            (geometry, state), self._before = self._before, None
            self._restyle()
            window.showNormal()
            window.setGeometry(geometry)
            window.setWindowState(state)

    def _restyle(self) -> None:
        look, screen = self._context.look, self._window.screen()
        wanted = self._context.store[THEME], 1.0
        if self.is_on and screen:
            size = screen.size()
            fit = min(size.width() / SMALLEST_WINDOW[0], size.height() / SMALLEST_WINDOW[1])
            wanted = "light", min(max(fit, 1), LARGEST_SCALE)
        if wanted != (look.theme, look.scale):
            look.use(*wanted)
