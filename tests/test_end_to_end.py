"""The real program in its real window, on JACK, heard from another process."""

import re

from support.command import read_report, running
from support.patchbay import Patchbay
from support.waiting import wait_until


def test_what_is_heard_is_scipys_filter_before_and_after_the_slider_moves(jack_server, screen):
    with (
        running("--cutoff", "300", "--report", "report.json", DISPLAY=screen.display) as program,
        Patchbay(jack_server) as patchbay,
    ):
        window = screen.window()
        assert not patchbay.listen(0.5).any()

        screen.xdotool("windowfocus", "--sync", window, "key", "l")
        wait_until(lambda: patchbay.error_db(300) < 0.02)

        screen.xdotool("key", "Prior", "Prior")
        wait_until(lambda: patchbay.error_db(1200) < 0.02)

        width, height = map(int, re.search(r"(\d+)x(\d+)", screen.xdotool("getwindowgeometry", window)).groups())
        slider_y = height - 103
        drag = ["mousemove", "--window", window, width // 2, slider_y, "mousedown", 1]
        screen.xdotool(*drag, "mousemove", "--window", window, width // 4, slider_y, "mouseup", 1)
        wait_until(lambda: patchbay.error_db(1200) > 10)
        patchbay.listen(0.3)
        after_drag = patchbay.listen(0.3)

        screen.xdotool("key", "Escape")
        wait_until(lambda: not patchbay.listen(0.1).any())
        screen.xdotool("windowsize", "--sync", window, 1000, 600, "key", "ctrl+q")
        assert program.wait(30) == 0

    report = read_report()
    assert 40 < report["cutoff_hz"] < 120
    assert patchbay.error_db(report["cutoff_hz"], after_drag) < 0.02
    assert (report["sample_rate"], report["block_frames"], report["output"]) == (48000, 1024, "system")

    with running(DISPLAY=screen.display):
        assert "1000x600" in screen.xdotool("getwindowgeometry", screen.window())
