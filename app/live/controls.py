"""Turns parameters into the words that the callback reads."""

import math

from ...dsp.analysis.loudness import WeightedSpectrum
from ...dsp.theory.decibels import db_to_amplitude
from ...dsp.theory.design import Coefficients
from ..audio.realtime.layout import MAP_MIX, MAP_STEREO, SOURCES
from ..audio.realtime.shared import SharedBlock
from ..state.declarations import BYPASS, CHANNEL, MATCH_LEVEL, PLAY, SOURCE, VOLUME, coefficients_for, with_cutoff
from ..state.monitoring import Report, Route, Stage
from ..state.source import TONE_KINDS
from ..state.store import Store
from ..state.view import HIDDEN

UNMEASURED_TRIM_DB = -15.0  # for the first moments of a sound, which had better be too quiet than too loud


class Controls:
    """Publishes every change in the store. The store's lock makes it the only writer. [control thread]"""

    def __init__(self, store: Store, shared: SharedBlock) -> None:
        self._store = store
        self._words = shared.controls
        self._automatic_channel: int | None = None  # until a voice has been found
        self._checks_asked = 0
        self._checking: tuple[Route, int, float] | None = None  # a change of any makes it a new check
        self._input_spectrum: WeightedSpectrum | None = None
        self.match_db = 0.0  # the gain of the bypassed sound
        self._trim_db = 0.0  # of all that is heard, while a cutoff is being found by ear
        self.coefficients: Coefficients | None = None  # of the user's filter; None until a rate is known
        store.listeners.append(self._publish)
        self._publish()

    @property
    def is_matched(self) -> bool:
        return self._store[MATCH_LEVEL] and self._input_spectrum is not None

    @property
    def channel_map(self) -> int:
        channel = self._store[CHANNEL]
        maps = {"auto": self._automatic_channel or 0, "mix": MAP_MIX, "stereo": MAP_STEREO}
        return maps[channel] if channel in maps else int(channel) - 1

    @property
    def is_channel_settled(self) -> bool:
        return self._automatic_channel is not None

    def set_automatic_channel(self, index: int | None) -> None:
        with self._store.locked():
            before, self._automatic_channel = self.channel_map, index
            if self.channel_map != before:
                self._store.handle(Report.INPUT_CHANGED)
            self._publish()

    def set_input_spectrum(self, spectrum: WeightedSpectrum | None) -> None:
        with self._store.locked():
            self._input_spectrum = spectrum
            self._publish()

    def _publish_gains(self) -> None:
        store, words = self._store, self._words
        volume_db = min(store[VOLUME], store.mode.highest_volume_db)
        state = store.monitoring
        words["gain"] = db_to_amplitude(volume_db + self._trim_db) if state.stage is Stage.OPEN else 0.0
        checking = (state.route, self.channel_map, state.safe_volume_db) if state.stage is Stage.CHECKING else None
        if checking != self._checking:
            self._checking, self._checks_asked = checking, self._checks_asked + 1
            words["check"] = self._checks_asked if checking else 0
        is_on_duty = state.stage > Stage.ROUTING and state.source.kind == "mic" and state.is_guarded
        words["cue_gain"] = db_to_amplitude(volume_db) if is_on_duty else 0.0

    def _levelling_db(self, heard: Coefficients) -> float:
        """Down to the loudness of the highest cutoff that could be hidden, so that loudness gives nothing away."""
        store, rate = self._store, self._store.sample_rate
        if not store[HIDDEN].cutoff_hz:
            return 0.0
        if not (spectrum := self._input_spectrum):
            return min(self._trim_db, UNMEASURED_TRIM_DB)
        quietest = with_cutoff(store.in_use, store[HIDDEN].highest_hz, rate)
        return min(0.0, spectrum.change_db(quietest) - spectrum.change_db(heard))

    def _publish(self) -> None:
        store, words = self._store, self._words
        self._publish_gains()  # first, so that a mute depends on nothing else
        if math.isinf(store.sample_rate):
            return
        self.coefficients = coefficients_for(store.in_use, store.sample_rate)
        hidden = store[HIDDEN]
        heard = with_cutoff(store.in_use, hidden.cutoff_hz, store.sample_rate) if hidden.is_heard else self.coefficients
        spectrum = self._input_spectrum if store[MATCH_LEVEL] or hidden.cutoff_hz else None
        self.match_db = spectrum.change_db(self.coefficients) if spectrum else 0.0
        if hidden.cutoff_hz or self._trim_db:
            self._trim_db = self._levelling_db(heard)
            self._publish_gains()
        words["alpha"] = heard.alpha
        words["rc_share"] = float(self.coefficients.is_rc)
        words["order"] = self.coefficients.order
        words["lowpass_k"] = self.coefficients.lowpass_k
        words["removed"] = float(store.is_removed_heard)
        words["play"] = store[PLAY]
        words["wet"] = 0.0 if store[BYPASS] else 1.0
        words["dry_gain"] = db_to_amplitude(self.match_db)
        words["channel_map"] = self.channel_map
        words["is_auto"] = store[CHANNEL] == "auto"
        if store[SOURCE].kind in TONE_KINDS:  # otherwise a tone that is fading out keeps its pitch
            words["tone_cycles_per_frame"] = store[SOURCE].tone_hz / store.sample_rate
        words["source"] = SOURCES.index(store[SOURCE].kind)
