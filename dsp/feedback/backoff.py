"""When the next test is due. Nothing is acquitted for good, but a sound that keeps passing is tested less often."""

import numpy as np
from numpy.typing import NDArray

from .short_spectra import hops

# The shortest rest outlasts the probe's fade.
SHORTEST_REST_HOPS, LONGEST_REST_HOPS, FORGETTING_HOPS = hops(0.14), hops(4), hops(2)
SHORTEST_DUCK_REST_HOPS, LONGEST_DUCK_REST_HOPS = hops(1), hops(30)
NEW_SOUND_RATIO = 10.0


class Backoff:
    """Times are in hops."""

    def __init__(self, bins: int) -> None:
        self._cleared = np.zeros(bins)  # the loudest that each bin has been in a test that found nothing
        self._rest_hops, self._duck_rest_hops = SHORTEST_REST_HOPS, 0
        self._suspected_at = self._cleared_at = self.ducked_at = 0

    def is_probe_due(self, now: int, suspects: NDArray, is_urgent: bool) -> bool:
        """Asked at every look. `suspects` has the power of each bin that looks like a howl."""
        if not (suspects.any() or is_urgent):
            if now - self._suspected_at > FORGETTING_HOPS:
                self.forget()
            return False
        self._suspected_at = now
        is_new = suspects.max() > NEW_SOUND_RATIO * self._cleared[suspects.argmax()]
        return now - self._cleared_at >= (SHORTEST_REST_HOPS if is_new or is_urgent else self._rest_hops)

    def is_duck_due(self, now: int) -> bool:
        return now - self.ducked_at >= self._duck_rest_hops

    def clear(self, now: int, powers: NDArray, was_ducked: bool) -> None:
        self._rest_hops = min(2 * self._rest_hops, LONGEST_REST_HOPS) if self._cleared.any() else SHORTEST_REST_HOPS
        self._cleared, self._cleared_at = np.maximum(self._cleared, powers), now
        if was_ducked:
            self.ducked_at = now
            self._duck_rest_hops = min(max(SHORTEST_DUCK_REST_HOPS, 4 * self._duck_rest_hops), LONGEST_DUCK_REST_HOPS)

    def forget(self) -> None:
        self._cleared[:] = 0
