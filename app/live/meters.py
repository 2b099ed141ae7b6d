"""Measures the peak levels of the live audio, and the frequency response of the filter."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.peak_meter import PeakMeter
from ...dsp.analysis.transfer import NOT_YET, Estimate, TransferMeter
from ...dsp.theory.decibels import amplitude_to_db
from ..audio.realtime.layout import TAP_HEARD, TAP_INPUT, TAP_OUTPUT, TAP_TAKE
from ..audio.realtime.ring import RingReader
from ..audio.realtime.shared import SharedBlock
from ..state.declarations import BYPASS, SOURCE
from ..state.layers import Change
from ..state.store import COEFFICIENTS, INPUT, Store
from ..state.view import HIDDEN_FILTER, View

CLIP_LIGHT_S = 2.0
# A parameter's glide to its new value ends within this time, even if it starts one block late.
SETTLING_S = 0.15
LONGEST_CATCH_UP_S = 5.0


class Meter(PeakMeter):
    """A peak meter with a clipping indicator.

    The indicator lights when `count_clips` gives a higher number than before, so that no clip is missed.
    """

    def __init__(self, tap: int, count_clips: Callable[[], int]) -> None:
        super().__init__()
        self._tap, self._count_clips = tap, count_clips
        self._clips = count_clips()
        self._lit_for_s = 0.0

    @property
    def has_clipped(self) -> bool:
        return self._lit_for_s > 0

    def feed(self, frames: NDArray[np.float32], elapsed_s: float) -> None:
        self.update(float(amplitude_to_db(np.abs(frames[:, self._tap]).max(initial=0))), elapsed_s)
        clips, self._clips = self._clips, self._count_clips()
        self._lit_for_s = CLIP_LIGHT_S if self._clips > clips else self._lit_for_s - elapsed_s


class Meters:
    """The peak meters of the input and the output."""

    def __init__(self, shared: SharedBlock, count_flat_tops: Callable[[], int] = lambda: 0) -> None:
        """Create the meters.

        `count_flat_tops` returns how often the input has clipped below full scale, which the callback cannot detect.
        """
        self._reader = RingReader(shared)
        self.input = Meter(TAP_INPUT, lambda: shared.counters["input_clips"] + count_flat_tops())
        self.output = Meter(TAP_OUTPUT, lambda: shared.counters["output_clips"])

    def update(self, elapsed_s: float) -> None:
        frames = self._reader.read(newest_frames=2**15).frames
        self.input.feed(frames, elapsed_s)
        self.output.feed(frames, elapsed_s)


class Measurement:
    """Measures the running filter's frequency response by comparing its input and output.

    The measurement restarts when the filter changes, but never looks at the coefficients. It does no work until
    `estimate` is called, which then catches up from the ring buffer.
    """

    def __init__(self, store: Store, view: View, shared: SharedBlock) -> None:
        self._store, self._shared, self._reader = store, shared, RingReader(shared)
        # The first frame to measure after the latest change. This is the only field that the control thread writes.
        self._start_frame = 0
        self._meter: TransferMeter | None = None
        self._fed_from = 0
        store.subscribe(self.restart, [COEFFICIENTS, BYPASS, SOURCE, INPUT])
        view.subscribe(self.restart, [HIDDEN_FILTER])

    def restart(self, _change: Change | None = None) -> None:
        """Start a new measurement. It skips the audio in which a changed parameter is still moving to its new value."""
        counters, settling_frames = self._shared.counters, round(SETTLING_S * self._store.rate_or_default)
        self._start_frame = counters["frames"] + counters["block_frames"] + settling_frames

    def estimate(self) -> Estimate:
        """Return the measured frequency response of the filter. Call this from one thread only.

        While the Bypass switch is on, the result is the response without the filter. The Removed switch, which plays
        what the filter takes out, does not affect the result.
        """
        start_frame, sample_rate = self._start_frame, self._store.sample_rate
        if math.isinf(sample_rate) or not self._store.mode.has_filter:
            return NOT_YET
        self._reader.position = max(self._reader.position, min(start_frame, self._shared.counters["frames"]))
        frames, lost_frames = self._reader.read(newest_frames=round(LONGEST_CATCH_UP_S * sample_rate))
        if not self._meter or self._fed_from != start_frame or lost_frames:
            self._meter, self._fed_from = TransferMeter(sample_rate), start_frame
        frames = frames[max(0, len(frames) - (self._reader.position - start_frame)) :]
        # The filter is linear, so the channels can be mixed before measuring. Their weights differ so that channels of
        # opposite polarity do not cancel.
        taps = TAP_INPUT, TAP_HEARD if self._store[BYPASS] else TAP_TAKE
        self._meter.feed(*(frames[:, tap, 0] + frames[:, tap, 1] / 2 for tap in taps))
        return self._meter.estimate()
