"""Monitors the health of a running stream, and searches for the lowest latency at which it stays healthy."""

import math
import sys
from collections.abc import Callable, MutableMapping

from ..system.control_loop import Clock
from .devices import latency
from .devices.latency import DropoutWatch
from .devices.stream_plans import Opened, Pair
from .realtime.shared import SharedBlock

ASK_AFTER_S, DEAD_AFTER_S = 0.15, 0.5
FIRST_BLOCK_TIMEOUT_S = 3.0  # Bluetooth can take this long to change its profile.
PERMISSION_TIMEOUT_S = 180.0  # The system may be asking for microphone permission at the first stream.
# If a stream dies before this time, its latency is assumed to be too low. If it runs longer, its latency works.
PROVEN_AFTER_S = 2.0


class StreamWatch:
    """Detects stalls, dropouts and other changes in one running stream. [connection's thread]

    It reads the callback's counters, because PortAudio reports no errors once a stream is running.
    """

    def __init__(self, opened: Opened, shared: SharedBlock, is_active: Callable[[], bool], clock: Clock) -> None:
        self._clock = clock
        self._opened, self._is_active = opened, is_active
        self._counters, self._server = shared.counters, shared.server
        self._frames = self._first_frames = self._counters["frames"]
        self._patch_changes = shared.server["patch_changes"]
        self._advanced_s = self._linked_s = self._clock()
        self._dropouts = DropoutWatch(self._counters["dropouts"], self._advanced_s)

    def update(self) -> None:
        """Note whether the callback has processed more frames since the last update."""
        before, self._frames = self._frames, self._counters["frames"]
        if self._frames != before:
            self._advanced_s = self._clock()

    @property
    def has_ever_run(self) -> bool:
        return self._frames != self._first_frames

    def is_proven(self) -> bool:
        """True if the stream has run long enough to show that its latency setting works."""
        return self._frames - self._first_frames > PROVEN_AFTER_S * self._opened.format.sample_rate

    def clean_s(self) -> float:
        """Return the seconds since the last burst of dropouts, or since the start if there was none."""
        return self._dropouts.clean_s(self._clock())

    def has_rate_changed(self) -> bool:
        return abs(self._server["sample_rate"] - self._opened.format.sample_rate) > 1

    def have_links_changed(self) -> bool:
        """True if the stream's JACK port connections have changed since the last call."""
        before, self._patch_changes = self._patch_changes, self._server["patch_changes"]
        return self._patch_changes != before

    def is_unlinked(self, for_s: float) -> bool:
        """True if the stream's JACK output ports have been connected to nothing for at least `for_s` seconds.

        Waiting for `for_s` gives the user time to disconnect a port and connect it somewhere else.
        """
        if not self._server["is_unlinked"]:
            self._linked_s = self._clock()
            return False
        return self._clock() - self._linked_s >= for_s

    def keeps_dropping_out(self) -> bool:
        return self._dropouts.is_recurring(self._counters["dropouts"], self._clock())

    def is_dead(self) -> bool:
        """True if the callback has stopped running."""
        if self._counters["frames"] != self._frames:
            return False  # The callback has run since the last update, so only this thread was late.
        limit_s = DEAD_AFTER_S if self.has_ever_run else FIRST_BLOCK_TIMEOUT_S
        if self._frames == 0 and sys.platform != "linux":
            limit_s = PERMISSION_TIMEOUT_S
        block_s = self._counters["block_frames"] / self._opened.format.sample_rate
        stalled_s = self._clock() - self._advanced_s - max(block_s, (self._opened.latency_s or 0) / 2)
        return stalled_s > limit_s or (stalled_s > ASK_AFTER_S and not self._is_active())


class LatencySearch:
    """Chooses the latency setting of each device pair, and raises or lowers it. [connection's thread]"""

    def __init__(self, proven_ms: MutableMapping[str, float], clock: Clock) -> None:
        self.proven_ms = proven_ms  # the setting that is known to work, for each device pair
        self._clock = clock
        self._trial: tuple[str, float] | None = None  # the device pair being tuned, and its latency setting
        self._clean_spell_s = latency.TIME_WITHOUT_DROPOUTS_S
        self._lowered_s = -math.inf
        self._lowered_from_ms = 0.0

    def safe_buffer_ms(self, is_heard: bool) -> float:
        """Return the lowest latency setting at which a recording is unlikely to have dropouts.

        If the latency has just been lowered, the new setting is not trusted yet, so the result is the earlier one. If
        the output is muted (`is_heard` is False), nobody hears the delay, so the result is at least MUTED_TAKE_MS.
        """
        if not is_heard:
            return max(self._lowered_from_ms, latency.MUTED_TAKE_MS)
        is_on_trial = self._clock() - self._lowered_s < latency.DROPOUT_MEMORY_S
        return self._lowered_from_ms if is_on_trial else 0.0

    def buffer_ms_for(self, pair: Pair) -> float:
        """Return the latency setting with which to open this device pair."""
        if self._trial and self._trial[0] == str(pair):
            return self._trial[1]
        return min(self.proven_ms.get(str(pair)) or latency.first_buffer_ms(pair), latency.HIGHEST_REMEMBERED_MS)

    def prove(self, opened: Opened) -> None:
        """Remember that this stream's latency setting works for its device pair."""
        buffer_ms = min(opened.buffer_ms, latency.HIGHEST_REMEMBERED_MS)
        if self.proven_ms.get(str(opened.pair)) != buffer_ms:
            self.proven_ms[str(opened.pair)] = buffer_ms

    def raise_buffer(self, opened: Opened) -> bool:
        """Choose the next higher latency setting for the next stream. Return False if there is none."""
        if self._clock() - self._lowered_s < latency.DROPOUT_MEMORY_S:  # The latency was lowered too soon.
            self._clean_spell_s = min(2 * self._clean_spell_s, latency.LONGEST_CLEAN_SPELL_S)
            self._lowered_s = -math.inf
        if buffer_ms := latency.next_buffer_ms(opened.buffer_ms):
            self._trial = str(opened.pair), buffer_ms
        return buffer_ms is not None

    def lower_buffer(self, opened: Opened, clean_s: float) -> bool:
        """Go back to the lowest latency setting if `clean_s`, the time without dropouts, is long enough.

        Return True if the setting was lowered.
        """
        first_ms = max(latency.first_buffer_ms(opened.pair), latency.least_buffer_ms(opened.portaudio_devices))
        if opened.buffer_ms <= first_ms or clean_s < self._clean_spell_s:
            return False
        self._trial = str(opened.pair), first_ms
        self._lowered_s = self._clock()
        self._lowered_from_ms = opened.buffer_ms
        return True

    def give_up(self) -> None:
        """Drop the latency setting that was being tried. Call this when the device itself has failed."""
        self._trial = None

    def forget(self, pair: Pair) -> None:
        """Forget the latency setting of this device pair, so that the search for its lowest latency starts again."""
        self._trial = None
        self._clean_spell_s = latency.TIME_WITHOUT_DROPOUTS_S
        self.proven_ms.pop(str(pair), None)
