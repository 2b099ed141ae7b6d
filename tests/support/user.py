"""Operates the window with real X key and mouse events, and reads back what the X server shows."""

import time
from pathlib import Path

from PyQt6.QtCore import QPoint
from PyQt6.QtTest import QTest

from support.reading import ChartPicture

TIMEOUT_S = 15


class User:
    def __init__(self, ui, screen):
        self.ui, self._screen = ui, screen
        ui.clear_notices()
        self.rest_pointer()
        self.focus()

    def focus(self):
        self._do("windowfocus", "--sync", int(self.ui.window.winId()))

    def _do(self, *arguments):
        self._screen.xdotool(*arguments)
        QTest.qWait(30)

    def _at(self, widget, x, y):
        point = widget.mapToGlobal(QPoint(round(x), round(y)))
        return "mousemove", point.x(), point.y()

    def rest_pointer(self):
        """Move the pointer to the screen's corner, so that it hovers over nothing."""
        self._do("mousemove", self._screen.width - 1, self._screen.height - 1)

    def press(self, *keys):
        """Press keys, given by their X names.

        Each is sent separately, or Qt would treat a second press as auto-repeat.
        """
        for key in keys:
            self._do("key", "--delay", 0, key)

    def type_cutoff(self, text):
        self.press("c")
        self._do("type", "--delay", 0, text)
        self.press("Return")

    def click(self, widget, x=None, y=None, times=1, button=1):
        x, y = (widget.width() / 2, widget.height() / 2) if x is None else (x, y)
        self._do(*self._at(widget, x, y), "click", "--repeat", times, "--delay", 10, button)

    def wheel(self, widget, x, y, notches, holding=None):
        turn = ["click", "--repeat", abs(notches), "--delay", 1, 4 if notches > 0 else 5]
        self._do(*self._at(widget, x, y), *(["keydown", holding, *turn, "keyup", holding] if holding else turn))

    def drag(self, widget, start, end):
        self._do(*self._at(widget, *start), "mousedown", 1)
        self._do(*self._at(widget, *end), "mouseup", 1)

    def look_at(self, widget):
        """Return the pixels that the X server shows where `widget` is."""
        corner = widget.mapToGlobal(QPoint())
        return self._screen.pixels()[corner.y() :, corner.x() :][: widget.height(), : widget.width()]

    def read(self, chart, has_grid=True):
        return ChartPicture(self.look_at(chart), self.ui.theme, has_grid)

    def sees(self, check):
        """Call `check` until its assertions pass, and return its result. The screen updates a moment after the keys."""
        deadline_s = time.monotonic() + TIMEOUT_S
        while True:
            QTest.qWait(40)
            try:
                return check()
            except AssertionError as error:
                if time.monotonic() > deadline_s:
                    self.ui.window.screen().grabWindow().save("screen.png")
                    raise AssertionError(f"see {Path('screen.png').absolute()}") from error
