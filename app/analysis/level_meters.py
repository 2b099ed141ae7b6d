"""The input's and the output's peak meters."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.peak_meter import PeakMeter
from ...dsp.theory.decibels import amplitude_to_db
from ..realtime.layout import TAP_INPUT, TAP_OUTPUT
from ..realtime.ring import RingReader
from ..realtime.shared import SharedBlock

CLIP_LIGHT_S = 2.0


class Meter(PeakMeter):
    """With a clip light, driven by the callback's own count so that no clip is missed."""

    def __init__(self, shared: SharedBlock, tap: int, counter: str) -> None:
        super().__init__()
        self._counters, self._tap, self._counter = shared.counters, tap, counter
        self._clips = self._counters[counter]
        self._lit_for_s = 0.0

    @property
    def has_clipped(self) -> bool:
        return self._lit_for_s > 0

    def feed(self, frames: NDArray[np.float32], elapsed_s: float) -> None:
        self.update(float(amplitude_to_db(np.abs(frames[:, self._tap]).max(initial=0))), elapsed_s)
        clips, self._clips = self._clips, self._counters[self._counter]
        self._lit_for_s = CLIP_LIGHT_S if self._clips > clips else self._lit_for_s - elapsed_s


class Meters:
    def __init__(self, shared: SharedBlock) -> None:
        self._reader = RingReader(shared)
        self.input = Meter(shared, TAP_INPUT, "input_clips")
        self.output = Meter(shared, TAP_OUTPUT, "output_clips")

    def update(self, elapsed_s: float) -> None:
        frames = self._reader.read(newest_frames=2**15).frames
        self.input.feed(frames, elapsed_s)
        self.output.feed(frames, elapsed_s)
