"""The connection to the sound card: one thread that opens the stream, monitors it and reopens it."""

import contextlib
import functools
import logging
import queue
from collections.abc import Callable, MutableMapping
from dataclasses import replace
from typing import Any, Concatenate, Protocol

from ..errors import InvalidValue, LowcutError
from ..notices import Level, Notices
from ..state.monitoring import Mute, Report, Stage
from ..state.quantities import format_hz
from ..system.control_loop import Arguments, Clock
from ..system.workers import Worker
from .choices import Choices
from .devices import fallbacks, latency, remedies
from .devices.fallbacks import Attempts
from .devices.listing import CORE_AUDIO, NO_INPUT, NO_OUTPUT, DeviceName, Direction
from .devices.routing import Action, Decision, decide, gone_from, real_devices
from .devices.stream_plans import CARD_RATE_RANGE_HZ, NO_DEVICES, Opened, Pair, Request
from .health import LatencySearch, StreamWatch
from .monitoring_stream import Fatal, MonitoringStream
from .process.sound_server import ServerState
from .realtime.shared import SharedBlock
from .server_watch import ServerWatch
from .sound_system import DeviceGone, SoundSystem
from .status import ConnectionEvent, Needs, Phase, ReadyForTake, Standby, Status, StreamLost
from .wirings import Wirings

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

    `routing.py` decides which devices are right, and `MonitoringStream` opens them. Any thread may read the properties,
    and call the public methods other than `step`. Everything else runs on the connection's thread, where it may block.
    `emit` is called on that thread with each event, and returns when the event has been handled.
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
        self._choices, self._wirings = Choices(remembered.audio), Wirings(remembered.output_channels)
        self._search = LatencySearch(remembered.proven_latency_ms, clock)
        self._stream = MonitoringStream(
            sound_system, shared, notices, self._choices, self._wirings, self._search, needs, emit
        )
        self._requests: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._worker = Worker("the sound devices", notices, self._recover)
        watcher = Worker("the sound server's devices", notices, lambda: emit(Report.WATCHER_FAILED))
        self._server_watch = ServerWatch(self._on_server_change, watcher)
        self._refused_devices: object = None  # the preferred devices, if they failed to open
        self._cached_decision: tuple[tuple, Decision] | None = None
        self._next_retry_s = self._grace_until_s = 0.0
        self._used_s = 0.0  # when something last needed the stream
        self._false_starts = 0  # how many streams in a row opened but never ran

    @property
    def status(self) -> Status:
        return self._stream.status

    @property
    def chosen(self) -> Request:
        """The devices and the stream format that the user chose, even if those devices are missing now."""
        return self._choices.request

    @property
    def is_silent(self) -> bool:
        """True if no device is wanted, so that the stream runs silently from a timer."""
        return self._choices.is_silent

    @property
    def _pair_in_use(self) -> Pair:
        """The devices of the stream or, during a silent lesson step, the devices to return to."""
        return self._choices.pair_before_silence or self._stream.pair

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
        except Fatal as fatal:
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
            self._choices.request = replace(flags, input=NO_INPUT)
            with contextlib.suppress(LowcutError):  # The list lets the user choose a device later.
                self._stream.scan(is_thorough=True)
            self._stream.run_from_clock()
            return
        attempts = fallbacks.at_start(flags, self._choices.saved)
        self._choices.request = attempts.wanted[0]
        self._switch(attempts, must_open=flags.input not in (None, NO_INPUT) or flags.output is not None)
        found = fallbacks.with_exact_devices(flags, self._stream.pair)
        if flags.input not in (None, NO_INPUT):
            self._choices.choose(input=found.input)
        if flags.output:
            self._choices.choose(output=found.output)
        self._accept_current_devices()

    @_queued
    def choose_device(self, direction: Direction, name: DeviceName | None) -> None:
        """Switch the input or the output to the named device, or to the system's default if `name` is None.

        If the named device is already in use, any JACK port connections that the user changed by hand are reset.
        """
        if direction == "output" and self._needs().is_in_calls and self._choices.would_change_input(name):
            text = f"“{name}” cannot be used with the microphone of your call. Turn Use in calls off first."
            self._notices.post("choice", text, Level.PROBLEM)
            return
        if self.chosen.output == NO_OUTPUT:
            self._choices.request = self._choices.saved
        self._choices.pair_before_silence = None
        if (device := getattr(self._stream.pair, direction)) and device.full_name == name:
            self._stream.forget_patch(direction)
        if self._switch(fallbacks.on_choice(self.chosen, self._stream.pair, direction, name)):
            self._choices.choose(**{direction: name})
            other_direction = "output" if direction == "input" else "input"
            other = getattr(self.chosen, other_direction)
            if other and other.host_api and name and name.host_api not in (other.host_api, None):
                self._choices.choose(**{other_direction: None})  # One stream cannot use two host APIs.
        if self._choices.lesson_rate:
            self._follow_lesson_rate()

    @_queued
    def choose_outputs(self, channels: tuple[int, ...]) -> None:
        """Send the sound to these output channels of the current device, counted from 1."""
        if device := self._stream.pair.output:
            self._wirings.choose_outputs(device, channels)
            self._stream.forget_patch("output")
            self._reopen()

    @_queued
    def choose_format(self, **fields: float | None) -> None:
        """Reopen the stream with a new `sample_rate`, `block_frames` or `latency_ms`.

        A value of None means automatic. The search for the lowest latency starts again.
        """
        before, self._choices.request = self.chosen, replace(self.chosen, **fields)
        self._search.forget(self._stream.pair)
        wanted, fallback = (
            fallbacks.with_exact_devices(request, self._stream.pair) for request in (self.chosen, before)
        )
        if self._switch(Attempts([wanted], [fallback])) or self.status.phase is not Phase.RUNNING:
            self._choices.choose(**fields)
        else:
            self._choices.request = before

    @_queued
    def use_lesson_rate(self, sample_rate: float | None) -> None:
        """Run at a lesson step's sample rate, silently if the device cannot. None returns to the user's rate."""
        self._choices.lesson_rate = sample_rate
        try:
            self._follow_lesson_rate()
        finally:
            self._stream.publish(lesson_rate=sample_rate)

    def _follow_lesson_rate(self) -> None:
        """Reopen the stream at the lesson's sample rate, or at the user's if the lesson has none."""
        sample_rate, opened = self._choices.lesson_rate, self.status.opened
        pair, was_silent = self._pair_in_use, self._choices.pair_before_silence is not None
        self._choices.pair_before_silence = None
        self._notices.clear("lesson rate")
        if opened and opened.format.sample_rate == sample_rate and not was_silent:
            return
        if was_silent:  # The sound may now come out elsewhere than before the silence.
            self._emit(Mute())
        if not sample_rate or CARD_RATE_RANGE_HZ[0] <= sample_rate <= CARD_RATE_RANGE_HZ[1]:
            others = fallbacks.following(self.chosen)
            wanted = [fallbacks.with_exact_devices(self.chosen, pair)] if pair.devices else others.wanted
            self._switch(Attempts(wanted, others.wanted + others.fallbacks))
        if not sample_rate:
            return
        if not (self.status.opened and abs(self.status.opened.format.sample_rate - sample_rate) < 1e-3):
            self._choices.pair_before_silence = pair
            self._stream.run_from_clock()
        text = f"This step runs at {format_hz(sample_rate, 5)}."
        if self._choices.pair_before_silence and self._choices.pair_before_silence.devices:
            text += " The sound card cannot, so the step is silent."
        self._notices.post("lesson rate", text)

    @_queued
    def rescan(self) -> None:
        """Scan for devices again, and reopen the stream."""
        if self._needs().is_listening:
            self._switch(fallbacks.on_rescan(self.chosen, self._stream.pair))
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
                was_reopened = (is_unsafe or self._stream.has_wrong_inputs(opened)) and self._reopen()
        finally:  # Without this event, the recording would never start.
            self._emit(ReadyForTake(was_reopened))

    @_queued
    def _follow_server(self, server_state: ServerState) -> None:
        """Update the device list after the sound server has changed.

        If lowcut has been running without a device, and the server's devices have just appeared, try to open them.
        """
        self._stream.list_devices(self._sound_system.relist(server_state))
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

    def _follow_use(self) -> None:
        """Close the stream while nothing uses it, to save processor time in a long call. Reopen it when needed."""
        if not self._needs().is_stream_unused:
            self._used_s = self._clock()
            if self.status.is_on_standby and self.status.phase is Phase.RUNNING:
                self._reopen()
        elif (
            self._stream.watch and self.status.phase is Phase.RUNNING and self._clock() - self._used_s > STANDBY_AFTER_S
        ):
            self._stream.watch = None
            self._stream.close()
            self._stream.publish(is_on_standby=True)
            self._emit(Standby())

    def _recover(self) -> None:
        """Handle an unexpected exception on the connection's thread."""
        self._emit(Report.WATCHER_FAILED)
        if self.status.phase is Phase.STARTING:  # There is no stream to continue with.
            self._give_up(LowcutError("The sound could not be started. Run “lowcut doctor” to see why."))

    def _give_up(self, error: LowcutError) -> None:
        """Mute, publish the error and stop the connection's thread."""
        self._emit(Mute())
        self._stream.publish(phase=Phase.FAILED, error=error)
        self._worker.stop()

    # Following the routing rule

    def _poll(self) -> None:
        self._choices.pin_input(self._needs().is_in_calls, self._pair_in_use.input)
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
        facts = self._stream.pair, self.chosen, self.status.devices, is_heard, self._sound_system.has_server()
        if not self._cached_decision or self._cached_decision[0] != facts:  # The facts seldom change between two polls.
            self._cached_decision = facts, decide(*facts)
        return self._cached_decision[1]

    def _follow_rule(self, stage: Stage) -> None:
        """Carry out the routing decision: stay, move to other devices, mute, or wait for a device."""
        if self.is_silent:
            return
        action, pair = self._decide(is_heard=stage > Stage.ROUTING)
        if action is Action.MUTE_FOR_PORT:
            self._stream.mute(
                f"“{pair.devices[-1].name}” now plays through another socket or device, which may be loudspeakers"
            )
        is_staying = action in (Action.STAY, Action.MUTE_FOR_PORT) and any(pair.nodes)
        was_replugged = is_staying and gone_from(self._stream.pair, filter(None, pair.nodes)).devices
        if was_replugged or action in (Action.MUTE_FOR_LOSS, Action.WAIT_FOR_DEVICE):
            self._lose_device(is_process_healthy=True, lost=NO_DEVICES if was_replugged else pair)
        # The devices are the same, but a port changed.
        elif is_staying and self.status.opened and pair != self._stream.pair:
            opened = self.status.opened._replace(pair=pair)
            self._stream.publish(opened=opened)
            self._stream.emit_route(opened)
        elif action is Action.MOVE and real_devices(pair) != self._refused_devices:
            needs = self._needs()
            has_all_devices = self._decide(is_heard=True).action is not Action.MUTE_FOR_LOSS
            would_cut_a_take = needs.is_recording and has_all_devices and stage is Stage.MUTED
            if (needs.uses_microphone and not self._stream.pair.input) or not would_cut_a_take:
                self._move(pair)

    def _move(self, pair: Pair) -> None:
        """Switch to this device pair. If it does not open, fall back to other devices and mute."""
        others = fallbacks.following(self.chosen)
        attempts = Attempts([fallbacks.with_exact_devices(self.chosen, pair)], others.wanted + others.fallbacks)
        if not self._switch(attempts, is_thorough=False):
            self._stream.mute(f"{pair} would not open")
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
        follows_default = self.chosen.output != fallbacks.with_exact_devices(self.chosen, self._stream.pair).output
        with contextlib.suppress(LowcutError):  # If the audio process has died, StreamWatch will notice.
            if any(self._stream.pair.nodes):
                self._stream.list_devices(self._sound_system.ask_server() or self.status.devices)
            # On macOS, a stream can keep running after its device has gone.
            elif self._stream.needs_scan_process() and (follows_default or self._stream.pair.host_api == CORE_AUDIO):
                self._stream.list_devices(self._sound_system.scan_while_running() or self.status.devices)
        self._follow_rule(Stage.ROUTING)
        if self._stream.watch and self._stream.watch.is_unlinked(for_s=0):
            self._stream.forget_patch("output")
            self._reopen()
        if self.status.is_flowing and not self.status.is_on_standby:
            self._emit(Report.ROUTE_CONFIRMED)

    # Watching the stream

    def _check_health(self, opened: Opened) -> None:
        """Check the running stream, and reopen it, mute it or adjust its latency if necessary."""
        if self._stream.watch is None:
            self._stream.watch = StreamWatch(opened, self._shared, self._sound_system.is_active, self._clock)
        watch = self._stream.watch
        needs = self._needs()
        is_adjustable = self._is_adjustable(opened)
        may_search = is_adjustable and not needs.is_recording
        watch.update()
        if is_adjustable and watch.is_proven() and not self._stream.is_raised_for_take:
            self._search.prove(opened)
        if watch.have_links_changed():
            self._sound_system.read_patches()
            self._stream.keep_patches()
            self._stream.emit_route(opened)
        if watch.is_unlinked(for_s=LINK_GRACE_S):
            self._stream.mute("lowcut's output is no longer connected to anything")
        if watch.has_rate_changed():
            if self._reopen():
                rate = format_hz(self._shared.server["sample_rate"], 5)
                text = f"The system's sample rate has changed to {rate}. The filter's cutoff has not changed."
                self._notices.post("rate", text)
        elif self._stream.has_wrong_inputs(opened):
            self._reopen()
        elif watch.is_dead():
            if is_adjustable and not watch.is_proven() and self._search.raise_buffer(opened):
                self._reopen_with_more_latency()
            else:
                self._lose_device()
        elif watch.keeps_dropping_out() and may_search and self._search.raise_buffer(opened):
            self._reopen_with_more_latency()
        elif may_search and (
            self._stream.is_raised_for_take
            or (not needs.is_listening and self._search.lower_buffer(opened, watch.clean_s()))
        ):
            self._reopen()

    def _is_adjustable(self, opened: Opened) -> bool:
        """True if this stream's latency may be adjusted automatically."""
        return bool(opened.portaudio_devices.devices) and latency.is_adjustable(opened.portaudio_devices, self.chosen)

    def _reopen_with_more_latency(self) -> None:
        text = f"The stream on {self._stream.pair} is failing. Trying again with more latency…"
        self._notices.post("device", text, Level.WARNING)
        if self._reopen():
            self._notices.post("latency", "The device could not keep up, so the latency has been raised.")

    def _lose_device(self, is_process_healthy: bool = False, lost: Pair = NO_DEVICES) -> None:
        """Close the stream, and start waiting for its devices. `lost` holds the devices that are known to have gone."""
        present = self._stream.pair
        if len({device.full_name for device in present.devices}) == 1:
            lost = present
        self._search.give_up()
        # If a device opens but never runs, wait longer before each new attempt.
        is_false_start = (
            self._stream.watch and not self._stream.watch.has_ever_run and not self._sound_system.is_unplugged(present)
        )
        self._false_starts = self._false_starts + 1 if is_false_start else 0
        self._next_retry_s = self._clock() + min(self._false_starts**2, LONGEST_RETRY_INTERVAL_S)
        self._stream.watch = None
        self._grace_until_s = max(self._grace_until_s, self._clock() + DEVICE_GRACE_S)
        if present.devices:
            self._stream.publish(phase=Phase.WAITING)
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
            if not (self._needs().is_listening and self._sound_system.is_unplugged(self._stream.pair)):
                self._stream.scan(is_thorough=False)
            action, pair = self._decide(is_heard=self._needs().is_listening)
            if action is Action.WAIT_FOR_SERVER:
                self._grace_until_s = self._clock() + SERVER_GRACE_S
            elif action in (Action.STAY, Action.MUTE_FOR_PORT):
                self._stream.connect(fallbacks.with_exact_devices(self.chosen, pair))
            elif action is Action.MOVE:
                self._move(pair)
            elif action is Action.MUTE_FOR_LOSS and self._clock() > self._grace_until_s:
                self._stream.mute(f"{pair} has gone")
                self._notices.post("device", remedies.explain_loss(pair), Level.PROBLEM)
                return
            elif action is Action.WAIT_FOR_DEVICE:
                self._notices.post("device", remedies.explain_loss(pair), Level.PROBLEM)
            if action is not Action.MUTE_FOR_LOSS:  # Loading must not delay a mute.
                self._sound_system.load(self._shared.name)  # Load now, so that reopening is quick.
        grace_left_s = self._grace_until_s - self._clock()
        wait_s = grace_left_s if 0 < grace_left_s < RETRY_INTERVAL_S else RETRY_INTERVAL_S
        self._next_retry_s = self._clock() + wait_s

    # Replacing the stream

    def _switch(self, attempts: Attempts, must_open: bool = False, is_thorough: bool = True) -> bool:
        """Open a stream for the first request that works. Return True if that was a wanted request and not a fallback.

        If no request works and `must_open` is True, raise the last error. If it is False, a connection that was waiting
        for a lost device keeps waiting, and any other connection opens a silent stream that has no device.
        """
        if self.is_silent:
            self._stream.run_from_clock()
            return True
        errors: list[LowcutError] = []
        for request in dict.fromkeys(attempts.wanted + attempts.fallbacks):
            try:
                self._stream.scan(is_thorough)
                self._stream.connect(request)
            except LowcutError as error:
                errors.append(error)
                if isinstance(error, DeviceGone):
                    self._notices.post("device", str(error), Level.PROBLEM)
                    self._stream.mute(f"{error.gone} has gone")
                continue
            if request not in attempts.wanted:
                logging.getLogger(__name__).info("Using %s. %s", self._stream.pair, errors[0])
                self._notices.post("device", remedies.explain_fallback(errors, self._stream.pair), Level.WARNING)
            return request in attempts.wanted
        if must_open:
            raise errors[-1]
        if self.status.phase is Phase.WAITING:
            self._notices.post("choice", str(errors[0]), Level.PROBLEM)
        else:
            self._stream.run_from_clock()
            self._notices.post("device", f"Running silently. {errors[-1]}", Level.PROBLEM)
        return False

    def _reopen(self) -> bool:
        """Reopen the stream on the same devices. If that fails, treat them as lost and return False."""
        if self.is_silent:
            self._stream.run_from_clock()
            return True
        try:
            self._stream.scan(is_thorough=False)
            self._stream.connect(fallbacks.with_exact_devices(self.chosen, self._stream.pair))
        except LowcutError as error:
            self._lose_device(is_process_healthy=isinstance(error, (DeviceGone, InvalidValue)))
        return self.status.phase is Phase.RUNNING
