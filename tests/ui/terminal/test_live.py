"""Tests of `lowcut live`, `lowcut doctor`, and the ways in which a run ends."""

import os
import re
import select
import signal
import subprocess

import psutil
import pytest

from lowcut.ui.terminal.keyboard import split_keys
from support.command import LOWCUT, lowcut, read_report, running
from support.patchbay import Patchbay
from support.waiting import wait_until

pytestmark = pytest.mark.slow


def live(*arguments, **env):
    result = lowcut("live", "--duration", 0.1, "--report", "report.json", *arguments, **env)
    assert result.returncode == 0, result.stderr
    return result


def test_live_remembers_the_settings_but_not_listen(jack_server, pulse_server):
    result = live("--cutoff", 777, "--output", "puls", "--listen", "--no-guard", PYTHONPROFILEIMPORTTIME="1")
    assert "PyQt6" not in result.stderr and "777 Hz" in result.stdout and "pulse [ALSA]" in result.stdout
    assert all(line.startswith(("lowcut: ", "import time")) for line in result.stderr.splitlines())
    assert "guard off" not in live().stdout
    assert [read_report()[key] for key in ("cutoff_hz", "output", "listen")] == [777, "pulse", False]
    live("--cutoff", 90, "--output", "system")
    assert [read_report()[key] for key in ("cutoff_hz", "input", "output")] == [90, "system", "system"]


def test_an_unknown_device_lists_the_candidates(jack_server):
    result = lowcut("live", "--input", "nothing")
    assert result.returncode == 2 and "“system [JACK]”" in result.stderr


def test_keys_and_meters_work_in_a_terminal():
    termios = pytest.importorskip("termios", reason="needs a POSIX terminal")
    ours, theirs = os.openpty()
    modes, shown = termios.tcgetattr(theirs), bytearray()

    def has_shown(text):
        if select.select([ours], [], [], 0.02)[0]:
            shown.extend(os.read(ours, 4096))
        return text.encode() in shown

    with subprocess.Popen(
        [LOWCUT, "live", "--report", "report.json"], stdin=theirs, stdout=theirs, stderr=theirs
    ) as run:
        try:
            wait_until(lambda: has_shown("in ██"), 60)
            os.write(ours, b"\x1b[5~\x1b[5~\x1b[C\x1b[Dbl")
            wait_until(lambda: has_shown("1.2 kHz bypassed"))
            os.write(ours, b"s")
            wait_until(lambda: has_shown("12 dB/oct at 1.2 kHz"))
            os.write(ours, b"q")
            assert run.wait(30) == 0
        finally:
            run.kill()
    assert read_report()["cutoff_hz"] == pytest.approx(1200) and read_report()["listen"]
    assert termios.tcgetattr(theirs) == modes
    lines = re.split(r"[\r\n]", shown.decode())
    assert b"\x1b" not in shown
    assert max(map(len, lines)) < 80 and "Then rescan: F5, or R in a terminal." in " ".join(" ".join(lines).split())


def test_an_unknown_key_sequence_is_read_as_one_key():
    assert split_keys("\x1b[1;5Bl\x1b[1;2C\x1b") == ["\x1b[1;5B", "L", "Shift+Right", "Esc"]


@pytest.mark.parametrize(("ending", "server_fate"), [("SIGINT", "SIGKILL"), ("SIGTERM", "SIGSTOP")])
def test_a_signal_ends_the_run_even_with_a_dead_server(jack_server, ending, server_fate):
    with running("live", "--report", "report.json") as program:
        assert "system" in program.stdout.readline()
        children = psutil.Process(program.pid).children()
        jack_server.process.send_signal(getattr(signal, server_fate))
        program.send_signal(getattr(signal, ending))
        assert program.wait(30) == 0
    jack_server.kill()
    assert read_report()["frames"] > 0
    wait_until(lambda: all(map(has_ended, children)))


def test_helper_processes_end_when_the_program_is_killed(jack_server):
    with running("live") as program:
        program.stdout.readline()
        children = psutil.Process(program.pid).children()
    assert children
    wait_until(lambda: all(map(has_ended, children)))


def test_ctrl_z_mutes_before_suspending_the_program(jack_server):
    with running("live", "--listen") as program, Patchbay(jack_server) as patchbay:
        wait_until(lambda: patchbay.listen(0.05).any())
        program.send_signal(signal.SIGTSTP)
        wait_until(lambda: not patchbay.listen(0.1).any())
        wait_until(lambda: psutil.Process(program.pid).status() == psutil.STATUS_STOPPED)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_doctor_reports_libraries_devices_and_the_screen(jack_server):
    text = lowcut("doctor").stdout
    assert all(part in text for part in ("numpy", "PortAudio V", "“system [JACK]” opens at 48 kHz", "no screen"))
