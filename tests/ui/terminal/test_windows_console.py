"""Tests of closing a Windows console during a run. `conftest.py` collects this file only on Windows."""

import subprocess
import sys

from lowcut.app.storage.settings import settings_file
from support.command import read_report

# Windows closes a console by starting a thread at CtrlRoutine, which ends the program when its handlers return.
CLOSE_THE_CONSOLE_ON_REQUEST = """
import ctypes, pathlib, threading, time
from lowcut.ui.cli import main

def close():
    while not pathlib.Path("close").exists():
        time.sleep(0.05)
    ctypes.windll.kernelbase.CtrlRoutine(2)
    ctypes.windll.kernel32.ExitProcess(0xC000013A)

threading.Thread(target=close, daemon=True).start()
main()
"""


def test_closing_the_console_keeps_the_report_and_the_settings(tmp_path):
    command = [sys.executable, "-c", CLOSE_THE_CONSOLE_ON_REQUEST, "live", "--cutoff", "77", "--report", "report.json"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as run:
        assert any(b"77 Hz" in line for line in run.stdout)
        (tmp_path / "close").touch()
        run.wait(30)
    assert read_report()["cutoff_hz"] == 77 and "77" in settings_file().read_text()
