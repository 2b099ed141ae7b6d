"""The feedback guard. It runs in the audio process, so a busy window cannot delay it.

Before the microphone opens, a cue measures the loop. Afterwards the guard only listens. A sign of a howl starts a
hidden test, and if that finds a loop, the sound is ducked while the cue measures it again.
"""

import math
import traceback

import numpy as np
from numpy.typing import NDArray

from ....dsp.feedback import signs, wobble
from ....dsp.feedback.cue import CUE_S, LONGEST_DELAY_S, Cue, LoopGain
from ....dsp.theory.decibels import amplitude_to_db
from ....dsp.theory.design import Coefficients
from ...state.monitoring import HOWLING_GAIN_DB
from ..realtime.layout import MIC, TAP_INPUT, TAP_OUTPUT, GuardState
from ..realtime.processor import Processor
from ..realtime.ring import RingReader
from ..realtime.shared import SharedBlock

LEAD_S = 0.02  # for the callback to see a new signal before its start
BACKGROUND_S, RETURN_S = 0.12, 0.12  # heard before the cue, and after it beyond the device's own latency
RINGING_S, LONGEST_RINGING_S = 0.25, 1.5  # for a howl to die down, so that it does not drown the cue
MARGIN_WITHOUT_LOOP_DB = 12.0  # the least that the volume may rise, unchecked, where the cue did not come back
LOOP_EVIDENCE, EVIDENCE_SPAN_S = 11.0, 0.6
FIRST_EVIDENCE_S, ENOUGH_S = 0.2, 0.6  # by the second, a loop shows on any line that is this steady:
CLEAN_STEADINESS = 0.8
ENDED_SHARE = 0.05
RELAPSE_S = 15.0  # a howl that is back so soon on the same line is muted, whatever the cue finds


class Guard:
    """For one stream. `seed` makes its tests repeatable. Times are ring positions. [audio process, main thread]"""

    def __init__(self, shared: SharedBlock, processor: Processor, latency_s: float, seed: int | None = None) -> None:
        self._shared, self._processor, self._report = shared, processor, shared.guard
        self._rate, self._rng = processor.sample_rate, np.random.default_rng(seed)
        self._return_s = min(RETURN_S + latency_s, LONGEST_DELAY_S)
        self._watch = signs.HowlWatch(self._rate)
        self._now = self._since = self._microphone_since = self._cue_start = shared.counters["frames"]
        self._request, self._shut_s, self._report["seen_frame"] = 0, 0.0, self._now
        self._last_proof = 0, 0.0  # the latest test that found a loop: when, and on which line
        self._is_proven = self._is_relapse = False
        self._cue: Cue | None = None
        self._enter(GuardState.RESTING)

    def update(self) -> None:
        try:
            self._update()
        except Exception:
            traceback.print_exc()  # into the log
            self._raise_alarm(howl_hz=0)

    def _update(self) -> None:
        controls, counters, frames = self._shared.controls, self._shared.counters, self._shared.counters["frames"]
        if controls["source"] != MIC:
            self._microphone_since = frames
        self._report["seen_frame"], has_alarm = frames, controls["alarms_seen"] != self._report["alarms"]
        if has_alarm or not controls["cue_gain"]:
            self._now = frames
            self._shut_s = (frames - max(counters["audible_frame"], self._microphone_since)) / self._rate
            self._enter(GuardState.RESTING)
            is_fading_out = counters["audible_frame"] >= frames and (has_alarm or not controls["gain"])
            if controls["source"] != MIC or not is_fading_out:  # or a howl would leak into the fade
                self._processor.duck(False)
        elif (request := controls["check"]) not in (0, self._request, self._report["checked"]):
            self._request, self._now = request, frames
            self._enter(GuardState.CHECKING, "checks")
        elif self.state is GuardState.RESTING:
            self._start_watching(self._shut_s)
        elif self.state is GuardState.CHECKING and not request:  # it was withdrawn, and the microphone is open
            self._start_watching(shut_s=0)
        self._now = max(self._now, frames - self._frames(1))  # after a stall, skip what is too old to matter
        while self.state is not GuardState.RESTING and frames - self._now >= self._frames(signs.HOP_S):
            self._now += self._frames(signs.HOP_S)
            self._listen(self._now)
            steps = {GuardState.WATCHING: self._start_test_if_due, GuardState.TESTING: self._follow_test}
            steps.get(self.state, self._follow_check)()

    def _frames(self, duration_s: float) -> int:
        return round(duration_s * self._rate)

    @property
    def _elapsed_s(self) -> float:
        return (self._now - self._since) / self._rate

    def _enter(self, state: GuardState, counter: str = "") -> None:
        self.state, self._since, self._cue = state, self._now, None
        self._report["state"] = state
        self._processor.stop_guard_signals()
        if counter:
            self._report[counter] += 1

    def _read(self, duration_s: float, until: int) -> tuple[NDArray, NDArray]:
        """The microphone and the output, in the louder channel, since in stereo the two could cancel."""
        count = self._frames(duration_s)
        frames = RingReader(self._shared, until - count).read(until=until).frames
        channel = np.square(frames[:, TAP_INPUT]).sum(axis=0).argmax()
        heard, played = np.pad(frames[:, (TAP_INPUT, TAP_OUTPUT), channel], ((count - len(frames), 0), (0, 0))).T
        return heard.astype(float), played

    def _listen(self, until: int) -> None:
        heard, played = self._read(signs.WINDOW_S, until)
        self._watch.feed(heard, float(played.var()))

    def _start_watching(self, shut_s: float) -> None:
        """A line that the microphone held while it was shut is the room's own."""
        self._watch.restart()
        if shut_s >= signs.WINDOW_S + signs.HISTORY_HOPS * signs.HOP_S:
            for hops in reversed(range(signs.HISTORY_HOPS)):
                self._listen(self._now - hops * self._frames(signs.HOP_S))
            self._watch.clear_tones()
        self._processor.duck(False)
        self._enter(GuardState.WATCHING)

    def _start_test_if_due(self) -> None:
        if self._watch.is_suspicious:
            self._enter(GuardState.TESTING, "tests")
            self._since = self._shared.counters["frames"] + self._frames(LEAD_S)
            self._tone_hz, self._tone_power = self._watch.tone_hz, self._watch.band_power(self._watch.tone_hz)
            self._wobble = wobble.Wobble(self._tone_hz, self._rate, self._rng)
            self._processor.start_wobble(self._wobble.bits, self._wobble.depth, self._since)

    def _follow_test(self) -> None:
        watch, elapsed_s = self._watch, self._elapsed_s
        self._report["touched_frame"] = self._now
        if watch.is_suspicious:  # a howl may hop to another line
            self._tone_hz, self._tone_power = watch.tone_hz, watch.band_power(watch.tone_hz)
        evidence = self._evidence() if elapsed_s >= FIRST_EVIDENCE_S else 0
        is_clean = elapsed_s >= ENOUGH_S and watch.steadiness > CLEAN_STEADINESS and evidence < LOOP_EVIDENCE / 4
        # Hard clipping can hide the wobble, and at full scale there is no time to wait.
        is_urgent = elapsed_s >= ENOUGH_S and watch.is_full_scale and not is_clean
        if evidence > LOOP_EVIDENCE or is_urgent:
            self._is_proven = evidence > LOOP_EVIDENCE
            self._is_relapse = self._is_proven and self._has_tone_returned()
            self._processor.duck(True)
            self._enter(GuardState.DUCKING, "ducks")
        elif self._has_tone_ended():
            watch.back_off()
            self._enter(GuardState.WATCHING)
        elif is_clean or elapsed_s >= wobble.LONGEST_S:
            if watch.back_off() > 1 or is_clean:
                watch.clear_tones()
            self._enter(GuardState.WATCHING)

    def _has_tone_ended(self) -> bool:
        return self._watch.band_power(self._tone_hz) < ENDED_SHARE * self._tone_power and not self._watch.is_full_scale

    def _has_tone_returned(self) -> bool:
        (then, tone_hz), self._last_proof = self._last_proof, (self._now, self._tone_hz)
        return self._now - then < RELAPSE_S * self._rate and math.isclose(tone_hz, self._tone_hz, rel_tol=0.03)

    def _evidence(self) -> float:
        heard, _ = self._read(min(self._elapsed_s, EVIDENCE_SPAN_S) + wobble.CONTEXT_S, self._now)
        return self._wobble.evidence(heard, self._elapsed_s, self._tone_hz)

    def _follow_check(self) -> None:
        is_duck = self.state is GuardState.DUCKING
        if self._cue is None:
            wait_s = BACKGROUND_S if not is_duck else LONGEST_RINGING_S if self._watch.is_full_scale else RINGING_S
            if self._elapsed_s >= wait_s:
                self._cue = Cue(self._read(BACKGROUND_S, self._now)[0], self._rate)
                self._cue_gain = self._shared.controls["cue_gain"]  # held, since the volume may move meanwhile
                self._cue_start = self._processor.start_cue(self._cue_gain * self._cue.samples, self._frames(LEAD_S))
        elif (since_cue_s := (self._now - self._cue_start) / self._rate) >= CUE_S + self._return_s:
            heard, _ = self._read(BACKGROUND_S + since_cue_s, self._now)
            loop = self._cue.loop_gain(heard, BACKGROUND_S, self._filter_response)
            self._end_duck(loop) if is_duck else self._end_check(loop)

    def _filter_response(self, freqs_hz: NDArray) -> NDArray:
        words = self._shared.controls
        design = Coefficients(words["alpha"], self._rate, bool(words["rc_share"]), words["order"], words["lowpass_k"])
        if not words["wet"]:
            return np.full(len(freqs_hz), words["dry_gain"])
        return design.removed_response(freqs_hz) if words["removed"] else design.response(freqs_hz)

    def _publish(self, loop: LoopGain) -> None:
        """The cue went through the volume. The program wants the gain without it."""
        gain_db = loop.gain_db if loop.is_found else min(loop.gain_db, HOWLING_GAIN_DB - MARGIN_WITHOUT_LOOP_DB)
        self._report["loop_gain_db"] = gain_db - float(amplitude_to_db(self._cue_gain))
        self._report["is_feedback_found"] = loop.is_found

    def _end_check(self, loop: LoopGain) -> None:
        self._publish(loop)
        self._report["checked"] = self._request
        self._start_watching(self._elapsed_s)

    def _end_duck(self, loop: LoopGain) -> None:
        self._publish(loop)
        # A ringing room or a voice can drown the cue. It is enough, then, that a proven line has died with the duck.
        is_howl = loop.gain_db > HOWLING_GAIN_DB if loop.is_found else self._is_proven and self._has_tone_ended()
        if is_howl or self._is_relapse:
            self._report["howls"] += 1
            self._raise_alarm(max(1, self._tone_hz))
        else:
            self._report["touched_frame"] = self._now
            self._watch.back_off()
            self._start_watching(self._elapsed_s)

    def _raise_alarm(self, howl_hz: float) -> None:
        """The callback stays silent until the program has seen it."""
        self._report["howl_hz"] = howl_hz
        self._report["alarms"] += 1
        self._enter(GuardState.RESTING)
