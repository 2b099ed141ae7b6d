"""The running host, as the window and the terminal see it."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...dsp.analysis.transfer import NOT_YET, Estimate
from ..audio.devices.stream_plans import Opened, Request
from ..audio.realtime.shared import SharedBlock
from ..audio.sound_system import SoundSystem
from ..audio.status import Phase, Status
from ..audio.supervisor import Supervisor
from ..errors import InvalidValue
from ..files.saver import Saver
from ..live.controls import Controls
from ..live.input_watch import InputWatch
from ..live.level_match import LevelMatch
from ..live.meters import Measurement
from ..live.player import FilePlayer
from ..live.recorder import Recorder
from ..live.replay import FADE_S, Replay
from ..live.suggesting import Suggester
from ..notices import Level, Notices, Offer
from ..remote.midi import Midi
from ..state.declarations import BYPASS, CHANNEL, FILTER, LISTEN, SOURCE
from ..state.monitoring import Asker, LoopMeasured, Report, Stage
from ..state.source import SIMULATING, Source
from ..state.store import Store
from ..state.value_types import Parameter
from ..state.view import HIDDEN
from ..system.workers import Worker
from ..teaching.circuit_analyser import CircuitAnalyser
from .user_actions import UserActions

COMPILING = "Compiling the audio engine. This takes some ten seconds, and is kept for later starts…"
PERMISSION = " If it is asking whether lowcut may use the microphone, allow that." * (sys.platform != "linux")
SLOW = f"Waiting for the sound system.{PERMISSION}"
HEADPHONES = "Use headphones: on speakers an open microphone howls, though Replay (Y) does not. Esc mutes at once."
GUARD_STALL_S = 3.0
FINISHED_WORK = ("take", "saved")  # topics of notices, which leave when the user turns to another sound


class Engine:
    """Change the sound through `store`, and the devices through `supervisor`. Nothing but `close` blocks."""

    def __init__(self, sound_system: SoundSystem) -> None:
        self.notices = Notices()
        sound_system.on_compiling = lambda: self.notices.post("compiling", COMPILING, needs_answer=True)
        sound_system.on_slow = lambda: self.notices.post("waiting", SLOW, needs_answer=True)
        self.shared = SharedBlock()
        self.store = Store(self.notices)
        self.controls = Controls(self.store, self.shared)
        self.player = FilePlayer(self.shared, self.store, self.notices)
        self.recorder = Recorder(self.shared, self.notices, lambda: self.store[SOURCE])
        self.saver = Saver(self.notices)
        self.replay = Replay(self.shared, self.store, self.notices)
        self.suggester = Suggester(
            self.shared, self.store, self.notices, lambda: self.replay.loop if self.replay.has_loop else None
        )
        self.circuit_analyser = CircuitAnalyser(self.shared, self.store, self.notices)
        self.actions = UserActions(self.store)
        self.midi = Midi(self.store, self.notices)
        self.supervisor = Supervisor(sound_system, self.shared, self.store, self.notices, client=self)
        self._worker = Worker("analysing the sound", self.notices)
        self._demanded: Mapping[Parameter, Any] = {}
        self._input_watch: InputWatch | None = None
        self._level_match: LevelMatch | None = None
        self._is_demo_a_stand_in = False
        self._measurement: Measurement | None = None
        self._measured_values: list[Any] = []
        self._source = self.store[SOURCE]
        self.store.listeners.append(self._on_change)

    @property
    def status(self) -> Status:
        return self.supervisor.status

    def measure(self) -> Estimate:
        """The filter's response, from the sound since it last changed."""
        measurement = self._measurement if self.store.mode.has_filter else None
        return measurement.estimate(self.store[BYPASS]) if measurement else NOT_YET

    def start(self, flags: Request, remembered: Request, demanded: Mapping[Parameter, Any]) -> None:
        """`demanded` comes from flags. One that the device cannot give fails the start, and is not clamped."""
        self._demanded = demanded
        self.store.restore(demanded)
        self.supervisor.start(flags, remembered)

    def close(self) -> None:
        """Fade out and stop, within about a second whatever state the device is in."""
        self.supervisor.stop()
        self.recorder.close()
        self.saver.close()
        self.player.close()
        self.midi.close()
        self.shared.unlink()

    def forget_what_was_heard(self) -> None:
        """Drop Replay's loop and any suggestion, so that a class is not played what was said before the lesson."""
        self.replay.forget()
        self.suggester.dismiss()
        self.notices.clear(*FINISHED_WORK)

    @property
    def source_to_record(self) -> Source:
        """Nobody means to record Replay, a take, a lesson's sound or a simulation's silence. Any other source stays."""
        source, opened = self.store[SOURCE], self.status.opened
        is_unchosen = (
            source.is_playback or source.mode is SIMULATING or (self.store.set_aside and source.mode.has_filter)
        )
        return replace(source, kind="mic") if is_unchosen and opened and opened.pair.input else source

    def start_take(self, path: Path, with_dry: bool, is_mono: bool) -> None:
        is_switching = (source := self.source_to_record) != self.store[SOURCE]
        self.store.restore({SOURCE: source}, Asker.RECORD)
        self.store.set(HIDDEN, self.store[HIDDEN]._replace(is_heard=False))  # a take has the filter that is shown
        # A circuit's two channels are its measurement, and must stay apart.
        self.recorder.start(path, with_dry, is_mono and source.mode.has_filter, waits=True)

        def begin(is_reopened: bool) -> None:
            fade_frames = FADE_S * self.store.rate_or_usual * (is_switching or is_reopened)
            self.recorder.begin_at(self.shared.counters["frames"] + fade_frames)

        self.supervisor.prepare_take(begin)

    def channels_needed(self) -> int:
        channel = self.store[CHANNEL]
        return int(channel) if channel.isdigit() else 0

    def needs_microphone(self) -> bool:
        return self.store[SOURCE].kind in ("mic", "replay", "circuit")

    def is_recording(self) -> bool:
        return self.recorder.is_on

    def on_opened(self, opened: Opened) -> None:
        demanded, self._demanded = self._demanded, {}
        for parameter, value in demanded.items():
            parameter.read(value, opened.format.sample_rate)
        self._check_channel(opened, is_demanded=CHANNEL in demanded)
        self.store.set_sample_rate(opened.format.sample_rate)
        before = (last := self.status.opened) and last.pair.input
        if not (before and opened.pair.input and before.full_name == opened.pair.input.full_name):
            self.controls.set_automatic_channel(None)
        self._input_watch = InputWatch(opened, self.shared, self.store, self.controls, self.notices)
        self._measurement = Measurement(self.shared, opened.format.sample_rate)
        self._level_match = LevelMatch(self.shared, self.store, self.controls, opened.format.sample_rate)
        self.replay.on_new_stream(opened.format.sample_rate)
        self.circuit_analyser.on_new_stream(opened)
        self.recorder.on_new_stream(opened.format.sample_rate, opened.format.input_channels > 0)
        is_same_server = self.status.phase is Phase.RUNNING and last and last.is_on_jack == opened.is_on_jack
        self.midi.reconnect(is_needed=not is_same_server)
        if opened.pair.input:
            self.notices.clear("no input")
            with self.store.locked():
                if self._is_demo_a_stand_in and not self.store[LISTEN] and not self.store.set_aside:
                    self.store.set(SOURCE, Source("mic"))
        else:
            self._do_without_microphone()
        if opened.pair.input and not opened.pair.output:
            self.notices.post("no output", "There is no output device. Plug one in, then rescan.", Level.WARNING)
        else:
            self.notices.clear("no output")

    def on_lost(self) -> None:
        self.recorder.on_lost_stream()

    def on_tick(self, opened: Opened) -> None:
        self._answer_guard()
        for part in filter(
            None, (self._input_watch, self._level_match, self.replay, self.suggester, self.circuit_analyser)
        ):
            with self._worker.catching():  # so that the others go on
                part.tick()
        if not opened.pair.input:
            self._do_without_microphone()

    def _answer_guard(self) -> None:
        report, words = self.shared.guard, self.shared.controls
        stall_frames = GUARD_STALL_S * self.store.sample_rate
        with self.store.locked():  # so that the check which is answered is still the one that is wanted
            alarms, is_checked = report["alarms"], report["checked"] == words["check"] != 0
            loop = LoopMeasured(report["loop_db"], bool(report["is_loop_found"]))
            if alarms != words["alarms_seen"]:
                self.replay.forget_howl()
                howl_hz = report["howl_hz"]
                self.store.handle(replace(loop, howl_hz=howl_hz) if howl_hz else Report.WATCHER_FAILED)
                words["alarms_seen"] = alarms  # only now, since it lets the callback sound again
            elif is_checked:
                self.store.handle(loop)
            elif words["cue_gain"] and self.shared.counters["frames"] - report["seen_frame"] > stall_frames:
                self.store.handle(Report.WATCHER_FAILED)

    def _check_channel(self, opened: Opened, is_demanded: bool) -> None:
        device, count = opened.pair.input, opened.inputs_available
        if device and count and self.channels_needed() > count:
            problem = f"“{device.full_name}” has no input {self.store[CHANNEL]}"
            if is_demanded:
                raise InvalidValue(f"{problem}. Choose a channel from 1 to {count}.")
            self.store.set(CHANNEL, CHANNEL.default)
            text = f"{problem}, so the channel is chosen automatically."
            self.notices.post("channel", text, Level.WARNING, needs_answer=False)

    def _do_without_microphone(self) -> None:
        kind = self.store[SOURCE].kind
        if kind == "mic" and self.recorder.is_on and self.status.opened:  # the demo loop must not get into the take
            self.notices.post("no input", "The microphone has gone. The take gets silence until it is back.")
        elif kind == "mic" or (kind == "replay" and not self.replay.has_loop):
            self.store.set(SOURCE, Source("demo"))
            self._is_demo_a_stand_in = True
            text = "There is no microphone, so the source is the demo loop. Plug one in, then rescan."
            self.notices.post("no input", text)

    def _on_change(self) -> None:
        measured_values = [self.store[parameter] for parameter in (*FILTER, HIDDEN, BYPASS, SOURCE, CHANNEL)]
        if self._measurement and measured_values != self._measured_values:
            self._measurement.restart()
        self._measured_values = measured_values
        if self._source != self.store[SOURCE]:
            self._source = self.store[SOURCE]
            self.notices.clear(*FINISHED_WORK)
        self._is_demo_a_stand_in &= self.store[SOURCE].kind == "demo"
        if self.store.monitoring.stage is Stage.ROUTING:
            self.supervisor.wake()
        if self.store[LISTEN] and self.store[SOURCE].kind == "mic":
            self.notices.post("headphones", HEADPHONES, offers=(Offer.REPLAY,))
        else:
            self.notices.clear("headphones")
