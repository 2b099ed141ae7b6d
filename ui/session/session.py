"""Starts and stops the audio engine for one run of lowcut, with or without a window."""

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
from ...app.system.atomic_files import write_atomically
from ...app.system.control_loop import ControlLoop
from ...app.system.workers import Worker
from .interrupts import on_interrupt
from .wrapping import say

# Settings are saved this often, so that a crash or a power cut loses few changes.
SAVE_INTERVAL_S = 10.0


@dataclass(frozen=True)
class Options:
    """The settings for one session that come from the command line."""

    flags: Flags
    duration_s: float | None = None
    report: Path | None = None
    record: Path | None = None
    records_dry: bool = False
    records_mono: bool = False
    osc: Endpoint | None = None
    osc_feedback: Endpoint | None = None


class Session:
    """A context manager that runs the engine.

    Entering starts the engine. Leaving stops it, saves the settings, writes the report, and raises any error that made
    the engine or the recording fail.
    """

    def __init__(self, options: Options, sound_system: SoundSystem) -> None:
        self._sound_system = sound_system
        self.may_save_settings = True
        self.options = options
        self._is_interrupted = self._must_suspend = False
        self._unprinted: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._printer = Worker("printing notices")
        self._remotes = contextlib.ExitStack()
        self._first_sound_s: float | None = None
        self.notify: Callable[[str], None] = say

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
        feedback = options.osc_feedback and start_feedback(options.osc_feedback, self.engine.store)
        if feedback:
            self._remotes.callback(feedback.close)
        if options.osc:
            server = OscServer(options.osc, self.engine.store, feedback or None)
            self._remotes.callback(server.close)
            self.engine.notices.post(
                "osc", "Listening for OSC (Open Sound Control) messages on {} port {}.".format(*server.endpoint)
            )
        self.engine.start()

    def __exit__(self, _kind: Any, error: BaseException | None, _trace: Any) -> None:
        # The window has already shown any earlier recording error. It cannot show one that happens during shutdown.
        shown = None if self.options.record else self.engine.recorder.error
        self.engine.close()
        self._remotes.close()
        self._autosaver.stop()
        self._autosaver.join()
        self._save_settings()
        self._unprinted.put(None)
        self._printer.join(0.1)
        if self.options.report and self.engine.status.opened:
            write_atomically(self.options.report, (json.dumps(report(self.engine), indent=2) + "\n").encode())
        if error is None and self.engine.status.error:
            raise self.engine.status.error
        if error is None and self.engine.recorder.error not in (None, shown):
            raise LowcutError("The recording did not finish. See the message above.")

    def end(self) -> None:
        """Ask the session to end. `is_over` returns True from now on."""
        self._is_interrupted = True

    def is_over(self) -> bool:
        """True if the session was asked to end, the engine has failed, or the time set by --duration has passed.

        The duration counts from when the audio stream opens, so it excludes the time spent compiling the filter code.
        This method also suspends the process if Ctrl-Z has been pressed.
        """
        if self._must_suspend:
            self._suspend()
        status, duration_s = self.engine.status, self.options.duration_s
        if self._first_sound_s is None and status.opened:
            self._first_sound_s = time.monotonic()
        is_time_up = duration_s and self._first_sound_s and time.monotonic() - self._first_sound_s >= duration_s
        return bool(self._is_interrupted or status.error or is_time_up)

    def _save_settings(self) -> None:
        """Save the settings that the user has changed.

        Nothing is saved if the audio stream never opened, so that a command-line flag that prevented it from opening is
        not remembered.
        """
        if self.may_save_settings and self.engine.status.opened:
            self._settings_file.save_edits_to(self.engine.store, self.engine.view)

    def _on_notice(self, notice: Notice) -> None:
        if notice.topic != "answer":  # An answer responds to an action in the window, and is shown only there.
            self._unprinted.put(notice.text)

    def _print_notice(self) -> None:
        """Wait for the next notice (a message for the user), and print it.

        This runs on its own thread, so that a paused terminal cannot block the thread that posts a notice.
        """
        if (text := self._unprinted.get()) is None:
            return self._printer.stop()
        with contextlib.suppress(OSError):  # The terminal may have been closed.
            self.notify(text)

    def _suspend(self) -> None:
        """Mute the sound, and then suspend this process for Ctrl-Z.

        The sound is played by a separate process, which keeps running. Muting must come first, because the user cannot
        control that process while this one is suspended.
        """
        self._must_suspend = False
        self.engine.listening.mute()
        signal.raise_signal(signal.SIGSTOP)
