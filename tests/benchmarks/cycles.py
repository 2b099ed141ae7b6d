"""Counts the JACK cycles that lowcut and `jack_thru` miss, while lowcut's window is open and its slider moves.

The clients run at the same time, so a stall of the machine affects them all. A second `jack_thru` shows how far two
equal clients differ. The server wakes its clients in the order in which they joined, so that order is rotated.
"""

import contextlib
import os
import re
import subprocess
import time
from pathlib import Path

import numpy as np

from benchmarks.figures import table
from benchmarks.stage import moving_slider, spin, stage
from support.servers import JackServer, program
from support.waiting import wait_until

RATE, SLICE_S, SLICES = 48000, 2, 12
CLIENTS = ("lowcut", "thru-a", "thru-b")
LATE = re.compile(r"XRun: client (?:= )?(\S+) (?:was not finished|finished after)")


@contextlib.contextmanager
def jack_thru(server, name):
    with subprocess.Popen(
        [program("jack_thru"), name], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            wait_until(lambda: any(port.startswith(name) for port in server.ports()))
            yield
        finally:
            process.terminate()


def shares_missed(period_frames, order):
    """Return the percentage of cycles missed, with one row for each slice of time and one column for each client."""
    with (
        JackServer(period_frames=period_frames, waits=False) as server,
        contextlib.ExitStack() as stack,
    ):
        os.environ["JACK_DEFAULT_SERVER"] = server.name
        for name in order:
            if name == "lowcut":
                stack.enter_context(moving_slider(stack.enter_context(stage(server.name, source="mic"))))
            else:
                stack.enter_context(jack_thru(server, name))
        spin(1)
        log, rows = stack.enter_context(Path(server.log).open()), []
        log.read()
        for _ in range(SLICES):
            start_s = time.monotonic()
            spin(SLICE_S)
            late, cycles = LATE.findall(log.read()), (time.monotonic() - start_s) * RATE / period_frames
            rows.append([100 * sum(found.startswith(name) for found in late) / cycles for name in CLIENTS])
        return rows


def with_interval(values, rng):
    """Format the mean with its 95 % bootstrap interval. Whole slices are resampled, because misses come in bursts."""
    low, high = np.percentile(rng.choice(values, (2000, len(values))).mean(axis=1), [2.5, 97.5])
    return f"{values.mean():.3f} ({low:.3f} to {high:.3f})"


def main():
    rows, rng = [], np.random.default_rng(0)
    for period_frames in (32, 64, 128, 256):
        orders = (CLIENTS[turn:] + CLIENTS[:turn] for turn in range(len(CLIENTS)))
        ours, first, second = np.concatenate([shares_missed(period_frames, order) for order in orders]).T
        columns = ours, (first + second) / 2, ours - (first + second) / 2, first - second
        rows.append([period_frames, *(with_interval(column, rng) for column in columns)])
    table(
        ["Frames", "lowcut, % missed", "`jack_thru`", "lowcut minus `jack_thru`", "One `jack_thru` minus the other"],
        *rows,
    )
