"""Runs the real Orca screen reader on private session and accessibility buses, and reads its speech from its log."""

import contextlib
import os
import queue
import re
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import psutil
import pytest

from support.servers import missing, program
from support.waiting import wait_until

SPEECH = re.compile(r"SPEECH OUTPUT: '(.*?)'\s*(\{|voice|$)")
TIMEOUT_S = 30


class Orca:
    def __init__(self, screen):
        self._screen, self._speech, self._stack = screen, queue.SimpleQueue(), contextlib.ExitStack()

    def __enter__(self):
        with contextlib.ExitStack() as self._stack:
            self._start()
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def _start(self):
        program("orca")
        if any(process.info["name"] == "orca" for process in psutil.process_iter(["name"])):
            pytest.skip("Orca allows one of itself, and somebody is using it")
        folders = ("/usr/libexec", "/usr/lib", "/usr/lib/at-spi2-core")
        launchers = [path for folder in folders if (path := Path(folder, "at-spi-bus-launcher")).exists()]
        home = self._stack.enter_context(tempfile.TemporaryDirectory(prefix="lowcut-"))
        self.env = {"DISPLAY": self._screen.display, "DBUS_SESSION_BUS_ADDRESS": f"unix:path={home}/bus"}
        # Orca logs what it would say even when it has no speech server.
        self._own_env = {
            "HOME": home,
            "XDG_RUNTIME_DIR": home,
            "GSETTINGS_BACKEND": "memory",
            "SPEECHD_CMD": "/bin/false",
        }
        self._launch(program("dbus-daemon"), "--session", f"--address={self.env['DBUS_SESSION_BUS_ADDRESS']}")
        wait_until(Path(home, "bus").exists)
        self._launch(
            launchers[0] if launchers else missing("at-spi2-core"), "--launch-immediately", "--screen-reader=1"
        )
        wait_until(lambda: list(Path(home).glob("at-spi/bus*")))
        ours, theirs = os.openpty()  # Orca writes its log line by line when the log is a terminal.
        self._stack.callback(os.close, theirs)
        threading.Thread(target=self._read, args=[ours], daemon=True).start()
        self._launch(program("orca"), "--disable", "braille", "--debug-file", os.ttyname(theirs))
        self.hear("Screen reader on")

    def _launch(self, *command):
        env, quiet = {"PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"} | self.env | self._own_env, subprocess.DEVNULL
        process = subprocess.Popen(command, env=env, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True)
        # Kill the whole group, which includes the services that a bus has started.
        self._stack.callback(lambda: (os.killpg(process.pid, 9), process.wait()))

    def _read(self, descriptor):
        with contextlib.suppress(OSError), os.fdopen(descriptor, encoding="utf-8", errors="replace") as log:
            for match in filter(None, map(SPEECH.search, log)):
                self._speech.put(match[1].strip())

    def hear(self, pattern):
        """Wait until Orca's speech matches `pattern`, and return all that it said meanwhile."""
        said, deadline_s = [], time.monotonic() + TIMEOUT_S
        while not re.search(pattern, " ".join(said)):
            try:
                said.append(self._speech.get(timeout=max(0, deadline_s - time.monotonic())))
            except queue.Empty:
                raise AssertionError(f"Orca never said {pattern!r}, only {said}") from None
        return " ".join(said)

    def press(self, keys, pattern):
        self._screen.xdotool("key", "--delay", 30, *keys.split())
        return self.hear(pattern)

    def open_menu(self, letter, pattern):
        """Open a menu with Alt and `letter`, and wait until Orca's speech matches `pattern`.

        Qt delays a key until Orca has seen it, but does not delay a shortcut. Without the wait for Orca to say "Alt",
        the Alt key would arrive last and close the menu.
        """
        self._screen.xdotool("keydown", "alt")
        self.hear(r"(?i)\balt\b")
        self._screen.xdotool("key", letter, "keyup", "alt")
        return self.hear(pattern)
