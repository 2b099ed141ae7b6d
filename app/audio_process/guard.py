"""The feedback guard. It runs in the audio process, so a busy window cannot delay it."""

from ...dsp.analysis.howl import HowlDetector, Verdict
from ...dsp.theory.decibels import db_to_amplitude
from ..realtime.layout import MIC, TAP_INPUT, TAP_OUTPUT
from ..realtime.processor import Processor
from ..realtime.ring import RingReader
from ..realtime.shared import SharedBlock

FIRST_LOOK_S = 0.05
DUCK_GAIN = db_to_amplitude(-40)


class Guard:
    """For one stream. [audio process, main thread]"""

    def __init__(self, shared: SharedBlock, processor: Processor, latency_s: float) -> None:
        self._shared, self._processor, self._latency_s = shared, processor, latency_s
        self._reader = RingReader(shared)
        self._detector: HowlDetector | None = None
        self._channel = 0
        self.verdict = Verdict.CLEAR

    @property
    def is_watching(self) -> bool:
        return self._detector is not None

    def update(self) -> None:
        controls, alarms, sample_rate = self._shared.controls, self._shared.alarms, self._processor.sample_rate
        is_answered = controls["howls_seen"] == alarms["howls"]
        if not (is_answered and controls["guard"] and controls["source"] == MIC and controls["gain"] > 0):
            self._detector, self.verdict = None, Verdict.CLEAR
        else:
            is_new, self._detector = (
                self._detector is None,
                self._detector or HowlDetector(sample_rate, self._latency_s),
            )
            frames = self._reader.read(newest_frames=int(sample_rate * (FIRST_LOOK_S if is_new else 1))).frames
            # The louder channel, because in stereo the two could cancel. It changes seldom: a change is a jump.
            energies = (frames[:, TAP_INPUT] ** 2).sum(axis=0)
            if energies[1 - self._channel] > 4 * energies[self._channel]:
                self._channel = 1 - self._channel
            heard = frames[:, :, self._channel]
            self.verdict = self._detector.feed(heard[:, TAP_INPUT], heard[:, TAP_OUTPUT])
            if self.verdict is Verdict.HOWL:
                alarms["howl_hz"] = self._detector.tone_hz
                alarms["howls"] += 1  # the callback stays silent until the program has seen this
                self._detector = None
        self._processor.duck(1.0 if self.verdict is Verdict.CLEAR else DUCK_GAIN)
