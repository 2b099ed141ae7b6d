"""Copies the parameter values into shared memory, where the audio callback reads them."""

from ...dsp.analysis.loudness import WeightedSpectrum
from ...dsp.theory.decibels import db_to_amplitude
from ...dsp.theory.design import Coefficients
from ..audio.realtime.atomics import AtomicWords
from ..audio.realtime.layout import MAP_MIX, MAP_STEREO, SOURCES
from ..audio.realtime.shared import SharedBlock
from ..state.declarations import BYPASS, CHANNEL, MATCH_LEVEL, PLAY, REMOVED, SOURCE, VOLUME
from ..state.filter_design import with_cutoff
from ..state.layers import Change
from ..state.monitoring import Stage
from ..state.source import TONE_KINDS
from ..state.store import COEFFICIENTS, INPUT, MONITORING, SAMPLE_RATE, Store
from ..state.view import HIDDEN_FILTER, HiddenFilter, View
from ..system.control_loop import Controlled

UNMEASURED_CEILING_DB = -15.0  # used until the sound is measured, because too quiet is safer than too loud
RISE_DB_PER_UPDATE = 0.3  # about 8 dB a second
CHANNEL_MAPS = {"mix": MAP_MIX, "stereo": MAP_STEREO}


def write_filter(words: AtomicWords, coefficients: Coefficients) -> None:
    """Store a filter in the audio callback's controls, which then glides to it."""
    words["alpha"] = coefficients.alpha
    words["rc_share"] = float(coefficients.is_rc)
    words["order"] = coefficients.order
    words["lowpass_k"] = coefficients.lowpass_k


def channel_map_for(channel: str) -> int:
    """Return the audio callback's number for an input channel, which is "mix", "stereo" or a number from 1."""
    return CHANNEL_MAPS[channel] if channel in CHANNEL_MAPS else int(channel) - 1


class Controls(Controlled):
    """Writes each parameter change into shared memory, where the audio callback reads it."""

    def __init__(self, store: Store, view: View, shared: SharedBlock) -> None:
        super().__init__(store.loop)
        self._store, self._view, self._words = store, view, shared.controls
        self._input_spectrum: WeightedSpectrum | None = None
        self.match_db = 0.0  # the gain of the bypassed sound
        # While a student finds a secret cutoff by ear, and for a few seconds afterwards, the output's loudness is
        # limited to this ceiling, relative to the unfiltered sound. The trim is the gain that achieves that.
        self._ceiling_db = self._trim_db = 0.0
        # Subscribe this first, so that muting works even if another listener fails.
        store.subscribe(self._publish_gain, [MONITORING])
        store.subscribe(self._publish_filter, [COEFFICIENTS, MATCH_LEVEL])
        view.subscribe(self._publish_filter, [HIDDEN_FILTER])
        store.subscribe(self._publish_path, [SOURCE, SAMPLE_RATE, CHANNEL, INPUT, BYPASS, REMOVED, PLAY])
        self._publish_filter()
        self._publish_path()

    @property
    def is_matched(self) -> bool:
        """True if the unfiltered sound, which the Bypass switch plays, is set to the loudness of the filtered sound.

        This needs the setting `MATCH_LEVEL` to be on, and the input's spectrum to have been measured.
        """
        return self._store[MATCH_LEVEL] and self._input_spectrum is not None

    def set_input_spectrum(self, spectrum: WeightedSpectrum | None) -> None:
        self._input_spectrum = spectrum
        if spectrum and self._ceiling_db:  # A new measurement must not raise the level at once.
            self._ceiling_db = min(self._ceiling_db, self._trim_db + spectrum.change_db(self._heard_filter()))
        self._publish_filter()

    def raise_ceiling(self) -> None:
        """Let a level that a listening exercise has lowered rise by one small step. Call this 25 times a second."""
        if self._ceiling_db:
            self._ceiling_db += RISE_DB_PER_UPDATE
            self._publish_filter()

    def _publish_gain(self, _change: Change | None = None) -> None:
        store = self._store
        volume_db = min(store[VOLUME], store.mode.highest_volume_db) + self._trim_db
        self._words["gain"] = db_to_amplitude(volume_db) if store.stage is Stage.OPEN else 0.0

    def _heard_filter(self) -> Coefficients:
        """Return the filter that is playing: the one on screen, or a listening exercise's secret one."""
        store, hidden = self._store, self._view[HIDDEN_FILTER]
        if not hidden.is_heard and (visible := store[COEFFICIENTS]):
            return visible
        return with_cutoff(store.in_use, hidden.cutoff_hz, store.sample_rate)

    def _publish_filter(self, _change: Change | None = None) -> None:
        store, words, hidden = self._store, self._words, self._view[HIDDEN_FILTER]
        if (visible := store[COEFFICIENTS]) is None:
            return
        heard = self._heard_filter()
        if hidden.cutoff_hz or self._ceiling_db or self._trim_db:
            self._ceiling_db = min(self._ceiling_db, self._highest_ceiling_db(hidden))
            filter_db = self._input_spectrum.change_db(heard) if self._input_spectrum else 0.0
            self._trim_db = min(0.0, self._ceiling_db - filter_db)
            self._publish_gain()
        write_filter(words, heard)
        spectrum = self._input_spectrum if store[MATCH_LEVEL] or hidden.cutoff_hz else None
        self.match_db = spectrum.change_db(visible) if spectrum else 0.0
        words["dry_gain"] = db_to_amplitude(min(self.match_db, self._ceiling_db - self._trim_db))

    def _highest_ceiling_db(self, hidden: HiddenFilter) -> float:
        """Return the highest loudness that a listening exercise allows, relative to the unfiltered sound.

        A higher cutoff sounds quieter, so the loudness would give the secret cutoff away. Every filter is therefore
        made as quiet as the one with the highest cutoff that the exercise could have chosen.
        """
        if not hidden.cutoff_hz:
            return 0.0
        if not self._input_spectrum:
            return UNMEASURED_CEILING_DB
        quietest = with_cutoff(self._store.in_use, hidden.highest_hz, self._store.sample_rate)
        return self._input_spectrum.change_db(quietest)

    def _publish_path(self, _change: Change | None = None) -> None:
        """Tell the audio callback, through shared memory, which signal to play.

        This writes the source, the input channel, Play, and the switches Bypass (play the unfiltered sound) and Removed
        (play what the filter takes out). The callback needs the output gain to be written first, which `_publish_gain`
        has already done.
        """
        store, words = self._store, self._words
        words["removed"] = float(store.is_removed_heard)
        words["play"] = store[PLAY]
        words["wet"] = 0.0 if store[BYPASS] else 1.0
        words["channel_map"] = channel_map_for(store[INPUT])
        words["is_auto"] = store[CHANNEL] == "auto"
        # Write the pitch only for a tone source, so that a tone that is fading out keeps its pitch.
        if store[SOURCE].kind in TONE_KINDS:
            words["tone_cycles_per_frame"] = store[SOURCE].tone_hz / store.sample_rate
        words["source"] = SOURCES.index(store[SOURCE].kind)
