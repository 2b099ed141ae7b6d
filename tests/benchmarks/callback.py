"""Times the callback on 128-frame blocks. It is called at a sound card's pace, so that the CPU's caches go cold."""

import ctypes
import time

import numba
import numpy as np

from benchmarks.figures import table
from lowcut.app.audio.realtime.callback import callback
from support.acoustics import noise
from support.rig import Rig

RATE, FRAMES, BLOCKS = 48000, 128, 10_000
HEAVIEST = {"order": 8, "high_cut": 8000, "removed": True, "channel": "stereo"}


read_clock = ctypes.CDLL(None).clock_gettime
read_clock.argtypes = ctypes.c_int, ctypes.c_void_p
CALL, CLOCK = callback.ctypes, time.CLOCK_MONOTONIC


@numba.njit
def timed_call_ns(call, x, y, processor, clock):
    read_clock(CLOCK, clock[0].ctypes.data)
    call(x.ctypes.data, y.ctypes.data, FRAMES, 0, 0, processor)
    read_clock(CLOCK, clock[1].ctypes.data)
    return (clock[1, 0] - clock[0, 0]) * 10**9 + clock[1, 1] - clock[0, 1]


def shares_of_period(values, changes):
    """Return the callback's time for each block, as a percentage of the block's duration."""
    rig, x = Rig(RATE, inputs=2, listen=True, **values), noise((FRAMES, 2)).astype(np.float32)
    arguments, times_ns = (CALL, x, np.zeros_like(x), rig.processor.address, np.zeros((2, 2), np.int64)), []
    for number in range(BLOCKS):
        if number % 6 == 0:
            rig.set(**changes(number // 6))
        time.sleep(FRAMES / RATE)
        times_ns.append(timed_call_ns(*arguments))
    return 100 * np.array(times_ns) / 1e9 * RATE / FRAMES


def everything_gliding(step):
    return {
        "cutoff": 100 + 900 * (step % 2),
        "order": 7 + step % 2,
        "high_cut": 6000 + step % 9 * 500,
        "volume": -(step % 5),
    }


def main():
    cases = {"The defaults, at rest": ({}, lambda _: {}), "The heaviest, all gliding": (HEAVIEST, everything_gliding)}
    rows = [
        [name, *(f"{share:.2f}" for share in np.percentile(shares_of_period(*case), [50, 99, 99.9, 100]))]
        for name, case in cases.items()
    ]
    table(["Percent of the period", "Median", "99 % of blocks", "99.9 %", "Worst"], *rows)
