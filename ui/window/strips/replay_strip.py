"""Shows the waveform and the playback position while Replay, which repeats recent microphone sound, is on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QWidget

from ....app.live.replay import Replay
from ....app.state.declarations import SOURCE
from ..state.frame_clock import FrameClock
from ..state.theme import Theme
from ..state.values import WindowValues
from ..widgets.layout import plain_label, row, set_tip

HEIGHT_PX, BAR_PX = 26, 3


class Waveform(QWidget):
    """Draws the microphone sound that is being repeated, as bars scaled to the highest peak.

    The part that has been played has a different colour.
    """

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._loop: NDArray | None = None
        self._peaks, self._played_bars = np.zeros(0), 0
        self.setAccessibleName("Replay's loop")
        set_tip(
            self,
            "The microphone sound that is being repeated, before filtering. "
            "To capture new sound, press Y, speak, and press Y again.",
        )
        theme.follow(lambda: self.setFixedHeight(theme.px(HEIGHT_PX)))

    def show_place(self, loop: NDArray | None, position: int) -> None:
        """Show the samples in `loop`, with the bars before frame `position` marked as played."""
        bars = 0 if loop is None else max(1, self.width() // self._theme.px(BAR_PX))
        if loop is not self._loop or bars != len(self._peaks):
            self._loop = loop
            self._played_bars = -1
            pieces = [] if loop is None else np.array_split(loop - loop.mean(axis=0), bars)
            self._peaks = np.array([np.abs(piece).max(initial=0) for piece in pieces])
        played_bars = 0 if loop is None else bars * position // len(loop)
        if played_bars != self._played_bars:
            self._played_bars = played_bars
            self.update()

    def paintEvent(self, a0: Any) -> None:
        painter, theme, height = QPainter(self), self._theme, self.height()
        painter.fillRect(self.rect(), theme.colour("plot"))
        bar_px = theme.px(BAR_PX)
        unplayed, played = theme.colour("input"), theme.colour("output")
        for bar, share in enumerate(self._peaks / max(self._peaks.max(initial=0), 1e-9)):
            size = max(1, share * (height - 4))
            colour = played if bar < self._played_bars else unplayed
            painter.fillRect(QRectF(bar * bar_px, (height - size) / 2, bar_px - 1, size), colour)


class ReplayStrip(QWidget):
    """The row with Replay's waveform and time. It is visible only while Replay is the sound source."""

    def __init__(self, values: WindowValues, theme: Theme, clock: FrameClock, replay: Replay) -> None:
        super().__init__()
        self._values, self._replay = values, replay
        self.waveform, self.time = Waveform(theme), plain_label(role="muted")
        theme.follow(lambda: self.time.setFixedWidth(theme.px(84)))
        layout = row(plain_label("Loop", "muted"), self.waveform, self.time)
        layout.setStretch(1, 1)
        layout.setContentsMargins(14, 0, 4, 4)
        self.setLayout(layout)
        values.follow(lambda: self.setVisible(values[SOURCE].kind == "replay"), SOURCE)
        clock.refresh.connect(self._show)

    def _show(self) -> None:
        if self.isHidden():
            return
        replay, rate = self._replay, self._values.sample_rate
        loop = replay.samples if replay.has_loop else None
        position = replay.position
        self.waveform.show_place(loop, position)
        self.time.setText("listening…" if loop is None else f"{position / rate:.1f} / {len(loop) / rate:.1f} s")
