"""Cycles that the JACK server reports as missed, with the window open and its slider moving.

The window runs in every trial, so each client meets the same load. It is on JACK only in lowcut's own.
"""

import contextlib
import os
import subprocess
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.figures import in_turns, spread, table
from benchmarks.stage import moving_slider, spin, stage
from support.servers import JackServer, program

RATE, TRIAL_S = 48000, 5
ROUNDS = {128: 8, 32: 2, 64: 2, 256: 2}


@contextlib.contextmanager
def jack_thru():
    with subprocess.Popen([program("jack_thru")], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        yield
        process.terminate()


@contextlib.contextmanager
def python_callback():
    import sounddevice

    design, state = signal.butter(1, 300, "highpass", fs=RATE), np.zeros((1, 2))

    def callback(device_input, device_output, *_):
        device_output[:], state[:] = signal.lfilter(*design, device_input, axis=0, zi=state)

    if not sounddevice._initialized:
        sounddevice._initialize()
    with sounddevice.Stream(RATE, device="system", channels=2, latency=0, callback=callback):
        yield
    sounddevice._terminate()


def trial(server, peer):
    """Percent of cycles in which a client was late, or the server's own timer was."""

    def missed():
        return Path(server.log).read_text().count("XRun")

    with stage("lowcut-no-server" if peer else server.name) as ui, moving_slider(ui):
        os.environ["JACK_DEFAULT_SERVER"] = server.name
        with (peer or contextlib.nullcontext)():
            spin(0.5)
            before = missed()
            spin(TRIAL_S)
            return 100 * (missed() - before) / (TRIAL_S * RATE / server.period_frames)


def main():
    rows = []
    for period_frames, rounds in ROUNDS.items():
        with JackServer(period_frames=period_frames, waits=False, log="jack.log") as server:
            peers = {"lowcut": None, "jack_thru": jack_thru, "Python": python_callback}
            missed = in_turns(
                {name: lambda peer=peer, server=server: trial(server, peer) for name, peer in peers.items()}, rounds
            )
        total = {name: sum(shares) for name, shares in missed.items()}
        against = f"{total['lowcut'] / total['jack_thru']:.2f}×" if total["jack_thru"] else "no ratio"
        rows.append([period_frames, *map(spread, missed.values()), against])
    table(
        ["Frames", "lowcut, % missed", "`jack_thru`", "Python callback", "lowcut's total against `jack_thru`"],
        *sorted(rows),
    )
