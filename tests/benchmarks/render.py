"""Times the whole `lowcut render` process on 16-bit stereo WAV, against SoX, FFmpeg and a plain copy."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from benchmarks.figures import in_turns, ratio, spread, table
from support.acoustics import noise
from support.command import LOWCUT
from support.servers import program

RATE = 48000
# A child's peak memory includes its parent's at the fork, so a small launcher process starts the command.
LAUNCHER = "import os, sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"


def make_input(minutes):
    block = (noise((60 * RATE, 2), 0.3) * 2**15).astype(np.int16)
    with soundfile.SoundFile("in.wav", "w", RATE, 2, "PCM_16") as file:
        for _ in range(minutes):
            file.write(block)
    os.sync()


def run(command):
    """Run the command, and return its time in seconds and its peak memory in MB."""
    Path("out.wav").unlink(missing_ok=True)
    start_s = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-S", "-c", LAUNCHER, *command], text=True)
    return time.perf_counter() - start_s, int(printed.split()[-1]) / 1000


def batch_seconds(count):
    with tempfile.TemporaryDirectory(dir=".") as folder:
        soundfile.write(first := Path(folder, "0.wav"), noise(480, 0.3), RATE)
        for number in range(1, count):
            shutil.copy(first, Path(folder, f"{number}.wav"))
        return run([LOWCUT, "render", folder, f"{folder}/out/", "--cutoff", "80"])[0]


def main():
    # The first-order high-passes of SoX and FFmpeg are approximations, so both are given lowcut's coefficients.
    (b0, b1), (_, a1) = signal.butter(1, 80, "highpass", fs=RATE)
    biquad = f"biquad=b0={b0}:b1={b1}:b2=0:a0=1:a1={a1}:a2=0:precision=f32"
    commands = {
        "lowcut": [LOWCUT, "render", "in.wav", "out.wav", "--cutoff", "80"],
        "SoX": [program("sox"), *f"-D in.wav out.wav biquad {b0} {b1} 0 1 {a1} 0".split()],
        "FFmpeg": [program("ffmpeg"), "-v", "error", "-i", "in.wav", "-af", biquad, "out.wav"],
        "cp": [program("cp"), "--reflink=never", "in.wav", "out.wav"],
    }
    make_input(30)
    endings = []
    for name in ("lowcut", "SoX", "FFmpeg"):
        run(commands[name])
        endings.append(soundfile.read("out.wav", start=-RATE, dtype="int16")[0].astype(int))
        assert soundfile.info("out.wav").frames == 1800 * RATE and np.abs(endings[-1] - endings[0]).max() <= 1, name
    results = in_turns({name: lambda command=command: run(command) for name, command in commands.items()}, rounds=5)
    times_s = {name: [time_s for time_s, _ in runs] for name, runs in results.items()}
    table(
        ["30 minutes", "Seconds", "Against lowcut", "Peak MB"],
        *(
            [name, spread(times), ratio(times, times_s["lowcut"]), f"{results[name][0][1]:.0f}"]
            for name, times in times_s.items()
        ),
    )
    for minutes in (6, 60):
        make_input(minutes)
        print(f"\nlowcut's peak for {minutes} minutes: {run(commands['lowcut'])[1]:.0f} MB", end="")
    print()
    for name in ("in.wav", "out.wav"):
        Path(name).unlink()
    for count in (3000, 30_000):
        print(f"\nA folder of {count} short files: {batch_seconds(count):.1f} s")
