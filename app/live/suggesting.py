"""Judges a whole file or loop, or a few seconds of the microphone, and says what it would suggest and why."""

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
MOST_LISTENED_FRAMES = READABLE_FRAMES * 9 // 10  # above 192 kHz, the ring holds less than LISTEN_S
LOWEST_VOICE_HZ = 60
LISTENING = f"Listening for {LISTEN_S:g} seconds."
SPEAK = " Speak or sing as you usually do, down to your lowest notes."
AWAITING_LOOP = "Suggest is waiting for Replay's loop."
HIDDEN_NOTE = "Cannot tell: this bass has so few overtones that the rumble could hide its lowest note."


def for_analysis(blocks: Iterable[NDArray], sample_rate: float) -> NDArray:
    """The loudest channel of blocks of (frames, channels), since a mix could cancel."""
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
    """With the reader's warnings."""
    from ..files.reading import excerpts, open_sound

    with contextlib.closing(open_sound(path)) as reader:
        return suggest([for_analysis(blocks, reader.sound.sample_rate) for blocks in excerpts(reader)]), reader.warnings


def explain(found: Suggestion) -> str:
    if not (found.cutoff_hz and found.order and found.lowest_pitch_hz):
        hum = f" There is mains hum at {found.hum_hz} Hz." if found.hum_hz else ""
        if found.may_hide_a_note:
            return HIDDEN_NOTE + hum
        return f"Cannot tell: no clear pitch was heard.{hum} It needs a few seconds of one voice or instrument."
    pitch = f"{format_hz(found.lowest_pitch_hz, 3)} ({note_name(found.lowest_pitch_hz).split()[0]})"
    voice = "voice" if found.lowest_pitch_hz > LOWEST_VOICE_HZ else "sound"
    sentences = [
        f"Try {format_hz(found.cutoff_hz)} at {format_slope(found.order)}.",
        f"The {voice} goes down to {pitch}, and loses {found.loss_db(found.lowest_pitch_hz):.1f} dB there.",
    ]
    if found.rumble_hz and found.rumble_db is not None:
        apart_db = round(found.rumble_db)
        size = f"{abs(apart_db)} dB {'over' if apart_db > 0 else 'under'}" if apart_db else "as strong as"
        fall = f"{found.loss_db(found.rumble_hz):.0f} dB at {found.rumble_hz:.0f} Hz"
        sentences.append(f"The rumble is {size} the {voice}, and falls by {fall}.")
    else:
        sentences.append("There is hardly any rumble under it.")
    if found.hum_hz and found.is_hum_in_voice:
        sentences.append(f"The {found.hum_hz} Hz hum reaches into the {voice}, and a high-pass will not cure that.")
    elif found.hum_hz:
        sentences.append(f"The {found.hum_hz} Hz hum falls by {found.loss_db(found.hum_hz):.0f} dB.")
    return " ".join(sentences)


def _judged(judge: Callable[[], Suggestion]) -> tuple[Suggestion, str, Level]:
    try:
        found = judge()
    except LowcutError as error:
        return Suggestion(), str(error), Level.PROBLEM
    return found, explain(found), Level.INFO


class Suggester(LivePart):
    """Works out a suggestion for the present source, and keeps it until it is accepted or dismissed."""

    def __init__(self, store: Store, shared: SharedBlock, replay: Replay) -> None:
        super().__init__(store, shared)
        self._replay, self._job = replay, BackgroundJob(self.loop, "Suggest", self.dismiss)
        self._listening_from: int | None = None  # a position in the ring
        self.is_busy = False
        self.suggestion: Suggestion | None = None
        store.subscribe(self._follow_sound, [SOURCE, SAMPLE_RATE])

    @command
    def toggle(self) -> None:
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
        if (found := self.suggestion) and found.cutoff_hz:
            self.dismiss()
            self._store.update({CUTOFF: found.cutoff_hz, ORDER: found.order}, Origin.USER)

    def update(self) -> None:
        if self._listening_from is None:
            return
        rate, reader = self._store.sample_rate, RingReader(self._shared, self._listening_from)
        if self._store[SOURCE].kind == "replay":
            if self._replay.has_loop:
                samples = self._replay.samples
                self._judge(lambda: suggest([for_analysis([samples], rate)]))
        elif self._shared.counters["frames"] - self._listening_from >= min(LISTEN_S * rate, MOST_LISTENED_FRAMES):
            self._judge(lambda: suggest([for_analysis([reader.read().frames[:, TAP_INPUT]], rate)]))

    def _follow_sound(self, change: Change) -> None:
        if self.is_busy:  # start again, on the new sound
            self.dismiss()
            self._ask()
        elif change.parameter is SOURCE and {change.old.kind, change.new.kind} != {"mic", "replay"}:
            self.dismiss()  # it was about another sound

    def _ask(self) -> None:
        source, rate = self._store[SOURCE], self._store.rate_or_usual
        self.is_busy = True
        if source.kind == "file" and (path := source.path):
            self._judge(lambda: suggest_for_file(path)[0])
        elif source.kind in LOOP_MAKERS:
            self._judge(lambda: suggest([for_analysis([LOOP_MAKERS[source.kind](rate)[:, None]], rate)]))
        else:
            self._listening_from = self._shared.counters["frames"]
            text = {"replay": AWAITING_LOOP, "mic": LISTENING + SPEAK}.get(source.kind, LISTENING)
            if source.kind != "replay" or not self._replay.has_loop:
                self._notices.post("suggestion", text, needs_answer=True, on_dismissal=self.dismiss)

    def _judge(self, judge: Callable[[], Suggestion]) -> None:
        self._listening_from = None
        self._job.start(lambda: _judged(judge), self._answer)

    def _answer(self, judged: tuple[Suggestion, str, Level]) -> None:
        (self.suggestion, text, level), self.is_busy = judged, False
        offers = (Offer.ACCEPT,) if self.suggestion.cutoff_hz else ()
        self._notices.post("suggestion", text, level, bool(offers), offers, self.dismiss)
