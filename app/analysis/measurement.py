"""Measures the running filter. It is told when the filter changes, and never what to."""

from ...dsp.analysis.transfer import Estimate, TransferMeter
from ..realtime.layout import TAP_HEARD, TAP_INPUT, TAP_TAKE
from ..realtime.ring import RingReader
from ..realtime.shared import SharedBlock

# A glide has landed by then, even one that starts a block late.
SETTLING_S = 0.15
LONGEST_LOOK_BACK_S = 5.0


class Measurement:
    """For one stream. It costs nothing until it is asked, and then catches up from the ring."""

    def __init__(self, shared: SharedBlock, sample_rate: float) -> None:
        self._shared, self._sample_rate = shared, sample_rate
        self._reader, self._meter = RingReader(shared), TransferMeter(sample_rate)
        self._start_frame = self._fed_from = 0
        self.restart()

    def restart(self) -> None:
        """[any thread]"""
        counters = self._shared.counters
        self._start_frame = counters["frames"] + counters["block_frames"] + round(SETTLING_S * self._sample_rate)

    def estimate(self, is_bypassed: bool) -> Estimate:
        """Under Bypass it measures what is heard, and otherwise the filter, even under Removed. [control thread]"""
        start_frame = self._start_frame
        self._reader.position = max(self._reader.position, min(start_frame, self._shared.counters["frames"]))
        frames, lost_frames = self._reader.read(newest_frames=round(LONGEST_LOOK_BACK_S * self._sample_rate))
        if self._fed_from != start_frame or lost_frames:
            self._meter, self._fed_from = TransferMeter(self._sample_rate), start_frame
        frames = frames[max(0, len(frames) - (self._reader.position - start_frame)) :]
        # The filter is linear, so a mix of the channels is an input and its output too. An uneven one cannot cancel.
        taps = TAP_INPUT, TAP_HEARD if is_bypassed else TAP_TAKE
        self._meter.feed(*(frames[:, tap, 0] + frames[:, tap, 1] / 2 for tap in taps))
        return self._meter.estimate()
