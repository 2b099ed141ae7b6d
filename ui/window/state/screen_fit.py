"""Keeps the window within the screen that it is on."""

from PyQt6.QtCore import QMargins, QRect, QSize
from PyQt6.QtWidgets import QApplication, QWidget

USUAL_SIZE, SMALLEST_SIZE = QSize(1120, 680), QSize(900, 480)
# Before a window is shown, nothing says how large its title bar and border will be.
USUAL_FRAME = QMargins(2, 32, 2, 2)


def _room(window: QWidget) -> QRect:
    screen = window.screen()
    assert screen
    if QApplication.platformName() == "offscreen":  # its made-up screen must not shrink a screenshot
        return QRect(0, 0, 10_000, 10_000)
    return screen.availableGeometry().marginsRemoved(USUAL_FRAME)


def scale_that_fits(window: QWidget) -> float:
    """1, unless the screen is too small even for the smallest window."""
    room = _room(window)
    return min(1, room.width() / SMALLEST_SIZE.width(), room.height() / SMALLEST_SIZE.height())


def hold_to_screen(window: QWidget) -> None:
    room = _room(window)
    window.setMinimumSize(SMALLEST_SIZE.boundedTo(room.size()))
    if window.isMaximized() or window.isFullScreen():
        return
    bounds = QRect(window.geometry().topLeft(), window.size().boundedTo(room.size()))
    screen_bounds = room.marginsAdded(USUAL_FRAME)
    if bounds != window.geometry() or not screen_bounds.contains(bounds):
        bounds.moveLeft(min(max(bounds.left(), room.left()), room.right() + 1 - bounds.width()))
        bounds.moveTop(min(max(bounds.top(), room.top()), room.bottom() + 1 - bounds.height()))
        window.setGeometry(bounds)
