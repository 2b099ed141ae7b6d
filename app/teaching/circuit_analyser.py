"""Continuously measures the real circuit that is wired to the sound card, or a simulated circuit."""

from functools import partial

from ...dsp.measuring.curve import Curve
from ...dsp.measuring.diagnosis import CircuitResult, WiringProblem, diagnose_circuit
from ...dsp.measuring.simulation import simulated_recording
from ...dsp.theory.circuit import Circuit
from ..audio.devices.stream_plans import Opened
from ..audio.realtime.layout import TAP_TAKE
from ..audio.realtime.ring import READABLE_FRAMES, RingReader
from ..audio.realtime.shared import SharedBlock
from ..errors import LowcutError
from ..live.part import LivePart
from ..notices import Level
from ..state.declarations import LISTEN
from ..state.source import MEASURING, SIMULATING
from ..state.store import Store
from ..state.view import PARTS, View
from ..storage.curve_files import delete_calibration, load_calibration, save_calibration
from ..system.control_loop import BackgroundJob, command
from .circuit_findings import require_wires

# The first SETTLING_S of the test signal are skipped. An analysis then needs FIRST_S of sound, uses up to MEMORY_S, and
# is repeated every INTERVAL_S.
SETTLING_S, FIRST_S, MEMORY_S, INTERVAL_S = 0.4, 2.0, 4.5, 0.5


def _inputs_of(opened: Opened) -> tuple:
    """Return what identifies a stream's input: the device name, the sample rate and the number of channels."""
    return opened.pair.input and opened.pair.input.full_name, opened.format.sample_rate, opened.format.input_channels


def _memory_frames(sample_rate: float) -> int:
    """Return how many of the most recently recorded frames one analysis of the circuit uses.

    That is normally MEMORY_S seconds of sound. Above 192 kHz it is less, because the ring buffer cannot hold so much.
    Part of the buffer is left unread, because the audio callback keeps overwriting the oldest frames.
    """
    return min(round(MEMORY_S * sample_rate), READABLE_FRAMES - round(INTERVAL_S * sample_rate / 4))


class CircuitAnalyser(LivePart):
    """Measures a circuit's frequency response from the two inputs, in the background.

    Each analysis uses only the latest few seconds, so the result soon follows when a component is replaced.
    """

    def __init__(self, store: Store, view: View, shared: SharedBlock) -> None:
        super().__init__(store, shared)
        self._view = view
        self._opened: Opened | None = None
        self._run: tuple[int, float] | None = None  # the frame at which the signal began, and its gain
        self._analysed_to = 0
        self._analysis, self._reading = (BackgroundJob(self.loop, "measuring the circuit") for _ in range(2))
        self._card_calibration: Curve | None = None
        self._given_calibration: Curve | None = None
        self._is_calibration_read = self._uses_given_calibration = False
        self._measured: CircuitResult | None = None  # kept when the test signal stops
        self._simulated: tuple[tuple[Circuit, float], CircuitResult] | None = None  # ((parts, sample rate), result)
        self.is_full = False  # True if the result is based on the full length of sound

    @property
    def result(self) -> CircuitResult | None:
        """The result for the present source, or None. A simulated result is never returned for a real circuit."""
        if self._store.mode is not SIMULATING:
            return self._measured
        simulated = self._simulated
        return simulated[1] if simulated and simulated[0] == self._to_simulate else None

    @property
    def has_input_and_output(self) -> bool:
        return self._opened is not None and all(self._opened.pair)

    @property
    def is_real_circuit_in_use(self) -> bool:
        """True if a real circuit is being measured, and either a high-pass was found or there is no result yet."""
        result, opened = self.result, self._opened
        is_awaited = self._store[LISTEN] and opened and opened.pair.input
        return self._store.mode is MEASURING and bool(result.fit if result else is_awaited)

    @property
    def calibration(self) -> Curve | None:
        """The sound card's own frequency response, which is subtracted from each measurement, or None."""
        return self._given_calibration if self._uses_given_calibration else self._card_calibration

    @command
    def use_instead(self, calibration: Curve | None) -> None:
        """Use this calibration, or none, in place of the one stored for the sound card."""
        self._given_calibration, self._uses_given_calibration = calibration, True

    def calibrate(self) -> None:
        """Save the latest measurement as the sound card's own response, to be subtracted from later measurements.

        The file is written on the calling thread.
        """
        card, calibration = self._calibration_to_keep()
        save_calibration(card, calibration)
        self._recalibrate(card, calibration)

    def delete_calibration(self) -> None:
        """Delete the saved calibration of the sound card in use. The file is deleted on the calling thread."""
        delete_calibration(card := self._card)
        self._recalibrate(card, None)

    def start_stream(self, opened: Opened) -> None:
        """Start measuring on a newly opened audio stream.

        The program also reopens a stream that is idle, with no change of device. So the last measurement is discarded
        only if the input device or its format has changed.
        """
        before, self._opened = self._opened, opened
        self._set_run(None)
        if not before or _inputs_of(before) != _inputs_of(opened):
            self._is_calibration_read = False
            self._recalibrate(self._card, None)

    def update(self) -> None:
        if self._store.mode is MEASURING and self._opened:
            self._measure(self._opened)
            return
        if self._run:
            self._set_run(None)
        self._measured = None
        if self._store.mode is SIMULATING and not self.result and not self._analysis.is_running:
            self._simulate()

    @property
    def _to_simulate(self) -> tuple[Circuit, float]:
        return Circuit(*self._view[PARTS][:2]), self._store.rate_or_default

    @property
    def _card(self) -> str:
        """The name under which the calibration is stored: the input device and the sample rate."""
        device = self._opened and self._opened.pair.input
        return f"{device.full_name if device else ''} at {self._store.sample_rate:g} Hz"

    @command
    def _calibration_to_keep(self) -> tuple[str, Curve]:
        if self.calibration:
            raise LowcutError(
                "The sound card is already calibrated. "
                "To calibrate again, press “Forget calibration”, then measure with wires in place of the circuit."
            )
        return self._card, require_wires(self._measured if self.is_full else None)

    @command
    def _recalibrate(self, card: str, calibration: Curve | None) -> None:
        """Apply a new calibration and restart the measurement, if `card` is still the sound card in use."""
        if card == self._card:
            self._reading.cancel()
            self._set_run(None)
            self._card_calibration, self._measured, self.is_full = calibration, None, False

    def _set_run(self, run: tuple[int, float] | None) -> None:
        self._run = run
        self._analysis.cancel()

    def _simulate(self) -> None:
        """Start analysing a simulated recording, in the same way as a real one."""
        circuit, rate = self._to_simulate
        self._analysis.start(
            lambda: diagnose_circuit(simulated_recording(circuit, rate, _memory_frames(rate)), rate),
            lambda result: setattr(self, "_simulated", ((circuit, rate), result)),
        )

    def _measure(self, opened: Opened) -> None:
        """Start the next analysis of the ring buffer, if enough new sound has arrived."""
        if not self._is_calibration_read:
            self._is_calibration_read = True
            self._reading.start(
                partial(self._read_calibration, self._card), partial(setattr, self, "_card_calibration")
            )
        now, gain, rate = self._shared.counters["frames"], self._shared.controls["gain"], self._store.sample_rate
        if opened.format.input_channels == 1:
            self._measured, self.is_full = self._measured or CircuitResult(None, WiringProblem.MONO), True
        elif not (gain and opened.pair.input):
            self._set_run(None)
        elif not self._run or self._run[1] != gain:
            self._set_run((now, gain))
            self._measured, self.is_full = None, False
        elif now - self._analysed_to >= INTERVAL_S * rate and not self._analysis.is_running:
            start = max(self._run[0] + round(SETTLING_S * rate), now - _memory_frames(rate))
            if now - start >= min(FIRST_S * rate, _memory_frames(rate)):
                self._analysed_to, calibration = now, self.calibration
                reader = RingReader(self._shared, start, self._shared.ring[:, TAP_TAKE])
                self._analysis.start(
                    lambda: diagnose_circuit(reader.read(until=now).frames, rate, calibration),
                    partial(self._keep_result, is_full=now - start >= _memory_frames(rate)),
                )

    def _keep_result(self, result: CircuitResult, is_full: bool) -> None:
        """Store the result of a circuit measurement. `is_full` says whether the full length of sound was analysed.

        Until then, the results "too noisy" and "too short" are dropped, because more sound may solve those problems.
        """
        needs_more_sound = result.problem in (WiringProblem.NOISY, WiringProblem.TOO_SHORT)
        if is_full or not needs_more_sound:
            self._measured, self.is_full = result, is_full

    def _read_calibration(self, card: str) -> Curve | None:
        try:
            return load_calibration(card)
        except LowcutError as error:
            self._notices.post("calibration", f"{error} Calibrate again.", Level.WARNING)
            return None
