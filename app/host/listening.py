"""Turns the output on and off safely, by carrying out the decisions of `state/monitoring.py`.

1. Someone turns the Listen switch on, and the `Stage` becomes ROUTING. The output stays silent while `Connection`
   checks that the stream is on the right devices.
2. `Connection` confirms the devices. If the source is the microphone and the feedback guard (the detector of acoustic
   feedback) is on, the stage becomes CHECKING.
3. The guard gets a numbered request to measure the feedback. It answers with the same number, so a late answer about
   other devices is never used.
4. If the feedback is weak enough, the stage becomes OPEN and the sound fades in. Otherwise the output is muted, and the
   user is told why.

Turning on changes the state first and the sound last. Muting silences the audio callback first, and updates the state
afterwards.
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

HEADPHONES = (
    "On loudspeakers, a live microphone can howl. Use headphones or Replay (Y); if it howls, press Esc to mute."
)
GUARD_STALL_S = 3.0


class ListenHandshake(Controlled):
    """Runs the checks that must pass before the output is audible: right devices, and no acoustic feedback."""

    def __init__(self, store: Store, shared: SharedBlock, confirm_route: Callable[[], None]) -> None:
        super().__init__(store.loop)
        self._store, self._shared, self._confirm_route = store, shared, confirm_route
        self._words = shared.controls
        self._checks_asked = 0
        # The route, input channel and safe volume of the running check. If any of them changes, a new check starts.
        self._checking: tuple[Route, str, float] | None = None
        self.on_alarm: Callable[[], None] = lambda: None
        store.subscribe(self._follow_stage, [MONITORING, INPUT])

    def mute(self, why: str = "") -> None:
        """Silence the output immediately, without waiting for the control loop. [any thread]"""

        def follow() -> None:
            try:
                self._store.handle(Mute(why))
            finally:  # release the emergency mute if the gain is now 0, even if a listener raised an error
                self._words["is_muted"] = self._words["gain"] != 0

        self._words["is_muted"] = True
        self.loop.post(follow)

    def read_guard(self) -> None:
        """Pass the feedback guard's latest alarm or measurement from shared memory to the store.

        The guard detects acoustic feedback, in the audio process. If it has stopped running, mute the output.
        """
        report, words, store = self._shared.guard, self._words, self._store
        alarms = report["alarms"]
        is_checked = report["checked"] == words["check"] != 0  # the guard has answered the current request
        feedback = FeedbackMeasured(report["loop_gain_db"], bool(report["is_feedback_found"]))
        unseen_s = (self._shared.counters["frames"] - report["seen_frame"]) / store.sample_rate
        if alarms != words["alarms_seen"]:
            howl_hz = report["howl_hz"]
            store.handle(replace(feedback, howl_hz=howl_hz) if howl_hz else Report.WATCHER_FAILED)
            words["alarms_seen"] = alarms  # acknowledge the alarm last, because that lets the callback play again
            self.on_alarm()
        elif is_checked:
            store.handle(feedback)
        elif words["cue_gain"] and unseen_s > GUARD_STALL_S:
            store.handle(Report.WATCHER_FAILED)

    def _follow_stage(self, _change: Change) -> None:
        """Start the check that is due while the output is being turned on: of the devices, or for acoustic feedback.

        Also show or clear the warning that tells the user to wear headphones with a live microphone.
        """
        state, words = self._store[MONITORING], self._words
        checking = (state.route, self._store[INPUT], state.safe_volume_db) if state.stage is Stage.CHECKING else None
        if checking != self._checking:
            self._checking = checking
            self._checks_asked += 1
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
