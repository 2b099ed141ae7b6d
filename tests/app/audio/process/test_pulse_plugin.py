"""Tests of the patch for ALSA's `pulse` plugin, on a real PulseAudio server."""

import time
from pathlib import Path

import numpy as np

from lowcut.app.audio.devices.stream_plans import Request, plan_pairs
from lowcut.app.audio.realtime.shared import SharedBlock
from lowcut.app.audio.sound_system import SoundSystem, Wiring
from support.waiting import wait_until


def thread_states(pid):
    """Return the scheduler's state of each thread of a process: R if it wants a processor, and S if it sleeps."""
    return [path.read_text().rsplit(")", 1)[1].split()[0] for path in Path(f"/proc/{pid}/task").glob("*/stat")]


def test_the_audio_thread_sleeps_while_input_waits_for_a_stalled_output(pulse_server):
    """A thread that loops here, with real-time priority, starves the sound server and silences a call for seconds."""
    sound_system, shared = SoundSystem(), SharedBlock()
    try:
        pair = plan_pairs(sound_system.scan(), Request())[0]
        sound_system.load(shared.name)
        sound_system.open(pair, Request(), Wiring(), 160)
        sound_system.start(pair)
        wait_until(lambda: shared.counters["frames"] > 4800)
        pulse_server.pactl("suspend-sink", "out", "1")
        time.sleep(0.3)  # More than a buffer of input is now unread.

        def is_asleep():
            time.sleep(0.002)
            return "R" not in thread_states(sound_system._pipe.process.pid)

        wait_until(lambda: np.mean([is_asleep() for _ in range(20)]) > 0.5, 5)
    finally:
        sound_system.shut_down()
        shared.unlink()
