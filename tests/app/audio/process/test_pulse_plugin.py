"""Tests of the patch for ALSA's `pulse` plugin."""

import ctypes
import os
import time
from pathlib import Path

import numpy as np
import pytest

from lowcut.app.audio.devices.stream_plans import Request, plan_pairs
from lowcut.app.audio.process.pulse_wrappers import ASSEMBLY
from lowcut.app.audio.realtime.atomics import native_code
from lowcut.app.audio.realtime.shared import SharedBlock
from lowcut.app.audio.sound_system import SoundSystem, Wiring
from support.waiting import wait_until


def thread_states(pid):
    """Return the scheduler's state of each thread of a process: R if it wants a processor, and S if it sleeps."""
    return [path.read_text().rsplit(")", 1)[1].split()[0] for path in Path(f"/proc/{pid}/task").glob("*/stat")]


def test_the_audio_thread_sleeps_while_input_waits_for_a_stalled_output(pulse_server):
    """A thread that loops, above all with real-time priority, starves the sound server and puts gaps into a call."""
    sound_system, shared = SoundSystem(), SharedBlock()
    try:
        pair = plan_pairs(sound_system.scan(), Request())[0]
        sound_system.load(shared.name)
        sound_system.open(pair, Request(), Wiring(), 160)
        sound_system.start(pair)
        wait_until(lambda: shared.counters["frames"] > 4800)
        threads = Path(f"/proc/{sound_system._pipe.process.pid}/task").iterdir()
        assert {os.sched_getscheduler(int(thread.name)) for thread in threads} == {os.SCHED_OTHER}
        pulse_server.pactl("suspend-sink", "out", "1")
        time.sleep(0.3)  # More than a buffer of input is now unread.

        def is_asleep():
            time.sleep(0.002)
            return "R" not in thread_states(sound_system._pipe.process.pid)

        wait_until(lambda: np.mean([is_asleep() for _ in range(20)]) > 0.5, 5)
        pulse_server.pactl("suspend-sink", "out", "0")
        stalled_at = shared.counters["frames"]
        wait_until(lambda: shared.counters["frames"] > stalled_at + 4800)
    finally:
        sound_system.shut_down()
        shared.unlink()


def pointer_called(name):
    return ctypes.c_void_p.from_address(native_code(ASSEMBLY)(name))


def wrapper_of(name, *argument_types):
    return ctypes.CFUNCTYPE(ctypes.c_int, *argument_types)(native_code(ASSEMBLY)(f"wrapped_{name}"))


@pytest.mark.parametrize(("pieces", "pieces_left", "dropouts"), [(1, 0, 0), (9, 8, 0), (10, 4, 1), (500, 4, 1)])
def test_unread_input_beyond_the_limit_is_discarded_as_one_dropout(pieces, pieces_left, dropouts):
    """Python functions stand in for libpulse, with pieces of 100 bytes and a limit of 800."""
    unread, counter = [100] * pieces, ctypes.c_int64(0)
    fakes = {
        "pa_stream_drop_real": ctypes.CFUNCTYPE(ctypes.c_int)(lambda: unread.pop() * 0),
        "pulse_peek": ctypes.CFUNCTYPE(ctypes.c_int)(lambda: 0),
        "pulse_readable_size": ctypes.CFUNCTYPE(ctypes.c_int64)(lambda: sum(unread)),
    }
    for name, fake in fakes.items():
        pointer_called(name).value = ctypes.cast(fake, ctypes.c_void_p).value
    pointer_called("pulse_limit_bytes").value = 800
    pointer_called("pulse_dropouts").value = ctypes.addressof(counter)
    assert wrapper_of("pa_stream_drop", ctypes.c_void_p)(1) == 0
    assert (len(unread), counter.value) == (pieces_left, dropouts)


@pytest.mark.parametrize(("result", "expected"), [(0, (0, 5000)), (-16, (0, 0)), (-15, (-15, 5000))])
def test_a_latency_that_is_not_known_yet_is_zero_and_no_error(result, expected):
    fake, microseconds = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: result), ctypes.c_int64(5000)
    pointer_called("pa_stream_get_latency_real").value = ctypes.cast(fake, ctypes.c_void_p).value
    returned = wrapper_of("pa_stream_get_latency", *[ctypes.c_void_p] * 3)(1, ctypes.byref(microseconds), None)
    assert (returned, microseconds.value) == expected
