"""Helpers that check what other programs get from lowcut's virtual microphone."""

import os
import subprocess
from pathlib import Path

import numpy as np
from scipy import signal

from support.servers import program, unpacked_environment

VIRTUAL, RATE, PIECE_FRAMES = "lowcut_microphone", 48000, 2400


def matching_share(expected, heard, tolerance=1e-5):
    """Return the share of the 50 ms pieces of `expected` that occur in `heard`, sample for sample.

    A busy server puts dropouts into a recording, so the delay is found again whenever a piece does not match.
    """
    starts, delay, matches = range(PIECE_FRAMES, len(expected) - 2 * PIECE_FRAMES, PIECE_FRAMES), 0, 0
    energies = signal.fftconvolve(heard**2, np.ones(PIECE_FRAMES), "valid")

    def is_at(start, piece):
        found = heard[max(0, start) :][:PIECE_FRAMES]
        return len(found) == len(piece) and piece.any() and np.abs(found - piece).max() < tolerance

    for start in starts:
        piece = expected[start : start + PIECE_FRAMES]
        if not is_at(start + delay, piece):
            delay = (energies - 2 * signal.correlate(heard, piece, "valid")).argmin() - start
        matches += is_at(start + delay, piece)
    return matches / len(starts)


def recorded_from_pulse(sound, when_recording):
    """Play `sound` into the microphone of a `PulseServer`, and return what a program called Meeting records."""
    options, env = (
        ["--raw", "--format=float32le", "--channels=1", f"--rate={RATE}"],
        os.environ | unpacked_environment(),
    )
    recording = [program("parec"), *options, f"--device={VIRTUAL}", "--client-name=Meeting", "--latency-msec=50"]
    with Path("call.raw").open("wb") as file, subprocess.Popen(recording, stdout=file, env=env) as recorder:
        try:
            when_recording()
            padded = np.pad(sound, RATE // 4).astype("<f4").tobytes()
            subprocess.run([program("pacat"), *options, "--device=mic", "--latency-msec=200"], input=padded, env=env)
        finally:
            recorder.terminate()
    return np.fromfile("call.raw", "<f4").astype(float)
