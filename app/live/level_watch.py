"""Watches the live microphone, and tells the user if its gain is too high or far too low."""

from ...dsp.tuning.level import BLOCK_FRAMES, GainVerdict, LevelCheck, worst_level
from ...dsp.tuning.suggestion import Suggestion, suggest
from ..audio.devices.listing import DeviceName
from ..audio.devices.stream_plans import Opened
from ..audio.realtime.layout import CHANNELS
from ..audio.realtime.shared import SharedBlock
from ..notices import Level
from ..state.advice import level_advice
from ..state.declarations import LISTEN, SOURCE
from ..state.source import MICROPHONE_KINDS
from ..state.store import INPUT, Store
from ..system.control_loop import BackgroundJob
from .part import SOURCE_FADE_S, LivePart

TOPIC = "level"
VOICE_SEARCH_S = 3.0  # the length of the quiet sound that is searched for a voice at a time
# A block takes about 0.4 ms for each channel. This limit keeps an update short enough for the control thread.
MOST_BLOCKS_PER_UPDATE = 4


class LevelWatch(LivePart):
    """Warns when the microphone clips or is very quiet. Each warning is given once for each microphone.

    A low level is reported only if the sound is a voice, and no louder sound has come from that input. The search for a
    voice is slow, so it runs in the background.
    """

    def __init__(self, store: Store, shared: SharedBlock) -> None:
        super().__init__(store, shared)
        self._job = BackgroundJob(self.loop, "checking the microphone's level")
        self._reader = self._input_reader()
        self._device: DeviceName | None = None
        self._reported_faults: frozenset[str] = frozenset()
        self.clips = 0  # how often clipping was found. The input meter's red light follows this count
        self._restart()
        store.subscribe(lambda _: self._restart(), [SOURCE, INPUT])

    def start_stream(self, opened: Opened) -> None:
        if (device := opened.pair.input and opened.pair.input.full_name) != self._device:
            self._device, self._reported_faults = device, frozenset()
            self._notices.clear(TOPIC)
            self._restart()

    def update(self) -> None:
        end = self._shared.counters["frames"]
        if self._store[SOURCE].kind not in MICROPHONE_KINDS or end - self._reader.position < BLOCK_FRAMES:
            return
        frames = self._reader.read(newest_frames=MOST_BLOCKS_PER_UPDATE * BLOCK_FRAMES).frames
        for check, samples in zip(self._checks, frames.T[: self._distinct_channels], strict=False):
            check.feed(samples)
        level = worst_level(self._checks)
        if level and level.verdict == "clipping":
            self.clips += 1
            self._report(level)
            self._checks = [LevelCheck() for _ in range(CHANNELS)]
            self._reported_faults |= {"low"}  # a microphone that has clipped is never reported as quiet
        elif level and level.verdict == "low" and "low" not in self._reported_faults:
            self._search_for_voice(end)

    def _search_for_voice(self, end: int) -> None:
        """Start a search for a voice in the sound before the frame `end`, if one is due."""
        # While nobody listens or records, a quiet voice may be somebody else's, far from the microphone.
        is_in_use = self._store[LISTEN] or self._shared.take["is_on"]
        rate = self._store.sample_rate
        if is_in_use and end - self._searched_to >= VOICE_SEARCH_S * rate and not self._job.is_running:
            self._searched_to = end
            reader = self._input_reader(end - round(VOICE_SEARCH_S * rate))
            self._job.start(lambda: suggest([reader.read(until=end).frames], rate), self._finish_search)

    def _restart(self) -> None:
        """Forget the sound so far, and skip the time in which it fades out."""
        self._job.cancel()
        self._checks = [LevelCheck() for _ in range(CHANNELS)]
        start = self._shared.counters["frames"] + round(SOURCE_FADE_S * self._store.rate_or_default)
        self._reader.position = self._searched_to = start

    def _finish_search(self, found: Suggestion) -> None:
        level = worst_level(self._checks)
        if found.cutoff_hz and level and level.verdict == "low":
            self._report(level)

    def _report(self, level: GainVerdict) -> None:
        if level.verdict not in self._reported_faults:
            self._reported_faults |= {level.verdict}
            self._notices.post(TOPIC, level_advice(level), Level.WARNING)
