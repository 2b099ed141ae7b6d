"""Opens the best stream that a request allows, and owns its status."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Protocol

from ..errors import LowcutError
from ..notices import Level, Notices
from ..state.monitoring import Mute, RouteChanged, Stage
from ..state.quantities import format_hz
from ..state.store import Store
from .devices import fallbacks, remedies
from .devices.listing import TRUE_RATE_APIS, Device, Direction, count_twins
from .devices.routing import has_left_headphones, route_of
from .devices.stream_plans import NO_DEVICES, Opened, Pair, Request, plan_pairs
from .process.libjack import would_gain_from_libjack
from .sound_system import DeviceGone, SoundSystem, SoundSystemFailed, Wiring
from .status import Phase, Status
from .wirings import Wirings


class Client(Protocol):
    """[supervisor thread]"""

    def channels_needed(self) -> int: ...

    def needs_microphone(self) -> bool: ...

    def on_opened(self, opened: Opened) -> None:
        """Before the stream starts. A LowcutError from here ends the run."""

    def on_tick(self, opened: Opened) -> None: ...

    def on_lost(self) -> None: ...

    def is_recording(self) -> bool: ...


class Fatal(Exception):
    """Carries a LowcutError past the handlers that would try another device."""


class Opener:
    """`chosen` is the user's choice of devices. A `request` is that, or one of its fallbacks. [supervisor thread]"""

    def __init__(
        self,
        sound_system: SoundSystem,
        shared_name: str,
        store: Store,
        notices: Notices,
        client: Client,
        step_ms_for: Callable[[Pair], float],
    ) -> None:
        self._status, self._store = Status(), store
        self._sound_system, self._shared_name, self._notices = sound_system, shared_name, notices
        self._client, self._step_ms_for = client, step_ms_for
        self._output_twins = 0
        self.wirings = Wirings()
        self._patched: Opened | None = None  # the stream that the sound system's patches belong to

    @property
    def status(self) -> Status:
        """[any thread]"""
        return self._status

    @property
    def present(self) -> Pair:
        return self.status.opened.pair if self.status.opened else NO_DEVICES

    def note_devices(self, devices: Iterable[Device]) -> None:
        self._status = replace(self._status, devices=tuple(devices))

    def note_pair(self, pair: Pair) -> None:
        """The open devices as the desktop now describes them, perhaps with another port."""
        if (opened := self._status.opened) and pair != opened.pair:
            self._status = replace(self._status, opened=(opened := opened._replace(pair=pair)))
            self._tell_route(opened)

    def note_patches(self) -> None:
        """Someone has changed the running stream's links."""
        self._sound_system.read_patches()
        self._keep_patches()
        if self._status.opened:
            self._tell_route(self._status.opened)

    def forget_patch(self, direction: Direction) -> None:
        """The next opening makes the usual links on this side. It closes the stream."""
        self._close()
        if opened := self._status.opened:
            self.wirings.forget_patch(opened, direction)

    def has_wrong_inputs(self, opened: Opened) -> bool:
        """Whether the source or its channel now needs another stream. No take is cut just to close an input."""
        is_open = opened.format.input_channels > 0
        if is_open != (self._in_use(opened.pair).input is not None):
            return not (is_open and self._client.is_recording())
        return is_open and self._client.channels_needed() > opened.inputs_available

    def note_loss(self, error: LowcutError | None = None) -> None:
        """With an error, it is for good."""
        self._status = replace(self._status, phase=Phase.FAILED if error else Phase.WAITING, error=error)

    def mute(self, reason: str) -> None:
        self._store.handle(Mute(f"Muted, because {reason}. Check where the sound will go, then turn Listen on."))

    def run_from_clock(self, chosen: Request, reason: str) -> None:
        self._close()
        if self.present.devices:
            self.mute(f"{self.present} could not be opened again")
        self._sound_system.load(self._shared_name)
        self._play(self._sound_system.open_clock(chosen), chosen, is_output_unasked=False)
        self._notices.post("device", f"Running silently. {reason}", Level.PROBLEM)

    def scan(self, is_thorough: bool) -> None:
        """List the devices afresh, which closes the stream."""
        self._close()
        is_desktop_enough = any(self.present.nodes) and not is_thorough
        devices = self._sound_system.scan_desktop() if is_desktop_enough else self._sound_system.scan()
        self.note_devices(devices)
        if not self.status.portaudio_version:
            self._status = replace(self._status, portaudio_version=self._sound_system.portaudio_version())

    def connect(self, request: Request, chosen: Request) -> None:
        """Open the first pair of devices that fits the request and works. Call `scan` first."""
        pairs = plan_pairs(self.status.devices, request)
        if not pairs:
            raise LowcutError(self._sound_system.why_no_devices() + remedies.RESCAN)
        errors: list[LowcutError] = []
        crashed: list[Pair] = []
        for pair in pairs:
            if any(pair.output == bad.output for bad in crashed):  # each hang costs seconds
                continue
            try:
                self._open(pair, request, chosen, is_first_choice=pair.output == pairs[0].output)
            except DeviceGone:
                raise  # the list is out of date
            except LowcutError as error:
                errors.append(error)
                if isinstance(error, SoundSystemFailed):
                    crashed.append(pair)
                    if tuple(self._sound_system.scan()) != self.status.devices:
                        raise  # the new process numbers them otherwise
                continue
            if errors:
                self._notices.post("device", f"Using {pair}. {errors[0]}", Level.WARNING)
            return
        raise errors[0]

    def _open(self, pair: Pair, request: Request, chosen: Request, is_first_choice: bool) -> None:
        has_moved = not is_first_choice or chosen.output is not None
        if self.status.opened:
            has_moved = (
                fallbacks.with_exact_devices(request, pair).output
                != fallbacks.with_exact_devices(request, self.present).output
            )
        # When one of two devices of the same model goes, the other takes over its name.
        twins = count_twins(self.status.devices, pair.output)
        may_be_twin = twins < self._output_twins and not has_moved and not pair.nodes[1]
        # “default”, or a socket, may lead somewhere else by now.
        before, now = self.present.nodes[1], pair.nodes[1]
        leads_elsewhere = not has_moved and (
            (before and before.name) != (now and now.name) or has_left_headphones(before, now)
        )
        is_surprise = may_be_twin or (leads_elsewhere and self._store.monitoring.stage > Stage.ROUTING)
        self._sound_system.load(self._shared_name)
        try:
            outputs, complaint = self.wirings.outputs_for(pair.output, chosen.output_channels, not self.status.opened)
        except LowcutError as error:
            raise Fatal(error) from error
        wiring = Wiring(self._client.channels_needed(), outputs, self.wirings.patches_for(pair, outputs))
        opened = self._sound_system.open(self._in_use(pair), request, wiring, self._step_ms_for(pair))
        opened = opened._replace(pair=pair)
        last = self.status.opened
        is_known = last and (last.pair.output, last.format.outputs_used) == (pair.output, outputs)
        if complaint := complaint * (not is_known):
            self.mute(complaint)
        if last and last.is_on_jack and not opened.is_on_jack and any(patch.has_changes for patch in wiring.patches):
            self.mute("the links that were made by hand cannot be kept with this setting")
        self._play(opened, chosen, is_output_unasked=is_surprise or (has_moved and request.output is None))
        self._output_twins, self._patched = twins, opened
        if chosen.output_channels and pair.output:
            self.wirings.choose_outputs(pair.output, outputs)
        if complaint:
            self._notices.post("outputs", f"The sound goes to the first outputs, because {complaint}.", Level.WARNING)

    def _in_use(self, pair: Pair) -> Pair:
        """A headset's microphone is left closed for a source that does without it."""
        is_spared = pair.input and pair.output and pair.input.is_headset_microphone
        return pair._replace(input=None) if is_spared and not self._client.needs_microphone() else pair

    def _close(self) -> None:
        self._sound_system.close()
        self._keep_patches()
        self._patched = None

    def _keep_patches(self) -> None:
        if self._patched and self._patched.is_on_jack:
            self.wirings.keep_patches(self._patched, self._sound_system.patches)

    def _tell_route(self, opened: Opened) -> None:
        patches = self.wirings.patches_for(opened.pair, opened.format.outputs_used)
        self._store.handle(RouteChanged(route_of(opened, sum(patch.additions for patch in patches))))

    def _play(self, opened: Opened, chosen: Request, is_output_unasked: bool) -> None:
        try:
            self._client.on_opened(opened)
        except LowcutError as error:
            raise Fatal(error) from error
        if is_output_unasked and opened.pair.output:
            self.mute(f"the output is now “{opened.pair.output.full_name}”")
        self._tell_route(opened)
        self._sound_system.start(opened.pair)
        self._status = replace(
            self._status, phase=Phase.RUNNING if opened.pair.devices else Phase.CLOCKED, opened=opened
        )
        self._notices.clear("compiling", "device", "choice", "rate", "latency", "microphone", "outputs", "waiting")
        if would_gain_from_libjack(opened):
            self._notices.post_once_ever("libjack", remedies.missing_pipewire_jack())
        if not self._sound_system.has_cache:
            self._notices.post("cache", remedies.NO_CACHE, Level.WARNING)
        if opened.format.input_channels and (microphone := opened.pair.input):
            is_narrow = microphone.host_api in TRUE_RATE_APIS and microphone.sample_rate < opened.format.sample_rate
            costs = [remedies.headset_microphone(microphone)] * microphone.is_headset_microphone
            costs += [remedies.narrow_microphone(microphone)] * is_narrow
            if costs:
                self._notices.post("microphone", " ".join(costs))
        asked_hz, opened_hz = chosen.sample_rate, opened.format.sample_rate
        if asked_hz and abs(asked_hz - opened_hz) > 1:
            text = f"{opened.pair} does not run at {format_hz(asked_hz)}, so the rate is {format_hz(opened_hz)}."
            self._notices.post("rate", text, Level.WARNING, needs_answer=False)
