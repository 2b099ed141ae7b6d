"""The engine, which creates the components of the running application and connects them."""

import itertools
import sys
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from ..audio.connection import Connection
from ..audio.devices.listing import NO_OUTPUT
from ..audio.devices.stream_plans import Opened, Request
from ..audio.realtime.shared import SharedBlock
from ..audio.sound_system import SoundSystem
from ..audio.status import ConnectionEvent, Needs, Phase, ReadyForTake, Standby, Status, StreamLost, StreamOpened
from ..errors import InvalidValue
from ..files.saver import Saver
from ..live.controls import Controls
from ..live.input_watch import InputWatch
from ..live.level_match import LevelMatch
from ..live.level_watch import LevelWatch
from ..live.meters import Measurement
from ..live.part import SOURCE_FADE_S
from ..live.player import FilePlayer
from ..live.recorder import Recorder
from ..live.replay import Replay
from ..live.suggesting import Suggester
from ..live.virtual_microphone import VirtualMicrophone
from ..notices import Level
from ..remote.midi import Midi
from ..state.declarations import (
    CHANNEL,
    CUTOFF,
    FILTER,
    GUARD,
    LISTEN,
    PLAY,
    SOURCE,
    VIRTUAL_MIC,
    Filter,
    with_compatible_order_and_method,
)
from ..state.layers import Change, Origin
from ..state.monitoring import Mute, Report, RouteChanged, Stage
from ..state.source import MICROPHONE_KINDS, SIMULATING, Source
from ..state.store import LESSON_RATE, MONITORING, SAMPLE_RATE, Store
from ..state.undo import History
from ..state.value_types import ShareOfRate, Values
from ..state.view import HIDDEN_FILTER, View
from ..storage.settings import Settings
from ..system.control_loop import Controlled, ControlLoop, command
from ..system.workers import Worker
from ..teaching.circuit_analyser import CircuitAnalyser
from .guard_choices import GuardChoices
from .listening import ListenHandshake

COMPILING = "Compiling the audio engine. This is needed only once, so please wait…"
PERMISSION = "" if sys.platform == "linux" else " If it is asking whether lowcut may use the microphone, allow that."
SLOW = f"Waiting for the sound system.{PERMISSION}"
FILE_IS_MUTED = "The file is playing, but the output is muted. Press Listen (L) to hear it."
UPDATE_INTERVAL_S, STANDBY_INTERVAL_S = 0.04, 1.0
# With `--output none`, this fraction of the sample rate replaces a saved cutoff that is too high for that rate.
SILENT_CUTOFF_SHARE = 0.005
FINISHED_WORK = ("take", "saved")  # notices with these topics are cleared when the source changes


class Flags(NamedTuple):
    """The settings that were given on the command line."""

    # A value that the device cannot support is an error at start-up. It is not clamped.
    values: Values = MappingProxyType({})
    request: Request = Request()
    preset: Filter | None = None


class Engine(Controlled):
    """Owns and connects all the components of the running application, apart from the user interface.

    Change the sound through `store`, the display through `view`, and the devices through `connection`. The control
    loop and the connection do not run before `start`. A command waits briefly for the control thread, and only `close`
    waits for a device or the disk.
    """

    def __init__(self, sound_system: SoundSystem, loop: ControlLoop, settings: Settings, flags: Flags) -> None:
        super().__init__(loop)
        self.notices = notices = loop.notices
        notices.posted_once = settings.told
        sound_system.on_compiling = lambda: notices.post("compiling", COMPILING, needs_answer=True)
        sound_system.on_slow = lambda: notices.post("waiting", SLOW, needs_answer=True)
        self.shared = shared = SharedBlock()
        self.store = store = Store(loop, settings.values)
        self.view = view = View(store, settings.values)
        self.controls = Controls(store, view, shared)
        self.connection = Connection(sound_system, shared, notices, settings, self._needs, self._emit, loop.clock)
        self.listening = ListenHandshake(store, shared, self.connection.wake)
        self._guard_choices = GuardChoices(store, settings.unguarded_outputs, GUARD in flags.values)
        self.player = FilePlayer(store, shared)
        self.recorder = Recorder(shared, notices, lambda: store[SOURCE], loop.clock)
        self.replay = Replay(store, shared)
        self.suggester = Suggester(store, shared, self.replay)
        self.circuit_analyser = CircuitAnalyser(store, view, shared)
        self.measurement = Measurement(store, view, shared)
        self.virtual_microphone = VirtualMicrophone(store, self.connection)
        self.saver = Saver(notices)
        self.midi = Midi(store, view, settings.midi, settings.midi_modes, settings.midi_devices)
        self.level_watch = LevelWatch(store, shared)
        watchers = InputWatch(store, shared), self.level_watch, LevelMatch(store, view, shared, self.controls)
        self._parts = *watchers, self.replay, self.suggester, self.circuit_analyser, self.recorder
        self._opened: Opened | None = None  # the stream that the parts have been started on
        self._updated_frame = 0
        self._flag_values = flags.values  # checked against the first stream that opens
        self._is_demo_a_stand_in = self._is_take_switching_source = self._is_on_screen = False
        self._kind_before_replay = "mic"
        self._file_openings = itertools.count(1)
        self._parts_worker = Worker("analysing the sound", notices)
        self._guard_worker = Worker("the feedback guard", notices, lambda: store.handle(Report.WATCHER_FAILED))
        self.listening.on_alarm = self.replay.forget_howl
        store.subscribe(self._follow_source, [SOURCE])
        # These parameters can change which devices are needed.
        store.subscribe(lambda _: self.connection.wake(), [SOURCE, CHANNEL, LISTEN, VIRTUAL_MIC])
        store.subscribe(lambda change: self.connection.use_lesson_rate(change.new), [LESSON_RATE])
        store.subscribe(self._explain_muted_file, [SOURCE, LISTEN])
        self._update_timer = loop.every(UPDATE_INTERVAL_S, self._update)
        self.connection.open_first(flags.request)
        apply_flags(store, flags)
        self.history = History(store)

    @property
    def status(self) -> Status:
        return self.connection.status

    def start(self) -> None:
        self.loop.start()
        self.connection.start()
        self.virtual_microphone.start()

    def close(self) -> None:
        """Fade out and shut down. This takes at most about a second, whatever state the device is in."""
        self.connection.stop()
        self.virtual_microphone.close()
        self.suggester.dismiss()
        self.loop.stop()
        for part in (self.recorder, self.saver, self.player, self.midi):
            part.close()
        self.shared.unlink()

    @command
    def set_on_screen(self, is_on_screen: bool) -> None:
        """Note whether a window is showing the sound.

        While Use in calls is on, the monitoring stream is closed (on standby) if it is muted and no window shows it.
        """
        self._is_on_screen = is_on_screen
        self.connection.wake()

    @command
    def choose_source(self, kind: str) -> None:
        """Switch to another kind of sound source, such as "mic", "sine" or "file".

        The test tone's frequency and the sound file's path are remembered, so that the user can switch back to them.
        """
        source = self.store.requested[SOURCE]
        if kind == "replay" and source.kind != "replay":
            self._kind_before_replay = source.kind
        self.store.update({SOURCE: replace(source, kind=kind)}, Origin.USER)

    @command
    def toggle_replay(self) -> None:
        """Switch to Replay, which repeats the last few seconds of the microphone, or back to the previous source."""
        source, before = self.store[SOURCE], self._kind_before_replay
        if source.kind != "replay":
            self.choose_source("replay")
        else:
            self.choose_source("mic" if before == "file" and not source.path else before)

    @command
    def play_file(self, path: Path, is_take: bool) -> None:
        """Play a sound file from its start. If it is a recording that the user has just made, also turn Listen on."""
        source = Source("file", path=path, is_take=is_take, opening=next(self._file_openings))
        values: Values = {SOURCE: source, PLAY: True}
        if is_take:
            values = {**values, LISTEN: True}
        self.store.update(values, Origin.USER)

    @command
    def forget_what_was_heard(self) -> None:
        """Discard the microphone sound that was kept for Replay, and any cutoff that was suggested from the sound.

        Call this when a lesson starts, so that the students cannot hear what was said near the microphone before it.
        """
        self.replay.forget()
        self.suggester.dismiss()
        self.notices.clear(*FINISHED_WORK)

    @property
    def source_to_record(self) -> Source:
        """The sound source that a recording would use if it started now.

        This is normally the current source. But nobody intends to record a playback (Replay or an earlier recording), a
        sound that a lesson plays, or a simulation. In those cases it is the microphone, if there is one.
        """
        source, opened = self.store[SOURCE], self.status.opened
        is_lesson_sound = self.store.is_in_lesson and source.mode.has_filter
        prefers_microphone = source.is_playback or source.mode is SIMULATING or is_lesson_sound
        return replace(source, kind="mic") if prefers_microphone and opened and opened.pair.input else source

    @command
    def start_take(self, path: Path, with_dry: bool, is_mono: bool) -> None:
        """Switch to `source_to_record`, and start recording it as soon as the devices are ready."""
        source = self.source_to_record
        self._is_take_switching_source = source != self.store[SOURCE]
        self.store.update({SOURCE: source}, Origin.RECORD)
        # Record with the visible filter, and never with a lesson's hidden one.
        self.view.update({HIDDEN_FILTER: self.view[HIDDEN_FILTER]._replace(is_heard=False)}, Origin.RECORD)
        # The two channels of a circuit measurement must not be mixed to mono.
        self.recorder.start(path, with_dry, is_mono and source.mode.has_filter, waits=True)
        self.connection.prepare_take()
        if source.kind == "mic":
            self.suggester.offer()

    def _needs(self) -> Needs:
        """Return what the current settings require of the audio devices. [connection's thread]

        The settings are all read from one snapshot of the store, so that they are consistent with each other.
        """
        values = self.store.in_use
        input_channels = int(values[CHANNEL]) if values[CHANNEL].isdigit() else 0
        stage, is_recording = values[MONITORING].stage, self.recorder.is_on
        is_used = self._is_on_screen or stage is not Stage.MUTED or is_recording or self.suggester.is_busy
        is_unused = not is_used and values[SOURCE].kind == "mic" and self.virtual_microphone.status.opened is not None
        uses_microphone = values[SOURCE].kind in (*MICROPHONE_KINDS, "circuit")
        return Needs(stage, input_channels, uses_microphone, is_recording, values[VIRTUAL_MIC], is_unused)

    def _emit(self, event: ConnectionEvent) -> None:
        """Hand an event to the control loop, and wait until it has been handled. [connection's thread]"""
        if isinstance(event, Mute):
            self.listening.mute(event.why)
        self._handle(event)

    @command
    def _handle(self, event: ConnectionEvent) -> None:
        match event:
            case StreamOpened(opened):
                self._start_stream(opened)
            case Standby():
                self._update_timer.interval_s = STANDBY_INTERVAL_S
            case StreamLost():
                for part in self._parts:
                    part.stop_stream()
            case ReadyForTake(was_reopened):
                fade_s = SOURCE_FADE_S if was_reopened or self._is_take_switching_source else 0
                self.recorder.begin_at(self.shared.counters["frames"] + fade_s * self.store.rate_or_default)
            case RouteChanged(route):
                self._guard_choices.follow(route)
                self.store.handle(event)
            case _:
                self.store.handle(event)

    def _start_stream(self, opened: Opened) -> None:
        """Check the command-line values against a newly opened stream, and prepare every component for it."""
        flags, self._flag_values = self._flag_values, {}
        checked = {parameter: parameter.read(value, opened.format.sample_rate) for parameter, value in flags.items()}
        in_hertz = {key: value for key, value in checked.items() if isinstance(flags[key], ShareOfRate)}
        self._check_channel(opened, is_set_by_flag=CHANNEL in flags)
        self.store.update({SAMPLE_RATE: opened.format.sample_rate}, Origin.PROGRAM)
        if in_hertz:
            self.store.update(in_hertz, Origin.FLAG)
        last, self._opened = self._opened, opened
        self._update_timer.interval_s, self._update_timer.due_s = UPDATE_INTERVAL_S, self.loop.clock()
        self._updated_frame = self.shared.counters["frames"]
        for part in self._parts:
            part.start_stream(opened)
        self.measurement.restart()
        is_same_server = self.status.phase is Phase.RUNNING and last and last.is_on_jack == opened.is_on_jack
        self.midi.reconnect(is_needed=not is_same_server)
        if opened.pair.input:
            self.notices.clear("no input")
            if self._is_demo_a_stand_in and not self.store[LISTEN] and not self.store.is_in_lesson:
                self.store.update({SOURCE: Source("mic")}, Origin.PROGRAM)
        else:
            self._do_without_microphone()
        if opened.pair.input and not opened.pair.output:
            self.notices.post("no output", "There is no output device. Plug one in, then rescan.", Level.WARNING)
        else:
            self.notices.clear("no output")

    def _update(self) -> None:
        """If new audio has arrived, handle any feedback alarm, and update the components that analyse or record it."""
        before, self._updated_frame = self._updated_frame, self.shared.counters["frames"]
        if not self._opened or self._updated_frame == before:
            return
        with self._guard_worker.catching():
            self.listening.read_guard()
        for part in self._parts:
            with self._parts_worker.catching():  # if one part fails, the others are still updated
                part.update()
        # A lesson step runs without devices if they cannot use its sample rate. After such a step, the microphone is
        # only missing until the connection has changed the rate back.
        if not self._opened.pair.input and self.status.lesson_rate == self.store[LESSON_RATE]:
            self._do_without_microphone()

    def _check_channel(self, opened: Opened, is_set_by_flag: bool) -> None:
        """Switch to automatic choice of the input channel if the device lacks the chosen channel.

        If the channel was given on the command line (`is_set_by_flag`), raise InvalidValue instead.
        """
        device, count = opened.pair.input, opened.inputs_available
        if device and count and self._needs().input_channels > count:
            problem = f"“{device.full_name}” has no input {self.store[CHANNEL]}"
            if is_set_by_flag:
                raise InvalidValue(f"{problem}. Choose a channel from 1 to {count}.")
            self.store.update({CHANNEL: CHANNEL.default}, Origin.PROGRAM)
            text = f"{problem}, so the channel is chosen automatically."
            self.notices.post("channel", text, Level.WARNING, needs_answer=False)

    def _do_without_microphone(self) -> None:
        """Switch to the built-in demo sound if the selected source needs a microphone and there is none.

        While the microphone is being recorded, the source stays as it is, and silence is recorded.
        """
        kind = self.store[SOURCE].kind
        if kind == "mic" and self.recorder.is_on and self.status.opened:  # the demo loop must not get into the take
            self.notices.post("no input", "The microphone is unplugged. Silence is recorded until it is back.")
        elif kind == "mic" or (kind == "replay" and not self.replay.has_loop):
            self.store.update({SOURCE: Source("demo")}, Origin.PROGRAM)
            if self.connection.is_silent:
                return
            # If there is no device at all, another notice gives the cause and its remedy.
            remedy = " Plug one in, then rescan the devices." if self._opened and self._opened.pair.output else ""
            self.notices.post("no input", f"There is no microphone, so lowcut uses its demo loop.{remedy}")

    def _explain_muted_file(self, change: Change) -> None:
        self.notices.clear("muted file")
        if change.parameter is SOURCE and change.new.kind == "file" and not self.store[LISTEN]:
            self.notices.post("muted file", FILE_IS_MUTED)

    def _follow_source(self, change: Change) -> None:
        self.notices.clear(*FINISHED_WORK)
        if change.origin is not Origin.LESSON and not self.store.is_in_lesson:
            self._is_demo_a_stand_in = change.origin is Origin.PROGRAM and change.new.kind == "demo"


def apply_flags(store: Store, flags: Flags) -> None:
    """Apply the command-line values to `store` for this run only, so that they are not saved with the user's settings.

    There is one exception. If a cutoff in hertz is the only filter setting on the command line, it is saved, as if the
    user had changed it in the program. With `--output none` it is not saved, because such a run is only a simulation.
    """
    values = {**(flags.preset or {}), **with_compatible_order_and_method(flags.values)}
    rate = flags.request.sample_rate or store.rate_or_default  # The stream's real rate is applied when it opens.
    values |= {key: value.share * rate for key, value in values.items() if isinstance(value, ShareOfRate)}
    if flags.request.output == NO_OUTPUT:
        values.setdefault(SOURCE, Source("pink"))
        if store[CUTOFF] >= rate / 2:
            values.setdefault(CUTOFF, float(f"{rate * SILENT_CUTOFF_SHARE:.1g}"))
    elif values.keys() & set(FILTER) == {CUTOFF} and values[CUTOFF] == flags.values[CUTOFF]:
        store.update({CUTOFF: values.pop(CUTOFF)}, Origin.USER)
    store.update(values, Origin.FLAG)
