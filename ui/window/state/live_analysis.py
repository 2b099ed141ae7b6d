"""The analysis that all the live views share."""

from PyQt6.QtCore import QObject

from ....app.host.engine import Engine
from ....app.live.analyser import Analyser
from ....app.state.view import FREEZE, MEASURE
from ....dsp.analysis.transfer import NOT_YET
from ....dsp.measuring.diagnosis import CircuitResult
from .qt_signal import Signal


class LiveAnalysis(QObject):
    analysed = Signal()
    measured = Signal()
    circuit_measured = Signal()  # the real circuit

    def __init__(self, engine: Engine) -> None:
        super().__init__()
        self._engine = engine
        self.analyser: Analyser | None = None  # None while no sound flows: an old spectrum would pass for a live one
        self.estimate = NOT_YET
        self.circuit_result: CircuitResult | None = None

    def analyse(self) -> None:
        store = self._engine.store
        if not self._engine.status.is_flowing:
            if self.analyser:
                self.analyser = None
                self.analysed.emit()
            return
        is_new = self.analyser is None or self.analyser.sample_rate != store.sample_rate
        if is_new:
            self.analyser = Analyser(self._engine.shared, store.sample_rate)
        assert self.analyser
        if is_new or (not store[FREEZE] and self.analyser.update()):
            self.analysed.emit()

    def measure(self) -> None:
        estimate = self._engine.measure() if self._engine.store[MEASURE] else NOT_YET
        if estimate is not self.estimate:
            self.estimate = estimate
            self.measured.emit()
        if (circuit_result := self._engine.circuit_analyser.result) is not self.circuit_result:
            self.circuit_result = circuit_result
            self.circuit_measured.emit()
