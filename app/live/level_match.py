"""Measures the input's long-term spectrum, to predict how much any filter setting lowers the loudness.

The Bypass switch uses this to play the unfiltered sound at the same loudness as the filtered sound.
"""

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.loudness import WeightedSpectrum
from ...dsp.analysis.spectrum import slowness
from ..audio.devices.stream_plans import Opened
from ..audio.realtime.shared import SharedBlock
from ..state.declarations import BYPASS, MATCH_LEVEL, SOURCE
from ..state.layers import Change
from ..state.store import Store
from ..state.view import HIDDEN_FILTER, View
from ..system.control_loop import BackgroundJob
from .controls import Controls
from .part import LivePart

PIECE_S = 0.4  # the block length of the loudness standard, ITU-R BS.1770. Here the blocks overlap by half
MEMORY_PIECES = 50  # the average covers this many blocks, which is ten seconds
FIRST_PIECES = 15  # while Bypass is on, measuring stops after this many blocks
# As in the standard, the average leaves out silence, and pauses that are 10 dB below the average.
SILENT_POWER, PAUSE_SHARE = 1e-7, 0.1


def _audible_pieces(sound: NDArray, hop_frames: int, sample_rate: float) -> list[WeightedSpectrum]:
    """Split the sound into overlapping blocks, and return the weighted spectrum of each block that is not silent."""
    starts = range(0, len(sound) - 2 * hop_frames + 1, hop_frames)
    pieces = (WeightedSpectrum.of(sound[start : start + 2 * hop_frames], sample_rate) for start in starts)
    return [piece for piece in pieces if piece.powers.sum() > SILENT_POWER]


class LevelMatch(LivePart):
    """Measures the input's average spectrum, from which `controls` makes unfiltered and filtered sound equally loud.

    While the Bypass switch plays the unfiltered sound, measuring stops as soon as there is enough data. Otherwise the
    volume of that sound would drift up and down.
    """

    def __init__(self, store: Store, view: View, shared: SharedBlock, controls: Controls) -> None:
        super().__init__(store, shared)
        self._view, self._controls = view, controls
        self._job = BackgroundJob(self.loop, "matching the level")
        self._start_afresh()
        store.subscribe(self._start_afresh, [SOURCE])

    def start_stream(self, opened: Opened) -> None:
        self._start_afresh()

    def _start_afresh(self, _change: Change | None = None) -> None:
        self._job.cancel()
        self._next_frame = self._shared.counters["frames"]  # where the next piece starts
        self._pieces: list[WeightedSpectrum] = []
        self._controls.set_input_spectrum(None)

    def update(self) -> None:
        self._controls.raise_ceiling()
        if not (self._store[MATCH_LEVEL] or self._view[HIDDEN_FILTER].cutoff_hz):
            return  # when matching is turned on, it catches up from the ring buffer
        rate, now = self._store.sample_rate, self._shared.counters["frames"]
        hop_frames = round(PIECE_S / 2 * slowness(rate) * rate)
        start = max(self._next_frame, now - MEMORY_PIECES * hop_frames)
        if self._store[BYPASS] and len(self._pieces) >= FIRST_PIECES:
            self._next_frame = now
        elif now - start >= 2 * hop_frames and not self._job.is_running:
            self._next_frame = start + ((now - start) // hop_frames - 1) * hop_frames
            reader = self._input_reader(start)
            self._job.start(lambda: _audible_pieces(reader.read(until=now).frames, hop_frames, rate), self._add)

    def _add(self, pieces: list[WeightedSpectrum]) -> None:
        if pieces:
            self._pieces = (self._pieces + pieces)[-MEMORY_PIECES:]
            powers = np.array([piece.powers for piece in self._pieces])
            is_counted = powers.sum(axis=1) > PAUSE_SHARE * powers.sum(axis=1).mean()
            self._controls.set_input_spectrum(pieces[-1]._replace(powers=powers[is_counted].mean(axis=0)))
