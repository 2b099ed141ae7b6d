"""Tests of the whole program on screens of other sizes, on Wayland, and across restarts."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from lowcut.app.state.view import LINE, PANEL
from lowcut.app.teaching.lesson_files import built_in_lessons
from support.command import ROOT, read_report, running
from support.reading import runs
from support.servers import Screen, Server, program
from support.waiting import wait_until

pytestmark = pytest.mark.slow

LIGHT_WINDOW = (0xEE, 0xF1, 0xF5)


def bounds(screen, window):
    text = screen.xdotool("getwindowgeometry", window)
    return tuple(map(int, re.search(r"(-?\d+),(-?\d+).*?(\d+)x(\d+)", text, re.DOTALL).groups()))


def test_a_remembered_window_size_is_clamped_to_the_screen(screen):
    with running(DISPLAY=screen.display) as run:
        # Wait for the engine, because a run that made no sound saves nothing.
        assert any("Running silently" in line for line in run.stderr)
        window = screen.window()
        screen.xdotool("windowfocus", "--sync", window, "windowsize", "--sync", window, 1400, 1000, "key", "ctrl+q")
        assert run.wait(30) == 0
    for size, scale in (((1366, 768), "1.5"), ((1600, 900), "1")):
        with Screen(*size) as small, running(DISPLAY=small.display, QT_SCALE_FACTOR=scale):
            x, y, width, height = bounds(small, small.window())
            assert min(x, y) >= 0 and 1300 < x + width <= size[0] and 700 < y + height <= size[1]


def test_the_plot_fills_most_of_presentation_mode():
    def plot_height():
        # A pixel on an edge may have the window's colour.
        is_plot = (screen.pixels()[:, 80:400] != LIGHT_WINDOW).any(axis=2).mean(axis=1) > 0.99
        return max(map(np.ptp, runs(is_plot, 0)), default=0)

    def text():
        return screen.pixels()[:30, :600].tobytes()

    with Screen(1366, 768) as screen, running(DISPLAY=screen.display):
        screen.xdotool("windowfocus", "--sync", screen.window(), "key", "F11")
        wait_until(lambda: 560 < plot_height() < 700)
        keys = ["alt+l", "1"]
        for step in (step for lesson in built_in_lessons() for step in lesson.steps):
            before, least_px = text(), (0.5 if step.question else 0.65) * 768
            screen.xdotool("key", *keys, *["Next"] * (step.last_line - step.values[LINE] + bool(step.question)))
            least_px *= step.values[PANEL] != "half_power"  # The derivation has the whole width.
            wait_until(lambda old=before, least_px=least_px: text() != old and least_px <= plot_height() < 560, 10)
            # Page Down stops before the lesson that needs a microphone.
            keys = ["Next", "alt+l", "6"] if step is built_in_lessons()[4].steps[-1] else ["Next"]


def test_slot_b_survives_a_restart(screen):
    def run_with(*keys):
        with running("--report", "report.json", DISPLAY=screen.display) as run:
            assert "No sound card" in next(line for line in run.stderr if "Running silently" in line)
            screen.xdotool("windowfocus", "--sync", screen.window(), "key", "--delay", 40, *keys, "ctrl+q")
            assert run.wait(30) == 0
        return [read_report()[key] for key in ("cutoff_hz", "order", "method")]

    assert run_with("t", "Prior", "s", "s", "t", "s") == [300, 2, "exact"]
    assert run_with("t") == [600, 3, "exact"]
    assert run_with("Prior") == [1200, 3, "exact"]
    assert run_with("t") == [300, 2, "exact"]


FULL_SCREEN_AND_BACK = """
from PyQt6 import sip
from PyQt6.QtTest import QTest
from lowcut.ui.window.qt_start import start_qt
from support.engines import started
from support.window import Theme, MainWindow, lesson_player_for
from support.waiting import wait_until

application, engine = start_qt(needs_screen=True), started()
window = MainWindow(engine, lesson_player_for(engine), Theme(application), {})
window.show()
assert QTest.qWaitForWindowExposed(window)
window.presentation.toggle()
wait_until(lambda: window.width() == 1600, idle=lambda: QTest.qWait(20))
QTest.qWait(300)
window.presentation.toggle()
QTest.qWait(700)
wait_until(lambda: window.width() < 1600, 10, idle=lambda: QTest.qWait(20))
print(application.platformName(), window.width(), window.height())
window.hide()
sip.delete(window)
engine.close()
"""


class Weston(Server):
    def __init__(self, folder):
        self.env = {"XDG_RUNTIME_DIR": folder, "WAYLAND_DISPLAY": "screen"}

    def start(self):
        options = ["--backend=headless-backend.so", "--socket=screen", "--width=1600", "--height=900", "--no-config"]
        self.launch([program("weston"), *options], env=os.environ | self.env)
        wait_until(Path(self.env["XDG_RUNTIME_DIR"], "screen").exists)


def test_leaving_full_screen_on_wayland_restores_the_size():
    with tempfile.TemporaryDirectory(prefix="lowcut-") as folder, Weston(folder) as weston:
        env = os.environ | weston.env | {"WAYLAND_DEBUG": "client", "PYTHONPATH": str(ROOT / "tests")}
        result = subprocess.run(
            [sys.executable, "-c", FULL_SCREEN_AND_BACK], env=env, capture_output=True, text=True, timeout=120
        )
    assert result.stdout == "wayland 1120 680\n", result.stderr[-2000:]
    assert 'set_app_id("lowcut")' in result.stderr


@pytest.mark.parametrize("layout", ["ru", "gr"])
def test_the_letter_keys_work_with_no_latin_layout(layout):
    # These are X key codes, which name positions on the keyboard.
    bypass, slope, control, quit_key, shift = 56, 39, 37, 24, 50
    with Screen(1280, 800) as screen:
        subprocess.run([program("setxkbmap"), "-display", screen.display, layout], check=True)
        with running("--report", "report.json", "--duration", 20, DISPLAY=screen.display) as run:
            assert "No sound card" in next(line for line in run.stderr if "Running silently" in line)
            screen.xdotool("windowfocus", "--sync", screen.window(), "key", "--delay", 40, bypass, slope, slope)
            screen.xdotool("keydown", shift, "key", slope, "keyup", shift, "keydown", control, "key", quit_key)
            assert run.wait(30) == 0
    assert (read_report()["bypass"], read_report()["order"]) == (True, 2) and read_report()["frames"] < 15 * 48000
