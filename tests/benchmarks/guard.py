"""Counts the feedback guard's misses and false alarms.

LOWCUT_RECORDINGS may name a folder with `sounds/` and `rooms/`, the latter of impulse responses. Every other file of
each, in order of name, is for tuning, and is used only with LOWCUT_TUNING=1. So are the seeds below 1000.
"""

import dataclasses
import itertools
import multiprocessing
import os
import re
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy import signal

from benchmarks.figures import spread, table
from lowcut.app.audio_process.guard import Guard
from support.acoustics import db
from support.rig import Rig
from support.rooms import Room, play, random_response
from support.sounds import INNOCENT_KINDS, at_peak, innocent

RATE, LOOPS, LOOP_S, SPEECH_S = 24000, 500, 8, 5
STABLE_GAINS_DB = (-20, -10)
IS_TUNING = os.environ.get("LOWCUT_TUNING") == "1"
FIRST_SEED = 0 if IS_TUNING else 1000
SPEECH_NAME = re.compile(r"speech|^\d+-\d+-\d+$")  # the second is LibriSpeech's form


def recordings(kind):
    folder = Path(os.environ.get("LOWCUT_RECORDINGS", os.devnull), kind)
    paths = sorted(path for path in folder.glob("*.*") if path.suffix in (".wav", ".flac", ".ogg"))
    read = {path.stem: soundfile.read(path, always_2d=True) for path in paths[not IS_TUNING :: 2]}
    return {name: signal.resample_poly(samples[:, 0], RATE, rate) for name, (samples, rate) in read.items()}


RESPONSES = [response[max(0, np.abs(response).argmax() - 20) :] for response in recordings("rooms").values()]
RECORDED = recordings("sounds")
SYNTHETIC = {f"{kind} {n}": innocent(kind, RATE, FIRST_SEED + n) for kind in INNOCENT_KINDS for n in range(4)}
SPEECH = [sound for name, sound in (RECORDED or SYNTHETIC).items() if SPEECH_NAME.search(name)]


def draw_loop(seed, is_narrow=False):
    """In silence, or under speech; and then in every other one the loop closes in mid-speech."""
    rng = np.random.default_rng(seed)
    is_measured = bool(RESPONSES) and seed % 2 == 0 and not is_narrow
    response = RESPONSES[rng.integers(len(RESPONSES))] if is_measured else random_response(RATE, rng, is_narrow)
    room = Room.random(response, rng)
    kinds = ["Measured rooms" if is_measured else "Synthetic rooms", f"Ceiling {room.ceiling_dbfs or 'none'}"]
    if rng.random() < 0.5:
        return np.zeros(LOOP_S * RATE), room, [*kinds, "In silence"]
    voice = at_peak(np.roll(SPEECH[rng.integers(len(SPEECH))], -rng.integers(10 * RATE)), rng.uniform(-24, -6))
    room = dataclasses.replace(room, closes_s=rng.choice([0, 1.5]))
    return np.pad(np.resize(voice, SPEECH_S * RATE), (0, (LOOP_S - SPEECH_S) * RATE)), room, [*kinds, "Under speech"]


class Loop(NamedTuple):
    kinds: list
    is_muted: bool
    howling_s: float
    loud_s: float


class Trial(NamedTuple):
    duration_s: float
    is_muted: bool
    ducks: int
    probes: int
    added_db: float


def run_loop(seed, is_narrow=False):
    sound, room, kinds = draw_loop(seed, is_narrow)
    outcome = play(sound, RATE, room, seed=seed)
    return Loop(
        ["Narrow"] if is_narrow else ["All", *kinds], outcome.muted_s is not None, outcome.howling_s, outcome.loud_s
    )


def run_innocent(name, peak_dbfs, loop_gain_db=None):
    sound, rng = at_peak((RECORDED | SYNTHETIC)[name], peak_dbfs), np.random.default_rng(list(name.encode()))
    room = loop_gain_db and Room(random_response(RATE, rng), loop_gain_db, rng.choice([0.01, 0.03, 0.1]))
    outcome = play(sound, RATE, room, seed=int(rng.integers(1 << 30)) + peak_dbfs)
    added_db = np.nan
    if outcome.probes and not (room or outcome.ducks):
        plain = play(sound, RATE, guard=False).output
        added_db = db((outcome.output - plain).std() / plain.std())
    return Trial(len(sound) / RATE, outcome.muted_s is not None, outcome.ducks, outcome.probes, added_db)


def report_loops(pool):
    seeds = range(FIRST_SEED, FIRST_SEED + LOOPS)
    loops = pool.starmap(run_loop, [(seed, False) for seed in seeds] + [(seed, True) for seed in seeds[:60]], 4)
    rows = []
    for kind in sorted({kind for loop in loops for kind in loop.kinds}):
        # The rest grew too slowly to howl in the time.
        howls = [loop for loop in loops if kind in loop.kinds and (loop.is_muted or loop.loud_s > 0.5)]
        times_s = np.percentile([(loop.howling_s, loop.loud_s) for loop in howls], [50, 95], axis=0).T
        missed = sum(not loop.is_muted for loop in howls)
        rows.append([kind, len(howls), missed, *(f"{median:.2f}, {most:.2f}" for median, most in times_s)])
    table(["Loops", "Howls", "Missed", "Howling, s: median, 19 of 20", "Loud, s: the same"], *rows)


def report_innocents(pool):
    groups = {
        "Recorded speech": [name for name in RECORDED if SPEECH_NAME.search(name)],
        "Other recordings": [name for name in RECORDED if not SPEECH_NAME.search(name)],
        "Synthetic": list(SYNTHETIC),
    }
    conditions = {
        "peaks of −20, −10 and −3 dBFS": [(-20, None), (-10, None), (-3, None)],
        "clipped by 6 dB": [(6, None)],
        **{f"on a loudspeaker, {-gain_db} dB short of howling": [(-10, gain_db)] for gain_db in STABLE_GAINS_DB},
    }
    rows = []
    for (group, names), (condition, cases) in itertools.product(groups.items(), conditions.items()):
        if names and (cases[0][1] is None or group != "Synthetic" or not RECORDED):
            trials = pool.starmap(run_innocent, [(name, *case) for name in names for case in cases], 1)
            duration_s, muted, ducks, probes, _ = np.sum(trials, axis=0)
            added_db = [trial.added_db for trial in trials if np.isfinite(trial.added_db)]
            counts = (f"{count:.0f}" for count in (len(trials), duration_s, muted, ducks, probes))
            rows.append([f"{group}, {condition}", *counts, spread(added_db, ".0f") if added_db else ""])
    table(["No howl", "Clips", "Seconds", "Muted", "Ducks", "Probes", "Probes against the clip, dB"], *rows)


def report_cost():
    rig, sound, spent_s = Rig(48000, listen=True), innocent("sustained music", 48000, FIRST_SEED), 0.0
    guard = Guard(rig.shared, rig.processor, latency_s=0.01)
    for block in np.split(sound, range(960, len(sound), 960)):
        rig.run(block)
        start_s = time.process_time()
        guard.update()
        spent_s += time.process_time() - start_s
    print(f"On chords at 48 kHz the guard takes {100 * spent_s * 48000 / len(sound):.1f} % of a core.")


def main():
    report_cost()
    with multiprocessing.Pool() as pool:
        for report in (report_loops, report_innocents):
            print()
            report(pool)
