"""Holds text back while a value races by too fast to be read. One change, and the end of a motion, show at once."""

from collections.abc import Callable

FRAMES_PER_RENEWAL = 8
PAUSE_FRAMES = 2  # with no change, which end a motion


class TextPace:
    def __init__(self, renew: Callable[[], None]) -> None:
        self._renew, self._is_stale = renew, False
        self._moving_frames, self._quiet_frames = 0, PAUSE_FRAMES

    def on_change(self, is_motion: bool) -> None:
        self._quiet_frames = 0 if is_motion else PAUSE_FRAMES
        self._is_stale = is_motion and self._moving_frames >= FRAMES_PER_RENEWAL
        if not self._is_stale:
            self._renew()

    def on_frame(self) -> None:
        self._moving_frames = self._moving_frames + 1 if self._quiet_frames < PAUSE_FRAMES else 0
        self._quiet_frames += 1
        if self._is_stale and self._moving_frames % FRAMES_PER_RENEWAL == 0:
            self._is_stale = False
            self._renew()
