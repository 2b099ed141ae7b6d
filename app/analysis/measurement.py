"""Keeps a measurement of the running filter. It is told when the filter changes, and never what to."""

from ...dsp.analysis.transfer import NOT_YET, Estimate, TransferMeter
from ..realtime.layout import TAP_FILTERED, TAP_INPUT
from ..realtime.ring import RingReader
from ..realtime.shared import SharedBlock

# A glide has landed by then, even one that starts a block late.
SETTLING_S = 0.15
READ_INTERVAL_S = 0.1


class Measurement:
    """For one stream."""

    def __init__(self, shared: SharedBlock, sample_rate: float) -> None:
        self._shared, self._sample_rate = shared, sample_rate
        self._reader = RingReader(shared)
        # The meter, and the frame from which it is to be fed. They are replaced together.
        self._state: tuple[TransferMeter | None, int] = None, 0
        self._start_frame = 0
        self.restart()

    def restart(self) -> None:
        """[any thread]"""
        counters = self._shared.counters
        self._start_frame = counters["frames"] + counters["block_frames"] + round(SETTLING_S * self._sample_rate)

    def update(self) -> None:
        """[supervisor thread]"""
        start_frame, (meter, fed_from) = self._start_frame, self._state
        if self._shared.counters["frames"] - self._reader.position < READ_INTERVAL_S * self._sample_rate:
            return
        frames, lost_frames = self._reader.read(newest_frames=round(4 * self._sample_rate))
        if meter is None or fed_from != start_frame or lost_frames:
            meter = TransferMeter(self._sample_rate)
            self._state = meter, start_frame
        frames = frames[max(0, len(frames) - (self._reader.position - start_frame)) :]
        # The filter is linear, so a mix of the channels is an input and its output too. An uneven one cannot cancel.
        meter.feed(*(frames[:, tap, 0] + frames[:, tap, 1] / 2 for tap in (TAP_INPUT, TAP_FILTERED)))

    def estimate(self) -> Estimate:
        """[any thread]"""
        meter, fed_from = self._state
        return meter.estimate() if meter and fed_from == self._start_frame else NOT_YET
