"""Keeps the window within the screen that it is on."""

from PyQt6.QtCore import QMargins, QRect, QSize
from PyQt6.QtWidgets import QApplication, QWidget

USUAL_SIZE, SMALLEST_SIZE = QSize(1120, 680), QSize(900, 480)
# Before a window is shown, nothing says how large its title bar and border will be.
USUAL_FRAME = QMargins(2, 32, 2, 2)


def _space(window: QWidget) -> QRect:
    screen = window.screen()
    assert screen
    if QApplication.platformName() == "offscreen":  # its made-up screen must not shrink a screenshot
        return QRect(0, 0, 10_000, 10_000)
    return screen.availableGeometry().marginsRemoved(USUAL_FRAME)


def scale_that_fits(window: QWidget) -> float:
    """1, unless the screen is too small even for the smallest window."""
    space = _space(window)
    return min(1, space.width() / SMALLEST_SIZE.width(), space.height() / SMALLEST_SIZE.height())


def hold_to_screen(window: QWidget) -> None:
    space = _space(window)
    window.setMinimumSize(SMALLEST_SIZE.boundedTo(space.size()))
    if window.isMaximized() or window.isFullScreen():
        return
    bounds = QRect(window.geometry().topLeft(), window.size().boundedTo(space.size()))
    screen_bounds = space.marginsAdded(USUAL_FRAME)
    if bounds != window.geometry() or not screen_bounds.contains(bounds):
        bounds.moveLeft(min(max(bounds.left(), space.left()), space.right() + 1 - bounds.width()))
        bounds.moveTop(min(max(bounds.top(), space.top()), space.bottom() + 1 - bounds.height()))
        window.setGeometry(bounds)
