"""Taking turns, and printing figures with their spread."""

import time

import numpy as np


def spread(values, spec=".2f"):
    return f"{np.median(values):{spec}} ({np.min(values):{spec}} to {np.max(values):{spec}})"


def ratio(values, reference):
    """Round by round, so that a slow spell of the machine hits both sides."""
    return spread(np.divide(values, reference), ".2f") + "×"


def in_turns(trials, rounds):
    """From names and functions, to names and their results."""
    results = {name: [] for name in trials}
    for _ in range(rounds):
        for name, trial in trials.items():
            results[name].append(trial())
    return results


def timed(work):
    def trial():
        start_s = time.perf_counter()
        work()
        return time.perf_counter() - start_s

    return trial


def table(*rows):
    for cells in [rows[0], ["---"] * len(rows[0]), *rows[1:]]:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
