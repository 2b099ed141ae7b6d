"""The theme and the scale, and presentation mode: full screen, large, thick and light."""

from PyQt6.QtCore import QEvent, QObject, QRect, QSize, Qt, QTimer
from PyQt6.QtWidgets import QApplication, QWidget

from ....app.parameters.display import THEME
from .context import Context
from .screen_fit import hold_to_screen, scale_that_fits

# On a screen of this size, presentation mode has the scale of the window.
UNSCALED_SCREEN_PX = (1030, 585)
LARGEST_SCALE = 1.8


class Presentation(QObject):
    def __init__(self, window: QWidget, context: Context) -> None:
        super().__init__(window)
        self._window, self._context = window, context
        self._before: tuple[QRect, Qt.WindowState] | None = None
        self._size_to_restore: QSize | None = None
        window.installEventFilter(self)
        context.follow(self._restyle)
        if hints := QApplication.styleHints():
            hints.colorSchemeChanged.connect(self._restyle)

    @property
    def is_on(self) -> bool:
        return self._before is not None

    def toggle(self) -> None:
        window, screen = self._window, self._window.screen()
        assert screen
        # A kiosk on X11 has no window manager to size the window. Wayland would take our size for the one to restore.
        sizes_itself = not QApplication.platformName().startswith("wayland")
        if self._before is None:
            self._before = window.normalGeometry(), window.windowState()
            if sizes_itself and not window.isMaximized():
                window.setGeometry(screen.geometry())
            window.showFullScreen()
            self._restyle()
        else:
            (geometry, state), self._before = self._before, None
            self._restyle()
            window.showNormal()
            if sizes_itself:
                window.setGeometry(geometry)
            elif state == Qt.WindowState.WindowNoState:
                self._size_to_restore = geometry.size()
            window.setWindowState(state)

    def eventFilter(self, a0: QObject | None, a1: QEvent | None) -> bool:
        if a1 and a1.type() == QEvent.Type.ApplicationFontChange:
            QTimer.singleShot(0, self.fit_screen)
        # On Wayland the window comes back from full screen later, and smaller by its own title bar.
        if self._size_to_restore is not None and a1 and a1.type() == QEvent.Type.Resize:
            size, self._size_to_restore = self._size_to_restore, None
            QTimer.singleShot(0, lambda: self.is_on or self._window.resize(size))
        return False

    def fit_screen(self) -> None:
        """At the start, with a new font, and on another screen, such as a projector."""
        self._restyle()
        hold_to_screen(self._window, scale_that_fits(self._window))

    def _restyle(self) -> None:
        look, screen = self._context.look, self._window.screen()
        theme, hints = self._context.store[THEME], QApplication.styleHints()
        if theme == "system":
            theme = "light" if hints and hints.colorScheme() == Qt.ColorScheme.Light else "dark"
        wanted = theme, (scale := scale_that_fits(self._window)), False
        if self.is_on and screen:
            fit = min(screen.size().width() / UNSCALED_SCREEN_PX[0], screen.size().height() / UNSCALED_SCREEN_PX[1])
            wanted = "light", max(scale, min(fit, LARGEST_SCALE)), True
        if wanted != (look.theme, look.scale, look.is_presenting):
            look.use(*wanted)
