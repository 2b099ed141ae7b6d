"""Tests of the real program and window on JACK. The test listens from another process."""

import re

import numpy as np
from scipy import signal

from support.acoustics import butterworth
from support.command import read_report, running
from support.patchbay import Patchbay
from support.sounds import plucked, sung
from support.waiting import wait_until


def test_the_output_matches_scipy_as_the_slider_moves(jack_server, screen):
    with (
        running("--cutoff", "300", "--report", "report.json", DISPLAY=screen.display) as program,
        Patchbay(jack_server) as patchbay,
    ):
        window = screen.window()
        assert not patchbay.listen(0.5).any()

        screen.xdotool("windowfocus", "--sync", window, "key", "l")
        patchbay.wait_for_change()
        assert patchbay.is_filtered(300)

        patchbay.wait_for_change(lambda: screen.xdotool("key", "Prior"))
        patchbay.listen(0.2)
        patchbay.wait_for_change(lambda: screen.xdotool("key", "Prior"))
        assert patchbay.is_filtered(1200)

        width, height = map(int, re.search(r"(\d+)x(\d+)", screen.xdotool("getwindowgeometry", window)).groups())
        slider_y = height - 103
        drag = ["mousemove", "--window", window, width // 2, slider_y, "mousedown", 1]
        drag += ["mousemove", "--window", window, width // 4, slider_y, "mouseup", 1]
        patchbay.wait_for_change(lambda: screen.xdotool(*drag))
        patchbay.listen(1)
        after_drag = patchbay.listen(0.3)

        screen.xdotool("key", "Escape")
        wait_until(lambda: not patchbay.listen(0.1).any())
        screen.xdotool("windowsize", "--sync", window, 1000, 600, "key", "ctrl+q")
        assert program.wait(30) == 0

    report = read_report()
    assert 40 < report["cutoff_hz"] < 120
    assert patchbay.is_filtered(report["cutoff_hz"], after_drag)
    assert (report["sample_rate"], report["block_frames"], report["output"]) == (48000, 1024, "system")

    with running(DISPLAY=screen.display):
        assert "1000x600" in screen.xdotool("getwindowgeometry", screen.window())


def test_music_passes_through_the_program_as_the_exact_filter(jack_server):
    sound, period = np.concatenate([sung(48000)[: 4 * 48000], plucked(48000)[: 3 * 48000]]), jack_server.period_frames
    blocks = list(sound[: len(sound) // period * period].astype(np.float32).reshape(-1, period))
    sound, waiting = np.concatenate(blocks), []
    with (
        running("live", "--listen", "--report", "report.json") as program,
        Patchbay(jack_server, feed=lambda _: waiting.pop(0) if waiting else 0) as patchbay,
    ):
        patchbay.listen(1.5)
        start = len(patchbay.heard)
        waiting += blocks
        wait_until(lambda: not waiting, 60)
        patchbay.listen(0.1)
        program.terminate()
        assert program.wait(30) == 0
    heard, exact = np.concatenate(patchbay.heard[start:])[:, 0], butterworth(sound, 300, 48000)
    delay = signal.correlate(heard, exact[:48000], "valid").argmax()
    assert np.abs(heard[delay:][: len(exact)] - exact).max() < 1e-6
    assert [read_report()[f"guard_{name}"] for name in ("checks", "tests", "ducks")] == [1, 0, 0]
