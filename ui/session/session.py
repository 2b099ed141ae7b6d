"""One run of the engine from the command line, with or without a window."""

import contextlib
import json
import queue
import signal
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...app.audio.devices.stream_plans import Request
from ...app.audio.sound_system import SoundSystem
from ...app.errors import LowcutError
from ...app.host.engine import Engine
from ...app.host.reports import report
from ...app.notices import Notice
from ...app.remote.osc import Endpoint, OscServer, start_feedback
from ...app.state.declarations import LISTEN, with_consequences
from ...app.state.value_types import Parameter
from ...app.storage.presets import Preset
from ...app.storage.settings import SettingsFile
from ...app.system.whole_files import write_whole
from ...app.system.workers import Worker
from .interrupts import on_interrupt
from .wrapping import say

# So that a crash or a power cut loses little.
SAVE_INTERVAL_S = 10.0


@dataclass(frozen=True)
class Options:
    request: Request
    values: Mapping[Parameter, Any]
    duration_s: float | None = None
    report: Path | None = None
    preset: Preset | None = None
    record: Path | None = None
    records_dry: bool = False
    records_mono: bool = False
    osc: Endpoint | None = None
    osc_feedback: Endpoint | None = None


class Session:
    """Entering starts the engine. Leaving stops it, writes the report, and raises whatever made it fail."""

    def __init__(self, options: Options, sound_system: SoundSystem) -> None:
        self._sound_system = sound_system
        self.may_save_settings = True
        self.options = options
        self._is_interrupted = self._must_suspend = False
        self._unprinted: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._printer = Worker("printing notices")
        self._remotes = contextlib.ExitStack()
        self._first_sound_s: float | None = None
        self.tell: Callable[[str], None] = say

    def __enter__(self) -> "Session":
        on_interrupt(self.end)
        if hasattr(signal, "SIGTSTP"):
            signal.signal(signal.SIGTSTP, lambda *_: setattr(self, "_must_suspend", True))
        self._printer.repeat(self._print_notice)
        self.engine = Engine(self._sound_system)
        self.engine.notices.listeners.append(self._on_notice)
        self._settings_file = SettingsFile(self.engine.notices)
        self.settings = self._settings_file.load()
        self._autosaver = Worker("saving the settings", self.engine.notices)
        self.engine.store.restore(self.settings.values)
        self.engine.supervisor.latency_search.proven_ms = self.settings.proven_latency_ms
        self.engine.supervisor.wirings.outputs = self.settings.output_channels
        self.engine.midi.bindings, self.engine.midi.modes = self.settings.midi, self.settings.midi_modes
        self.engine.notices.told = self.settings.told
        try:
            self._start(self.options)
        except BaseException:
            self.engine.close()
            self._remotes.close()
            raise
        self._autosaver.repeat(self._save_settings, SAVE_INTERVAL_S)
        return self

    def _start(self, options: Options) -> None:
        if options.preset:
            self.engine.store.restore(options.preset.changes)
        if options.record:
            self.engine.recorder.start(options.record, options.records_dry, options.records_mono)
        store, notices = self.engine.store, self.engine.notices
        if feedback := options.osc_feedback and start_feedback(options.osc_feedback, store, notices):
            self._remotes.callback(feedback.close)
        if options.osc:
            server = OscServer(options.osc, store, notices, feedback or None)
            self._remotes.callback(server.close)
            notices.post("osc", "Listening for OSC on {} port {}.".format(*server.endpoint))
        self.engine.start(options.request, self.settings.audio, options.values)

    def __exit__(self, _kind: Any, error: BaseException | None, _trace: Any) -> None:
        # The window has shown an earlier failure, but is gone by the time of one at the end.
        shown = None if self.options.record else self.engine.recorder.error
        self.engine.close()
        self._remotes.close()
        self._autosaver.stop()
        self._autosaver.join()
        self._save_settings()
        self._unprinted.put(None)
        self._printer.join(0.1)
        if self.options.report and self.engine.status.opened:
            write_whole(self.options.report, (json.dumps(report(self.engine), indent=2) + "\n").encode())
        if error is None and self.engine.status.error:
            raise self.engine.status.error
        if error is None and self.engine.recorder.error not in (None, shown):
            raise LowcutError("The recording did not finish, as said above.")

    def end(self) -> None:
        self._is_interrupted = True

    def is_over(self) -> bool:
        """The duration counts from the first sound, so that compiling does not use it up."""
        if self._must_suspend:
            self._suspend()
        status, duration_s = self.engine.status, self.options.duration_s
        if self._first_sound_s is None and status.opened:
            self._first_sound_s = time.monotonic()
        is_time_up = duration_s and self._first_sound_s and time.monotonic() - self._first_sound_s >= duration_s
        return bool(self._is_interrupted or status.error or is_time_up)

    def _save_settings(self) -> None:
        """A run that never made sound leaves them alone, so that a wrong flag is not remembered."""
        if self.may_save_settings and self.engine.status.opened:
            preset = self.options.preset.changes if self.options.preset else {}
            engine, settings = self.engine, self.settings
            with engine.store.locked():
                own_values = {**engine.store.asked, **engine.store.set_aside}
            settings.take_values(own_values, {**preset, **with_consequences(self.options.values)})
            settings.take_request(engine.supervisor.request, self.options.request)
            settings.midi, settings.midi_modes = engine.midi.bindings, engine.midi.modes
            settings.proven_latency_ms = engine.supervisor.latency_search.proven_ms
            settings.output_channels, settings.told = engine.supervisor.wirings.outputs, engine.notices.told
            self._settings_file.save(settings)

    def _on_notice(self, notice: Notice) -> None:
        if notice.topic != "answer":  # to something done in the window, and shown there
            self._unprinted.put(notice.text)

    def _print_notice(self) -> None:
        """On a thread of its own: a terminal that is stopped must not hold up whoever posts a notice."""
        if (text := self._unprinted.get()) is None:
            return self._printer.stop()
        with contextlib.suppress(OSError):  # the terminal may have gone
            self.tell(text)

    def _suspend(self) -> None:
        """Ctrl-Z stops this process and not the sound, which nobody could then mute."""
        self._must_suspend = False
        self.engine.store.set(LISTEN, False)
        signal.raise_signal(signal.SIGSTOP)
