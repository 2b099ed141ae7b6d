"""The Suggest command, which analyses a sound and recommends a cutoff and an order for the filter.

The sound is a file, a built-in sound that repeats, or a few seconds of live input.
"""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...dsp.theory.constants import LOWEST_AUDIO_RATE_HZ
from ...dsp.tuning.suggestion import Suggestion, suggest
from ..audio.realtime.processor import LOOP_MAKERS
from ..audio.realtime.ring import READABLE_FRAMES
from ..audio.realtime.shared import SharedBlock
from ..errors import LowcutError
from ..files.progress import Cancelled
from ..notices import Level, Offer
from ..state.advice import explain, microphone_advice
from ..state.declarations import CUTOFF, LISTEN, ORDER, SOURCE, VIRTUAL_MIC, Filter
from ..state.layers import Change, Origin
from ..state.quantities import format_hz, shorten
from ..state.source import MICROPHONE_KINDS
from ..state.store import FILTERS, SAMPLE_RATE, Store
from ..system.control_loop import BackgroundJob, command
from .level_watch import TOPIC as LEVEL_TOPIC
from .part import LivePart
from .replay import Replay

LISTEN_S = 6.0
MOST_LISTENED_FRAMES = READABLE_FRAMES * 9 // 10  # above 192 kHz, the ring buffer holds less than LISTEN_S
LISTENING = f"Listening for {LISTEN_S:g} seconds."
SPEAK = " Speak or sing as you usually do, down to your lowest notes."
AWAITING_LOOP = "Suggest is waiting for Replay to record your voice."
UNTUNED = (
    f"The cutoff is still at its default of {format_hz(CUTOFF.default)}, which makes a voice thin. "
    "Suggest finds one that suits the voice."
)
VOICE_KINDS = (*MICROPHONE_KINDS, "file")  # the sources that can have a real voice


def _analyse_file(path: Path, is_cancelled: Callable[[], bool]) -> Suggestion:
    from ..files.tuning import suggest_for_file

    def check(_share: float) -> None:
        if is_cancelled():
            raise Cancelled

    return suggest_for_file(path, progress=check)[0]


def _catching_errors(analyse: Callable[[], Suggestion]) -> Suggestion | LowcutError:
    try:
        return analyse()
    except LowcutError as error:
        return error


class Suggester(LivePart):
    """Computes a suggested filter setting for the current source, and keeps it until it is accepted or dismissed."""

    def __init__(self, store: Store, shared: SharedBlock, replay: Replay) -> None:
        super().__init__(store, shared)
        self._replay = replay
        self._job = BackgroundJob(self.loop, "Suggest", self.dismiss)
        self._listening_from: int | None = None  # the position in the ring buffer at which listening started
        self._cancelled = threading.Event()  # stops the reading of a long file
        self._is_offer_declined = False
        self.is_busy = self.was_accepted = False
        self.suggestion: Suggestion | None = None
        store.subscribe(self._follow_sound, [SOURCE, SAMPLE_RATE])
        store.subscribe(lambda _: self._notices.clear("untuned"), FILTERS.values())
        store.subscribe(lambda change: change.new and self.offer(), [VIRTUAL_MIC])

    @command
    def offer(self) -> None:
        """Offer Suggest if the filter is still the default. Call this when a voice is about to be saved or sent."""
        if self._store.filter == Filter() and not (self._store.is_in_lesson or self._is_offer_declined or self.is_busy):
            self._notices.post("untuned", UNTUNED, Level.INFO, True, (Offer.SUGGEST,), self._decline_offer)

    @command
    def _decline_offer(self) -> None:
        self._is_offer_declined = True

    @command
    def take_up_offer(self) -> None:
        """Start an analysis of the user's voice, even if a built-in sound is playing.

        A built-in sound may be playing on loudspeakers, so the output is muted when the microphone replaces it.
        """
        if (source := self._store[SOURCE]).kind not in VOICE_KINDS:
            self._store.update({SOURCE: replace(source, kind="mic"), LISTEN: False}, Origin.USER)
        self.dismiss()
        self._start()

    @command
    def toggle(self) -> None:
        """Start a new analysis, or cancel the one that is running."""
        was_busy = self.is_busy
        self.dismiss()
        if not was_busy:
            self._start()

    @command
    def dismiss(self) -> None:
        self._job.cancel()
        self._cancelled.set()
        self._listening_from, self.suggestion, self.is_busy = None, None, False
        self._notices.clear("suggestion")

    @command
    def accept(self) -> None:
        """Set the filter to the suggested cutoff and order."""
        if (found := self.suggestion) and found.cutoff_hz:
            self.dismiss()
            self.was_accepted = True
            self._store.update({CUTOFF: found.cutoff_hz, ORDER: found.order}, Origin.USER)

    def update(self) -> None:
        if self._listening_from is None:
            return
        rate = self._store.sample_rate
        if self._store[SOURCE].kind == "replay":
            if self._replay.has_loop:
                samples = self._replay.samples
                self._start_analysis(lambda: suggest([samples], rate))
        elif self._shared.counters["frames"] - self._listening_from >= min(LISTEN_S * rate, MOST_LISTENED_FRAMES):
            reader = self._input_reader(self._listening_from)
            self._start_analysis(lambda: suggest([reader.read().frames], rate))

    def _follow_sound(self, change: Change) -> None:
        if self.is_busy:  # start again, on the new sound
            self.dismiss()
            self._start()
        elif change.parameter is SOURCE and {change.old.kind, change.new.kind} != set(MICROPHONE_KINDS):
            self.dismiss()  # the suggestion was for a different sound

    def _start(self) -> None:
        """Start the analysis of the current source. A live source must first be listened to for a few seconds."""
        source, rate = self._store[SOURCE], self._store.rate_or_default
        if rate < LOWEST_AUDIO_RATE_HZ and source.kind != "file":
            self._notices.post("suggestion", "Suggest needs a voice, at a sample rate of 8 kHz or more.")
            return
        self.is_busy = True
        self._notices.clear("untuned")
        if source.kind == "file" and (path := source.path):
            cancelled = self._cancelled = threading.Event()
            self._start_analysis(lambda: _analyse_file(path, cancelled.is_set))
            text = f"Reading the whole of “{shorten(path.name)}”…"
            self._notices.post("suggestion", text, needs_answer=True, on_dismissal=self.dismiss)
        elif source.kind in LOOP_MAKERS:
            self._start_analysis(lambda: suggest([LOOP_MAKERS[source.kind](rate)[:, None]], rate))
        else:
            self._listening_from = self._shared.counters["frames"]
            text = {"replay": AWAITING_LOOP, "mic": LISTENING + SPEAK}.get(source.kind, LISTENING)
            if source.kind != "replay" or not self._replay.has_loop:
                self._notices.post("suggestion", text, needs_answer=True, on_dismissal=self.dismiss)

    def _start_analysis(self, analyse: Callable[[], Suggestion]) -> None:
        """Run `analyse` in the background, and then show its result."""
        self._listening_from = None
        self._job.start(lambda: _catching_errors(analyse), self._show_result)

    def _show_result(self, found: Suggestion | LowcutError) -> None:
        self.is_busy = False
        if isinstance(found, LowcutError):
            self._notices.post("suggestion", str(found), Level.PROBLEM, needs_answer=False)
            return
        is_from_microphone = self._store[SOURCE].kind in VOICE_KINDS
        self.suggestion = found = found if is_from_microphone else replace(found, level=None)
        if advice := microphone_advice(found):
            self._notices.clear(LEVEL_TOPIC)  # the suggestion repeats that advice
        offers = (Offer.ACCEPT,) if found.cutoff_hz else ()
        level = Level.WARNING if advice else Level.INFO
        self._notices.post("suggestion", explain(found), level, bool(offers or advice), offers, self.dismiss)
