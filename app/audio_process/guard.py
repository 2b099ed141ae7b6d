"""The feedback guard. It runs in the audio process, so a busy window cannot delay it."""

import traceback

from ...dsp.feedback.detector import GuardState, HowlDetector
from ..realtime.layout import MIC, TAP_INPUT, TAP_OUTPUT
from ..realtime.processor import Processor
from ..realtime.ring import RingReader
from ..realtime.shared import SharedBlock

FIRST_LOOK_S = 0.05
LOOK_INTERVAL_S = 0.035  # most of a look's cost is the same for one hop as for two


class Guard:
    """For one stream. `seed` makes its probes repeatable. [audio process, main thread]"""

    def __init__(self, shared: SharedBlock, processor: Processor, latency_s: float, seed: int | None = None) -> None:
        self._shared, self._processor, self._latency_s, self._seed = shared, processor, latency_s, seed
        self._reader = RingReader(shared)
        self._detector: HowlDetector | None = None
        self._channel, self._gain = 0, 0.0
        self.state = GuardState.CLEAR

    @property
    def is_watching(self) -> bool:
        return self._detector is not None

    def update(self) -> None:
        controls, alarms, gain = self._shared.controls, self._shared.alarms, self._shared.controls["gain"]
        is_answered = controls["alarms_seen"] == alarms["raised"]
        if is_answered and controls["guard"] and controls["source"] == MIC and gain > 0:
            try:
                self._watch(gain)
            except Exception:
                traceback.print_exc()  # into the log
                self._raise_alarm(howl_hz=0)
        else:
            self._detector, self.state = None, GuardState.CLEAR
            self._processor.guard(duck=1.0, probe_gain=0.0)

    def _raise_alarm(self, howl_hz: float) -> None:
        """The callback stays silent until the program has seen it."""
        self._shared.alarms["howl_hz"], self._detector = howl_hz, None
        self._shared.alarms["raised"] += 1

    def _watch(self, gain: float) -> None:
        sample_rate, alarms = self._processor.sample_rate, self._shared.alarms
        is_ducking = self.state is GuardState.DUCKING
        if not is_ducking and self._shared.counters["frames"] - self._reader.position < LOOK_INTERVAL_S * sample_rate:
            return
        frames = self._reader.read(newest_frames=int(sample_rate * (1 if self._detector else FIRST_LOOK_S))).frames
        detector = self._detector = self._detector or HowlDetector(sample_rate, self._latency_s, self._seed)
        # The louder channel, because in stereo the two could cancel. It changes seldom: a change is a jump.
        energies = [channel @ channel for channel in frames[:, TAP_INPUT].T]
        if energies[1 - self._channel] > 4 * energies[self._channel]:
            self._channel = 1 - self._channel
        self._gain = max(gain, self._gain / 2)  # the ring still holds sound from before the volume fell
        heard = frames[:, :, self._channel]
        before, self.state = self.state, detector.feed(heard[:, TAP_INPUT], heard[:, TAP_OUTPUT] / self._gain)
        if before is GuardState.CLEAR and self.state is GuardState.PROBING:
            self._processor.load_probe(detector.probe_period())
        if self.state is GuardState.HOWL:
            alarms["howls"] += 1
            self._raise_alarm(max(1, detector.tone_hz))
        self._processor.guard(detector.duck, detector.probe_gain)
