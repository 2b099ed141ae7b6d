"""The timers that drive the displays. They run only while the window can be seen."""

import time
from typing import Any

from PyQt6.QtCore import QEvent, QObject, Qt, QTimer, pyqtSignal
from PyQt6.QtWidgets import QWidget

Signal: Any = pyqtSignal  # This alias passes the type checker. PyQt's stub wrongly requires an optional argument.


FRAME_MS = 16
REFRESH_MS = 150
VISIBILITY_EVENTS = (QEvent.Type.Show, QEvent.Type.Hide, QEvent.Type.WindowStateChange, QEvent.Type.Expose)


class FrameClock(QObject):
    """Emits a fast signal for animation and a slow signal for text, while the window is visible."""

    frame = Signal(float)  # Emitted 60 times a second, with the seconds since the previous frame.
    refresh = Signal()  # Emitted slowly enough for changing numbers to be read.
    seen = Signal(bool)  # Emitted when the window becomes visible or hidden, with whether it can be seen.

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._last_frame_s = time.monotonic()
        self._frames, self._refreshes = QTimer(self), QTimer(self)
        self._frames.setTimerType(Qt.TimerType.PreciseTimer)
        self._frames.timeout.connect(self._emit_frame)
        self._refreshes.timeout.connect(self.refresh)
        window.installEventFilter(self)

    def eventFilter(self, a0: QObject | None, a1: QEvent | None) -> bool:
        if a1 is not None and a1.type() in VISIBILITY_EVENTS:
            handle = self._window.windowHandle()
            # Only the native window gets an event when another window covers it.
            if handle and a1.type() == QEvent.Type.Show:
                handle.installEventFilter(self)
            is_exposed = bool(handle and handle.isExposed())
            self._run(is_exposed and self._window.isVisible() and not self._window.isMinimized())
        return False

    def _run(self, is_seen: bool) -> None:
        """Start the timers if the window can be seen, and stop them otherwise."""
        if is_seen != self._frames.isActive():
            self.seen.emit(is_seen)
        if not is_seen:
            self._frames.stop()
            self._refreshes.stop()
        elif not self._frames.isActive():
            self._frames.start(FRAME_MS)
            self._refreshes.start(REFRESH_MS)
            QTimer.singleShot(0, self.refresh)

    def _emit_frame(self) -> None:
        before_s, self._last_frame_s = self._last_frame_s, time.monotonic()
        self.frame.emit(self._last_frame_s - before_s)
