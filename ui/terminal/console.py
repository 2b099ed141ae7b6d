"""Runs the engine in a terminal, with keyboard control and one status line that includes the meters."""

import contextlib
import shutil
import sys
import threading
import time

import click

from ...app.errors import LowcutError
from ...app.host.reports import call_line, guard_line, listening_line, question_before_quitting, route_line, status_line
from ...app.live.meters import Meter, Meters
from ...app.state.declarations import BYPASS, CUTOFF, LISTEN, METHOD, ORDER, PLAY, REMOVED, VIRTUAL_MIC, VOLUME
from ...app.state.layers import Origin
from ...app.state.quantities import format_slope
from ..session.cutoff_keys import CUTOFF_KEYS
from ..session.session import Session
from ..session.wrapping import say, wrapped
from .keyboard import is_greek_locale, key_reader

REDRAW_S, STANDBY_REDRAW_S = 0.05, 0.25
# If the output is a file or a pipe, a whole status line is written at this interval.
LOG_INTERVAL_S = 5.0
METER_CELLS, METER_FLOOR_DB = 6, -60
KEY_HELP = ("← → PgUp PgDn cutoff", "S slope", "↑ ↓ volume", "L listen", "Y replay", "B bypass", "Esc mute", "Q quit")
SWITCH_KEYS = {"L": LISTEN, "B": BYPASS, "D": REMOVED, "K": PLAY, "C": VIRTUAL_MIC, " ": PLAY}


def _width() -> int:
    return shutil.get_terminal_size().columns - 1


def _bar(meter: Meter) -> str:
    """Return a level meter as text, followed by "!" if the signal has clipped."""
    cells = round(METER_CELLS * min(1, max(0, 1 - meter.level_db / METER_FLOOR_DB)))
    return "█" * cells + "·" * (METER_CELLS - cells) + ("!" if meter.has_clipped else " ")


class Terminal:
    """Draws a session's status line, prints its notices, and handles its keys."""

    def __init__(self, session: Session) -> None:
        self._session, self._engine, self._store = session, session.engine, session.engine.store
        self._metered = self._engine.shared
        self._meters = Meters(self._metered, lambda: self._engine.level_watch.clips)
        self._is_screen = sys.stdout is not None and sys.stdout.isatty()
        self._writing = threading.RLock()
        self._route = self._call = ""
        self._is_asking_to_quit = False
        self._metered_s = time.monotonic()
        self._logged_s = -LOG_INTERVAL_S

    @property
    def redraw_interval_s(self) -> float:
        return STANDBY_REDRAW_S if self._engine.status.is_on_standby else REDRAW_S

    def press(self, key: str) -> None:
        store, was_asked, self._is_asking_to_quit = self._store, self._is_asking_to_quit, False
        if key in CUTOFF_KEYS:
            store.transpose(CUTOFF, CUTOFF_KEYS[key][1], Origin.USER)
        elif key in ("Up", "Down"):
            store.move(VOLUME, store[VOLUME] + (1 if key == "Up" else -1), Origin.USER)
        elif key in SWITCH_KEYS:
            store.toggle(SWITCH_KEYS[key], Origin.USER)
        elif key == "Y":
            self._engine.toggle_replay()
        elif key == "S":
            store.set(ORDER, store[ORDER] % len(ORDER.options) + 1, Origin.USER)
        elif key == "Esc":
            self._engine.listening.mute()
        elif key == "R":
            self._engine.connection.rescan()
        elif key == "Q" or (key == ";" and is_greek_locale()):
            if was_asked or not (question := question_before_quitting(self._engine)):
                self._session.end()
            else:
                self._is_asking_to_quit = True
                self.notify(f"{question} Press Q again to quit.")

    def notify(self, text: str) -> None:
        """Print a notice on its own line, above the status line. [any thread]"""
        with self._writing:  # The lock stops the status line from being redrawn between the erasing and the printing.
            self._write(self._erase_sequence())
            say(text)

    def draw(self) -> None:
        now_s, opened = time.monotonic(), self._engine.status.opened
        if not opened or not self._engine.shared.counters["frames"]:
            return
        route = f"{opened.pair}: {route_line(self._engine)}" if route_line(self._engine) else ""
        if route and route != self._route:
            self._write(self._erase_sequence() + wrapped(f"Using {route}", sys.stdout) + "\n")
        self._route = route
        before, self._call = self._call, call_line(self._engine)
        if self._call and self._call != before:
            self._write(self._erase_sequence() + wrapped(f"Use in calls: {self._call}.", sys.stdout) + "\n")
        if self._is_screen:
            self._write("\r" + self._status(_width()).ljust(_width()))
        elif now_s - self._logged_s > LOG_INTERVAL_S:
            self._logged_s = now_s
            self._write(self._status(200) + "\n")

    def _update_meters(self) -> None:
        # While the monitoring is on standby, the meters show the virtual microphone's stream.
        shared = (self._engine.status.is_on_standby and self._engine.virtual_microphone.shared) or self._engine.shared
        if shared is not self._metered:
            self._metered, self._meters = shared, Meters(shared, lambda: self._engine.level_watch.clips)
        before_s, self._metered_s = self._metered_s, time.monotonic()
        self._meters.update(self._metered_s - before_s)

    def finish(self) -> None:
        self._write("\n" if self._is_screen else "")

    def _erase_sequence(self) -> str:
        """Return the text that erases the status line, or "" if the output is not a terminal.

        The text uses spaces, because the classic Windows console would print an escape code literally.
        """
        return "\r" + " " * _width() + "\r" if self._is_screen else ""

    def _status(self, width: int) -> str:
        """Return the status line, at most `width` characters long.

        The line ends with a list of statistics. If it is too long, the first of them are left out, so that the last
        one, the count of audio dropouts, stays visible.
        """
        self._update_meters()
        volume = VOLUME.format(self._store[VOLUME]) if self._store[VOLUME] else ""
        shape = format_slope(self._store[ORDER], "dB/oct") if self._store[METHOD] == "exact" else self._store[METHOD]
        state = [shape, "at", CUTOFF.format(self._store[CUTOFF]), "bypassed" if self._store[BYPASS] else "", volume]
        if self._engine.recorder.take:
            state.append("REC")
        if self._store[VIRTUAL_MIC]:
            state.append("CALL")
        start = " ".join(filter(None, [*state, guard_line(self._engine) or listening_line(self._engine)]))
        start += f"  in {_bar(self._meters.input)} out {_bar(self._meters.output)} "
        figures = status_line(self._engine).split(" · ")
        while len(figures) > 1 and len(start + " · ".join(figures)) > width:
            del figures[0]
        line = start + " · ".join(figures)
        return line if len(line) <= width else line[: width + 1].rpartition(" ")[0]

    def _write(self, text: str) -> None:
        with self._writing, contextlib.suppress(OSError):  # A closed pipe must not stop the sound.
            click.echo(text, nl=False)


def run_terminal(session: Session) -> None:
    """Read keys and redraw the status line until the session ends."""
    terminal = Terminal(session)
    session.notify = terminal.notify
    if sys.stdin is not None and sys.stdin.isatty():
        unbroken = " · ".join(entry.replace(" ", "\u00a0") for entry in KEY_HELP)
        click.echo(wrapped(unbroken, sys.stdout).replace("\u00a0", " "))
    with key_reader() as read_keys:
        while not session.is_over():
            for key in read_keys(terminal.redraw_interval_s):
                terminal.press(key)
            terminal.draw()
            # A script that asked for the virtual microphone must not keep running without it.
            if session.options.flags.values.get(VIRTUAL_MIC) and session.engine.virtual_microphone.refusal:
                terminal.finish()
                raise LowcutError("--virtual-mic did not work. See the message above.")
    terminal.finish()
