"""Compares several programs' first-order high-passes: the gain at the cutoff, and the artefacts of a cutoff jump."""

import itertools
import subprocess

import numpy as np
import pedalboard
from scipy import signal

from benchmarks.figures import table
from lowcut.dsp import HighPass
from support.acoustics import HALF_POWER_DB, db, peak_above_db, response_at, sine
from support.servers import program

RATE = 48000
CUTOFFS_HZ = (20, 100, 1000, 10000, 20000)
JUMPS_HZ, JUMP_FRAMES = [50, 2000] * 8, 12_037


def piped(command, x):
    return np.frombuffer(subprocess.run(command, input=x.tobytes(), capture_output=True, check=True).stdout)


def with_sox(x, cutoff_hz):
    raw = f"-t f64 -r {RATE} -c 1 -".split()
    return piped([program("sox"), "-D", *raw, *raw, "highpass", "-1", str(cutoff_hz)], x)


def with_ffmpeg(x, cutoff_hz, before=""):
    chain = f"{before}highpass=f={cutoff_hz}:poles=1:precision=f64"
    return piped([program("ffmpeg"), *f"-f f64le -ar {RATE} -ac 1 -i -".split(), "-af", chain, "-f", "f64le", "-"], x)


FILTERS = {
    "lowcut": lambda x, cutoff_hz: HighPass(cutoff_hz, RATE).process(x),
    "SciPy": lambda x, cutoff_hz: signal.lfilter(*signal.butter(1, cutoff_hz, "highpass", fs=RATE), x),
    "pedalboard": lambda x, cutoff_hz: pedalboard.HighpassFilter(cutoff_hz)(x.astype(np.float32), RATE),
    "SoX": with_sox,
    "FFmpeg": with_ffmpeg,
}


def jumping(name, x, order=1):
    """Yield the named filter's output for `x`, while its cutoff jumps between the values of JUMPS_HZ."""
    highpass, plugin, state = HighPass(50, RATE, order), pedalboard.HighpassFilter(50), np.zeros(1)
    if name == "FFmpeg":
        orders = ";".join(f"{n * JUMP_FRAMES / RATE} highpass f {hz}" for n, hz in enumerate(JUMPS_HZ))
        yield with_ffmpeg(x, 50, f"asendcmd='{orders}',")
        return
    for cutoff_hz, block in zip(JUMPS_HZ, np.split(x, len(JUMPS_HZ)), strict=True):
        highpass.cutoff_hz = plugin.cutoff_frequency_hz = cutoff_hz
        if name == "SciPy":
            y, state = signal.lfilter(*signal.butter(1, cutoff_hz, "highpass", fs=RATE), block, zi=state)
            yield y
        else:
            yield highpass.process(block) if name == "lowcut" else plugin(block.astype(np.float32), RATE, reset=False)


def main():
    impulse, tone = 0.5 * signal.unit_impulse(2**15), sine(220, len(JUMPS_HZ) * JUMP_FRAMES, RATE, 0.25)

    def artefacts(name, order=1):
        return f"{peak_above_db(4 * np.concatenate(list(jumping(name, tone, order))), 4000, RATE):.0f} dB"

    rows = []
    for name, run in FILTERS.items():
        error_db = max(abs(db(2 * response_at(run(impulse, hz), hz, RATE)) - HALF_POWER_DB) for hz in CUTOFFS_HZ)
        rows.append([name, f"{error_db:.2g} dB", "cannot change" if name == "SoX" else artefacts(name)])
    table(["Filter", "Worst error at the cutoff", "Artefacts of a jump"], *rows)
    print()
    table(["Order", *range(1, 9)], ["Artefacts", *itertools.starmap(artefacts, (("lowcut", n) for n in range(1, 9)))])
