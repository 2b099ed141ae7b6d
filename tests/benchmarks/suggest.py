"""Compares Suggest with Praat's pitch tracker on recorded voices, and measures how much added noise it removes.

LOWCUT_VOICES lists the files, in the form of PATH.
"""

import os
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from benchmarks.figures import table
from lowcut.dsp.tuning.suggestion import suggest
from support.acoustics import db
from support.sounds import hum, rumble

HUMS = {None: (0,), 50: (0.7,), 60: (0.5, 0.4, 0.3, 0.1, 0.1)}
NOISES = "Rumble", "With 50 Hz hum", "With 60 Hz buzz"


def fall_db(noise, rate, cutoff_hz, order):
    filtered = signal.sosfilt(signal.butter(order, cutoff_hz, "highpass", fs=rate, output="sos"), noise)
    return db(noise[rate // 2 :].std() / filtered[rate // 2 :].std())


def best_fall_db(noise, rate, lowest_hz):
    """Return the most that any slope takes off the noise, at a cost of 0.5 dB at the voice's lowest pitch."""
    return max(fall_db(noise, rate, lowest_hz * (10**0.05 - 1) ** (0.5 / order), order) for order in range(1, 9))


def main():
    import parselmouth

    rows = []
    for path in map(Path, filter(None, os.environ.get("LOWCUT_VOICES", "").split(os.pathsep))):
        samples, rate = soundfile.read(path, always_2d=True)
        voice, results = samples[:, 0], []
        pitches_hz = parselmouth.Sound(voice, rate).to_pitch(pitch_floor=60).selected_array["frequency"]
        lowest_hz = np.percentile(pitches_hz[pitches_hz > 0], 5)
        for seed in range(12):
            mains_hz = list(HUMS)[seed % 3]
            noise = rumble(voice, rate, seed) + hum(voice, rate, mains_hz or 0, HUMS[mains_hz])
            found = suggest([(voice + noise)[:, None]], rate)
            design = signal.butter(found.order, found.cutoff_hz, "highpass", fs=48000, output="sos")
            loss_db = -db(signal.sosfreqz(design, [lowest_hz], fs=48000)[1][0])
            falls_db = fall_db(noise, rate, found.cutoff_hz, found.order), best_fall_db(noise, rate, lowest_hz)
            error = 100 * abs(found.lowest_pitch_hz / lowest_hz - 1)
            results.append([error, loss_db, *falls_db, found.hum_hz == mains_hz])
        errors, losses_db, falls_db, bests_db, is_right = np.transpose(results)
        falls = [f"{falls_db[kind::3].mean():.0f} of {bests_db[kind::3].mean():.0f}" for kind in range(3)]
        worst = f"{errors.max():.0f}", f"{losses_db.max():.1f}"
        clean_order = suggest([voice[:, None]], rate).order
        rows.append([path.stem, f"{lowest_hz:.0f}", *worst, *falls, f"{is_right.sum():.0f} of 12", str(clean_order)])
    table(["Voice", "Praat, Hz", "Off by, %", "Voice loses, dB", *NOISES, "Hum right", "Order when clean"], *rows)
