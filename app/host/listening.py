"""The Listen handshake, which carries out the rule in `state/monitoring.py`.

1. Listen is asked for, and the stage is ROUTING. The gain stays 0 while the connection checks its devices.
2. The connection confirms the route. For a guarded microphone, the stage is then CHECKING.
3. The guard gets a numbered request to measure the feedback path. It answers with the same number, so an answer about
   another route is never used.
4. The stage is OPEN, and only then does the output get a gain. Or else the rule mutes, and says why.

Muting works the other way round: the callback is silenced first, and the state follows.
"""

from collections.abc import Callable
from dataclasses import replace

from ...dsp.theory.decibels import db_to_amplitude
from ..audio.realtime.shared import SharedBlock
from ..notices import Offer
from ..state.layers import Change
from ..state.monitoring import FeedbackMeasured, Mute, Report, Route, Stage
from ..state.store import INPUT, MONITORING, Store
from ..system.control_loop import Controlled

HEADPHONES = "On loudspeakers, a live microphone can howl. Use headphones or Replay (Y), and press Esc to mute."
GUARD_STALL_S = 3.0


class ListenHandshake(Controlled):
    def __init__(self, store: Store, shared: SharedBlock, confirm_route: Callable[[], None]) -> None:
        super().__init__(store.loop)
        self._store, self._shared, self._words, self._confirm_route = store, shared, shared.controls, confirm_route
        self._checks_asked = 0
        self._checking: tuple[Route, str, float] | None = None  # a change of any makes it a new check
        self.on_alarm: Callable[[], None] = lambda: None
        store.subscribe(self._follow_stage, [MONITORING, INPUT])

    def mute(self, why: str = "") -> None:
        """Silence the output now. This waits for nothing, not even for the control loop. [any thread]"""

        def follow() -> None:
            try:
                self._store.handle(Mute(why))
            finally:  # even if a later listener has failed, provided that the gain is 0
                self._words["is_muted"] = self._words["gain"] != 0

        self._words["is_muted"] = True
        self.loop.post(follow)

    def read_guard(self) -> None:
        """Pass on what the guard has found: an alarm, or the answer to a check. A guard that has stalled mutes."""
        report, words, store = self._shared.guard, self._words, self._store
        alarms, is_checked = report["alarms"], report["checked"] == words["check"] != 0
        feedback = FeedbackMeasured(report["loop_gain_db"], bool(report["is_feedback_found"]))
        unseen_s = (self._shared.counters["frames"] - report["seen_frame"]) / store.sample_rate
        if alarms != words["alarms_seen"]:
            howl_hz = report["howl_hz"]
            store.handle(replace(feedback, howl_hz=howl_hz) if howl_hz else Report.WATCHER_FAILED)
            words["alarms_seen"] = alarms  # only now, since it lets the callback sound again
            self.on_alarm()
        elif is_checked:
            store.handle(feedback)
        elif words["cue_gain"] and unseen_s > GUARD_STALL_S:
            store.handle(Report.WATCHER_FAILED)

    def _follow_stage(self, _change: Change) -> None:
        state, words = self._store[MONITORING], self._words
        checking = (state.route, self._store[INPUT], state.safe_volume_db) if state.stage is Stage.CHECKING else None
        if checking != self._checking:
            self._checking, self._checks_asked = checking, self._checks_asked + 1
            words["check"] = self._checks_asked if checking else 0
        is_microphone = state.source.kind == "mic"
        is_guard_on_duty = state.stage > Stage.ROUTING and is_microphone and state.is_guarded
        words["cue_gain"] = db_to_amplitude(state.volume_db) if is_guard_on_duty else 0.0
        if state.stage is Stage.ROUTING:
            self._confirm_route()
        if state.stage > Stage.ROUTING and is_microphone and not state.route.is_on_headphones:
            self.loop.notices.post("headphones", HEADPHONES, offers=(Offer.REPLAY,))
        else:
            self.loop.notices.clear("headphones")
