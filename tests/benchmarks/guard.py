"""Counts the feedback guard's misses and false alarms, with the real engine in simulated rooms.

LOWCUT_RECORDINGS may name a folder that holds `sounds/` and `rooms/`. The files in `rooms/` are impulse responses. In
each folder, every second file by name is reserved for tuning the guard, as are the seeds below 1000. These are used
only with LOWCUT_TUNING=1.
"""

import dataclasses
import multiprocessing
import os
import re
import time
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from benchmarks.figures import spread, table
from support.acoustics import butterworth, db, sine
from support.masking import over_mask_db
from support.rooms import Room, longest_at_full_scale_s, play, random_response
from support.sounds import INNOCENT_KINDS, at_peak, buzz, innocent, random_buzz, random_chord
from support.virtual_card import virtual_card

RATE, LISTENING_RATE = 24000, 48000  # The masking model needs LISTENING_RATE.
LOOPS = int(os.environ.get("LOWCUT_LOOPS", 300))
CHECK_S, CLOSES_S, SOUND_S, LOOP_S = 1, 2, 6, 10
IS_TUNING = os.environ.get("LOWCUT_TUNING") == "1"
FIRST_SEED = 0 if IS_TUNING else 1000
SPEECH_NAME = re.compile(r"speech|^\d+-\d+-\d+$")  # The second pattern matches LibriSpeech's file names.
NOISE_NAME = re.compile(r"_\d-\d+-[A-Z]$|bird")  # The first pattern matches ESC-10's file names.


def recordings(kind):
    folder = Path(os.environ.get("LOWCUT_RECORDINGS", os.devnull), kind)
    paths = sorted(path for path in folder.glob("*.*") if path.suffix in (".wav", ".flac", ".ogg"))
    read = {path.stem: soundfile.read(path, always_2d=True) for path in paths[not IS_TUNING :: 2]}
    return {name: signal.resample_poly(samples[:, 0], LISTENING_RATE, rate) for name, (samples, rate) in read.items()}


RESPONSES = [signal.decimate(each[max(0, np.abs(each).argmax() - 40) :], 2) for each in recordings("rooms").values()]
SYNTHETIC = {f"{kind} {n}": innocent(kind, LISTENING_RATE, FIRST_SEED + n) for kind in INNOCENT_KINDS for n in range(3)}
HUM = {f"hum {hz} {count}": buzz(LISTENING_RATE, hz, count, 10) for hz in (50, 60) for count in (1, 5, 60)}
RECORDED = recordings("sounds")
SOUNDS = RECORDED | SYNTHETIC | HUM
SPEECH = [name for name in RECORDED or SYNTHETIC if SPEECH_NAME.search(name)]
NOISES = [name for name in RECORDED if NOISE_NAME.search(name)]
MUSIC = [name for name in RECORDED or SYNTHETIC if name not in SPEECH + NOISES]


def draw_loop(seed, closes_s):
    """Return a sound, a random room that howls, and the sound's label. The sound is silence, speech or music."""
    rng = np.random.default_rng(seed)
    is_measured = bool(RESPONSES) and seed % 2 == 0
    response = RESPONSES[rng.integers(len(RESPONSES))] if is_measured else random_response(RATE, rng)
    room = dataclasses.replace(Room.random(response, rng), closes_s=closes_s)
    kind, names = [("In silence", []), ("Under speech", SPEECH), ("Under music", MUSIC)][seed % 3]
    sound = np.zeros(LOOP_S * RATE)
    if names:
        clip = np.roll(signal.decimate(SOUNDS[rng.choice(names)], 2), -rng.integers(10 * RATE))
        sound[: SOUND_S * RATE] = at_peak(np.resize(clip, SOUND_S * RATE), rng.uniform(-24, -6))
    return sound, room, kind


def run_check(seed):
    """Run the guard's check at Listen on one random room, and again with that room 10 dB short of howling.

    Return the sound's label, whether the room was refused, its loop gain after the advised reduction in volume, and
    whether the stable room was let through.
    """
    sound, room, kind = draw_loop(seed, closes_s=0)
    first = play(sound[: 2 * RATE], RATE, room, seed)
    fall_db = int(advice[1]) if (advice := re.search(r"about (\d+) dB", first.notice)) else np.nan
    stable = play(sound[: 2 * RATE], RATE, dataclasses.replace(room, loop_gain_db=-10), seed)
    return kind, first.opened_s is None, room.loop_gain_db - fall_db, stable.opened_s is not None


def report_checks(pool):
    trials = pool.map(run_check, range(FIRST_SEED, FIRST_SEED + LOOPS), 4)
    rows = []
    for kind in ("In silence", "Under speech", "Under music"):
        refused, left_db, passed = np.array([trial[1:] for trial in trials if trial[0] == kind]).T
        left_db = left_db[np.isfinite(left_db)]
        rows.append([kind, len(refused), int(refused.sum()), spread(left_db, ".0f"), int(passed.sum())])
    table(["At Listen", "Feedback paths", "Refused", "Loop gain at the advised volume, dB", "Allowed at −10 dB"], *rows)


def is_refused_without_loop(kind, seed):
    """True if the guard refuses Listen on headphones, while the microphone picks up a sound of this kind."""
    rng = np.random.default_rng(seed)
    if kind == "Mains buzz":
        sound = random_buzz(RATE, CHECK_S, rng)
    elif kind == "Recordings":
        clip = at_peak(SOUNDS[rng.choice(list(RECORDED or SYNTHETIC))], -9)
        sound = signal.decimate(np.resize(np.roll(clip, -rng.integers(len(clip))), CHECK_S * LISTENING_RATE), 2)
    else:
        silent_frames = 0 if kind == "Held chords" else rng.integers(RATE // 2)
        sound = np.pad(random_chord(RATE, CHECK_S, rng), (silent_frames, 0))[: CHECK_S * RATE]
    sound = sound + rng.normal(0, 10 ** (rng.uniform(-85, -55) / 20), len(sound))
    return play(sound, RATE, None, seed, volume=int(rng.choice([0, -20, -60]))).opened_s is None


def report_checks_without_loop(pool):
    seeds = range(FIRST_SEED, FIRST_SEED + 200)
    rows = [
        [kind, len(seeds), sum(pool.starmap(is_refused_without_loop, [(kind, seed) for seed in seeds], 8))]
        for kind in ("Mains buzz", "Held chords", "Chords that start during the check", "Recordings")
    ]
    table(["At Listen, with no feedback", "Tries", "Refused"], *rows)


def run_bass_howl(seed):
    """Run one random room that howls under 200 Hz, and return whether it was muted and the seconds that it was loud."""
    room = dataclasses.replace(Room.booming(RATE, np.random.default_rng(seed)), closes_s=CLOSES_S)
    outcome = play(np.zeros(2 * LOOP_S * RATE), RATE, room, seed)
    return outcome.muted_s is not None, outcome.loud_s


def run_howl_after_false_alarms(seed):
    """Play three loud pure tones, and then let a random room howl.

    Return whether it was muted, and the longest unbroken time in seconds for which the howl was near full scale.
    """
    rng = np.random.default_rng(seed)
    tones = [sine(200 * 10 ** rng.random(), 2 * RATE, RATE, rng.choice([0.5, 0.95])) for _ in range(3)]
    room = dataclasses.replace(Room.random(random_response(RATE, rng), rng), ceiling_dbfs=None, closes_s=CHECK_S + 6)
    outcome = play(np.pad(np.concatenate(tones), (CHECK_S * RATE, LOOP_S * RATE)), RATE, room, seed)
    return outcome.muted_s is not None, longest_at_full_scale_s(outcome.output[(CHECK_S + 6) * RATE :], RATE)


def report_special_howls(pool):
    rows = []
    for title, run in (
        ("Under 200 Hz", run_bass_howl),
        ("Full scale, after false alarms", run_howl_after_false_alarms),
    ):
        trials = np.array([trial for trial in pool.map(run, range(FIRST_SEED, FIRST_SEED + LOOPS // 5), 4) if trial[1]])
        rows.append([title, len(trials), int((trials[:, 0] == 0).sum()), spread(trials[:, 1], ".2f")])
    table(["Howl", "Howls", "Not muted", "Lasted, s"], *rows)


def run_late_loop(seed):
    """Run one random room whose feedback starts after Listen.

    Return its labels, whether it was muted, and the `howling_s` and `loud_s` of its `Outcome`.
    """
    sound, room, kind = draw_loop(seed, CLOSES_S)
    outcome = play(sound, RATE, room, seed)
    level = f"Ceiling of {room.ceiling_dbfs} dBFS".replace("-", "−") if room.ceiling_dbfs else "Up to full scale"
    return ["All", kind, level], outcome.muted_s is not None, outcome.howling_s, outcome.loud_s


def report_late_loops(pool):
    loops = pool.map(run_late_loop, range(FIRST_SEED, FIRST_SEED + LOOPS), 4)
    rows = []
    for kind in sorted({kind for loop in loops for kind in loop[0]}):
        # Leave out the rooms whose feedback grew too slowly to howl within the trial.
        howls = np.array([loop[1:] for loop in loops if kind in loop[0] and (loop[1] or loop[2] > 1)])
        times_s = (f"{median:.2f}, {most:.2f}" for median, most in np.percentile(howls[:, 1:], [50, 95], axis=0).T)
        rows.append([kind, len(howls), int((howls[:, 0] == 0).sum()), *times_s])
    table(
        [
            "Feedback starts later",
            "Howls",
            "Missed",
            "Howling, s: median, 95th percentile",
            "Loud, s: median, 95th percentile",
        ],
        *rows,
    )


def run_innocent(name, peak_dbfs, loop_gain_db):
    """Play a sound that does not howl, and return its length and figures on how the guard reacted.

    The sound starts after the check at Listen, so the guard cannot ignore its tones as having been there before.
    """
    rng, rate = np.random.default_rng(list(name.encode())), LISTENING_RATE
    sound = np.pad(at_peak(SOUNDS[name], -33 if name in HUM else peak_dbfs), (CHECK_S * rate, 0))
    sound += rng.normal(0, 10 ** (-65 / 20), len(sound))
    room = loop_gain_db and Room(random_response(rate, rng), loop_gain_db, rng.choice([0.01, 0.03, 0.1]))
    outcome = play(sound, rate, room, int(rng.integers(1 << 30)))
    altered_s, nmr_db = 0.0, np.nan
    if outcome.tests and not room:
        heard, plain = outcome.output[CHECK_S * rate :], play(sound, rate, guard=False).output[CHECK_S * rate :]
        altered_s = np.abs(heard - plain).reshape(-1, rate // 50).max(axis=1).astype(bool).sum() / 50
        nmr_db = np.nan if outcome.ducks else over_mask_db(plain, heard)
    elif not room and peak_dbfs < -6:  # Above −6 dBFS the limiter may act.
        exact = butterworth(sound.astype(np.float32), 300, rate)[: len(outcome.output)]
        assert db(np.abs(outcome.output - exact)[CHECK_S * rate :].max()) < -120, name
    return len(sound) / rate - CHECK_S, outcome.tests, outcome.ducks, outcome.muted_s is not None, altered_s, nmr_db


def report_innocents(pool):
    groups = {"Speech": SPEECH, "Rooms and noises": NOISES, "Hum and buzz": list(HUM), "Song and instruments": MUSIC}
    cases = [(group, names, -12, None) for group, names in groups.items()] + [
        ("Synthetic, with pure tones and whistles", list(SYNTHETIC), -12, None),
        ("Speech and music, clipped by 6 dB", SPEECH + MUSIC, 6, None),
        ("The same unclipped, on headphones that leak at −30 dB", SPEECH + MUSIC, -12, -30),
        ("The same, on a loudspeaker 10 dB short of howling", SPEECH + MUSIC, -12, -10),
    ]
    rows = []
    for title, names, *conditions in cases:
        if names:
            trials = np.array(pool.starmap(run_innocent, [(name, *conditions) for name in names], 1))
            nmr_db = trials[np.isfinite(trials[:, -1]), -1]
            counts = [f"{total:.0f}" for total in trials[:, :4].sum(axis=0)]
            altered = "" if conditions[1] else f"{trials[:, 4].sum():.1f}"
            rows.append([title, len(names), *counts, altered, spread(nmr_db, "+.0f") if len(nmr_db) else ""])
    table(["No howl", "Clips", "Seconds", "Tests", "Ducks", "Muted", "Altered, s", "Over the mask, dB"], *rows)


def report_cost():
    sound, spent_s = innocent("sustained music", 48000, FIRST_SEED), 0.0
    with virtual_card(48000, listen=True) as card:
        card.run(CHECK_S)
        update, card.guard.update = card.guard.update, lambda: None
        for block in np.split(sound, range(960, len(sound), 960)):
            card.run(block, polls=False)
            start_s = time.thread_time()
            update()
            spent_s += time.thread_time() - start_s
    print(f"Watching chords at 48 kHz, the guard takes {100 * spent_s * 48000 / len(sound):.1f} % of a core.")


def main():
    report_cost()
    with multiprocessing.Pool() as pool:
        for report in (
            report_checks,
            report_checks_without_loop,
            report_late_loops,
            report_special_howls,
            report_innocents,
        ):
            print()
            report(pool)
