"""The Suggest command, which analyses a sound and recommends a cutoff and an order for the filter.

The sound is a file, a built-in sound that repeats, or a few seconds of live input.
"""

import contextlib
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.tuning.suggestion import ANALYSIS_RATE_HZ, Suggestion, suggest
from ..audio.realtime.layout import TAP_INPUT
from ..audio.realtime.processor import LOOP_MAKERS
from ..audio.realtime.ring import READABLE_FRAMES, RingReader
from ..audio.realtime.shared import SharedBlock
from ..errors import LowcutError
from ..notices import Level, Offer
from ..state.declarations import CUTOFF, ORDER, SOURCE
from ..state.layers import Change, Origin
from ..state.quantities import format_hz, format_slope, note_name
from ..state.store import SAMPLE_RATE, Store
from ..system.control_loop import BackgroundJob, command
from .part import LivePart
from .replay import Replay

LISTEN_S = 6.0
MOST_LISTENED_FRAMES = READABLE_FRAMES * 9 // 10  # above 192 kHz, the ring buffer holds less than LISTEN_S
LOWEST_VOICE_HZ = 60
MOSTLY_REMOVED_DB = 6  # a loss of this much removes three quarters of the rumble's power
LISTENING = f"Listening for {LISTEN_S:g} seconds."
SPEAK = " Speak or sing as you usually do, down to your lowest notes."
AWAITING_LOOP = "Suggest is waiting for Replay to record your voice."
NO_PITCH_ADVICE = "Try again with a few seconds of one voice or instrument."
HIDDEN_NOTE = "Cannot tell which cutoff is best: low-frequency noise (rumble) could hide the lowest bass note."


def for_analysis(blocks: Iterable[NDArray], sample_rate: float) -> NDArray:
    """Resample blocks of shape (frames, channels) to the analysis rate, and return the loudest channel.

    The channels are not mixed, because they could cancel each other.
    """
    import soxr

    resampler, pieces = None, []
    for block in blocks:
        resampler = resampler or soxr.ResampleStream(sample_rate, ANALYSIS_RATE_HZ, block.shape[1])
        pieces.append(
            resampler.resample_chunk(np.nan_to_num(np.array(block, np.float32, order="C"), posinf=0, neginf=0))
        )
    if resampler is None:
        return np.zeros(0)
    samples = np.concatenate([*pieces, resampler.resample_chunk(pieces[0][:0], last=True)])
    return samples[:, np.argmax([np.abs(channel).sum() for channel in samples.T])].copy()


def suggest_for_file(path: Path) -> tuple[Suggestion, list[str]]:
    """Analyse an audio file. Return the suggested filter setting, and any warnings from reading the file."""
    from ..files.reading import excerpts, open_sound

    with contextlib.closing(open_sound(path)) as reader:
        return suggest([for_analysis(blocks, reader.sound.sample_rate) for blocks in excerpts(reader)]), reader.warnings


def _compare_level(difference_db: float) -> str:
    """Put a difference in level into words, such as "9 dB weaker than"."""
    rounded_db = round(difference_db)
    if rounded_db == 0:
        return "as strong as"
    return f"{abs(rounded_db)} dB {'stronger' if rounded_db > 0 else 'weaker'} than"


def explain(found: Suggestion) -> str:
    """Return a suggestion as text for the user: what to try, what that does, and then the figures."""
    if not (found.cutoff_hz and found.order and found.lowest_pitch_hz):
        hum = f" There is mains hum at {found.hum_hz} Hz." if found.hum_hz else ""
        if found.may_hide_a_note:
            return HIDDEN_NOTE + hum
        return f"Cannot tell which cutoff is best: no clear pitch was heard.{hum} {NO_PITCH_ADVICE}"
    pitch = f"{format_hz(found.lowest_pitch_hz, 3)} ({note_name(found.lowest_pitch_hz).split()[0]})"
    voice = "voice" if found.lowest_pitch_hz > LOWEST_VOICE_HZ else "sound"
    sentences = [f"Try {format_hz(found.cutoff_hz)} at {format_slope(found.order)}."]
    if found.rumble_hz and found.rumble_db is not None:
        rumble_loss_db = found.loss_db(found.rumble_hz)
        amount = "most" if rumble_loss_db >= MOSTLY_REMOVED_DB else "some"
        sentences.append(f"This removes {amount} of the rumble and leaves your {voice} intact.")
        sentences.append(
            f"Without the filter, the rumble is {_compare_level(found.rumble_db)} the {voice}. "
            f"The filter lowers it by {rumble_loss_db:.0f} dB at {found.rumble_hz:.0f} Hz."
        )
    else:
        sentences.append(f"This leaves your {voice} intact, but there is hardly any rumble to remove.")
    sentences.append(f"The lowest pitch, {pitch}, loses only {found.loss_db(found.lowest_pitch_hz):.1f} dB.")
    if found.hum_hz and found.is_hum_in_voice:
        sentences.append(
            f"The {found.hum_hz} Hz hum shares frequencies with the {voice}, so a high-pass filter will not cure it."
        )
    elif found.hum_hz:
        sentences.append(f"The {found.hum_hz} Hz hum will drop by {found.loss_db(found.hum_hz):.0f} dB.")
    return " ".join(sentences)


def _run_analysis(judge: Callable[[], Suggestion]) -> tuple[Suggestion, str, Level]:
    """Run an analysis, and return its suggestion with the text and level of a notice. An error becomes the notice."""
    try:
        found = judge()
    except LowcutError as error:
        return Suggestion(), str(error), Level.PROBLEM
    return found, explain(found), Level.INFO


class Suggester(LivePart):
    """Computes a suggested filter setting for the current source, and keeps it until it is accepted or dismissed."""

    def __init__(self, store: Store, shared: SharedBlock, replay: Replay) -> None:
        super().__init__(store, shared)
        self._replay = replay
        self._job = BackgroundJob(self.loop, "Suggest", self.dismiss)
        self._listening_from: int | None = None  # the position in the ring buffer at which listening started
        self.is_busy = False
        self.suggestion: Suggestion | None = None
        store.subscribe(self._follow_sound, [SOURCE, SAMPLE_RATE])

    @command
    def toggle(self) -> None:
        """Start a new analysis, or cancel the one that is running."""
        was_busy = self.is_busy
        self.dismiss()
        if not was_busy:
            self._ask()

    @command
    def dismiss(self) -> None:
        self._job.cancel()
        self._listening_from, self.suggestion, self.is_busy = None, None, False
        self._notices.clear("suggestion")

    @command
    def accept(self) -> None:
        """Set the filter to the suggested cutoff and order."""
        if (found := self.suggestion) and found.cutoff_hz:
            self.dismiss()
            self._store.update({CUTOFF: found.cutoff_hz, ORDER: found.order}, Origin.USER)

    def update(self) -> None:
        if self._listening_from is None:
            return
        rate = self._store.sample_rate
        if self._store[SOURCE].kind == "replay":
            if self._replay.has_loop:
                samples = self._replay.samples
                self._start_analysis(lambda: suggest([for_analysis([samples], rate)]))
        elif self._shared.counters["frames"] - self._listening_from >= min(LISTEN_S * rate, MOST_LISTENED_FRAMES):
            reader = RingReader(self._shared, self._listening_from, self._shared.ring[:, TAP_INPUT])
            self._start_analysis(lambda: suggest([for_analysis([reader.read().frames], rate)]))

    def _follow_sound(self, change: Change) -> None:
        if self.is_busy:  # start again, on the new sound
            self.dismiss()
            self._ask()
        elif change.parameter is SOURCE and {change.old.kind, change.new.kind} != {"mic", "replay"}:
            self.dismiss()  # the suggestion was for a different sound

    def _ask(self) -> None:
        """Start the analysis of the current source. A live source must first be listened to for a few seconds."""
        source, rate = self._store[SOURCE], self._store.rate_or_default
        self.is_busy = True
        if source.kind == "file" and (path := source.path):
            self._start_analysis(lambda: suggest_for_file(path)[0])
        elif source.kind in LOOP_MAKERS:
            self._start_analysis(lambda: suggest([for_analysis([LOOP_MAKERS[source.kind](rate)[:, None]], rate)]))
        else:
            self._listening_from = self._shared.counters["frames"]
            text = {"replay": AWAITING_LOOP, "mic": LISTENING + SPEAK}.get(source.kind, LISTENING)
            if source.kind != "replay" or not self._replay.has_loop:
                self._notices.post("suggestion", text, needs_answer=True, on_dismissal=self.dismiss)

    def _start_analysis(self, judge: Callable[[], Suggestion]) -> None:
        """Run the analysis `judge` in the background, and then show its result."""
        self._listening_from = None
        self._job.start(lambda: _run_analysis(judge), self._show_result)

    def _show_result(self, judged: tuple[Suggestion, str, Level]) -> None:
        self.suggestion, text, level = judged
        self.is_busy = False
        offers = (Offer.ACCEPT,) if self.suggestion.cutoff_hz else ()
        self._notices.post("suggestion", text, level, bool(offers), offers, self.dismiss)
