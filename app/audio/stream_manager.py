"""Keeps the stream where the rule in `routing.py` wants it, and at the lowest latency that holds."""

import contextlib
import time
from dataclasses import replace

from ..errors import InvalidValue, LowcutError
from ..notices import Level, Notices
from ..state.declarations import LISTEN
from ..state.monitoring import Report, Stage
from ..state.quantities import format_hz
from ..state.store import Store
from .devices import fallbacks, latency
from .devices.fallbacks import Attempts
from .devices.listing import ALSA, JACK
from .devices.routing import Action, Decision, decide, gone_from, places
from .devices.stream_plans import Opened, Pair, Request
from .health import LatencySearch, StreamWatch
from .opener import Client, Opener
from .process.sound_server import Desktop
from .realtime.shared import SharedBlock
from .sound_system import DeviceGone, SoundSystem
from .status import Phase, Status

RETRY_INTERVAL_S, LONGEST_RETRY_INTERVAL_S = 0.4, 30.0
# A server that restarts loses its devices a moment before it goes, and finds them one by one when it is back. No
# stream is open meanwhile, so Listen can stay on until it is clear that a device has really gone.
DEVICE_GRACE_S, SERVER_GRACE_S = 0.5, 6.0
LINK_GRACE_S = 1.0


class StreamManager:
    """[supervisor thread]"""

    def __init__(
        self, sound_system: SoundSystem, shared: SharedBlock, store: Store, notices: Notices, client: Client
    ) -> None:
        self.chosen = Request()  # by the user, whether or not it is here now
        self.search = LatencySearch()
        self.opener = Opener(sound_system, shared.name, store, notices, client, self._step_ms_for)
        self._store = store
        self._sound_system, self._shared, self._notices, self._client = sound_system, shared, notices, client
        self._watch: StreamWatch | None = None
        self._refused_places: object = None  # the devices that the rule wants, if they would not open
        self._next_retry_s = self._grace_until_s = 0.0
        self._false_starts = 0
        self._is_raised_for_take = False  # the present stream's latency
        self._decided: tuple[tuple, Decision] | None = None

    @property
    def status(self) -> Status:
        return self.opener.status

    def switch(self, attempts: Attempts, must_open: bool = False, is_thorough: bool = True) -> bool:
        """Open the first request that works, or else run from the silent clock. True unless it had to fall back."""
        errors: list[LowcutError] = []
        for request in dict.fromkeys(attempts.wanted + attempts.fallbacks):
            try:
                self.opener.scan(is_thorough)
                self._connect(request)
            except LowcutError as error:
                errors.append(error)
                if isinstance(error, DeviceGone):
                    self._notices.post("device", str(error), Level.PROBLEM)
                    self.opener.mute(f"{error.gone} has gone")
                continue
            if request not in attempts.wanted:
                self._notices.post("device", f"Using {self.opener.present}. {errors[0]}", Level.WARNING)
            return request in attempts.wanted
        if must_open:
            raise errors[-1]
        if self.status.phase is Phase.WAITING:
            self._notices.post("choice", str(errors[0]), Level.PROBLEM)
        else:
            self._watch = None
            self.opener.run_from_clock(self.chosen, reason=str(errors[-1]))
        return False

    def accept_present_devices(self) -> None:
        """If better devices would not open, do not try them again until the list of devices changes."""
        decision = self._decide(is_heard=False)
        self._refused_places = places(decision.pair) if decision.action is Action.MOVE else None

    def reopen(self) -> bool:
        """Reopen the same devices. If that fails they count as lost, and it returns False."""
        try:
            self.opener.scan(is_thorough=False)
            self._connect(fallbacks.with_exact_devices(self.chosen, self.opener.present))
        except LowcutError as error:
            self._lose_device(is_process_healthy=isinstance(error, (DeviceGone, InvalidValue)))
        return self.status.phase is Phase.RUNNING

    def prepare_take(self) -> bool:
        """A take is never cut to raise the latency, so it starts with enough. True if that took a new stream."""
        opened = self.status.opened
        if not (opened and self.status.phase is Phase.RUNNING):
            return False
        is_unsafe = self._is_adjustable(opened) and opened.step_ms < self.search.safe_step_ms(self._store[LISTEN])
        return (is_unsafe or self.opener.has_wrong_inputs(opened)) and self.reopen()

    def on_desktop(self, desktop: Desktop) -> None:
        self.opener.note_devices(self._sound_system.relist(desktop))
        self._next_retry_s, self._refused_places = 0.0, None
        if not desktop.has_server:
            self._grace_until_s = time.monotonic() + SERVER_GRACE_S
        elif (
            desktop.nodes
            and self.status.phase is Phase.CLOCKED
            and not any(device.is_desktops for device in self.status.devices)
        ):
            self.switch(fallbacks.following(self.chosen))  # the latest scan came before the server

    def poll(self) -> None:
        """Apply the routing rule and check the stream's health. Called many times a second."""
        if self.status.phase is Phase.WAITING:
            self._look_for_lost_device()
            return
        if (stage := self._store.monitoring.stage) is Stage.ROUTING:
            self._confirm_route()
        else:
            self._follow_rule(stage)
        if self.status.is_flowing and self.status.opened:
            self._watch_stream(self.status.opened)

    def _step_ms_for(self, pair: Pair) -> float:
        step_ms = self.search.step_ms_for(pair)
        safe_ms = self.search.safe_step_ms(self._store[LISTEN]) * self._client.is_recording()
        self._is_raised_for_take = safe_ms > step_ms
        return max(step_ms, safe_ms)

    def _is_adjustable(self, opened: Opened) -> bool:
        return bool(opened.portaudio_devices.devices) and latency.is_adjustable(opened.portaudio_devices, self.chosen)

    def _connect(self, request: Request) -> None:
        self._watch = None
        self.opener.connect(request, self.chosen)
        if self.opener.present.output:  # which now remembers them
            self.chosen = replace(self.chosen, output_channels=None)
        if self._needs_scan_process():
            self._sound_system.start_scan_process()

    def _needs_scan_process(self) -> bool:
        """Windows and macOS change their defaults with no word to PortAudio. JACK's and raw ALSA's never change."""
        pair = self.opener.present
        return bool(pair.devices) and not any(pair.nodes) and pair.host_api not in (JACK, ALSA)

    def _decide(self, is_heard: bool) -> Decision:
        facts = self.opener.present, self.chosen, self.status.devices, is_heard, self._sound_system.has_desktop_server()
        if not self._decided or self._decided[0] != facts:  # which seldom change between two polls
            self._decided = facts, decide(*facts)
        return self._decided[1]

    def _follow_rule(self, stage: Stage) -> None:
        action, pair = self._decide(is_heard=stage > Stage.ROUTING)
        if action is Action.MUTE_FOR_PORT:
            self.opener.mute(f"“{pair.devices[-1].name}” has changed its socket, and may be playing on loudspeakers")
        is_staying = action in (Action.STAY, Action.MUTE_FOR_PORT) and any(pair.nodes)
        is_remade = is_staying and gone_from(self.opener.present, filter(None, pair.nodes)).devices
        if is_remade or action in (Action.MUTE_FOR_LOSS, Action.WAIT_FOR_DEVICE):
            self._lose_device(is_process_healthy=True)
        elif is_staying:
            self.opener.note_pair(pair)
        elif action is Action.MOVE and places(pair) != self._refused_places:
            is_present_whole = self._decide(is_heard=True).action is not Action.MUTE_FOR_LOSS
            would_cut_a_take = self._client.is_recording() and is_present_whole and stage is Stage.MUTED
            lacks_microphone = self._client.needs_microphone() and not self.opener.present.input
            if lacks_microphone or not would_cut_a_take:
                self._move(pair)

    def _move(self, pair: Pair) -> None:
        others = fallbacks.following(self.chosen)
        attempts = Attempts([fallbacks.with_exact_devices(self.chosen, pair)], others.wanted + others.fallbacks)
        if not self.switch(attempts, is_thorough=False):
            self.opener.mute(f"{pair} would not open")
        self.accept_present_devices()

    def _confirm_route(self) -> None:
        devices = None
        with contextlib.suppress(LowcutError):  # the stream has died with its process, which the watch will see
            if any(self.opener.present.nodes):
                devices = self._sound_system.ask_desktop()
            elif (
                self._needs_scan_process()
                and self.chosen.output != fallbacks.with_exact_devices(self.chosen, self.opener.present).output
            ):
                devices = self._sound_system.scan_while_running()
        if devices:
            self.opener.note_devices(devices)
        self._follow_rule(Stage.ROUTING)
        if self._watch and self._watch.is_unlinked(for_s=0):
            self.opener.forget_patch("output")
            self.reopen()
        if self.status.is_flowing:
            self._store.handle(Report.ROUTE_CONFIRMED)

    def _watch_stream(self, opened: Opened) -> None:
        watch = self._watch = self._watch or StreamWatch(opened, self._shared, self._sound_system.is_active)
        is_adjustable, is_recording = self._is_adjustable(opened), self._client.is_recording()
        may_search = is_adjustable and not is_recording
        if watch.has_advanced():
            self._client.on_tick(opened)
        if is_adjustable and watch.is_proven() and not self._is_raised_for_take:
            self.search.prove(opened)
        if watch.have_links_changed():
            self.opener.note_patches()
        if watch.is_unlinked(for_s=LINK_GRACE_S):
            self.opener.mute("lowcut's output is no longer connected to anything")
        if watch.has_rate_changed():
            if self.reopen():
                rate = format_hz(self._shared.server["sample_rate"], 5)
                self._notices.post("rate", f"The sound server has changed to {rate}. The cutoff is as it was.")
        elif self.opener.has_wrong_inputs(opened):
            self.reopen()
        elif watch.is_dead():
            if is_adjustable and not watch.is_proven() and self.search.raise_step(opened):
                self._reopen_with_more_latency()
            else:
                self._lose_device()
        elif watch.keeps_dropping_out() and may_search and self.search.raise_step(opened):
            self._reopen_with_more_latency()
        elif may_search and (
            self._is_raised_for_take or (not self._store[LISTEN] and self.search.lower_step(opened, watch.clean_s()))
        ):
            self.reopen()

    def _reopen_with_more_latency(self) -> None:
        text = f"The stream on {self.opener.present} is failing. Trying again with more latency…"
        self._notices.post("device", text, Level.WARNING)
        if self.reopen():
            self._notices.post("latency", "The device could not keep up, so the latency has been raised.")

    def _lose_device(self, is_process_healthy: bool = False) -> None:
        present = self.opener.present
        self.search.give_up()
        # A device that opens and never runs is tried less and less often.
        is_false_start = self._watch and not self._watch.has_ever_run and not self._sound_system.is_unplugged(present)
        self._false_starts = self._false_starts + 1 if is_false_start else 0
        self._next_retry_s = time.monotonic() + min(self._false_starts**2, LONGEST_RETRY_INTERVAL_S)
        self._watch = None
        self._grace_until_s = max(self._grace_until_s, time.monotonic() + DEVICE_GRACE_S)
        if present.devices:
            self.opener.note_loss()
            self._client.on_lost()
            text = f"Lost {present}. The sound returns by itself when the device does, or you can choose another."
            self._notices.post("device", text, Level.PROBLEM)
        if is_process_healthy:
            self._sound_system.close()
        else:
            self._sound_system.discard()
        if not present.devices:
            self.switch(fallbacks.following(self.chosen))

    def _look_for_lost_device(self) -> None:
        if time.monotonic() < self._next_retry_s:
            return
        with contextlib.suppress(LowcutError):
            # A scan may have to start a new process, and muting must not wait for that.
            if not (self._store[LISTEN] and self._sound_system.is_unplugged(self.opener.present)):
                self.opener.scan(is_thorough=False)
            decision = self._decide(is_heard=self._store[LISTEN])
            if decision.action is Action.WAIT_FOR_SERVER:
                self._grace_until_s = time.monotonic() + SERVER_GRACE_S
            elif decision.action in (Action.STAY, Action.MUTE_FOR_PORT):
                self._connect(fallbacks.with_exact_devices(self.chosen, decision.pair))
            elif decision.action is Action.MOVE:
                self._move(decision.pair)
            elif decision.action is Action.MUTE_FOR_LOSS and time.monotonic() > self._grace_until_s:
                self.opener.mute(f"{decision.pair} has gone")
                self._notices.post(
                    "device", f"Waiting for {decision.pair}. Plug it in, or choose another.", Level.PROBLEM
                )
                return
            if decision.action is not Action.MUTE_FOR_LOSS:  # which must not be held up
                self._sound_system.load(self._shared.name)  # while waiting, so that the return is quick
        grace_left_s = self._grace_until_s - time.monotonic()
        self._next_retry_s = time.monotonic() + (
            grace_left_s if 0 < grace_left_s < RETRY_INTERVAL_S else RETRY_INTERVAL_S
        )
