"""A level meter whose reading falls gradually after a peak, and which holds the highest peak for a moment.

Times are in seconds, so the meter behaves the same however often the display is redrawn.
"""

from ..theory.decibels import FLOOR_DB

FALL_DB_PER_S = 30.0
HOLD_S = 1.2


class PeakMeter:
    """A peak meter for one signal. `level_db` is its reading, and `held_db` is its peak hold."""

    def __init__(self) -> None:
        self.level_db = self.held_db = FLOOR_DB
        self._held_for_s = 0.0

    def update(self, peak_db: float, elapsed_s: float) -> None:
        """Update the meter with the highest level of the `elapsed_s` seconds since the last call."""
        self.level_db = max(peak_db, self.level_db - FALL_DB_PER_S * elapsed_s)
        self._held_for_s += elapsed_s
        if peak_db >= self.held_db or self._held_for_s > HOLD_S:
            self.held_db, self._held_for_s = self.level_db, 0.0
