"""One run of the engine from the command line, with or without a window."""

import contextlib
import json
import queue
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...app.audio.sound_system import SoundSystem
from ...app.errors import LowcutError
from ...app.host.engine import Engine, Flags
from ...app.host.reports import report
from ...app.notices import Notice, Notices
from ...app.remote.osc import Endpoint, OscServer, start_feedback
from ...app.storage.settings import SettingsFile
from ...app.system.control_loop import ControlLoop
from ...app.system.whole_files import write_whole
from ...app.system.workers import Worker
from .interrupts import on_interrupt
from .wrapping import say

# So that a crash or a power cut loses little.
SAVE_INTERVAL_S = 10.0


@dataclass(frozen=True)
class Options:
    flags: Flags
    duration_s: float | None = None
    report: Path | None = None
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
        notices = Notices()
        notices.listeners.append(self._on_notice)
        self._settings_file = SettingsFile(notices)
        self.settings = self._settings_file.settings
        self._autosaver = Worker("saving the settings", notices)
        self.engine = Engine(self._sound_system, ControlLoop(notices), self.settings, self.options.flags)
        try:
            self._start(self.options)
        except BaseException:
            self.engine.close()
            self._remotes.close()
            raise
        self._autosaver.repeat(self._save_settings, SAVE_INTERVAL_S)
        return self

    def _start(self, options: Options) -> None:
        if options.record:
            self.engine.recorder.start(options.record, options.records_dry, options.records_mono)
        if feedback := options.osc_feedback and start_feedback(options.osc_feedback, self.engine.store):
            self._remotes.callback(feedback.close)
        if options.osc:
            server = OscServer(options.osc, self.engine.store, feedback or None)
            self._remotes.callback(server.close)
            self.engine.notices.post("osc", "Listening for OSC on {} port {}.".format(*server.endpoint))
        self.engine.start()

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
        """Save the user's edits. A run that never made sound saves nothing, so that a wrong flag is not remembered."""
        if self.may_save_settings and self.engine.status.opened:
            self._settings_file.save_edits_to(self.engine.store, self.engine.view)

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
        self.engine.listening.mute()
        signal.raise_signal(signal.SIGSTOP)
