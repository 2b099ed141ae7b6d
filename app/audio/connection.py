"""The connection to the sound card: one thread that opens the stream, watches it, and reopens it."""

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
from .devices.listing import ALSA, JACK, NO_INPUT, Device, DeviceName, Direction, count_twins
from .devices.routing import Action, Decision, decide, gone_from, has_left_headphones, places, route_of
from .devices.stream_plans import NO_DEVICES, Opened, Pair, Request, plan_pairs
from .health import LatencySearch, StreamWatch
from .process.libjack import would_gain_from_libjack
from .process.sound_server import ServerState
from .realtime.shared import SharedBlock
from .server_watch import ServerWatch
from .sound_system import DeviceGone, SoundSystem, SoundSystemFailed, Wiring
from .status import ConnectionEvent, Needs, Phase, ReadyForTake, Status, StreamLost, StreamOpened
from .wirings import Wirings, refuse_outputs

POLL_INTERVAL_S = 0.1
RETRY_INTERVAL_S, LONGEST_RETRY_INTERVAL_S = 0.4, 30.0
# A server that restarts loses its devices a moment before it goes, and finds them one by one when it is back. No
# stream is open meanwhile, so Listen can stay on until it is clear that a device has really gone.
DEVICE_GRACE_S, SERVER_GRACE_S = 0.5, 6.0
LINK_GRACE_S = 1.0


class Remembered(Protocol):
    """The tables that the connection keeps between runs."""

    @property
    def audio(self) -> MutableMapping[str, Any]: ...  # the fields of a Request
    @property
    def proven_latency_ms(self) -> MutableMapping[str, float]: ...
    @property
    def output_channels(self) -> MutableMapping[str, str]: ...


class _Fatal(Exception):
    """Carries a LowcutError past the handlers that would try another device."""


def _queued(
    method: Callable[Concatenate["Connection", Arguments], object],
) -> Callable[Concatenate["Connection", Arguments], None]:
    """Let any thread call a method. The call returns at once, and the method runs on the connection's thread."""

    @functools.wraps(method)
    def queue_call(self: "Connection", /, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> None:
        self._requests.put(lambda: method(self, *arguments, **keywords))

    return queue_call


class Connection:
    """Keeps the stream where the rule in `routing.py` wants it, and at the lowest latency that holds.

    Any thread may read `status` and `chosen`, and call the public methods. The rest runs on the connection's thread,
    where it may block. `emit` is called there with each event, and returns when the event has been handled.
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
        self._remembered_audio, self._needs, self._emit, self._clock = remembered.audio, needs, emit, clock
        self.status = Status()
        self.chosen = Request()  # by the user, whether or not those devices are here now
        self._search = LatencySearch(remembered.proven_latency_ms, clock)
        self._wirings = Wirings(remembered.output_channels)
        self._requests: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._worker = Worker("the sound devices", notices, self._recover)
        watcher = Worker("the desktop's devices", notices, lambda: emit(Report.WATCHER_FAILED))
        self._server_watch = ServerWatch(self._on_server_change, watcher)
        self._watch: StreamWatch | None = None
        self._patched: Opened | None = None  # the stream that the sound system's patches belong to
        self._refused_places: object = None  # the devices that the rule wants, if they would not open
        self._decided: tuple[tuple, Decision] | None = None
        self._next_retry_s = self._grace_until_s = 0.0
        self._false_starts = self._output_twins = 0
        self._is_raised_for_take = False  # the present stream's latency

    def start(self) -> None:
        self._server_watch.start()
        self._worker.repeat(lambda: self.step(POLL_INTERVAL_S))

    def stop(self) -> None:
        """Fade out, and end the audio process."""
        self._worker.stop()
        self._server_watch.stop()
        self._sound_system.shut_down()
        self._worker.join(0.2)

    def step(self, timeout_s: float = 0.0) -> None:
        """Carry out one request, if one comes within `timeout_s`, and then check the stream."""
        try:
            with contextlib.suppress(queue.Empty):
                self._requests.get(timeout=timeout_s)()
            self._poll()
        except _Fatal as fatal:
            self._give_up(fatal.args[0])
        except LowcutError as error:
            self._give_up(error)

    @_queued
    def wake(self) -> None:
        """Check the stream now, and not at the next interval."""

    @_queued
    def open_first(self, flags: Request) -> None:
        """Open the first stream. Of what the flags set, only the devices are remembered."""
        attempts = fallbacks.at_start(flags, Request(**self._remembered_audio))
        self.chosen = attempts.wanted[0]
        self._switch(attempts, must_open=flags.input not in (None, NO_INPUT) or flags.output is not None)
        found = fallbacks.with_exact_devices(flags, self._present)
        if flags.input not in (None, NO_INPUT):
            self._choose(input=found.input)
        if flags.output:
            self._choose(output=found.output)
        self._accept_present_devices()

    @_queued
    def choose_device(self, direction: Direction, name: DeviceName | None) -> None:
        """Move to a device, or with None to the system's default. Choosing it again undoes the links made by hand."""
        if (device := getattr(self._present, direction)) and device.full_name == name:
            self._forget_patch(direction)
        if self._switch(fallbacks.on_choice(self.chosen, self._present, direction, name)):
            self._choose(**{direction: name})
            other_direction = "output" if direction == "input" else "input"
            other = getattr(self.chosen, other_direction)
            if other and other.host_api and name and name.host_api not in (other.host_api, None):
                self._choose(**{other_direction: None})  # one stream cannot join two host APIs

    @_queued
    def choose_outputs(self, channels: tuple[int, ...]) -> None:
        """Move to these outputs of the present device, counted from 1."""
        if device := self._present.output:
            self._wirings.choose_outputs(device, channels)
            self._forget_patch("output")
            self._reopen()

    @_queued
    def choose_format(self, **fields: float | None) -> None:
        """Set any of sample_rate, block_frames and latency_ms. None is automatic, and starts the search afresh."""
        before, self.chosen = self.chosen, replace(self.chosen, **fields)
        self._search.forget(self._present)
        wanted, fallback = (fallbacks.with_exact_devices(request, self._present) for request in (self.chosen, before))
        if self._switch(Attempts([wanted], [fallback])) or self.status.phase is not Phase.RUNNING:
            self._choose(**fields)
        else:
            self.chosen = before

    @_queued
    def rescan(self) -> None:
        if self._needs().is_listening:
            self._switch(fallbacks.on_rescan(self.chosen, self._present))
        else:
            self._switch(fallbacks.following(self.chosen))
            self._accept_present_devices()

    @_queued
    def prepare_take(self) -> None:
        """Make the stream fit for a take, and emit `ReadyForTake`. The latency is not adjusted during a take."""
        was_reopened = False
        try:
            if (opened := self.status.opened) and self.status.phase is Phase.RUNNING:
                safe_ms = self._search.safe_buffer_ms(self._needs().is_listening)
                is_unsafe = self._is_adjustable(opened) and opened.buffer_ms < safe_ms
                was_reopened = (is_unsafe or self._has_wrong_inputs(opened)) and self._reopen()
        finally:  # or the take would never start
            self._emit(ReadyForTake(was_reopened))

    @_queued
    def _follow_server(self, server_state: ServerState) -> None:
        self._list(self._sound_system.relist(server_state))
        self._next_retry_s, self._refused_places = 0.0, None
        was_scanned_too_soon = not any(device.is_listed_by_server for device in self.status.devices)
        if not server_state.has_server:
            self._grace_until_s = self._clock() + SERVER_GRACE_S
        elif server_state.nodes and self.status.phase is Phase.CLOCKED and was_scanned_too_soon:
            self._switch(fallbacks.following(self.chosen))

    def _on_server_change(self, server_state: ServerState) -> None:
        """Take note of a change to the sound server's devices. [desktop watch's thread]"""
        self._sound_system.note_server_state(server_state)
        self._follow_server(server_state)

    @property
    def _present(self) -> Pair:
        return self.status.opened.pair if self.status.opened else NO_DEVICES

    def _choose(self, **fields: Any) -> None:
        self.chosen = replace(self.chosen, **fields)
        self._remembered_audio.update(fields)

    def _list(self, devices: Iterable[Device]) -> None:
        self.status = replace(self.status, devices=tuple(devices))

    def _mute(self, reason: str) -> None:
        self._emit(Mute(f"Muted, because {reason}. Check where the sound will go, then turn Listen on."))

    def _recover(self) -> None:
        self._emit(Report.WATCHER_FAILED)
        if self.status.phase is Phase.STARTING:  # there is no stream to carry on with
            self._give_up(LowcutError("The sound could not be started. “lowcut doctor” shows why."))

    def _give_up(self, error: LowcutError) -> None:
        self._emit(Mute())
        self.status = replace(self.status, phase=Phase.FAILED, error=error)
        self._worker.stop()

    # Following the routing rule

    def _poll(self) -> None:
        if self.status.phase is Phase.WAITING:
            self._look_for_lost_device()
            return
        if (stage := self._needs().stage) is Stage.ROUTING:
            self._confirm_route()
        else:
            self._follow_rule(stage)
        if self.status.is_flowing and self.status.opened:
            self._check_health(self.status.opened)

    def _decide(self, is_heard: bool) -> Decision:
        facts = self._present, self.chosen, self.status.devices, is_heard, self._sound_system.has_server()
        if not self._decided or self._decided[0] != facts:  # which seldom change between two polls
            self._decided = facts, decide(*facts)
        return self._decided[1]

    def _follow_rule(self, stage: Stage) -> None:
        action, pair = self._decide(is_heard=stage > Stage.ROUTING)
        if action is Action.MUTE_FOR_PORT:
            self._mute(f"“{pair.devices[-1].name}” has changed its socket, and may be playing on loudspeakers")
        is_staying = action in (Action.STAY, Action.MUTE_FOR_PORT) and any(pair.nodes)
        is_remade = is_staying and gone_from(self._present, filter(None, pair.nodes)).devices
        if is_remade or action in (Action.MUTE_FOR_LOSS, Action.WAIT_FOR_DEVICE):
            self._lose_device(is_process_healthy=True, lost=NO_DEVICES if is_remade else pair)
        elif is_staying and self.status.opened and pair != self._present:  # the same devices, with another port
            self.status = replace(self.status, opened=(opened := self.status.opened._replace(pair=pair)))
            self._emit_route(opened)
        elif action is Action.MOVE and places(pair) != self._refused_places:
            needs, is_present_whole = self._needs(), self._decide(is_heard=True).action is not Action.MUTE_FOR_LOSS
            would_cut_a_take = needs.is_recording and is_present_whole and stage is Stage.MUTED
            if (needs.uses_microphone and not self._present.input) or not would_cut_a_take:
                self._move(pair)

    def _move(self, pair: Pair) -> None:
        others = fallbacks.following(self.chosen)
        attempts = Attempts([fallbacks.with_exact_devices(self.chosen, pair)], others.wanted + others.fallbacks)
        if not self._switch(attempts, is_thorough=False):
            self._mute(f"{pair} would not open")
        self._accept_present_devices()

    def _accept_present_devices(self) -> None:
        """If better devices would not open, do not try them again until the list of devices changes."""
        decision = self._decide(is_heard=False)
        self._refused_places = places(decision.pair) if decision.action is Action.MOVE else None

    def _confirm_route(self) -> None:
        """Check that the stream is on the right devices at this moment, before Listen lets any sound out."""
        follows_default = self.chosen.output != fallbacks.with_exact_devices(self.chosen, self._present).output
        with contextlib.suppress(LowcutError):  # the stream has died with its process, which the watch will see
            if any(self._present.nodes):
                self._list(self._sound_system.ask_server() or self.status.devices)
            elif self._needs_scan_process() and follows_default:
                self._list(self._sound_system.scan_while_running() or self.status.devices)
        self._follow_rule(Stage.ROUTING)
        if self._watch and self._watch.is_unlinked(for_s=0):
            self._forget_patch("output")
            self._reopen()
        if self.status.is_flowing:
            self._emit(Report.ROUTE_CONFIRMED)

    def _needs_scan_process(self) -> bool:
        """True where the default device can change with no word to PortAudio, as on Windows and macOS."""
        pair = self._present
        return bool(pair.devices) and not any(pair.nodes) and pair.host_api not in (JACK, ALSA)

    def _emit_route(self, opened: Opened) -> None:
        patches = self._wirings.patches_for(opened.pair, opened.format.outputs_used)
        self._emit(RouteChanged(route_of(opened, sum(patch.additions for patch in patches))))

    # Watching the stream

    def _check_health(self, opened: Opened) -> None:
        watch = self._watch = self._watch or StreamWatch(
            opened, self._shared, self._sound_system.is_active, self._clock
        )
        needs, is_adjustable = self._needs(), self._is_adjustable(opened)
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
                self._notices.post("rate", f"The sound server has changed to {rate}. The cutoff is as it was.")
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
        return bool(opened.portaudio_devices.devices) and latency.is_adjustable(opened.portaudio_devices, self.chosen)

    def _has_wrong_inputs(self, opened: Opened) -> bool:
        """True if the source or its channel now needs another stream. No take is cut just to close an input."""
        needs, is_open = self._needs(), opened.format.input_channels > 0
        if is_open != (self._devices_to_open(opened.pair).input is not None):
            return not (is_open and needs.is_recording)
        return is_open and needs.input_channels > opened.inputs_available

    def _reopen_with_more_latency(self) -> None:
        text = f"The stream on {self._present} is failing. Trying again with more latency…"
        self._notices.post("device", text, Level.WARNING)
        if self._reopen():
            self._notices.post("latency", "The device could not keep up, so the latency has been raised.")

    def _lose_device(self, is_process_healthy: bool = False, lost: Pair = NO_DEVICES) -> None:
        """Close the stream, and start to wait for its devices. `lost` has those that are known to have gone."""
        present = self._present
        if len({device.full_name for device in present.devices}) == 1:
            lost = present
        self._search.give_up()
        # A device that opens and never runs is tried less and less often.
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
        if self._clock() < self._next_retry_s:
            return
        with contextlib.suppress(LowcutError):
            # A scan may have to start a new process, and muting must not wait for that.
            if not (self._needs().is_listening and self._sound_system.is_unplugged(self._present)):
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
            if action is not Action.MUTE_FOR_LOSS:  # which must not be held up
                self._sound_system.load(self._shared.name)  # while waiting, so that the return is quick
        grace_left_s = self._grace_until_s - self._clock()
        self._next_retry_s = self._clock() + (grace_left_s if 0 < grace_left_s < RETRY_INTERVAL_S else RETRY_INTERVAL_S)

    # Opening a stream

    def _switch(self, attempts: Attempts, must_open: bool = False, is_thorough: bool = True) -> bool:
        """Open the first request that works, or else run from the silent clock. True unless it had to fall back."""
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
                logging.getLogger(__name__).info("Using %s. %s", self._present, errors[0])
                self._notices.post("device", remedies.explain_fallback(errors, self._present), Level.WARNING)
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
        self._watch = None
        self._close()
        if self._present.devices:
            self._mute(f"{self._present} could not be opened again")
        self._sound_system.load(self._shared.name)
        self._play(self._sound_system.open_clock(self.chosen), is_output_unasked=False)

    def _reopen(self) -> bool:
        """Reopen the same devices. If that fails they count as lost, and it returns False."""
        try:
            self._scan(is_thorough=False)
            self._connect(fallbacks.with_exact_devices(self.chosen, self._present))
        except LowcutError as error:
            self._lose_device(is_process_healthy=isinstance(error, (DeviceGone, InvalidValue)))
        return self.status.phase is Phase.RUNNING

    def _scan(self, is_thorough: bool) -> None:
        """List the devices afresh, which closes the stream."""
        self._close()
        is_server_list_enough = any(self._present.nodes) and not is_thorough
        self._list(self._sound_system.scan_server() if is_server_list_enough else self._sound_system.scan())
        if not self.status.portaudio_version:
            self.status = replace(self.status, portaudio_version=self._sound_system.portaudio_version())

    def _connect(self, request: Request) -> None:
        """Open the first pair of devices that fits the request and works. Call `_scan` first."""
        self._watch = None
        if not (pairs := plan_pairs(self.status.devices, request)):
            raise LowcutError(self._sound_system.why_no_devices() + remedies.RESCAN)
        errors: list[LowcutError] = []
        crashed_outputs: list[Device | None] = []  # each hang costs seconds, so these are not tried again
        for pair in (pair for pair in pairs if pair.output not in crashed_outputs):
            try:
                self._open(pair, request, is_first_choice=pair.output == pairs[0].output)
            except DeviceGone:
                raise  # the list is out of date
            except LowcutError as error:
                errors.append(error)
                if isinstance(error, SoundSystemFailed):
                    crashed_outputs.append(pair.output)
                    if tuple(self._sound_system.scan()) != self.status.devices:
                        raise  # the new process numbers them otherwise
                continue
            if errors:
                self._notices.post("device", f"Using {pair}. {errors[0]}", Level.WARNING)
            if self._needs_scan_process():
                self._sound_system.start_scan_process()
            return
        raise errors[0]

    def _open(self, pair: Pair, request: Request, is_first_choice: bool) -> None:
        last, is_output_unasked = self.status.opened, self._is_output_unasked(pair, request, is_first_choice)
        self._sound_system.load(self._shared.name)
        outputs, lack = self._wirings.outputs_for(pair.output, self.chosen.output_channels)
        if lack and self.chosen.output_channels and pair.output and not last:
            raise _Fatal(refuse_outputs(pair.output, lack))
        wiring = Wiring(self._needs().input_channels, outputs, self._wirings.patches_for(pair, outputs))
        opened = self._sound_system.open(self._devices_to_open(pair), request, wiring, self._buffer_ms_for(pair))
        opened = opened._replace(pair=pair)
        is_lack_news = lack and not (last and (last.pair.output, last.format.outputs_used) == (pair.output, outputs))
        if is_lack_news:
            self._mute(lack)
        if last and last.is_on_jack and not opened.is_on_jack and any(patch.has_changes for patch in wiring.patches):
            self._mute("the links that were made by hand cannot be kept with this setting")
        self._play(opened, is_output_unasked)
        self._output_twins, self._patched = count_twins(self.status.devices, pair.output), opened
        if self.chosen.output_channels and pair.output:  # the device now remembers them
            self._wirings.choose_outputs(pair.output, outputs)
            self.chosen = replace(self.chosen, output_channels=None)
        if is_lack_news:
            self._notices.post("outputs", f"The sound goes to the first outputs, because {lack}.", Level.WARNING)

    def _is_output_unasked(self, pair: Pair, request: Request, is_first_choice: bool) -> bool:
        """True if the sound would go somewhere that the user has not asked for."""
        if self.status.opened:
            before, now = (fallbacks.with_exact_devices(request, each).output for each in (self._present, pair))
            has_moved = before != now
        else:
            has_moved = not is_first_choice or self.chosen.output is not None
        if has_moved:
            return request.output is None
        # When one of two devices of the same model goes, the other takes over its name.
        old_node, node = self._present.nodes[1], pair.nodes[1]
        may_be_twin = count_twins(self.status.devices, pair.output) < self._output_twins and not node
        # “default”, or a socket, may lead somewhere else by now.
        leads_elsewhere = (old_node and old_node.name) != (node and node.name) or has_left_headphones(old_node, node)
        return may_be_twin or (leads_elsewhere and self._needs().stage > Stage.ROUTING)

    def _devices_to_open(self, pair: Pair) -> Pair:
        """Leave a headset's microphone closed for a source that does without it."""
        is_spared = pair.input and pair.output and pair.input.is_headset_microphone
        return pair._replace(input=None) if is_spared and not self._needs().uses_microphone else pair

    def _buffer_ms_for(self, pair: Pair) -> float:
        needs, buffer_ms = self._needs(), self._search.buffer_ms_for(pair)
        safe_ms = self._search.safe_buffer_ms(needs.is_listening) if needs.is_recording else 0
        self._is_raised_for_take = safe_ms > buffer_ms
        return max(buffer_ms, safe_ms)

    def _play(self, opened: Opened, is_output_unasked: bool) -> None:
        try:
            self._emit(StreamOpened(opened))
        except LowcutError as error:
            raise _Fatal(error) from error
        if is_output_unasked and opened.pair.output:
            self._mute(f"the output is now “{opened.pair.output.full_name}”")
        self._emit_route(opened)
        self._sound_system.start(opened.pair)
        self.status = replace(self.status, phase=Phase.RUNNING if opened.pair.devices else Phase.CLOCKED, opened=opened)
        self._notices.clear("compiling", "device", "choice", "rate", "latency", "microphone", "outputs", "waiting")
        if would_gain_from_libjack(opened):
            self._notices.post_once_ever("libjack", remedies.missing_pipewire_jack())
        if not self._sound_system.has_cache:
            self._notices.post("cache", remedies.NO_CACHE, Level.WARNING)
        if costs := remedies.costs_of_microphone(opened):
            self._notices.post("microphone", costs)
        asked_hz, opened_hz = self.chosen.sample_rate, opened.format.sample_rate
        if asked_hz and abs(asked_hz - opened_hz) > 1:
            text = f"{opened.pair} does not run at {format_hz(asked_hz)}, so the rate is {format_hz(opened_hz)}."
            self._notices.post("rate", text, Level.WARNING, needs_answer=False)

    def _close(self) -> None:
        self._sound_system.close()
        self._keep_patches()
        self._patched = None

    def _keep_patches(self) -> None:
        if self._patched and self._patched.is_on_jack:
            self._wirings.keep_patches(self._patched, self._sound_system.patches)

    def _forget_patch(self, direction: Direction) -> None:
        """Close the stream, so that the next one has the usual links on this side."""
        self._close()
        if self.status.opened:
            self._wirings.forget_patch(self.status.opened, direction)
