"""Watches the live microphone, and tells the user if its gain is too high or far too low."""

from ...dsp.tuning.level import BLOCK_FRAMES, LevelCheck, worst_level
from ...dsp.tuning.suggestion import Suggestion, suggest
from ..audio.devices.listing import DeviceName
from ..audio.devices.stream_plans import Opened
from ..audio.realtime.layout import CHANNELS, MAP_STEREO, TAP_INPUT
from ..audio.realtime.ring import RingReader
from ..audio.realtime.shared import SharedBlock
from ..notices import Level
from ..state.advice import level_advice
from ..state.declarations import LISTEN, SOURCE
from ..state.store import INPUT, Store
from ..system.control_loop import BackgroundJob
from .part import LivePart
from .replay import FADE_S

TOPIC = "level"
VOICE_SEARCH_S = 3.0


class LevelWatch(LivePart):
    """Names each fault of a microphone's gain once, and counts its clipping for the meter's lamp.

    A low level is a fault only if it is that of a voice, and no louder sound has come from that input.
    """

    def __init__(self, store: Store, shared: SharedBlock) -> None:
        super().__init__(store, shared)
        self._job = BackgroundJob(self.loop, "checking the microphone's level")
        self._reader = RingReader(shared, ring=shared.ring[:, TAP_INPUT])
        self._device: DeviceName | None = None
        self._named_faults: frozenset[str] = frozenset()
        self.clips = 0
        self._restart()
        store.subscribe(lambda _: self._restart(), [SOURCE, INPUT])

    def start_stream(self, opened: Opened) -> None:
        if (device := opened.pair.input and opened.pair.input.full_name) != self._device:
            self._device, self._named_faults = device, frozenset()
            self._notices.clear(TOPIC)
            self._restart()

    def update(self) -> None:
        end = self._shared.counters["frames"]
        if self._store[SOURCE].kind not in ("mic", "replay") or end - self._reader.position < BLOCK_FRAMES:
            return
        rate, frames = self._store.sample_rate, self._reader.read(newest_frames=4 * BLOCK_FRAMES).frames
        frames = frames[:, : CHANNELS if self._shared.controls["channel_map"] == MAP_STEREO else 1]
        for check, samples in zip(self._checks, frames.T, strict=False):
            check.feed(samples)
        level = worst_level(self._checks)
        if level and level.verdict == "clipping":
            self.clips += 1
            self._name_fault(level.verdict, level_advice(level))
            self._checks = [LevelCheck() for _ in range(CHANNELS)]
            self._named_faults |= {"low"}  # This input is loud enough.
        is_suspect = level and level.verdict == "low" and "low" not in self._named_faults
        # While nobody listens or records, a quiet voice may be somebody else's, far from the microphone.
        is_in_use = self._store[LISTEN] or self._shared.take["is_on"]
        if is_suspect and is_in_use and end - self._searched_to >= VOICE_SEARCH_S * rate and not self._job.is_running:
            self._searched_to = end
            reader = RingReader(self._shared, end - round(VOICE_SEARCH_S * rate), self._shared.ring[:, TAP_INPUT])
            self._job.start(lambda: suggest([reader.read(until=end).frames], rate), self._finish_search)

    def _restart(self) -> None:
        """Forget the sound so far, and skip the time in which it fades out."""
        self._job.cancel()
        self._checks = [LevelCheck() for _ in range(CHANNELS)]
        start = self._shared.counters["frames"] + round(FADE_S * self._store.rate_or_default)
        self._reader.position = self._searched_to = start

    def _finish_search(self, found: Suggestion) -> None:
        level = worst_level(self._checks)
        if found.cutoff_hz and level and level.verdict == "low":
            self._name_fault(level.verdict, level_advice(level))

    def _name_fault(self, verdict: str, advice: str) -> None:
        if verdict not in self._named_faults:
            self._named_faults |= {verdict}
            self._notices.post(TOPIC, advice, Level.WARNING)
