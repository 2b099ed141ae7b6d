"""An engine that touches no device. Its owner runs the callback, as fast as that goes."""

from ..audio.realtime.loading import load_callback
from ..audio.realtime.processor import Processor
from ..audio.sound_system import SoundSystem
from ..audio.status import Phase, Status
from ..live.meters import Measurement
from ..state.source import SIMULATING
from .engine import Engine


class OfflineEngine(Engine):
    def __init__(self, sample_rate: float) -> None:
        super().__init__(SoundSystem(starts_now=False))
        self._callback = load_callback().function
        self.store.set_sample_rate(sample_rate)
        self.start_afresh()

    @property
    def status(self) -> Status:
        return Status(Phase.CLOCKED)

    def start_afresh(self) -> None:
        """From silence, with the present settings."""
        self._processor = Processor(self.shared, 0, 0)
        self._processor.prepare(self.store.sample_rate)
        self._measurement = Measurement(self.shared, self.store.sample_rate)
        if self.store.mode is SIMULATING:
            self.circuit_analyser.simulate()

    def run(self, duration_s: float) -> None:
        self._callback(0, 0, round(duration_s * self.store.sample_rate), 0, 0, self._processor.address)
