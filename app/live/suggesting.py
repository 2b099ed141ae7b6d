"""Judges a whole file or loop, or a few seconds of the microphone, and says what it would suggest and why."""

import contextlib
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.tuning.suggestion import ANALYSIS_RATE_HZ, Suggestion, suggest
from ..audio.realtime.layout import TAP_INPUT
from ..audio.realtime.processor import LOOP_MAKERS
from ..audio.realtime.ring import RingReader
from ..audio.realtime.shared import SharedBlock
from ..errors import LowcutError
from ..notices import Level, Notices, Offer
from ..state.declarations import CUTOFF, ORDER, SOURCE
from ..state.quantities import format_hz, format_slope, note_name
from ..state.store import Store
from ..system.workers import Worker

LISTEN_S = 6.0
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


class Suggester:
    """`replayed` gives Replay's loop, or None while there is none. [any thread], but for `tick`."""

    def __init__(
        self, shared: SharedBlock, store: Store, notices: Notices, replayed: Callable[[], NDArray | None]
    ) -> None:
        self._shared, self._store, self._notices, self._replayed = shared, store, notices, replayed
        self._listening: tuple[RingReader, list[NDArray]] | None = None
        self._asked_of = store[SOURCE], store.sample_rate
        self._question, self._worker = object(), Worker("Suggest", notices, self.dismiss)
        self.is_busy = False
        self.suggestion: Suggestion | None = None

    def toggle(self) -> None:
        was_busy = self.is_busy
        self.dismiss()
        if not was_busy:
            self._ask()

    def dismiss(self) -> None:
        self._listening, self.suggestion, self._question, self.is_busy = None, None, object(), False
        self._notices.clear("suggestion")

    def accept(self) -> None:
        """In one change, and so one step to undo."""
        if (found := self.suggestion) and found.cutoff_hz:
            self.dismiss()
            self._store.restore({CUTOFF: found.cutoff_hz, ORDER: found.order})

    def tick(self) -> None:
        """[supervisor thread]"""
        listening, source, rate = self._listening, self._store[SOURCE], self._store.sample_rate
        sources = {self._asked_of[0], source}
        if self.is_busy and self._asked_of != (source, rate):  # start again, on the new sound
            self.dismiss()
            self._ask()
        elif self.suggestion and len(sources) > 1 and {each.kind for each in sources} != {"mic", "replay"}:
            self.dismiss()  # it was about another sound
        elif listening and source.kind == "replay":
            if (loop := self._replayed()) is not None:
                self._judge(lambda: suggest([for_analysis([loop], rate)]))
        elif listening:
            reader, blocks = listening
            blocks.append(reader.read().frames[:, TAP_INPUT].copy())
            if sum(map(len, blocks)) >= LISTEN_S * rate and listening is self._listening:
                self._judge(lambda: suggest([for_analysis(blocks, rate)]))

    def _ask(self) -> None:
        source, rate = self._store[SOURCE], self._store.rate_or_usual
        self._asked_of, self.is_busy = (source, self._store.sample_rate), True
        if source.kind == "file" and (path := source.path):
            self._judge(lambda: suggest_for_file(path)[0])
        elif source.kind in LOOP_MAKERS:
            self._judge(lambda: suggest([for_analysis([LOOP_MAKERS[source.kind](rate)[:, None]], rate)]))
        else:
            self._listening = RingReader(self._shared), []
            text = AWAITING_LOOP if source.kind == "replay" else LISTENING + SPEAK * (source.kind == "mic")
            if source.kind != "replay" or self._replayed() is None:
                self._notices.post("suggestion", text, needs_answer=True, on_dismissal=self.dismiss)

    def _judge(self, judge: Callable[[], Suggestion]) -> None:
        question, self._listening = self._question, None
        self._worker.run(lambda: self._answer(question, judge))

    def _answer(self, question: object, judge: Callable[[], Suggestion]) -> None:
        try:
            found, level = judge(), Level.INFO
            text = explain(found)
        except LowcutError as error:
            found, level, text = Suggestion(), Level.PROBLEM, str(error)
        if question is self._question:
            self.suggestion, self.is_busy, offers = found, False, (Offer.ACCEPT,) if found.cutoff_hz else ()
            self._notices.post("suggestion", text, level, bool(offers), offers, self.dismiss)
