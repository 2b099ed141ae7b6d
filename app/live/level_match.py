"""Keeps the input's long-term spectrum, from which Bypass is matched in loudness to any setting of the filter."""

import numpy as np

from ...dsp.analysis.loudness import WeightedSpectrum
from ..audio.realtime.layout import CHANNELS, TAP_INPUT
from ..audio.realtime.ring import RingReader
from ..audio.realtime.shared import SharedBlock
from ..state.declarations import BYPASS, MATCH_LEVEL, SOURCE
from ..state.store import Store
from ..state.view import HIDDEN
from .controls import Controls

PIECE_S = 0.4  # the standard's block. Here they overlap by half
MEMORY_PIECES, FIRST_PIECES = 50, 15
# As the standard does, it leaves out silence, and pauses 10 dB under the average.
SILENT_POWER, PAUSE_SHARE = 1e-7, 0.1


class LevelMatch:
    """For one stream. Under Bypass it stops measuring, so the match cannot pump. [supervisor thread]"""

    def __init__(self, shared: SharedBlock, store: Store, controls: Controls, sample_rate: float) -> None:
        self._store, self._controls, self._sample_rate = store, controls, sample_rate
        self._reader, self._hop_frames = RingReader(shared), round(PIECE_S / 2 * sample_rate)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._source, self._pending = self._store[SOURCE], np.zeros((0, CHANNELS), np.float32)
        self._pieces: list[WeightedSpectrum] = []
        self._reader.read(newest_frames=0)
        self._controls.set_input_spectrum(None)

    def tick(self) -> None:
        if self._source != self._store[SOURCE]:
            self._start_afresh()
        if not (
            self._store[MATCH_LEVEL] or self._store[HIDDEN].cutoff_hz
        ):  # once it is on, it catches up from the ring
            return
        frames = self._reader.read(newest_frames=MEMORY_PIECES * self._hop_frames).frames[:, TAP_INPUT]
        if self._store[BYPASS] and len(self._pieces) >= FIRST_PIECES:
            return
        self._pending, heard = np.concatenate([self._pending, frames]), []
        while len(self._pending) >= 2 * self._hop_frames:
            piece = WeightedSpectrum.of(self._pending[: 2 * self._hop_frames], self._sample_rate)
            heard += [piece] * bool(piece.powers.sum() > SILENT_POWER)
            self._pending = self._pending[self._hop_frames :]
        if heard:
            self._pieces = (self._pieces + heard)[-MEMORY_PIECES:]
            powers = np.array([piece.powers for piece in self._pieces])
            is_counted = powers.sum(axis=1) > PAUSE_SHARE * powers.sum(axis=1).mean()
            self._controls.set_input_spectrum(heard[-1]._replace(powers=powers[is_counted].mean(axis=0)))
