"""Keeps the window within the screen that it is on."""

from PyQt6.QtCore import QMargins, QRect, QSize
from PyQt6.QtGui import QFontInfo
from PyQt6.QtWidgets import QApplication, QWidget

USUAL_SIZE, SMALLEST_SIZE = QSize(1120, 680), QSize(900, 480)
# Desktops come with fonts of 12 to 15 pixels. A larger one is the user's own choice.
OWN_FONT_PX, LARGEST_USUAL_FONT_PX = 13, 15
# Before a window is shown, nothing says how large its title bar and border will be.
USUAL_FRAME = QMargins(2, 32, 2, 2)


def _space(window: QWidget) -> QRect:
    screen = window.screen()
    assert screen
    if QApplication.platformName() == "offscreen":  # its made-up screen must not shrink a screenshot
        return QRect(0, 0, 10_000, 10_000)
    return screen.availableGeometry().marginsRemoved(USUAL_FRAME)


def scale_that_fits(window: QWidget) -> float:
    """That of the system's font, unless the screen is too small for the smallest window at that scale."""
    space, font_px = _space(window), QFontInfo(QApplication.font()).pixelSize()
    wanted = 1 if font_px <= LARGEST_USUAL_FONT_PX else font_px / OWN_FONT_PX
    return min(wanted, space.width() / SMALLEST_SIZE.width(), space.height() / SMALLEST_SIZE.height())


def hold_to_screen(window: QWidget, scale: float) -> None:
    space = _space(window)
    window.setMinimumSize((SMALLEST_SIZE * max(scale, 1)).boundedTo(space.size()))
    if window.isMaximized() or window.isFullScreen():
        return
    bounds = QRect(window.geometry().topLeft(), window.size().boundedTo(space.size()))
    screen_bounds = space.marginsAdded(USUAL_FRAME)
    if bounds != window.geometry() or not screen_bounds.contains(bounds):
        bounds.moveLeft(min(max(bounds.left(), space.left()), space.right() + 1 - bounds.width()))
        bounds.moveTop(min(max(bounds.top(), space.top()), space.bottom() + 1 - bounds.height()))
        window.setGeometry(bounds)
