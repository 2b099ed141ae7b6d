"""Counts the feedback guard's misses and false alarms."""

import dataclasses

import numpy as np

from support.acoustics import db
from support.rooms import INNOCENT_KINDS, LOUD_RMS_DBFS, Room, at_peak, innocent, play, speech

RATE = 16000
DURATION_S = 8


def loops(seeds):
    delays_s, misses = [], []
    for seed in seeds:
        room = Room.random(seed)
        # In a third of the rooms someone speaks for two seconds, too quietly to count as loud.
        sound = np.zeros(DURATION_S * RATE)
        if seed % 3 == 0:
            sound[: 2 * RATE] = at_peak(speech(RATE)[: 2 * RATE], -24)
        outcome = play(sound, RATE, room)
        if outcome.quiet_s is not None:
            delays_s.append(max(0, outcome.quiet_s - (outcome.loud_s or outcome.quiet_s)))
        elif db(outcome.output[-RATE:].std()) > LOUD_RMS_DBFS and outcome.loud_s < DURATION_S - 1:
            misses.append(room)
    delays_s = np.array(delays_s)
    print(
        f"{len(delays_s) + len(misses)} rooms howled. Silenced within 0.5 s: {(delays_s <= 0.5).sum()}, within 1 s: "
        f"{(delays_s <= 1).sum()}, later: {(delays_s > 1).sum()} (at worst {delays_s.max():.2f} s), "
        f"never: {len(misses)}. Median {np.median(delays_s):.2f} s."
    )
    return misses


def false_alarms(seeds):
    for kind in INNOCENT_KINDS:
        outcomes, total_s = [], 0
        for seed in seeds:
            # Headphones, or a loudspeaker well short of howling.
            room = dataclasses.replace(Room.random(seed), loop_gain_db=-15) if seed % 4 >= 2 else None
            sound = innocent(kind, RATE, seed)
            outcomes.append(play(sound, RATE, room))
            total_s += len(sound) / RATE
        muted = sum(outcome.quiet_s is not None for outcome in outcomes)
        ducked = sum(outcome.tests > 0 for outcome in outcomes) - muted
        print(f"{kind}: {len(outcomes)} runs, {total_s:.0f} s. Muted: {muted}. Only ducked: {ducked}.")


def main():
    # The guard's thresholds were chosen on seeds below 1000.
    loops(range(1000, 1300))
    false_alarms(range(1000, 1040))
