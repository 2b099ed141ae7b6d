"""Compares Suggest with Praat's pitch tracker on recorded voices.

LOWCUT_VOICES lists the files, in the form of PATH.
"""

import os
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from benchmarks.figures import table
from lowcut.app.live.suggesting import for_analysis
from lowcut.dsp.tuning.suggestion import suggest
from support.acoustics import db
from support.sounds import hum, rumble

HUMS = {None: (0,), 50: (0.7,), 60: (0.5, 0.4, 0.3, 0.1, 0.1)}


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
            spoilt = voice + rumble(voice, rate, seed) + hum(voice, rate, mains_hz or 0, HUMS[mains_hz])
            found = suggest([for_analysis([spoilt[:, None]], rate)])
            design = signal.butter(found.order, found.cutoff_hz, "highpass", fs=48000, output="sos")
            losses_db = -db(signal.sosfreqz(design, [lowest_hz, 25], fs=48000)[1])
            results.append([100 * abs(found.lowest_pitch_hz / lowest_hz - 1), *losses_db, found.hum_hz == mains_hz])
        errors, voice_db, rumble_db, is_right = np.transpose(results)
        worst = f"{errors.max():.0f}", f"{voice_db.max():.1f}", f"{rumble_db.min():.0f}", f"{is_right.sum():.0f} of 12"
        rows.append([path.stem, f"{lowest_hz:.0f}", *worst])
    table(["Voice", "Praat, Hz", "Off by, %", "Voice loses, dB", "25 Hz falls, dB", "Hum right"], *rows)
