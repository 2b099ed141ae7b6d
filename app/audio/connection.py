"""The connection to the sound card: one thread that opens the stream, monitors it and reopens it."""

import contextlib
import functools
import logging
import queue
from collections.abc import Callable, Iterable, MutableMapping
from dataclasses import replace
from typing import Any, Concatenate, Protocol

from ..errors import InvalidValue, LowcutError
from ..notices import Level, Notices
from ..state.monitoring import Mute, Report, RouteChanged, Stage
from ..state.quantities import format_hz
from ..system.control_loop import Arguments, Clock
from ..system.workers import Worker
from .devices import fallbacks, latency, remedies
from .devices.fallbacks import Attempts
from .devices.listing import ALSA, CORE_AUDIO, JACK, NO_INPUT, NO_OUTPUT, Device, DeviceName, Direction, count_twins
from .devices.routing import Action, Decision, decide, gone_from, has_left_headphones, real_devices, route_of
from .devices.stream_plans import NO_DEVICES, RATE_RANGE_HZ, Opened, Pair, Request, plan_pairs
from .health import LatencySearch, StreamWatch
from .process.alsa import are_cards_forbidden
from .process.libjack import would_gain_from_libjack
from .process.sound_server import ServerState
from .realtime.shared import SharedBlock
from .server_watch import ServerWatch
from .sound_system import DeviceGone, SoundSystem, SoundSystemFailed, Wiring
from .status import ConnectionEvent, Needs, Phase, ReadyForTake, Standby, Status, StreamLost, StreamOpened
from .wirings import Wirings, refuse_outputs

POLL_INTERVAL_S, STANDBY_POLL_INTERVAL_S = 0.1, 0.5
RETRY_INTERVAL_S, LONGEST_RETRY_INTERVAL_S = 0.4, 30.0
# How long to wait for a lost device before muting. A sound server that restarts loses its devices just before it exits,
# and finds them one by one when it is back. No stream is open during that time, so Listen can stay on until it is clear
# that a device has really gone.
DEVICE_GRACE_S, SERVER_GRACE_S = 0.5, 6.0
LINK_GRACE_S = 1.0
STANDBY_AFTER_S = 2.0


class Remembered(Protocol):
    """The settings that `Connection` reads and saves between runs: devices, format, latencies and output channels."""

    @property
    def audio(self) -> MutableMapping[str, Any]: ...  # the fields of a Request
    @property
    def proven_latency_ms(self) -> MutableMapping[str, float]: ...
    @property
    def output_channels(self) -> MutableMapping[str, str]: ...


class _Fatal(Exception):
    """Wraps a LowcutError that must end the run, so that the handlers which try another device do not catch it."""


def _queued(
    method: Callable[Concatenate["Connection", Arguments], object],
) -> Callable[Concatenate["Connection", Arguments], None]:
    """Decorate a method so that any thread can call it.

    The call returns at once, and the method runs later on the connection's thread.
    """

    @functools.wraps(method)
    def queue_call(self: "Connection", /, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> None:
        self._requests.put(lambda: method(self, *arguments, **keywords))

    return queue_call


class Connection:
    """Keeps an audio stream open on the right devices, at the lowest latency that works.

    `routing.py` decides which devices are right. Any thread may read `status` and `chosen`, and call the public
    methods other than `step`. Everything else runs on the connection's thread, where it may block. `emit` is called on
    that thread with each event, and returns when the event has been handled.
    """

    def __init__(
        self,
        sound_system: SoundSystem,
        shared: SharedBlock,
        notices: Notices,
        remembered: Remembered,
        needs: Callable[[], Needs],
        emit: Callable[[ConnectionEvent], None],
        clock: Clock,
    ) -> None:
        self._sound_system, self._shared, self._notices = sound_system, shared, notices
        self._needs, self._emit, self._clock = needs, emit, clock
        self._remembered_audio = remembered.audio
        self.status = Status()
        self.chosen = Request()  # what the user chose, even if those devices are missing now
        self._search = LatencySearch(remembered.proven_latency_ms, clock)
        self._wirings = Wirings(remembered.output_channels)
        self._requests: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._worker = Worker("the sound devices", notices, self._recover)
        watcher = Worker("the sound server's devices", notices, lambda: emit(Report.WATCHER_FAILED))
        self._server_watch = ServerWatch(self._on_server_change, watcher)
        self._watch: StreamWatch | None = None
        self._patched_stream: Opened | None = None  # the stream that the sound system's patches belong to
        self._refused_devices: object = None  # the preferred devices, if they failed to open
        self._cached_decision: tuple[tuple, Decision] | None = None
        self._next_retry_s = self._grace_until_s = 0.0
        self._used_s = 0.0  # when something last needed the stream
        self._false_starts = 0  # how many streams in a row opened but never ran
        self._output_twins = 0  # how many outputs were of the same model as the current one, when it was opened
        self._lesson_rate: float | None = None  # This overrides the chosen sample rate.
        self._pair_before_silence: Pair | None = None  # set while no device can run at the lesson's rate
        self._is_input_pinned = False  # True if `chosen.input` was set for a call, and not by the user.
        self._is_raised_for_take = False  # True if the current stream's latency was raised for a recording.

    def start(self) -> None:
        self._server_watch.start()
        self._worker.repeat(
            lambda: self.step(STANDBY_POLL_INTERVAL_S if self.status.is_on_standby else POLL_INTERVAL_S)
        )

    def stop(self) -> None:
        """Fade out, and end the audio process."""
        self._worker.stop()
        self._server_watch.stop()
        self._sound_system.shut_down()
        self._worker.join(0.2)

    def step(self, timeout_s: float = 0.0) -> None:
        """Run one queued request, if one arrives within `timeout_s`, and then check the stream."""
        try:
            try:
                request = self._requests.get(timeout=timeout_s)
            except queue.Empty:
                request = None
            self._follow_use()
            if request:
                request()
            self._poll()
        except _Fatal as fatal:
            self._give_up(fatal.args[0])
        except LowcutError as error:
            self._give_up(error)

    @_queued
    def wake(self) -> None:
        """Make the connection's thread check the stream now, without waiting for the next poll."""

    @_queued
    def open_first(self, flags: Request) -> None:
        """Open the first stream, from the command-line flags and the saved settings.

        Devices named by the flags are saved for the next run. The other flags are not.
        """
        if flags.output == NO_OUTPUT:  # This is for one run, and is not saved.
            self.chosen = replace(flags, input=NO_INPUT)
            with contextlib.suppress(LowcutError):  # The list lets the user choose a device later.
                self._scan(is_thorough=True)
            self._run_from_clock()
            return
        attempts = fallbacks.at_start(flags, Request(**self._remembered_audio))
        self.chosen = attempts.wanted[0]
        self._switch(attempts, must_open=flags.input not in (None, NO_INPUT) or flags.output is not None)
        found = fallbacks.with_exact_devices(flags, self._current_pair)
        if flags.input not in (None, NO_INPUT):
            self._choose(input=found.input)
        if flags.output:
            self._choose(output=found.output)
        self._accept_current_devices()

    @_queued
    def choose_device(self, direction: Direction, name: DeviceName | None) -> None:
        """Switch the input or the output to the named device, or to the system's default if `name` is None.

        If the named device is already in use, any JACK port connections that the user changed by hand are reset.
        """
        if direction == "output" and self._would_move_call(name):
            text = f"“{name}” cannot be used with the microphone of your call. Turn Use in calls off first."
            self._notices.post("choice", text, Level.PROBLEM)
            return
        if self.chosen.output == NO_OUTPUT:
            self.chosen = Request(**self._remembered_audio)
        self._pair_before_silence = None
        if (device := getattr(self._current_pair, direction)) and device.full_name == name:
            self._forget_patch(direction)
        if self._switch(fallbacks.on_choice(self.chosen, self._current_pair, direction, name)):
            self._choose(**{direction: name})
            other_direction = "output" if direction == "input" else "input"
            other = getattr(self.chosen, other_direction)
            if other and other.host_api and name and name.host_api not in (other.host_api, None):
                self._choose(**{other_direction: None})  # One stream cannot use two host APIs.
        if self._lesson_rate:
            self._follow_lesson_rate()

    def _would_move_call(self, output: DeviceName | None) -> bool:
        """True if this output is on another host API than the microphone that other programs are getting."""
        microphone = self.chosen.input
        host_apis = {name.host_api for name in (microphone, output) if name and name.host_api}
        return self._needs().is_in_calls and len(host_apis) > 1

    @_queued
    def choose_outputs(self, channels: tuple[int, ...]) -> None:
        """Send the sound to these output channels of the current device, counted from 1."""
        if device := self._current_pair.output:
            self._wirings.choose_outputs(device, channels)
            self._forget_patch("output")
            self._reopen()

    @_queued
    def choose_format(self, **fields: float | None) -> None:
        """Reopen the stream with a new `sample_rate`, `block_frames` or `latency_ms`.

        A value of None means automatic. The search for the lowest latency starts again.
        """
        before, self.chosen = self.chosen, replace(self.chosen, **fields)
        self._search.forget(self._current_pair)
        wanted, fallback = (
            fallbacks.with_exact_devices(request, self._current_pair) for request in (self.chosen, before)
        )
        if self._switch(Attempts([wanted], [fallback])) or self.status.phase is not Phase.RUNNING:
            self._choose(**fields)
        else:
            self.chosen = before

    @_queued
    def use_lesson_rate(self, sample_rate: float | None) -> None:
        """Run at a lesson step's sample rate, silently if the device cannot. None returns to the user's rate."""
        self._lesson_rate = sample_rate
        try:
            self._follow_lesson_rate()
        finally:
            self.status = replace(self.status, lesson_rate=sample_rate)

    def _follow_lesson_rate(self) -> None:
        sample_rate, opened = self._lesson_rate, self.status.opened
        pair, was_silent = self._pair_before_silence or self._current_pair, self._pair_before_silence is not None
        self._pair_before_silence = None
        self._notices.clear("lesson rate")
        if opened and opened.format.sample_rate == sample_rate and not was_silent:
            return
        if was_silent:  # The sound may now come out elsewhere than before the silence.
            self._emit(Mute())
        if not sample_rate or RATE_RANGE_HZ[0] <= sample_rate <= RATE_RANGE_HZ[1]:
            others = fallbacks.following(self.chosen)
            wanted = [fallbacks.with_exact_devices(self.chosen, pair)] if pair.devices else others.wanted
            self._switch(Attempts(wanted, others.wanted + others.fallbacks))
        if not sample_rate:
            return
        if not (self.status.opened and abs(self.status.opened.format.sample_rate - sample_rate) < 1e-3):
            self._pair_before_silence = pair
            self._run_from_clock()
        text = f"This step runs at {format_hz(sample_rate, 5)}."
        if self._pair_before_silence and self._pair_before_silence.devices:
            text += " The sound card cannot, so the step is silent."
        self._notices.post("lesson rate", text)

    @_queued
    def rescan(self) -> None:
        """Scan for devices again, and reopen the stream."""
        if self._needs().is_listening:
            self._switch(fallbacks.on_rescan(self.chosen, self._current_pair))
        else:
            self._switch(fallbacks.following(self.chosen))
            self._accept_current_devices()

    @_queued
    def prepare_take(self) -> None:
        """Get the stream ready for a recording (a take), and then emit the event `ReadyForTake`.

        The stream is reopened first if the recording needs a higher latency or other input channels. That must be done
        now, because the latency is not adjusted during a recording.
        """
        was_reopened = False
        try:
            if (opened := self.status.opened) and self.status.phase is Phase.RUNNING:
                safe_ms = self._search.safe_buffer_ms(self._needs().is_listening)
                is_unsafe = self._is_adjustable(opened) and opened.buffer_ms < safe_ms
                was_reopened = (is_unsafe or self._has_wrong_inputs(opened)) and self._reopen()
        finally:  # Without this event, the recording would never start.
            self._emit(ReadyForTake(was_reopened))

    @_queued
    def _follow_server(self, server_state: ServerState) -> None:
        """Update the device list after the sound server has changed.

        If lowcut has been running without a device, and the server's devices have just appeared, try to open them.
        """
        self._list(self._sound_system.relist(server_state))
        self._next_retry_s = 0.0
        self._refused_devices = None
        was_scanned_too_soon = not any(device.is_listed_by_server for device in self.status.devices)
        if not server_state.has_server:
            self._grace_until_s = self._clock() + SERVER_GRACE_S
        elif server_state.nodes and self.status.phase is Phase.CLOCKED and was_scanned_too_soon and not self.is_silent:
            self._switch(fallbacks.following(self.chosen))

    def _on_server_change(self, server_state: ServerState) -> None:
        """Handle a change to the sound server's devices. [ServerWatch's thread]"""
        self._sound_system.note_server_state(server_state)
        self._follow_server(server_state)

    @property
    def _current_pair(self) -> Pair:
        """The device pair of the latest stream."""
        return self.status.opened.pair if self.status.opened else NO_DEVICES

    @property
    def is_silent(self) -> bool:
        """True if no device is wanted: the user chose none, or none can run at a lesson's sample rate."""
        return self.chosen.output == NO_OUTPUT or self._pair_before_silence is not None

    def _at_lesson_rate(self, request: Request) -> Request:
        return replace(request, sample_rate=self._lesson_rate or request.sample_rate)

    def _choose(self, **fields: Any) -> None:
        """Update `chosen`, the user's choice of devices and stream format, and save these fields for the next run."""
        self.chosen = replace(self.chosen, **fields)
        self._remembered_audio.update(fields)
        self._is_input_pinned &= "input" not in fields

    def _pin_input_for_calls(self) -> None:
        """While other programs get the microphone, treat it as chosen, so that it stops following the default."""
        is_in_calls, device = self._needs().is_in_calls, (self._pair_before_silence or self._current_pair).input
        if is_in_calls and device and self.chosen.input is None:
            self.chosen, self._is_input_pinned = replace(self.chosen, input=device.full_name), True
        elif self._is_input_pinned and not is_in_calls:
            self.chosen, self._is_input_pinned = replace(self.chosen, input=None), False

    def _list(self, devices: Iterable[Device]) -> None:
        """Publish a new device list in `status`."""
        self.status = replace(self.status, devices=tuple(devices))

    def _follow_use(self) -> None:
        """Close the stream while nothing uses it, to save processor time in a long call. Reopen it when needed."""
        if not self._needs().is_stream_unused:
            self._used_s = self._clock()
            if self.status.is_on_standby and self.status.phase is Phase.RUNNING:
                self._reopen()
        elif self._watch and self.status.phase is Phase.RUNNING and self._clock() - self._used_s > STANDBY_AFTER_S:
            self._watch = None
            self._close()
            self.status = replace(self.status, is_on_standby=True)
            self._emit(Standby())

    def _mute(self, reason: str) -> None:
        self._emit(Mute(f"Muted, because {reason}. Check where the sound will go, then turn Listen on."))

    def _recover(self) -> None:
        """Handle an unexpected exception on the connection's thread."""
        self._emit(Report.WATCHER_FAILED)
        if self.status.phase is Phase.STARTING:  # There is no stream to continue with.
            self._give_up(LowcutError("The sound could not be started. Run “lowcut doctor” to see why."))

    def _give_up(self, error: LowcutError) -> None:
        """Mute, publish the error and stop the connection's thread."""
        self._emit(Mute())
        self.status = replace(self.status, phase=Phase.FAILED, error=error)
        self._worker.stop()

    # Following the routing rule

    def _poll(self) -> None:
        self._pin_input_for_calls()
        if self.status.phase is Phase.WAITING:
            self._look_for_lost_device()
            return
        if (stage := self._needs().stage) is Stage.ROUTING:
            self._confirm_route()
        else:
            self._follow_rule(stage)
        if self.status.is_flowing and self.status.opened and not self.status.is_on_standby:
            self._check_health(self.status.opened)

    def _decide(self, is_heard: bool) -> Decision:
        """Return whether the stream should stay on its devices, move to others, be muted or wait for a device.

        `is_heard` is True if the stream is audible. An audible stream is never moved to other devices.
        """
        facts = self._current_pair, self.chosen, self.status.devices, is_heard, self._sound_system.has_server()
        if not self._cached_decision or self._cached_decision[0] != facts:  # The facts seldom change between two polls.
            self._cached_decision = facts, decide(*facts)
        return self._cached_decision[1]

    def _follow_rule(self, stage: Stage) -> None:
        """Carry out the routing decision: stay, move to other devices, mute, or wait for a device."""
        if self.is_silent:
            return
        action, pair = self._decide(is_heard=stage > Stage.ROUTING)
        if action is Action.MUTE_FOR_PORT:
            self._mute(
                f"“{pair.devices[-1].name}” now plays through another socket or device, which may be loudspeakers"
            )
        is_staying = action in (Action.STAY, Action.MUTE_FOR_PORT) and any(pair.nodes)
        was_replugged = is_staying and gone_from(self._current_pair, filter(None, pair.nodes)).devices
        if was_replugged or action in (Action.MUTE_FOR_LOSS, Action.WAIT_FOR_DEVICE):
            self._lose_device(is_process_healthy=True, lost=NO_DEVICES if was_replugged else pair)
        # The devices are the same, but a port changed.
        elif is_staying and self.status.opened and pair != self._current_pair:
            opened = self.status.opened._replace(pair=pair)
            self.status = replace(self.status, opened=opened)
            self._emit_route(opened)
        elif action is Action.MOVE and real_devices(pair) != self._refused_devices:
            needs = self._needs()
            has_all_devices = self._decide(is_heard=True).action is not Action.MUTE_FOR_LOSS
            would_cut_a_take = needs.is_recording and has_all_devices and stage is Stage.MUTED
            if (needs.uses_microphone and not self._current_pair.input) or not would_cut_a_take:
                self._move(pair)

    def _move(self, pair: Pair) -> None:
        """Switch to this device pair. If it does not open, fall back to other devices and mute."""
        others = fallbacks.following(self.chosen)
        attempts = Attempts([fallbacks.with_exact_devices(self.chosen, pair)], others.wanted + others.fallbacks)
        if not self._switch(attempts, is_thorough=False):
            self._mute(f"{pair} would not open")
        self._accept_current_devices()

    def _accept_current_devices(self) -> None:
        """If the stream is not on the preferred devices, stop trying to open those until the device list changes."""
        if self.is_silent:
            return
        decision = self._decide(is_heard=False)
        self._refused_devices = real_devices(decision.pair) if decision.action is Action.MOVE else None

    def _confirm_route(self) -> None:
        """Refresh the device list, and move the stream to the devices that it should use.

        This runs when the user turns Listen (the sound output) on. The output stays silent until it has finished.
        """
        follows_default = self.chosen.output != fallbacks.with_exact_devices(self.chosen, self._current_pair).output
        with contextlib.suppress(LowcutError):  # If the audio process has died, StreamWatch will notice.
            if any(self._current_pair.nodes):
                self._list(self._sound_system.ask_server() or self.status.devices)
            # On macOS, a stream can keep running after its device has gone.
            elif self._needs_scan_process() and (follows_default or self._current_pair.host_api == CORE_AUDIO):
                self._list(self._sound_system.scan_while_running() or self.status.devices)
        self._follow_rule(Stage.ROUTING)
        if self._watch and self._watch.is_unlinked(for_s=0):
            self._forget_patch("output")
            self._reopen()
        if self.status.is_flowing and not self.status.is_on_standby:
            self._emit(Report.ROUTE_CONFIRMED)

    def _needs_scan_process(self) -> bool:
        """True if a second process must scan the devices to find out whether the system's default device has changed.

        That is so on Windows and macOS, where PortAudio does not notice such a change while a stream is open.
        """
        pair = self._current_pair
        return bool(pair.devices) and not any(pair.nodes) and pair.host_api not in (JACK, ALSA)

    def _emit_route(self, opened: Opened) -> None:
        patches = self._wirings.patches_for(opened.pair, opened.format.outputs_used)
        self._emit(RouteChanged(route_of(opened, sum(patch.additions for patch in patches))))

    # Watching the stream

    def _check_health(self, opened: Opened) -> None:
        """Check the running stream, and reopen it, mute it or adjust its latency if necessary."""
        if self._watch is None:
            self._watch = StreamWatch(opened, self._shared, self._sound_system.is_active, self._clock)
        watch = self._watch
        needs = self._needs()
        is_adjustable = self._is_adjustable(opened)
        may_search = is_adjustable and not needs.is_recording
        watch.update()
        if is_adjustable and watch.is_proven() and not self._is_raised_for_take:
            self._search.prove(opened)
        if watch.have_links_changed():
            self._sound_system.read_patches()
            self._keep_patches()
            self._emit_route(opened)
        if watch.is_unlinked(for_s=LINK_GRACE_S):
            self._mute("lowcut's output is no longer connected to anything")
        if watch.has_rate_changed():
            if self._reopen():
                rate = format_hz(self._shared.server["sample_rate"], 5)
                text = f"The system's sample rate has changed to {rate}. The filter's cutoff has not changed."
                self._notices.post("rate", text)
        elif self._has_wrong_inputs(opened):
            self._reopen()
        elif watch.is_dead():
            if is_adjustable and not watch.is_proven() and self._search.raise_buffer(opened):
                self._reopen_with_more_latency()
            else:
                self._lose_device()
        elif watch.keeps_dropping_out() and may_search and self._search.raise_buffer(opened):
            self._reopen_with_more_latency()
        elif may_search and (
            self._is_raised_for_take or (not needs.is_listening and self._search.lower_buffer(opened, watch.clean_s()))
        ):
            self._reopen()

    def _is_adjustable(self, opened: Opened) -> bool:
        """True if this stream's latency may be adjusted automatically."""
        return bool(opened.portaudio_devices.devices) and latency.is_adjustable(opened.portaudio_devices, self.chosen)

    def _has_wrong_inputs(self, opened: Opened) -> bool:
        """True if the stream must be reopened, because its input channels do not suit the selected sound source.

        The stream may have too few input channels, or an open input that is no longer needed. During a recording, an
        unneeded input does not count, because reopening would interrupt the recording.
        """
        needs = self._needs()
        is_open = opened.format.input_channels > 0
        if is_open != (self._devices_to_open(opened.pair).input is not None):
            return not (is_open and needs.is_recording)
        return is_open and needs.input_channels > opened.inputs_available

    def _reopen_with_more_latency(self) -> None:
        text = f"The stream on {self._current_pair} is failing. Trying again with more latency…"
        self._notices.post("device", text, Level.WARNING)
        if self._reopen():
            self._notices.post("latency", "The device could not keep up, so the latency has been raised.")

    def _lose_device(self, is_process_healthy: bool = False, lost: Pair = NO_DEVICES) -> None:
        """Close the stream, and start waiting for its devices. `lost` holds the devices that are known to have gone."""
        present = self._current_pair
        if len({device.full_name for device in present.devices}) == 1:
            lost = present
        self._search.give_up()
        # If a device opens but never runs, wait longer before each new attempt.
        is_false_start = self._watch and not self._watch.has_ever_run and not self._sound_system.is_unplugged(present)
        self._false_starts = self._false_starts + 1 if is_false_start else 0
        self._next_retry_s = self._clock() + min(self._false_starts**2, LONGEST_RETRY_INTERVAL_S)
        self._watch = None
        self._grace_until_s = max(self._grace_until_s, self._clock() + DEVICE_GRACE_S)
        if present.devices:
            self.status = replace(self.status, phase=Phase.WAITING)
            self._emit(StreamLost())
            self._notices.post("device", remedies.explain_loss(lost), Level.PROBLEM)
        if is_process_healthy:
            self._sound_system.close()
        else:
            self._sound_system.discard()
        if not present.devices:
            self._switch(fallbacks.following(self.chosen))

    def _look_for_lost_device(self) -> None:
        """Try to reopen the lost stream, if a retry is due. Mute if its device stays away for too long."""
        if self._clock() < self._next_retry_s:
            return
        with contextlib.suppress(LowcutError):
            # Skip the scan if a mute may be due. A scan may have to start a new process, and muting must not wait for
            # that.
            if not (self._needs().is_listening and self._sound_system.is_unplugged(self._current_pair)):
                self._scan(is_thorough=False)
            action, pair = self._decide(is_heard=self._needs().is_listening)
            if action is Action.WAIT_FOR_SERVER:
                self._grace_until_s = self._clock() + SERVER_GRACE_S
            elif action in (Action.STAY, Action.MUTE_FOR_PORT):
                self._connect(fallbacks.with_exact_devices(self.chosen, pair))
            elif action is Action.MOVE:
                self._move(pair)
            elif action is Action.MUTE_FOR_LOSS and self._clock() > self._grace_until_s:
                self._mute(f"{pair} has gone")
                self._notices.post("device", remedies.explain_loss(pair), Level.PROBLEM)
                return
            elif action is Action.WAIT_FOR_DEVICE:
                self._notices.post("device", remedies.explain_loss(pair), Level.PROBLEM)
            if action is not Action.MUTE_FOR_LOSS:  # Loading must not delay a mute.
                self._sound_system.load(self._shared.name)  # Load now, so that reopening is quick.
        grace_left_s = self._grace_until_s - self._clock()
        wait_s = grace_left_s if 0 < grace_left_s < RETRY_INTERVAL_S else RETRY_INTERVAL_S
        self._next_retry_s = self._clock() + wait_s

    # Opening a stream

    def _switch(self, attempts: Attempts, must_open: bool = False, is_thorough: bool = True) -> bool:
        """Open a stream for the first request that works. Return True if that was a wanted request and not a fallback.

        If no request works and `must_open` is True, raise the last error. If it is False, a connection that was waiting
        for a lost device keeps waiting, and any other connection opens a silent stream that has no device.
        """
        if self.is_silent:
            self._run_from_clock()
            return True
        errors: list[LowcutError] = []
        for request in dict.fromkeys(attempts.wanted + attempts.fallbacks):
            try:
                self._scan(is_thorough)
                self._connect(request)
            except LowcutError as error:
                errors.append(error)
                if isinstance(error, DeviceGone):
                    self._notices.post("device", str(error), Level.PROBLEM)
                    self._mute(f"{error.gone} has gone")
                continue
            if request not in attempts.wanted:
                logging.getLogger(__name__).info("Using %s. %s", self._current_pair, errors[0])
                self._notices.post("device", remedies.explain_fallback(errors, self._current_pair), Level.WARNING)
            return request in attempts.wanted
        if must_open:
            raise errors[-1]
        if self.status.phase is Phase.WAITING:
            self._notices.post("choice", str(errors[0]), Level.PROBLEM)
        else:
            self._run_from_clock()
            self._notices.post("device", f"Running silently. {errors[-1]}", Level.PROBLEM)
        return False

    def _run_from_clock(self) -> None:
        """Replace the stream with a silent one that is driven by a timer."""
        self._watch = None
        self._close()
        if self._current_pair.devices and self.is_silent:
            self._emit(Mute())
        elif self._current_pair.devices:
            self._mute(f"{self._current_pair} could not be opened again")
        self._sound_system.load(self._shared.name)
        self._play(self._sound_system.open_clock(self._at_lesson_rate(self.chosen)), is_output_unasked=False)

    def _reopen(self) -> bool:
        """Reopen the stream on the same devices. If that fails, treat them as lost and return False."""
        if self.is_silent:
            self._run_from_clock()
            return True
        try:
            self._scan(is_thorough=False)
            self._connect(fallbacks.with_exact_devices(self.chosen, self._current_pair))
        except LowcutError as error:
            self._lose_device(is_process_healthy=isinstance(error, (DeviceGone, InvalidValue)))
        return self.status.phase is Phase.RUNNING

    def _scan(self, is_thorough: bool) -> None:
        """Close the stream, and refresh the device list."""
        self._close()
        is_server_list_enough = any(self._current_pair.nodes) and not is_thorough
        self._list(self._sound_system.scan_server() if is_server_list_enough else self._sound_system.scan())
        if not self.status.portaudio_version:
            self.status = replace(self.status, portaudio_version=self._sound_system.portaudio_version())

    def _connect(self, request: Request) -> None:
        """Open the first pair of devices that fits the request and works. Call `_scan` first."""
        self._watch = None
        if not self.status.devices and are_cards_forbidden():
            raise LowcutError(remedies.NO_PERMISSION)
        if not (pairs := plan_pairs(self.status.devices, request)):
            raise LowcutError(self._sound_system.why_no_devices() + remedies.RESCAN)
        errors: list[LowcutError] = []
        crashed_outputs: list[Device | None] = []  # Each hang costs seconds, so these are not tried again.
        for pair in (pair for pair in pairs if pair.output not in crashed_outputs):
            try:
                self._open(pair, request, is_first_choice=pair.output == pairs[0].output)
            except DeviceGone:
                raise  # The device list is out of date.
            except LowcutError as error:
                errors.append(error)
                if isinstance(error, SoundSystemFailed):
                    crashed_outputs.append(pair.output)
                    if tuple(self._sound_system.scan()) != self.status.devices:
                        # The new audio process has a different device list, so the remaining pairs are out of date.
                        raise
                continue
            if errors:
                self._notices.post("device", f"Using {pair}. {errors[0]}", Level.WARNING)
            if self._needs_scan_process():
                self._sound_system.start_scan_process()
            return
        raise errors[0]

    def _open(self, pair: Pair, request: Request, is_first_choice: bool) -> None:
        """Open and start a stream on one pair of input and output devices.

        Mute the output if the device lacks the chosen output channels, or if JACK port connections that the user made
        by hand cannot be kept.
        """
        last = self.status.opened
        is_output_unasked = self._is_output_unasked(pair, request, is_first_choice)
        self._sound_system.load(self._shared.name)
        outputs, lack = self._wirings.outputs_for(pair.output, self.chosen.output_channels)
        if lack and self.chosen.output_channels and pair.output and not last:
            raise _Fatal(refuse_outputs(pair.output, lack))
        wiring = Wiring(self._needs().input_channels, outputs, self._wirings.patches_for(pair, outputs))
        opened = self._sound_system.open(
            self._devices_to_open(pair), self._at_lesson_rate(request), wiring, self._buffer_ms_for(pair)
        )
        opened = opened._replace(pair=pair)
        is_new_lack = lack and not (last and (last.pair.output, last.format.outputs_used) == (pair.output, outputs))
        if is_new_lack:
            self._mute(lack)
        if last and last.is_on_jack and not opened.is_on_jack and any(patch.has_changes for patch in wiring.patches):
            self._mute("the JACK links that you made by hand cannot be kept with this setting")
        self._play(opened, is_output_unasked)
        self._output_twins = count_twins(self.status.devices, pair.output)
        self._patched_stream = opened
        if self.chosen.output_channels and pair.output:  # From now on, they are saved for this device.
            self._wirings.choose_outputs(pair.output, outputs)
            self.chosen = replace(self.chosen, output_channels=None)
        if is_new_lack:
            text = f"The sound goes to the device's first output channels, because {lack}."
            self._notices.post("outputs", text, Level.WARNING)

    def _is_output_unasked(self, pair: Pair, request: Request, is_first_choice: bool) -> bool:
        """True if the sound would go somewhere that the user has not asked for."""
        if self.status.opened:
            before, now = (fallbacks.with_exact_devices(request, each).output for each in (self._current_pair, pair))
            has_moved = before != now
        else:
            has_moved = not is_first_choice or self.chosen.output is not None
        if has_moved:
            return request.output is None
        # When one of two devices of the same model goes, the other takes over its name.
        old_node, node = self._current_pair.nodes[1], pair.nodes[1]
        may_be_twin = count_twins(self.status.devices, pair.output) < self._output_twins and not node
        # “default” may now lead to another device, or the device may have switched to another port.
        leads_elsewhere = (old_node and old_node.name) != (node and node.name) or has_left_headphones(old_node, node)
        return may_be_twin or (leads_elsewhere and self._needs().stage > Stage.ROUTING)

    def _devices_to_open(self, pair: Pair) -> Pair:
        """Return `pair`, but leave out a Bluetooth headset's microphone while the sound source uses no microphone."""
        has_headset_microphone = pair.input and pair.output and pair.input.is_headset_microphone
        return pair._replace(input=None) if has_headset_microphone and not self._needs().uses_microphone else pair

    def _buffer_ms_for(self, pair: Pair) -> float:
        """Return the latency setting for a new stream, raised if necessary while a recording is running."""
        needs = self._needs()
        buffer_ms = self._search.buffer_ms_for(pair)
        safe_ms = self._search.safe_buffer_ms(needs.is_listening) if needs.is_recording else 0
        self._is_raised_for_take = safe_ms > buffer_ms
        return max(buffer_ms, safe_ms)

    def _play(self, opened: Opened, is_output_unasked: bool) -> None:
        """Emit `StreamOpened`, start the stream, and then update `status` and the messages shown to the user."""
        try:
            self._emit(StreamOpened(opened))
        except LowcutError as error:
            raise _Fatal(error) from error
        if is_output_unasked and opened.pair.output:
            self._mute(f"the output is now “{opened.pair.output.full_name}”")
        self._emit_route(opened)
        self._sound_system.start(opened.pair)
        phase = Phase.RUNNING if opened.pair.devices else Phase.CLOCKED
        self.status = replace(self.status, phase=phase, opened=opened, is_on_standby=False)
        self._notices.clear("compiling", "device", "choice", "rate", "latency", "microphone", "outputs", "waiting")
        if would_gain_from_libjack(opened):
            self._notices.post_once_ever("libjack", remedies.missing_pipewire_jack())
        if not self._sound_system.has_cache:
            self._notices.post("cache", remedies.NO_CACHE, Level.WARNING)
        if costs := remedies.costs_of_microphone(opened):
            self._notices.post("microphone", costs)
        asked_hz, opened_hz = self.chosen.sample_rate, opened.format.sample_rate
        if asked_hz and abs(asked_hz - opened_hz) > 1 and not self._lesson_rate:
            text = f"{opened.pair} does not run at {format_hz(asked_hz)}, so the rate is {format_hz(opened_hz)}."
            self._notices.post("rate", text, Level.WARNING, needs_answer=False)

    def _close(self) -> None:
        self._sound_system.close()
        self._keep_patches()
        self._patched_stream = None

    def _keep_patches(self) -> None:
        """Remember the JACK port connections that the user has changed by hand on the current stream."""
        if self._patched_stream and self._patched_stream.is_on_jack:
            self._wirings.keep_patches(self._patched_stream, self._sound_system.patches)

    def _forget_patch(self, direction: Direction) -> None:
        """Close the stream, and forget the JACK port connections that the user changed on its input or output."""
        self._close()
        if self.status.opened:
            self._wirings.forget_patch(self.status.opened, direction)
