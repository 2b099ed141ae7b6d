"""Tells acoustic feedback from a loud note, in three stages, each rarer and less discreet than the one before.

1. A sign of a howl starts a probe: faint tones under the sound, which goes on.
2. If they come back, there is a loop, and the sound is ducked. The loudspeaker then stops limiting.
3. If the tones now come back as loud as they left, or the howl dies with the duck, it was feedback.

The faint probe can be lost in a microphone that clips hard, or miss a loop that is one narrow resonance. Each of those
has a sign of its own, which earns a duck without the probe's word.
"""

import enum
import math

import numpy as np
from numpy.typing import NDArray

from .backoff import Backoff
from .probe import Probe, in_bands
from .short_spectra import BIN_HZ, TINY, ShortSpectra, hops, push
from .signs import EchoWatch, GeneratorWatch, has_grown_like_a_howl, held_lines

SPECTRA_HOPS, RECENT_HOPS, GROWTH_HOPS = 24, 8, hops(4)
PROBE_S, DUCK_S = 0.44, 0.7  # beyond the device's own latency

LOOP_EVIDENCE, DUCKED_EVIDENCE, PROMISING_EVIDENCE = 9.0, 10.0, 2.5
BOLD = 4.0
PROBE_GAINS, DUCKED_PROBE_GAINS = (0.4, 30.0), (0.5, 10.0)
DUCKED_SHARE_OF_SOUND = 10 ** (-22 / 10)
# Two dozen tones seldom hit the loop's highest peak, so they read its gain as lower than it is.
HOWLING_GAIN, COLLAPSING_GAIN, LEAST_GAIN_OF_A_CLEAN_LINE = 0.42, 0.3, 0.2
CLEAN_SHARE = 0.03
COLLAPSED_SHARE, RETURN_HOPS = 0.06, hops(6)
CLIPPING_POWER, CLIPPING_HOPS = 10 ** (-4.5 / 10), hops(0.5)


class GuardState(enum.Enum):
    CLEAR = "clear"
    PROBING = "probing"
    DUCKING = "ducking"
    HOWL = "howl"


class HowlDetector:
    """The output is to be `duck` times the sound, and `probe_gain` times `probe_period()` over and over."""

    def __init__(self, sample_rate: float, latency_s: float, seed: int | None = None) -> None:
        self._microphone, self._output = ShortSpectra(sample_rate), ShortSpectra(sample_rate)
        self._echo, self._latency_s, self._rng = EchoWatch(sample_rate), latency_s, np.random.default_rng(seed)
        bins = self._microphone.bins
        self._heard, self._played = np.zeros((SPECTRA_HOPS, bins), complex), np.zeros((RECENT_HOPS, bins), complex)
        self._powers = np.zeros((GROWTH_HOPS, bins), np.float32)
        self._backoff, self._generator = Backoff(bins), GeneratorWatch(bins)
        self._now = self._stage_start = self._clipping_since = 0  # in hops
        self._carried_evidence = 0.0  # from one probe to the next
        self._probed_power = self._gain_before_duck = 1.0
        self._lines = np.zeros(bins)  # as the duck began
        self._has_grown = False
        self._collapsed: tuple[int, int] | None = None  # a line that died with a duck, though unproven, and when
        self.state, self.probe_gain, self.tone_hz = GuardState.CLEAR, 0.0, 0.0

    @property
    def duck(self) -> float:
        return 1.0 if self.state in (GuardState.CLEAR, GuardState.PROBING) else 0.0

    def probe_period(self) -> NDArray:
        return self._probe.period(self._microphone.window_frames)

    def feed(self, microphone: NDArray, output: NDArray) -> GuardState:
        """The same stretch of both, the output without its volume. It moves on by one stage at most. HOWL is final."""
        heard, played = self._microphone.feed(microphone), self._output.feed(output)
        self._echo.feed(microphone)
        if len(heard):
            for history, new in ((self._heard, heard), (self._played, played), (self._powers, np.abs(heard) ** 2)):
                push(history, new)
            self._now += len(heard)
            if np.var(microphone) < CLIPPING_POWER:
                self._clipping_since = self._now
            stages = {
                GuardState.CLEAR: self._look,
                GuardState.PROBING: self._judge_probe,
                GuardState.DUCKING: self._judge_duck,
            }
            stages.get(self.state, lambda: None)()
        return self.state

    @property
    def _stage_hops(self) -> int:
        return self._now - self._stage_start

    def _enter(self, state: GuardState, probe_gain: float = 0.0) -> None:
        self.state, self.probe_gain, self._stage_start = state, probe_gain, self._now

    def _is_clipping(self, share_of_time: float = 1.0) -> bool:
        """A stretch that has been ducked in vain counts again when it has gone on for twice as long."""
        needed_hops = max(CLIPPING_HOPS, 2 * (self._backoff.ducked_at - self._clipping_since))
        return self._now - self._clipping_since >= share_of_time * needed_hops

    def _may_duck(self, lines: NDArray, is_over: bool) -> bool:
        """A loop that reads low under a clean line is most likely stable, so that line may end before it is ducked."""
        gain = self._probe.loop_gain(self._heard[-min(self._stage_hops, 2 * RECENT_HOPS) :]) / max(1, self.probe_gain)
        may_wait = lines.any() and self._probe.share_of_sound < CLEAN_SHARE and not is_over
        is_due = self._backoff.is_duck_due(self._now)
        return gain > HOWLING_GAIN or (is_due and not (may_wait and gain < LEAST_GAIN_OF_A_CLEAN_LINE))

    def _look(self) -> None:
        suspects = held_lines(self._heard, self._powers)
        if suspects.any() or self._echo.is_echoing:
            if self._generator.explains(self._powers, suspects):
                suspects[:] = 0
            elif self._echo.is_echoing:
                suspects = self._powers[-RECENT_HOPS:].min(axis=0)
        if self._is_clipping(0.3):
            suspects = self._powers[-RECENT_HOPS:].min(axis=0)
        is_promising = self._carried_evidence > PROMISING_EVIDENCE
        if not (is_promising or suspects.any()):
            self._carried_evidence = 0.0
        if self._backoff.is_probe_due(self._now, suspects, is_urgent=is_promising):
            boldness = BOLD if is_promising or self._echo.is_echoing else 1.0
            self._probe = Probe(self._heard[-RECENT_HOPS:], self._played, boldness, self._rng)
            self._probed_power = self._recent_power(RECENT_HOPS)
            self._enter(GuardState.PROBING, probe_gain=1.0)

    def _recent_power(self, span_hops: int) -> float:
        return float(in_bands(self._powers[-span_hops:]).sum()) / span_hops + TINY

    def _judge_probe(self) -> None:
        # It keeps up with a howl that is still growing, and fades with a note that ends.
        self.probe_gain = float(np.clip(math.sqrt(self._recent_power(3) / self._probed_power), *PROBE_GAINS))
        evidence = self._carried_evidence + self._probe.evidence(self._heard[-self._stage_hops :])
        lines = held_lines(self._heard, self._powers)
        probe_s = 1.5 * PROBE_S if evidence > LOOP_EVIDENCE / 2 else PROBE_S
        is_over = self._stage_hops >= hops(probe_s + self._latency_s)
        line_bin = int(lines.argmax())
        self._has_grown = is_over and line_bin > 0 and has_grown_like_a_howl(self._powers, line_bin)
        has_own_sign = self._is_clipping() or self._has_grown or self._has_returned(lines)
        if has_own_sign or (evidence > LOOP_EVIDENCE and self._may_duck(lines, is_over)):
            self._lines, self._gain_before_duck = lines, self.probe_gain
            self.tone_hz = BIN_HZ * int((lines if lines.any() else self._powers[-RECENT_HOPS:].sum(axis=0)).argmax())
            gain = math.sqrt(DUCKED_SHARE_OF_SOUND / self._probe.share_of_sound)
            self._enter(GuardState.DUCKING, self.probe_gain * float(np.clip(gain, *DUCKED_PROBE_GAINS)))
        elif is_over:
            self._acquit(max(0.0, evidence) if evidence <= LOOP_EVIDENCE else 0.0)

    def _has_returned(self, lines: NDArray) -> bool:
        if self._collapsed is None or self._now - self._collapsed[1] > RETURN_HOPS:
            return False
        return bool(lines[self._collapsed[0] - 1 : self._collapsed[0] + 2].any())

    def _judge_duck(self) -> None:
        if self._stage_hops < RECENT_HOPS:
            return
        is_loop = self._probe.evidence(self._heard[-self._stage_hops :]) > DUCKED_EVIDENCE
        # At first the room still rings with the probe as it was before the duck.
        is_ringing = self._stage_hops < hops(DUCK_S / 2 + self._latency_s)
        sent = max(self.probe_gain, is_ringing * self._gain_before_duck)
        gain = self._probe.loop_gain(self._heard[-RECENT_HOPS:]) / sent if is_loop else 0.0
        has_collapsed = self._powers[-3:, self._lines > 0].mean(axis=0).sum() < COLLAPSED_SHARE * self._lines.sum()
        if gain > HOWLING_GAIN or (has_collapsed and (gain > COLLAPSING_GAIN or self._has_returned(self._lines))):
            self._enter(GuardState.HOWL)
        elif self._stage_hops >= hops(DUCK_S + self._latency_s):
            self._acquit(0.0)
            if has_collapsed and (is_loop or self._has_grown):  # so might a note that ended, but that will not return
                self._collapsed = int(self._lines.argmax()), self._now
                self._backoff.forget()

    def _acquit(self, carried_evidence: float) -> None:
        self._carried_evidence = carried_evidence
        self._backoff.clear(self._now, self._powers[-RECENT_HOPS:].max(axis=0), self.state is GuardState.DUCKING)
        self._enter(GuardState.CLEAR)
