"""Watches the device's input channels, to find the one with the microphone and to detect an input that is silent."""

import numpy as np

from ...dsp.tuning.activity import HOP_S, ActivityDetector
from ..audio.devices import remedies
from ..audio.devices.listing import DeviceName
from ..audio.devices.stream_plans import Opened
from ..audio.realtime.layout import INPUTS_FRAMES
from ..audio.realtime.shared import SharedBlock
from ..notices import Level
from ..state.declarations import SOURCE
from ..state.layers import Origin
from ..state.source import MICROPHONE_KINDS
from ..state.store import VOICE_INPUT, Store
from .part import LivePart

# An input is chosen after it has had a voice for this long. Input 1 is preferred if it has had at least half as much
# voice, as it has with a stereo microphone.
LEAST_VOICE_S = 0.25
HALF_LIFE_S = 2.0  # the measured voice time decays, so that occasional clicks do not add up to a voice
ANALYSIS_INTERVAL_S = 0.12  # an analysis takes about the same time however little audio it gets
ALL_ZERO_AFTER_S = 2.0


class VoiceFinder:
    """Finds which of a stream's inputs 1 and 2 has a voice on it first."""

    def __init__(self, shared: SharedBlock, sample_rate: float) -> None:
        self._counters, self._ring, self._sample_rate = shared.counters, shared.inputs_ring, sample_rate
        self._detectors = [ActivityDetector(sample_rate) for _ in range(2)]
        self._voices_s = np.zeros(2)
        self.skip()

    def skip(self) -> None:
        """Ignore the audio that has arrived so far."""
        self._read_to = self._counters["frames"]

    def find(self) -> str | None:
        """Analyse the audio that has arrived since the last call. Return "1" or "2" once that input has had a voice."""
        end = self._counters["frames"]
        if end - self._read_to < ANALYSIS_INTERVAL_S * self._sample_rate:
            return None
        frames = self._ring[np.arange(max(self._read_to, end - INPUTS_FRAMES // 2), end) % INPUTS_FRAMES]
        self._read_to = end
        self._voices_s *= 0.5 ** (len(frames) / self._sample_rate / HALF_LIFE_S)
        self._voices_s += [HOP_S * len(each.feed(frames[:, n])) for n, each in enumerate(self._detectors)]
        if self._voices_s.max() < LEAST_VOICE_S:
            return None
        return "2" if self._voices_s[0] < LEAST_VOICE_S / 2 else "1"


class InputWatch(LivePart):
    """Finds the input that has a voice when the input channel is set to `auto`, and warns of an all-zero input.

    The choice of input is final for a device, so that lowcut never switches back and forth between two microphones.
    """

    def __init__(self, store: Store, shared: SharedBlock) -> None:
        super().__init__(store, shared)
        self._counters = shared.counters
        self._device: DeviceName | None = None

    def start_stream(self, opened: Opened) -> None:
        before = self._device
        self._device = opened.pair.input and opened.pair.input.full_name
        if not self._device or self._device != before:
            self._store.update({VOICE_INPUT: None}, Origin.PROGRAM)
        self._format, self._start_frame = opened.format, self._counters["frames"]
        self._voice_finder = VoiceFinder(self._shared, opened.format.sample_rate)
        self._notices.clear("zeros")

    def update(self) -> None:
        is_choosing = self._format.input_channels > 1 and self._store[VOICE_INPUT] is None
        if not is_choosing or self._store[SOURCE].kind not in MICROPHONE_KINDS:
            self._voice_finder.skip()  # A circuit's test signal or a lesson's sound must not count as a voice.
        elif voice_input := self._voice_finder.find():
            self._store.update({VOICE_INPUT: voice_input}, Origin.PROGRAM)
        if self._format.input_channels:
            self._report_zeros()

    def _report_zeros(self) -> None:
        zero_frames = self._counters["frames"] - max(self._counters["nonzero_input_frame"], self._start_frame)
        if zero_frames > ALL_ZERO_AFTER_S * self._format.sample_rate and self._store[SOURCE].kind == "mic":
            self._notices.post("zeros", remedies.all_zero_input(), Level.WARNING)
        else:
            self._notices.clear("zeros")
