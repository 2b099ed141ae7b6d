"""Holds the window's colours and scale in one place, so that all widgets change together."""

import contextlib
import functools
import json
import re
from collections.abc import Callable, Iterator
from string import Template

from PyQt6.QtCore import QObject
from PyQt6.QtGui import QColor, QFont, QPalette, QPixmapCache
from PyQt6.QtWidgets import QApplication

from ....assets import FOLDER
from .frame_clock import Signal

PIXMAP_CACHE_KB = 128 * 1024
THEMES = FOLDER / "themes"
PAPER = "paper"  # The theme of exported pictures and handouts.
PALETTE_ROLES = {
    "window": ["Window"],
    "plot": ["Base"],
    "control": ["Button", "AlternateBase"],
    "text": ["WindowText", "Text", "ButtonText"],
    "muted": ["PlaceholderText"],
    "output": ["Highlight", "Link"],
    "on_accent": ["HighlightedText"],
}


@functools.cache
def _colours(name: str) -> dict[str, str]:
    if name == PAPER:
        return _colours("light") | {"window": "#ffffff", "grid": "#e2e6ec", "grid_major": "#c0c8d4"}
    return json.loads((THEMES / f"{name}.json").read_text("utf-8"))


@functools.cache
def _colour(code: str, opacity: float) -> QColor:
    colour = QColor(code)
    colour.setAlphaF(opacity)
    return colour


@functools.cache
def _font(size_px: int) -> QFont:
    font = QApplication.font()
    font.setPixelSize(size_px)
    return font


class Theme(QObject):
    """The current colours and interface scale. It emits `changed` when they change."""

    changed = Signal()

    def __init__(self, application: QApplication) -> None:
        super().__init__()
        self._application = application
        application.setStyle("Fusion")
        # Qt's default cache of 10 MB is too small for the curves of a full-screen plot, which would then be redrawn on
        # every frame.
        QPixmapCache.setCacheLimit(PIXMAP_CACHE_KB)
        self.use("dark", 1.0)

    def use(self, name: str, scale: float, is_presenting: bool = False) -> None:
        """Apply the named theme and the scale to the whole application."""
        self.name, self.scale, self.is_presenting = name, scale, is_presenting
        self._colours = _colours(name)
        palette = QPalette(self.colour("control"), self.colour("window"))
        for colour, roles in PALETTE_ROLES.items():
            for role in roles:
                palette.setColor(QPalette.ColorRole[role], self.colour(colour))
        self._application.setPalette(palette)
        unscaled = (THEMES / "style.qss").read_text("utf-8")
        sheet = re.sub(r"(\d+)px", lambda size: f"{max(1, self.px(int(size[1])))}px", unscaled)
        self._application.setStyleSheet(Template(sheet).safe_substitute(self._colours, folder=THEMES.as_posix()))
        self.changed.emit()

    @contextlib.contextmanager
    def on_paper(self) -> Iterator[None]:
        """Switch to the colours for printing, for the length of the `with` block.

        Only widgets that paint themselves are affected, because Qt's style sheet is not changed. No Qt events are
        handled during the block, so the screen never shows these colours.
        """
        name = self.name
        self.name, self._colours = PAPER, _colours(PAPER)
        self.changed.emit()
        try:
            yield
        finally:
            self.name, self._colours = name, _colours(name)
            self.changed.emit()

    def follow(self, restyle: Callable[[], None]) -> None:
        """Call `restyle` now, and again whenever the theme or the scale changes."""
        self.changed.connect(restyle)
        restyle()

    def colour(self, name: str, opacity: float = 1.0) -> QColor:
        """Return the current theme's colour for a role, such as "text" or "plot"."""
        return _colour(self._colours[name], opacity)

    def px(self, size: float) -> int:
        """Multiply a size in pixels by the interface scale."""
        return int(size * self.scale)

    def font(self, size_px: int) -> QFont:
        return _font(self.px(size_px))
