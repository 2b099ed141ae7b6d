"""Runs the audio analysis once for all the live charts."""

from collections.abc import Callable

from PyQt6.QtCore import QObject

from ....app.audio.realtime.shared import SharedBlock
from ....app.live.analyser import Analyser
from ....app.live.meters import Measurement
from ....app.state.view import FREEZE, MEASURE
from ....app.teaching.circuit_analyser import CircuitAnalyser
from ....dsp.analysis.transfer import NOT_YET
from ....dsp.measuring.diagnosis import CircuitResult
from .frame_clock import Signal
from .values import WindowValues


class LiveAnalysis(QObject):
    """Holds the latest spectra and measurements, and emits a signal when each of them changes."""

    analysed = Signal()
    measured = Signal()
    circuit_measured = Signal()  # Emitted when the measurement of a real circuit changes.

    def __init__(
        self,
        values: WindowValues,
        shared: SharedBlock,
        measurement: Measurement,
        circuit_analyser: CircuitAnalyser,
        is_flowing: Callable[[], bool],
    ) -> None:
        super().__init__()
        self._values, self._shared, self._is_flowing = values, shared, is_flowing
        self._measurement, self._circuit_analyser = measurement, circuit_analyser
        # This is None while no audio flows, so that an old spectrum is not mistaken for a live one.
        self.analyser: Analyser | None = None
        self.estimate = NOT_YET
        self.circuit_result: CircuitResult | None = None

    def analyse(self) -> None:
        """Update the spectra from the newest audio, unless the display is frozen."""
        if not self._is_flowing():
            if self.analyser:
                self.analyser = None
                self.analysed.emit()
        elif self.analyser is None or self.analyser.sample_rate != self._values.sample_rate:
            self.analyser = Analyser(self._shared, self._values.sample_rate)
            self.analysed.emit()
        elif not self._values[FREEZE] and self.analyser.update():
            self.analysed.emit()

    def measure(self) -> None:
        """Fetch the latest measured responses of lowcut's filter and of an external circuit.

        Emit a Qt signal for each one that has changed.
        """
        estimate = self._measurement.estimate() if self._values[MEASURE] else NOT_YET
        if estimate is not self.estimate:
            self.estimate = estimate
            self.measured.emit()
        if (circuit_result := self._circuit_analyser.result) is not self.circuit_result:
            self.circuit_result = circuit_result
            self.circuit_measured.emit()
