"""The feedback guard, which detects acoustic feedback (howl) from the loudspeakers into the microphone.

The guard runs in the audio process, so a busy window cannot delay it.

Before the microphone becomes audible, the guard plays a short test sound, the cue, to measure the gain of the feedback
path. After that it only listens. If a tone looks like a howl, the guard tests it by wobbling the output's phase. If
that test finds feedback, the sound is ducked (faded to silence) while the cue measures the path again.
"""

import math
import traceback

import numpy as np
from numpy.typing import NDArray

from ....dsp.feedback import signs, wobble
from ....dsp.feedback.cue import CUE_S, LONGEST_DELAY_S, LOWEST_TONE_HZ, Cue, LoopGain
from ....dsp.theory.constants import LOWEST_AUDIO_RATE_HZ
from ....dsp.theory.decibels import amplitude_to_db
from ....dsp.theory.design import Coefficients
from ...state.monitoring import HOWLING_GAIN_DB
from ..realtime.layout import MIC, TAP_INPUT, TAP_OUTPUT, GuardState
from ..realtime.processor import Processor
from ..realtime.ring import RingReader
from ..realtime.shared import SharedBlock

LEAD_S = 0.02  # A test signal starts this far ahead, so that the callback sees it in time.
BACKGROUND_S = 0.12  # how long to listen to the room before the cue
RETURN_S = 0.12  # how long to listen after the cue, in addition to the device's own latency
# How long to wait for a howl to die down, so that it does not mask the cue. The longer time is for a howl at full
# scale.
RINGING_S, LONGEST_RINGING_S = 0.25, 1.5
# If the cue did not come back, the volume may rise by at least this much without a new check.
MARGIN_WITHOUT_FEEDBACK_DB = 12.0
FEEDBACK_EVIDENCE = 11.0  # A test with more evidence than this, in nats, has proven feedback.
EVIDENCE_SPAN_S = 0.6  # The evidence comes from at most this much of the test.
FIRST_EVIDENCE_S = 0.2  # A test must run this long before its evidence is computed.
# After CONCLUSIVE_TEST_S, a test reveals feedback on any tone that is steadier than CLEAN_STEADINESS.
CONCLUSIVE_TEST_S, CLEAN_STEADINESS = 0.6, 0.8
ENDED_SHARE = 0.05  # A tone has ended when its power falls below this fraction of what it was.
RELAPSE_S = 15.0  # A howl that returns on the same tone within this time is muted, whatever the cue measures.


class Guard:
    """Detects acoustic feedback on one stream, and raises an alarm that mutes it. [audio process, main thread]

    `seed` makes the random test signals repeatable. The class measures points in time in frames, as positions in the
    ring buffer that the audio callback writes.
    """

    def __init__(self, shared: SharedBlock, processor: Processor, latency_s: float, seed: int | None = None) -> None:
        self._shared, self._processor, self._report = shared, processor, shared.guard
        self._rate = max(processor.sample_rate, LOWEST_AUDIO_RATE_HZ)  # A slower stream has no microphone.
        self._rng = np.random.default_rng(seed)
        self._return_s = min(RETURN_S + latency_s, LONGEST_DELAY_S)
        self._watch = signs.HowlWatch(self._rate)
        self._now = self._since = self._microphone_since = self._cue_start = shared.counters["frames"]
        self._request = 0  # the number of the latest check that was started
        self._inaudible_s = 0.0  # how long the microphone has been the source without being audible
        self._report["seen_frame"] = self._now
        self._last_proof = 0, 0.0  # the time and the frequency of the latest test that found feedback
        self._is_proven = self._is_relapse = False
        self._cue: Cue | None = None
        self._enter(GuardState.RESTING)

    def update(self) -> None:
        """Look for acoustic feedback in the audio that has arrived since the last call.

        If this analysis raises an exception, report an alarm so that the output is muted.
        """
        try:
            self._update()
        except Exception:
            traceback.print_exc()  # Standard error goes to the log.
            self._raise_alarm(howl_hz=0)

    def _update(self) -> None:
        controls, counters = self._shared.controls, self._shared.counters
        frames = counters["frames"]
        if controls["source"] != MIC:
            self._microphone_since = frames
        self._report["seen_frame"] = frames
        has_alarm = controls["alarms_seen"] != self._report["alarms"]
        if has_alarm or not controls["cue_gain"]:
            self._now = frames
            self._inaudible_s = (frames - max(counters["audible_frame"], self._microphone_since)) / self._rate
            self._enter(GuardState.RESTING)
            is_fading_out = counters["audible_frame"] >= frames and (has_alarm or not controls["gain"])
            # Ending the duck during a fade-out would let a howl through.
            if controls["source"] != MIC or not is_fading_out:
                self._processor.duck(False)
        elif (request := controls["check"]) not in (0, self._request, self._report["checked"]):
            self._request, self._now = request, frames
            self._enter(GuardState.CHECKING, "checks")
        elif self.state is GuardState.RESTING:
            self._start_watching(self._inaudible_s)
        # The request for the check was withdrawn, and the microphone is audible.
        elif self.state is GuardState.CHECKING and not request:
            self._start_watching(inaudible_s=0)
        # After a stall, skip audio that is more than a second old.
        self._now = max(self._now, frames - self._frames(1))
        while self.state is not GuardState.RESTING and frames - self._now >= self._frames(signs.HOP_S):
            self._now += self._frames(signs.HOP_S)
            self._listen(self._now)
            if self.state is GuardState.WATCHING:
                self._start_test_if_due()
            elif self.state is GuardState.TESTING:
                self._follow_test()
            else:
                self._follow_check()

    def _frames(self, duration_s: float) -> int:
        return round(duration_s * self._rate)

    @property
    def _elapsed_s(self) -> float:
        """The seconds of audio since the guard entered its current `GuardState`."""
        return (self._now - self._since) / self._rate

    def _enter(self, state: GuardState, counter: str = "") -> None:
        """Change to `state` and stop any test signal.

        If `counter` is given, add 1 to the field of that name in the guard's report in shared memory.
        """
        self.state = state
        self._since = self._now
        self._cue = None
        self._report["state"] = state
        self._processor.stop_guard_signals()
        if counter:
            self._report[counter] += 1

    def _read(self, duration_s: float, until: int) -> tuple[NDArray, NDArray]:
        """Return the microphone's samples and the output's samples for the `duration_s` before the frame `until`.

        Both come from the channel in which the microphone is louder, because a sum of two stereo channels could cancel.
        """
        count = self._frames(duration_s)
        frames = RingReader(self._shared, until - count).read(until=until).frames
        channel = np.square(frames[:, TAP_INPUT]).sum(axis=0).argmax()
        heard, played = np.pad(frames[:, (TAP_INPUT, TAP_OUTPUT), channel], ((count - len(frames), 0), (0, 0))).T
        return heard.astype(float), played

    def _listen(self, until: int) -> None:
        """Feed the howl detector with the audio that ends at the frame `until`."""
        heard, played = self._read(signs.WINDOW_S, until)
        self._watch.feed(heard, float(played.var()))

    def _start_watching(self, inaudible_s: float) -> None:
        """Start listening for a howl (acoustic feedback), and restore the sound if the guard had silenced it.

        `inaudible_s` is how long the microphone has been kept out of the output. A tone that it picked up in that time
        cannot be feedback, so that tone is ignored.
        """
        self._watch.restart()
        if inaudible_s >= signs.WINDOW_S + signs.HISTORY_HOPS * signs.HOP_S:
            for hops in reversed(range(signs.HISTORY_HOPS)):
                self._listen(self._now - hops * self._frames(signs.HOP_S))
            self._watch.clear_tones()
        self._processor.duck(False)
        self._enter(GuardState.WATCHING)

    def _start_test_if_due(self) -> None:
        """If a tone looks like acoustic feedback, start a test that varies the output's phase in a random pattern.

        Only real feedback brings that pattern back to the microphone.
        """
        if self._watch.is_suspicious:
            self._enter(GuardState.TESTING, "tests")
            self._since = self._shared.counters["frames"] + self._frames(LEAD_S)
            self._tone_hz, self._tone_power = self._watch.tone_hz, self._watch.band_power(self._watch.tone_hz)
            self._wobble = wobble.Wobble(self._tone_hz, self._rate, self._rng)
            self._processor.start_wobble(self._wobble.bits, self._wobble.depth, self._since)

    def _follow_test(self) -> None:
        """Evaluate the running feedback test, which looks in the microphone's signal for a pattern sent to the output.

        If the test finds feedback, fade the sound to silence. If the suspicious tone is harmless, end the test.
        """
        watch, elapsed_s = self._watch, self._elapsed_s
        self._report["touched_frame"] = self._now
        if watch.is_suspicious:  # A howl may jump to another frequency.
            self._tone_hz, self._tone_power = watch.tone_hz, watch.band_power(watch.tone_hz)
        evidence = self._evidence() if elapsed_s >= FIRST_EVIDENCE_S else 0
        is_clean = (
            elapsed_s >= CONCLUSIVE_TEST_S and watch.steadiness > CLEAN_STEADINESS and evidence < FEEDBACK_EVIDENCE / 4
        )
        # Hard clipping can hide the wobble, and at full scale there is no time to wait.
        may_be_howl = not is_clean or (watch.is_clipping and not watch.is_note)
        is_urgent = elapsed_s >= CONCLUSIVE_TEST_S and watch.is_full_scale and may_be_howl
        if evidence > FEEDBACK_EVIDENCE or is_urgent:
            self._is_proven = evidence > FEEDBACK_EVIDENCE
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
        """Remember the frequency at which a test has just found feedback.

        Return True if the previous such test was recent, and found feedback at nearly the same frequency.
        """
        then, tone_hz = self._last_proof
        self._last_proof = self._now, self._tone_hz
        return self._now - then < RELAPSE_S * self._rate and math.isclose(tone_hz, self._tone_hz, rel_tol=0.03)

    def _evidence(self) -> float:
        """Return the evidence for feedback, in nats (natural logarithm units).

        It measures how clearly the microphone's signal contains the phase pattern that the test applies to the output.
        """
        heard, _ = self._read(min(self._elapsed_s, EVIDENCE_SPAN_S) + wobble.CONTEXT_S, self._now)
        return self._wobble.evidence(heard, self._elapsed_s, self._tone_hz)

    def _follow_check(self) -> None:
        """Advance the measurement of the feedback path: wait, play a test sound, and analyse how much returns."""
        is_duck = self.state is GuardState.DUCKING
        if self._cue is None:
            ringing_s = LONGEST_RINGING_S if self._watch.is_full_scale else RINGING_S
            wait_s = ringing_s if is_duck else BACKGROUND_S
            if self._elapsed_s >= wait_s:
                self._cue = Cue(self._read(BACKGROUND_S, self._now)[0], self._rate)
                # Keep a copy, because the volume may change during the cue.
                self._cue_gain = self._shared.controls["cue_gain"]
                self._cue_start = self._processor.start_cue(self._cue_gain * self._cue.samples, self._frames(LEAD_S))
        elif (since_cue_s := (self._now - self._cue_start) / self._rate) >= CUE_S + self._return_s:
            heard, _ = self._read(BACKGROUND_S + since_cue_s, self._now)
            loop = self._cue.loop_gain(heard, BACKGROUND_S, self._filter_response)
            if is_duck:
                self._end_duck(loop)
            else:
                self._end_check(loop)

    def _filter_response(self, freqs_hz: NDArray) -> NDArray:
        """Return the frequency response from the microphone to the output, before the volume.

        It follows the Bypass switch, which skips the filter, and the Removed switch, which plays what the filter takes
        out.
        """
        words = self._shared.controls
        design = Coefficients(words["alpha"], self._rate, bool(words["rc_share"]), words["order"], words["lowpass_k"])
        if not words["wet"]:
            return np.full(len(freqs_hz), words["dry_gain"])
        return design.removed_response(freqs_hz) if words["removed"] else design.response(freqs_hz)

    def _publish(self, loop: LoopGain) -> None:
        """Write the measured gain of the feedback path to shared memory, for the main program.

        The test sound was played at the user's volume. That volume in dB is subtracted, so the published gain is the
        one that the path would have at a volume of 0 dB.
        """
        gain_db = loop.gain_db if loop.is_found else min(loop.gain_db, HOWLING_GAIN_DB - MARGIN_WITHOUT_FEEDBACK_DB)
        self._report["loop_gain_db"] = gain_db - float(amplitude_to_db(self._cue_gain))
        self._report["is_feedback_found"] = loop.is_found

    def _end_check(self, loop: LoopGain) -> None:
        """Publish the feedback measurement that the main program asked for, and start listening for a howl."""
        self._publish(loop)
        self._report["checked"] = self._request
        self._start_watching(self._elapsed_s)

    def _end_duck(self, loop: LoopGain) -> None:
        """Decide whether the tone for which the guard silenced the sound was a howl (acoustic feedback).

        If it was, raise an alarm, which mutes the output. Otherwise restore the sound and keep listening for a howl.
        """
        self._publish(loop)
        # Reverberation or a voice can mask the cue, and the cue has no bass. If it has not measured the tone's path,
        # the tone is a howl if the test found feedback and the tone stopped during the duck.
        is_measured = loop.is_found and self._tone_hz >= LOWEST_TONE_HZ
        is_too_loud = loop.is_found and loop.gain_db > HOWLING_GAIN_DB
        is_howl = is_too_loud or (not is_measured and self._is_proven and self._has_tone_ended())
        if is_howl or self._is_relapse:
            self._report["howls"] += 1
            self._raise_alarm(max(1, self._tone_hz))
        else:
            self._report["touched_frame"] = self._now
            self._watch.back_off()
            self._start_watching(self._elapsed_s)

    def _raise_alarm(self, howl_hz: float) -> None:
        """Report a howl (acoustic feedback) at `howl_hz` to the main program. 0 Hz means that the guard has failed.

        The audio callback outputs silence until the main program has acknowledged the report.
        """
        self._report["howl_hz"] = howl_hz
        self._report["alarms"] += 1
        self._enter(GuardState.RESTING)
