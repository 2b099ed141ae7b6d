"""Opens and closes the stream that the user listens to, and publishes its status."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ..errors import LowcutError
from ..notices import Level, Notices
from ..state.monitoring import Mute, RouteChanged, Stage
from ..state.quantities import format_hz
from .choices import Choices
from .devices import fallbacks, remedies
from .devices.listing import ALSA, JACK, Device, Direction, count_twins
from .devices.routing import has_left_headphones, route_of
from .devices.stream_plans import NO_DEVICES, Opened, Pair, Request, plan_pairs
from .health import LatencySearch, StreamWatch
from .process.alsa import are_cards_forbidden
from .process.libjack import would_gain_from_libjack
from .realtime.shared import SharedBlock
from .sound_system import DeviceGone, SoundSystem, SoundSystemFailed, Wiring
from .status import ConnectionEvent, Needs, Phase, Status, StreamOpened
from .wirings import Wirings, refuse_outputs


class Fatal(Exception):
    """Wraps a LowcutError that must end the run, so that the handlers which try another device do not catch it."""


class MonitoringStream:
    """Opens the stream that the user listens to, and mutes it if it may play somewhere new. [connection's thread]

    `Connection` decides when to open a stream, and for which request. Any thread may read `status`.
    """

    def __init__(
        self,
        sound_system: SoundSystem,
        shared: SharedBlock,
        notices: Notices,
        choices: Choices,
        wirings: Wirings,
        search: LatencySearch,
        needs: Callable[[], Needs],
        emit: Callable[[ConnectionEvent], None],
    ) -> None:
        self._sound_system, self._shared, self._notices = sound_system, shared, notices
        self._choices, self._wirings, self._search = choices, wirings, search
        self._needs, self._emit = needs, emit
        self.status = Status()
        self.watch: StreamWatch | None = None  # None until the current stream's health has first been checked
        self.is_raised_for_take = False  # True if the current stream's latency was raised for a recording.
        self._patched_stream: Opened | None = None  # the stream that the sound system's patches belong to
        self._output_twins = 0  # how many outputs were of the same model as the current one, when it was opened

    def publish(self, **fields: object) -> None:
        """Replace `status` with a copy in which these fields are changed."""
        self.status = replace(self.status, **fields)

    @property
    def pair(self) -> Pair:
        """The device pair of the latest stream."""
        return self.status.opened.pair if self.status.opened else NO_DEVICES

    def list_devices(self, devices: Iterable[Device]) -> None:
        """Publish a new device list in `status`."""
        self.publish(devices=tuple(devices))

    def mute(self, reason: str) -> None:
        """Turn Listen off, and tell the user why. `reason` continues the words “Muted, because”."""
        self._emit(Mute(f"Muted, because {reason}. Check where the sound will go, then turn Listen on."))

    def needs_scan_process(self) -> bool:
        """True if a second process must scan the devices to find out whether the system's default device has changed.

        That is so on Windows and macOS, where PortAudio does not notice such a change while a stream is open.
        """
        pair = self.pair
        return bool(pair.devices) and not any(pair.nodes) and pair.host_api not in (JACK, ALSA)

    def emit_route(self, opened: Opened) -> None:
        """Tell the program which input and output this stream connects, so that it can judge the risk of feedback."""
        patches = self._wirings.patches_for(opened.pair, opened.format.outputs_used)
        self._emit(RouteChanged(route_of(opened, sum(patch.additions for patch in patches))))

    def has_wrong_inputs(self, opened: Opened) -> bool:
        """True if the stream must be reopened, because its input channels do not suit the selected sound source.

        The stream may have too few input channels, or an open input that is no longer needed. During a recording, an
        unneeded input does not count, because reopening would interrupt the recording.
        """
        needs = self._needs()
        is_open = opened.format.input_channels > 0
        if is_open != (self._devices_to_open(opened.pair).input is not None):
            return not (is_open and needs.is_recording)
        return is_open and needs.input_channels > opened.inputs_available

    def scan(self, is_thorough: bool) -> None:
        """Close the stream, and refresh the device list."""
        self.close()
        is_server_list_enough = any(self.pair.nodes) and not is_thorough
        self.list_devices(self._sound_system.scan_server() if is_server_list_enough else self._sound_system.scan())
        if not self.status.portaudio_version:
            self.publish(portaudio_version=self._sound_system.portaudio_version())

    def connect(self, request: Request) -> None:
        """Open the first pair of devices that fits the request and works. Call `scan` first."""
        self.watch = None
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
            if self.needs_scan_process():
                self._sound_system.start_scan_process()
            return
        raise errors[0]

    def run_from_clock(self) -> None:
        """Replace the stream with a silent one that is driven by a timer."""
        self.watch = None
        self.close()
        if self.pair.devices and self._choices.is_silent:
            self._emit(Mute())
        elif self.pair.devices:
            self.mute(f"{self.pair} could not be opened again")
        self._sound_system.load(self._shared.name)
        self._play(
            self._sound_system.open_clock(self._choices.at_lesson_rate(self._choices.request)), is_output_unasked=False
        )

    def close(self) -> None:
        """Fade out and close any stream. `status` still describes it afterwards."""
        self._sound_system.close()
        self.keep_patches()
        self._patched_stream = None

    def keep_patches(self) -> None:
        """Remember the JACK port connections that the user has changed by hand on the current stream."""
        if self._patched_stream and self._patched_stream.is_on_jack:
            self._wirings.keep_patches(self._patched_stream, self._sound_system.patches)

    def forget_patch(self, direction: Direction) -> None:
        """Close the stream, and forget the JACK port connections that the user changed on its input or output."""
        self.close()
        if self.status.opened:
            self._wirings.forget_patch(self.status.opened, direction)

    def _open(self, pair: Pair, request: Request, is_first_choice: bool) -> None:
        """Open and start a stream on one pair of input and output devices.

        Mute the output if the device lacks the chosen output channels, or if JACK port connections that the user made
        by hand cannot be kept.
        """
        last = self.status.opened
        is_output_unasked = self._is_output_unasked(pair, request, is_first_choice)
        self._sound_system.load(self._shared.name)
        outputs, lack = self._wirings.outputs_for(pair.output, self._choices.request.output_channels)
        if lack and self._choices.request.output_channels and pair.output and not last:
            raise Fatal(refuse_outputs(pair.output, lack))
        wiring = Wiring(self._needs().input_channels, outputs, self._wirings.patches_for(pair, outputs))
        opened = self._sound_system.open(
            self._devices_to_open(pair), self._choices.at_lesson_rate(request), wiring, self._buffer_ms_for(pair)
        )
        opened = opened._replace(pair=pair)
        is_new_lack = lack and not (last and (last.pair.output, last.format.outputs_used) == (pair.output, outputs))
        if is_new_lack:
            self.mute(lack)
        if last and last.is_on_jack and not opened.is_on_jack and any(patch.has_changes for patch in wiring.patches):
            self.mute("the JACK links that you made by hand cannot be kept with this setting")
        self._play(opened, is_output_unasked)
        self._output_twins = count_twins(self.status.devices, pair.output)
        self._patched_stream = opened
        if self._choices.request.output_channels and pair.output:  # From now on, they are saved for this device.
            self._wirings.choose_outputs(pair.output, outputs)
            self._choices.request = replace(self._choices.request, output_channels=None)
        if is_new_lack:
            text = f"The sound goes to the device's first output channels, because {lack}."
            self._notices.post("outputs", text, Level.WARNING)

    def _is_output_unasked(self, pair: Pair, request: Request, is_first_choice: bool) -> bool:
        """True if the sound would go somewhere that the user has not asked for."""
        if self.status.opened:
            before, now = (fallbacks.with_exact_devices(request, each).output for each in (self.pair, pair))
            has_moved = before != now
        else:
            has_moved = not is_first_choice or self._choices.request.output is not None
        if has_moved:
            return request.output is None
        # When one of two devices of the same model goes, the other takes over its name.
        old_node, node = self.pair.nodes[1], pair.nodes[1]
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
        self.is_raised_for_take = safe_ms > buffer_ms
        return max(buffer_ms, safe_ms)

    def _play(self, opened: Opened, is_output_unasked: bool) -> None:
        """Emit `StreamOpened`, start the stream, and then update `status` and the messages shown to the user."""
        try:
            self._emit(StreamOpened(opened))
        except LowcutError as error:
            raise Fatal(error) from error
        if is_output_unasked and opened.pair.output:
            self.mute(f"the output is now “{opened.pair.output.full_name}”")
        self.emit_route(opened)
        self._sound_system.start(opened.pair)
        phase = Phase.RUNNING if opened.pair.devices else Phase.CLOCKED
        self.publish(phase=phase, opened=opened, is_on_standby=False)
        self._notices.clear("compiling", "device", "choice", "rate", "latency", "microphone", "outputs", "waiting")
        if would_gain_from_libjack(opened):
            self._notices.post_once_ever("libjack", remedies.missing_pipewire_jack())
        if not self._sound_system.has_cache:
            self._notices.post("cache", remedies.NO_CACHE, Level.WARNING)
        if costs := remedies.costs_of_microphone(opened):
            self._notices.post("microphone", costs)
        asked_hz, opened_hz = self._choices.request.sample_rate, opened.format.sample_rate
        if asked_hz and abs(asked_hz - opened_hz) > 1 and not self._choices.lesson_rate:
            text = f"{opened.pair} does not run at {format_hz(asked_hz)}, so the rate is {format_hz(opened_hz)}."
            self._notices.post("rate", text, Level.WARNING, needs_answer=False)
