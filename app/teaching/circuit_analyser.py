"""Keeps a measurement of the real circuit that is wired to the sound card, or of a simulated one."""

from numpy.typing import NDArray

from ...dsp.measuring.curve import Curve
from ...dsp.measuring.diagnosis import CircuitResult, WiringProblem, diagnose_circuit
from ...dsp.measuring.simulation import simulated_recording
from ...dsp.theory.circuit import Circuit
from ..audio.devices.stream_plans import Opened
from ..audio.realtime.layout import TAP_TAKE
from ..audio.realtime.ring import READABLE_FRAMES, RingReader
from ..audio.realtime.shared import SharedBlock
from ..errors import LowcutError
from ..notices import Level, Notices
from ..state.source import MEASURING, SIMULATING
from ..state.store import Store
from ..state.view import PARTS
from ..storage.curve_files import forget_calibration, keep_calibration, kept_calibration
from ..system.workers import Worker
from .circuit_findings import require_wires

SETTLING_S, FIRST_S, MEMORY_S, INTERVAL_S = 0.4, 2.0, 4.5, 0.5


def _inputs_of(opened: Opened) -> tuple:
    return opened.pair.input and opened.pair.input.full_name, opened.format.sample_rate, opened.format.input_channels


def _memory_frames(sample_rate: float) -> int:
    """Above 192 kHz the ring holds less than MEMORY_S, and it goes on being written."""
    return min(round(MEMORY_S * sample_rate), READABLE_FRAMES - round(INTERVAL_S * sample_rate / 4))


class CircuitAnalyser:
    """It analyses the latest seconds afresh each time, so a part that is swapped is soon forgotten. [any thread]"""

    def __init__(self, shared: SharedBlock, store: Store, notices: Notices) -> None:
        self._shared, self._store, self._notices = shared, store, notices
        self._opened: Opened | None = None
        self._run: tuple[int, float] | None = None  # the frame at which the signal began, and its gain
        self._analysed_to = 0
        self._worker = Worker("measuring the circuit", notices)
        self._card_calibration: Curve | None = None
        self._given_calibration: Curve | None = None
        self._is_calibration_read = self._uses_given_calibration = False
        self._measured: CircuitResult | None = None  # it stays when the signal stops
        self._simulated: tuple[tuple[Circuit, float], CircuitResult] | None = None  # with its parts and its rate
        self.is_full = False  # whether the result had all of its seconds

    def on_new_stream(self, opened: Opened) -> None:
        """A stream is reopened when it falls idle, and that must not cost a stopped measurement. [supervisor thread]"""
        before, self._opened, self._run = self._opened, opened, None
        if not before or _inputs_of(before) != _inputs_of(opened):
            self._is_calibration_read = False
            self._start_afresh(None)

    @property
    def result(self) -> CircuitResult | None:
        """A simulation's is never given for a real circuit's, not even until the next tick."""
        if self._store.mode is SIMULATING:
            return self._simulated[1] if self._simulated and self._simulated[0] == self._to_simulate else None
        return self._measured

    def simulate(self) -> None:
        """Through the same analysis as a real circuit."""
        circuit, rate = self._to_simulate
        sound = simulated_recording(circuit, rate, _memory_frames(rate))
        self._simulated = (circuit, rate), diagnose_circuit(sound, rate)

    @property
    def _to_simulate(self) -> tuple[Circuit, float]:
        return Circuit(*self._store[PARTS][:2]), self._store.rate_or_usual

    @property
    def calibration(self) -> Curve | None:
        """The calibration in use."""
        return self._given_calibration if self._uses_given_calibration else self._card_calibration

    def use_instead(self, calibration: Curve | None) -> None:
        """Use this calibration, or none, in place of the one stored for the card."""
        self._given_calibration, self._uses_given_calibration = calibration, True

    def _start_afresh(self, card_calibration: Curve | None) -> None:
        self._card_calibration, self._run, self._measured, self.is_full = card_calibration, None, None, False

    @property
    def _card(self) -> str:
        device = self._opened and self._opened.pair.input
        return f"{device.full_name if device else ''} at {self._store.sample_rate:g} Hz"

    def calibrate(self) -> None:
        if self.calibration:
            raise LowcutError("A calibration is in use. Forget it first, and measure the plain wires again.")
        calibration = require_wires(self._measured if self.is_full else None)
        keep_calibration(self._card, calibration)
        self._start_afresh(calibration)

    def forget_calibration(self) -> None:
        forget_calibration(self._card)
        self._start_afresh(None)

    def tick(self) -> None:
        """[supervisor thread]"""
        if self._store.mode is SIMULATING and not self.result and not self._worker.is_running:
            self._worker.run(self.simulate)
        if self._store.mode is not MEASURING or not self._opened:
            self._run = self._measured = None
            return
        if not self._is_calibration_read:
            self._is_calibration_read = True
            self._worker.run(self._read_calibration)
        now, gain, rate = self._shared.counters["frames"], self._shared.controls["gain"], self._store.sample_rate
        run = self._run
        if self._opened.format.input_channels == 1:
            self._measured, self.is_full = self._measured or CircuitResult(None, WiringProblem.MONO), True
        elif not (gain and self._opened.pair.input):
            self._run = None
        elif not run or run[1] != gain:
            self._measured, self.is_full, self._run = None, False, (now, gain)
        elif now - self._analysed_to >= INTERVAL_S * rate and not self._worker.is_running:
            start = max(run[0] + round(SETTLING_S * rate), now - _memory_frames(rate))
            if now - start >= min(FIRST_S * rate, _memory_frames(rate)):
                self._analysed_to, sound = now, RingReader(self._shared, start).read().frames[:, TAP_TAKE]
                self._worker.run(lambda: self._analyse(run, sound, rate))

    def _analyse(self, run: tuple[int, float], sound: NDArray, sample_rate: float) -> None:
        result = diagnose_circuit(sound, sample_rate, self.calibration)
        is_full = len(sound) >= _memory_frames(sample_rate)
        needs_more_sound = result.problem in (WiringProblem.NOISY, WiringProblem.TOO_SHORT)
        if run is self._run and (is_full or not needs_more_sound):
            self._measured, self.is_full = result, is_full

    def _read_calibration(self) -> None:
        try:
            self._card_calibration = kept_calibration(self._card)
        except LowcutError as error:
            self._notices.post("calibration", f"{error} Calibrate again.", Level.WARNING)
