"""Generates the audio that is plotted in the printed handout of a lesson. It opens no device and starts no thread."""

from ..audio.realtime.loading import load_callback
from ..audio.realtime.processor import Processor
from ..audio.realtime.shared import SharedBlock
from ..live.controls import Controls
from ..live.meters import Measurement
from ..notices import Notices
from ..state.store import SAMPLE_RATE, Store
from ..state.view import View
from ..system.control_loop import ControlLoop
from ..teaching.circuit_analyser import CircuitAnalyser


class OfflineSound:
    """Runs the real audio callback and its controls without a device, as fast as the computer allows."""

    def __init__(self, sample_rate: float) -> None:
        self.shared = SharedBlock()
        self.shared.unlink()  # no other process needs its name
        self.store = Store(ControlLoop(Notices()), {SAMPLE_RATE: sample_rate})
        self.view = View(self.store, {})
        self.controls = Controls(self.store, self.view, self.shared)
        self.measurement = Measurement(self.store, self.view, self.shared)
        self.circuit_analyser = CircuitAnalyser(self.store, self.view, self.shared)

    def start(self) -> None:
        """Create a fresh audio processor with the current settings. It starts from silence."""
        self._callback = load_callback().function
        self._processor = Processor(self.shared, 0, 0)
        self._processor.prepare(self.store.sample_rate)
        self.circuit_analyser.update()
        self.store.loop.run_pending()

    def run(self, duration_s: float) -> None:
        """Process the next `duration_s` seconds of audio."""
        self._callback(0, 0, round(duration_s * self.store.sample_rate), 0, 0, self._processor.address)
