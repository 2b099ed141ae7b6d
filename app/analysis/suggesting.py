"""Listens to the source for a few seconds, and says what it would suggest and why."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.tuning.suggestion import ANALYSIS_RATE_HZ, Suggestion, suggest
from ..notices import Notices, Offer
from ..parameters.declarations import CUTOFF, ORDER, SOURCE
from ..parameters.quantities import format_hz, format_slope, note_name
from ..parameters.store import Store
from ..realtime.layout import TAP_INPUT
from ..realtime.ring import RingReader
from ..realtime.shared import SharedBlock
from ..system.workers import Worker

LISTEN_S = 6.0
LISTENING = f"Listening for {LISTEN_S:g} seconds."
SPEAK = " Speak or sing as you usually do, down to your lowest notes."


def for_analysis(samples: NDArray, sample_rate: float) -> NDArray:
    """The loudest of (frames, channels), since a mix could cancel."""
    import soxr

    samples = np.nan_to_num(samples.astype(np.float32), posinf=0, neginf=0)
    loudest = samples[:, np.abs(samples).sum(axis=0).argmax()]
    return soxr.resample(np.ascontiguousarray(loudest), sample_rate, ANALYSIS_RATE_HZ)


def explain(found: Suggestion) -> str:
    if not (found.cutoff_hz and found.order and found.lowest_pitch_hz):
        hum = f" There is mains hum at {found.hum_hz} Hz." if found.hum_hz else ""
        return f"Cannot tell: no clear pitch was heard.{hum} It needs a few seconds of one voice or instrument."
    pitch = f"{format_hz(found.lowest_pitch_hz, 3)} ({note_name(found.lowest_pitch_hz).split()[0]})"
    sentences = [
        f"Try {format_hz(found.cutoff_hz)} at {format_slope(found.order)}.",
        f"The voice goes down to {pitch}, and loses {found.loss_db(found.lowest_pitch_hz):.1f} dB there.",
    ]
    if found.rumble_hz and found.rumble_db is not None:
        apart_db = round(found.rumble_db)
        size = f"{abs(apart_db)} dB {'over' if apart_db > 0 else 'under'}" if apart_db else "as strong as"
        fall = f"{found.loss_db(found.rumble_hz):.0f} dB at {found.rumble_hz:.0f} Hz"
        sentences.append(f"The rumble is {size} the voice, and falls by {fall}.")
    else:
        sentences.append("There is hardly any rumble under it.")
    if found.hum_hz and found.is_hum_in_voice:
        sentences.append(f"The {found.hum_hz} Hz hum reaches into the voice, and a high-pass will not cure that.")
    elif found.hum_hz:
        sentences.append(f"The {found.hum_hz} Hz hum falls by {found.loss_db(found.hum_hz):.0f} dB.")
    return " ".join(sentences)


class Suggester:
    """[any thread], but for `tick`."""

    def __init__(self, shared: SharedBlock, store: Store, notices: Notices) -> None:
        self._shared, self._store, self._notices = shared, store, notices
        self._listening: tuple[RingReader, list[NDArray]] | None = None
        self._asked_of = store[SOURCE], store.sample_rate
        self._question, self._worker = object(), Worker("Suggest", notices, self.dismiss)
        self.suggestion: Suggestion | None = None

    @property
    def is_listening(self) -> bool:
        return self._listening is not None

    def toggle(self) -> None:
        was_listening = self.is_listening
        self.dismiss()
        if not was_listening:
            self._asked_of = self._store[SOURCE], self._store.sample_rate
            self._listening = RingReader(self._shared), []
            text = LISTENING + SPEAK * (self._store[SOURCE].kind == "mic")
            self._notices.post("suggestion", text, needs_answer=True, on_dismissal=self.dismiss)

    def dismiss(self) -> None:
        self._listening, self.suggestion, self._question = None, None, object()
        self._notices.clear("suggestion")

    def accept(self) -> None:
        """In one change, and so one step to undo."""
        if (found := self.suggestion) and found.cutoff_hz:
            self.dismiss()
            self._store.restore({CUTOFF: found.cutoff_hz, ORDER: found.order})

    def tick(self) -> None:
        """[supervisor thread]"""
        question, listening, rate = self._question, self._listening, self._store.sample_rate
        sources = {self._asked_of[0], self._store[SOURCE]}
        if self.suggestion and len(sources) > 1 and {source.kind for source in sources} != {"mic", "replay"}:
            self.dismiss()  # it was about another sound
        elif listening and self._asked_of != (self._store[SOURCE], rate):  # start again, on the new sound
            self._asked_of, listening[1][:] = (self._store[SOURCE], rate), []
            listening[0].read(newest_frames=0)
        elif listening:
            reader, blocks = listening
            blocks.append(reader.read().frames[:, TAP_INPUT].copy())
            if sum(map(len, blocks)) >= LISTEN_S * rate and listening is self._listening:
                self._listening = None
                self._worker.run(lambda: self._answer(question, blocks, rate))

    def _answer(self, question: object, blocks: list[NDArray], sample_rate: float) -> None:
        found = suggest([for_analysis(np.concatenate(blocks), sample_rate)])
        if question is self._question:
            self.suggestion, offers = found, (Offer.ACCEPT,) if found.cutoff_hz else ()
            self._notices.post(
                "suggestion", explain(found), needs_answer=bool(offers), offers=offers, on_dismissal=self.dismiss
            )
