"""Watches the device's inputs: picks the one with the microphone, and notices one that is dead."""

from ..devices import remedies
from ..devices.stream_plans import Opened
from ..notices import Level, Notices
from ..parameters.declarations import SOURCE
from ..parameters.store import Store
from ..realtime.shared import SharedBlock
from .controls import Controls

# Both inputs of a stereo source get this long to show sound before input 2 is taken alone.
SECOND_INPUT_WAIT_S = 0.25
ALL_ZERO_AFTER_S = 2.0


class InputWatch:
    """For one stream. [supervisor thread]"""

    def __init__(self, opened: Opened, shared: SharedBlock, store: Store, controls: Controls, notices: Notices) -> None:
        self._format, self._counters = opened.format, shared.counters
        self._store, self._controls, self._notices = store, controls, notices
        self._start_frame: int = self._counters["frames"]
        self._second_heard_at: int | None = None
        notices.clear("zeros")

    def tick(self) -> None:
        if self._format.input_channels:
            self._choose_channel()
            self._report_zeros()

    def _seconds_since(self, frame: int) -> float:
        return (self._counters["frames"] - max(frame, self._start_frame)) / self._format.sample_rate

    def _choose_channel(self) -> None:
        """Move to input 2 only if input 1 has never had sound, and then stay, so two microphones never take turns."""
        if self._controls.automatic_channel == 1 or self._counters["first_input_heard_frame"] > self._start_frame:
            return
        heard_at = self._counters["second_input_heard_frame"]
        if self._second_heard_at is None and heard_at > self._start_frame:
            self._second_heard_at = heard_at
        if self._second_heard_at and self._seconds_since(self._second_heard_at) > SECOND_INPUT_WAIT_S:
            self._controls.set_automatic_channel(1)

    def _report_zeros(self) -> None:
        is_dead = self._seconds_since(self._counters["nonzero_input_frame"]) > ALL_ZERO_AFTER_S
        if is_dead and self._store[SOURCE].kind == "mic":
            self._notices.post("zeros", remedies.all_zero_input(), Level.WARNING)
        else:
            self._notices.clear("zeros")
