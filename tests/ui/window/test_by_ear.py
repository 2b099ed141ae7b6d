"""Tests of the window with a screen reader. The steps follow what Orca says, and never read the screen's pixels."""

import re
import time

import numpy as np
import pytest
import soundfile

from support.command import running
from support.orca import Orca
from support.pipewire import MIC, RATE, SPEAKERS
from support.servers import Screen
from support.sounds import at_peak, bad_microphone, speech
from support.waiting import wait_until

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("desktop", ["jack"], indirect=True)
def test_the_window_can_be_used_with_a_screen_reader(desktop, tmp_path):
    desktop.plug_input("podcast", "Podcast mic", priority=1)
    for ports in zip(desktop.ports(SPEAKERS, "-o"), desktop.ports(MIC, "-i"), strict=True):
        desktop.link(*ports)  # This link makes the built-in microphone howl.
    room = bad_microphone(40 * RATE, RATE)
    room[RATE // 2 :][: 4 * RATE] += at_peak(speech(RATE), -10)[: 4 * RATE]
    with Screen() as screen, Orca(screen) as orca, running("--latency", 40, HOME=str(tmp_path), **orca.env):
        screen.xdotool("windowfocus", "--sync", screen.window())
        orca.hear("Muted. F1 lists the keys")
        assert orca.press("Right Right Right", "Hz").count("Cutoff 356.8 Hz") == 1
        orca.press("l", "Muted: the microphone hears the loudspeaker")
        orca.open_menu("l", "(?i)menu|high-pass does")
        orca.press("1 n n", "Question: What is the gain at 50 Hz. Press Q")
        orca.press("q", "Your answer")
        for _ in range(2):
            orca.press("9 Return", "it is not 9 dB")
        orca.press("ctrl+l", "Lesson left")
        orca.press("shift+Tab", "Volume text. 0.0 dB")
        orca.press("shift+Tab", "Volume in decibels (horizontal )?slider 0")
        orca.press("shift+Tab shift+Tab shift+Tab shift+Tab", "Input device.* combo box")
        orca.press("space", r"(?i)microphone")
        orca.press("p", "Podcast mic")
        orca.press("Return", "Input (device )?Podcast mic")
        desktop.play(np.column_stack([room, room]), into="podcast")
        spoken_s = time.monotonic() + 5
        orca.press("l", "Listening")
        orca.press("shift+i", r"Input peak −\d+ dBFS. Output peak −\d+ dBFS")
        time.sleep(max(0, spoken_s - time.monotonic()))
        orca.press("y", "The loop is playing")
        cutoff = re.search(r"Try (\d+) Hz", orca.press("g", r"Shift\+G accepts"))[1]
        orca.press("shift+g", f"Cutoff {cutoff} Hz")
        orca.press("b", "Bypass on")
        orca.press("d", "Bypass off. Hear what is removed on")
        orca.press("r", "File name")
        orca.press("Return", "return")
        wait_until((tmp_path / "take.wav").exists)
        wait_until(lambda: not screen.xdotool("search", "--name", "Record to"))
        screen.xdotool("windowfocus", "--sync", screen.window())  # Give the focus back, as a window manager would.
        orca.hear("Recording the microphone")
        orca.press("i", r"Source Microphone.* α = 0\.99\d{4}")
        orca.press("r", "Recording stopped.*take.wav")
        orca.press("F3", "take.wav")
        assert soundfile.read(tmp_path / "take.wav")[0].any()

        orca.open_menu("l", "(?i)menu|high-pass does")
        orca.press("2", "Why −3 dB, step 1 of 6. A sine at 1 kHz")
        orca.press("n", "Question: What is the output amplitude.*Press 3 for: About 0.7")
        orca.press("o", "Hidden until")
        orca.press("3", "Right. The answer is 3")
        orca.press("F2", "step 2 of 6")
        orca.press("ctrl+l", "Lesson left")
        orca.press(" ".join(["shift+Tab"] * 4), "Setting B")
        orca.press("shift+Tab shift+Tab", "Preset.* combo box")
