"""Helpers that run trials in rotation, and print the results with their spread."""

import time

import numpy as np


def spread(values, spec=".2f"):
    """Format values as "median (least to most)"."""
    return f"{np.median(values):{spec}} ({np.min(values):{spec}} to {np.max(values):{spec}})"


def ratio(values, reference):
    """Format the ratio of `values` to `reference`.

    It is taken round by round, so that a slow spell affects both alike.
    """
    return spread(np.divide(values, reference), ".2f") + "×"


def in_turns(trials, rounds):
    """Run each named function once a round, and return the list of results for each name."""
    results = {name: [] for name in trials}
    for _ in range(rounds):
        for name, trial in trials.items():
            results[name].append(trial())
    return results


def timed(work):
    """Return a function that runs `work` and returns the seconds taken."""

    def trial():
        start_s = time.perf_counter()
        work()
        return time.perf_counter() - start_s

    return trial


def table(*rows):
    """Print a Markdown table. The first row is the heading."""
    for cells in [rows[0], ["---"] * len(rows[0]), *rows[1:]]:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
