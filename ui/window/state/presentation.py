"""Chooses the theme and the scale, keeps the window within its screen, and switches presentation mode."""

from PyQt6.QtCore import QEvent, QMargins, QObject, QRect, QSize, Qt, QTimer
from PyQt6.QtGui import QFontInfo
from PyQt6.QtWidgets import QApplication, QWidget

from ....app.state.view import THEME
from .theme import Theme
from .values import WindowValues

USUAL_SIZE, SMALLEST_SIZE = QSize(1120, 680), QSize(900, 480)
# Default system fonts are 12 to 15 pixels high. A larger font means that the user wants larger text.
BASE_FONT_PX, LARGEST_USUAL_FONT_PX = 13, 15
# An estimate of the title bar and border, whose size is unknown until the window is shown.
USUAL_FRAME = QMargins(2, 32, 2, 2)


def _available_area(window: QWidget) -> QRect:
    """Return the part of the screen that the window's content may fill."""
    screen = window.screen()
    assert screen
    if QApplication.platformName() == "offscreen":  # The size of its virtual screen must not shrink a screenshot.
        return QRect(0, 0, 10_000, 10_000)
    return screen.availableGeometry().marginsRemoved(USUAL_FRAME)


def scale_that_fits(window: QWidget) -> float:
    """Return the factor by which to scale the interface, so that it matches the size of the system font.

    The factor is reduced if the window would not fit the screen even at its minimum size.
    """
    space = _available_area(window)
    font_px = QFontInfo(QApplication.font()).pixelSize()
    wanted = 1 if font_px <= LARGEST_USUAL_FONT_PX else font_px / BASE_FONT_PX
    return min(wanted, space.width() / SMALLEST_SIZE.width(), space.height() / SMALLEST_SIZE.height())


def fit_to_screen(window: QWidget, scale: float) -> None:
    """Set the window's minimum size for `scale`, and move or shrink the window so that it is all on the screen."""
    space = _available_area(window)
    window.setMinimumSize((SMALLEST_SIZE * max(scale, 1)).boundedTo(space.size()))
    if window.isMaximized() or window.isFullScreen():
        return
    bounds = QRect(window.geometry().topLeft(), window.size().boundedTo(space.size()))
    screen_bounds = space.marginsAdded(USUAL_FRAME)
    if bounds != window.geometry() or not screen_bounds.contains(bounds):
        bounds.moveLeft(min(max(bounds.left(), space.left()), space.right() + 1 - bounds.width()))
        bounds.moveTop(min(max(bounds.top(), space.top()), space.bottom() + 1 - bounds.height()))
        window.setGeometry(bounds)


# On a screen of this size, presentation mode has a scale of 1. It grows with larger screens.
UNSCALED_SCREEN_PX = (1030, 585)
LARGEST_SCALE = 1.8


class Presentation(QObject):
    """Applies the theme and the scale, and switches the full-screen presentation mode on and off."""

    def __init__(self, window: QWidget, values: WindowValues, theme: Theme) -> None:
        super().__init__(window)
        self._window, self._values, self._theme = window, values, theme
        self._state_before_presenting: tuple[QRect, Qt.WindowState] | None = None
        self._size_to_restore: QSize | None = None
        window.installEventFilter(self)
        values.follow(self._restyle, THEME)
        if hints := QApplication.styleHints():
            hints.colorSchemeChanged.connect(self._restyle)

    @property
    def is_on(self) -> bool:
        return self._state_before_presenting is not None

    def toggle(self) -> None:
        """Enter presentation mode, or leave it and restore the window's earlier size and state."""
        window, screen = self._window, self._window.screen()
        assert screen
        # Set the size here, because an X11 kiosk has no window manager to do it. Wayland is the exception: it would
        # treat that size as the one to restore after full screen.
        sizes_itself = not QApplication.platformName().startswith("wayland")
        if self._state_before_presenting is None:
            self._state_before_presenting = window.normalGeometry(), window.windowState()
            if sizes_itself and not window.isMaximized():
                window.setGeometry(screen.geometry())
            window.showFullScreen()
            self._restyle()
        else:
            geometry, state = self._state_before_presenting
            self._state_before_presenting = None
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
        # On Wayland, the window leaves full screen after a delay, and is then smaller by the height of its title bar.
        if self._size_to_restore is not None and a1 and a1.type() == QEvent.Type.Resize:
            size, self._size_to_restore = self._size_to_restore, None
            QTimer.singleShot(0, lambda: self.is_on or self._window.resize(size))
        return False

    def fit_screen(self) -> None:
        """Fit the scale and the window to the current screen.

        This is needed at the start, after a change of font, and on a move to another screen, such as a projector.
        """
        self._restyle()
        fit_to_screen(self._window, scale_that_fits(self._window))

    def _restyle(self) -> None:
        """Apply the chosen theme and scale. Presentation mode always uses the light theme, and a larger scale."""
        theme, screen = self._theme, self._window.screen()
        name = self._values[THEME]
        hints = QApplication.styleHints()
        if name == "system":
            name = "light" if hints and hints.colorScheme() == Qt.ColorScheme.Light else "dark"
        scale = scale_that_fits(self._window)
        wanted = name, scale, False
        if self.is_on and screen:
            fit = min(screen.size().width() / UNSCALED_SCREEN_PX[0], screen.size().height() / UNSCALED_SCREEN_PX[1])
            wanted = "light", max(scale, min(fit, LARGEST_SCALE)), True
        if wanted != (theme.name, theme.scale, theme.is_presenting):
            theme.use(*wanted)
