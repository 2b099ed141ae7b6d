"""Keeps a measurement of the real circuit that is wired to the sound card."""

import threading

from numpy.typing import NDArray

from ...dsp.measuring.curve import Curve
from ...dsp.measuring.verdict import Slip, Verdict, judge
from ..analysis.circuit_findings import require_wires
from ..devices.stream_plans import Opened
from ..errors import LowcutError
from ..notices import Level, Notices
from ..parameters.declarations import SOURCE
from ..parameters.store import Store
from ..realtime.layout import TAP_TAKE
from ..realtime.ring import READABLE_FRAMES, RingReader
from ..realtime.shared import SharedBlock
from ..storage.curve_files import forget_calibration, keep_calibration, kept_calibration

SETTLING_S, FIRST_S, MEMORY_S, INTERVAL_S = 0.4, 2.0, 4.5, 0.5


def _inputs_of(opened: Opened) -> tuple:
    return opened.pair.input and opened.pair.input.full_name, opened.format.sample_rate, opened.format.input_channels


def _memory_frames(sample_rate: float) -> int:
    """Above 192 kHz the ring holds less than MEMORY_S, and it goes on being written."""
    return min(round(MEMORY_S * sample_rate), READABLE_FRAMES - round(INTERVAL_S * sample_rate / 4))


class Bench:
    """It judges the latest seconds afresh each time, so a part that is swapped is soon forgotten. [any thread]"""

    def __init__(self, shared: SharedBlock, store: Store, notices: Notices) -> None:
        self._shared, self._store, self._notices = shared, store, notices
        self._opened: Opened | None = None
        self._run: tuple[int, float] | None = None  # the frame at which the signal began, and its gain
        self._judged_to = 0
        self._worker: threading.Thread | None = None
        self._card_wires: Curve | None = None
        self._other_wires: Curve | None = None
        self._is_calibration_read = self._uses_other_wires = False
        self.verdict: Verdict | None = None  # it stays when the signal stops
        self.is_full = False  # whether the verdict had all of its seconds

    def on_new_stream(self, opened: Opened) -> None:
        """A stream is reopened when it falls idle, and that must not cost a stopped measurement. [supervisor thread]"""
        before, self._opened, self._run = self._opened, opened, None
        if not before or _inputs_of(before) != _inputs_of(opened):
            self._is_calibration_read = False
            self._start_afresh(None)

    @property
    def wires(self) -> Curve | None:
        """The calibration in use."""
        return self._other_wires if self._uses_other_wires else self._card_wires

    def use_instead(self, wires: Curve | None) -> None:
        """This calibration, or none, in place of the card's own."""
        self._other_wires, self._uses_other_wires = wires, True

    def _start_afresh(self, card_wires: Curve | None) -> None:
        self._card_wires, self._run, self.verdict, self.is_full = card_wires, None, None, False

    @property
    def _card(self) -> str:
        device = self._opened and self._opened.pair.input
        return f"{device.full_name if device else ''} at {self._store.sample_rate:g} Hz"

    def calibrate(self) -> None:
        if self.wires:
            raise LowcutError("A calibration is in use. Forget it first, and measure the plain wires again.")
        wires = require_wires(self.verdict if self.is_full else None)
        keep_calibration(self._card, wires)
        self._start_afresh(wires)

    def forget_calibration(self) -> None:
        forget_calibration(self._card)
        self._start_afresh(None)

    def tick(self) -> None:
        """[supervisor thread]"""
        if not self._store[SOURCE].is_circuit or not self._opened:
            self._run = self.verdict = None
            return
        self._read_calibration()
        now, gain, rate = self._shared.counters["frames"], self._shared.controls["gain"], self._store.sample_rate
        run = self._run
        if self._opened.format.input_channels == 1:
            self.verdict, self.is_full = self.verdict or Verdict(None, Slip.MONO), True
        elif not (gain and self._opened.pair.input):
            self._run = None
        elif not run or run[1] != gain:
            self.verdict, self.is_full, self._run = None, False, (now, gain)
        elif now - self._judged_to >= INTERVAL_S * rate and not (self._worker and self._worker.is_alive()):
            start = max(run[0] + round(SETTLING_S * rate), now - _memory_frames(rate))
            if now - start >= min(FIRST_S * rate, _memory_frames(rate)):
                self._judged_to, sound = now, RingReader(self._shared, start).read().frames[:, TAP_TAKE]
                self._worker = threading.Thread(target=self._judge, args=[run, sound, rate], name="bench", daemon=True)
                self._worker.start()

    def _judge(self, run: tuple[int, float], sound: NDArray, sample_rate: float) -> None:
        verdict, is_full = judge(sound, sample_rate, self.wires), len(sound) >= _memory_frames(sample_rate)
        if run is self._run and (is_full or verdict.slip not in (Slip.NOISY, Slip.TOO_SHORT)):  # more may cure those
            self.verdict, self.is_full = verdict, is_full

    def _read_calibration(self) -> None:
        if not self._is_calibration_read:
            self._is_calibration_read = True
            try:
                self._card_wires = kept_calibration(self._card)
            except LowcutError as error:
                self._notices.post("calibration", f"{error} Calibrate again.", Level.WARNING)
