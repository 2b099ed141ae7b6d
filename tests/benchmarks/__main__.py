"""Runs the benchmarks: `python3 run.py bench [PART ...]`. Keep the machine otherwise idle meanwhile."""

import importlib
import os
import platform
import signal
import sys
import tempfile
from pathlib import Path

import psutil

from support.isolation import isolated_environment

PARTS = ("accuracy", "circuit", "arrays", "callback", "render", "start", "window", "round_trip", "pipewire", "cycles")
LONG_PARTS = ("guard", "suggest", "calls", "soak")  # These run only when they are named.


def main(names):
    if unknown := set(names) - {*PARTS, *LONG_PARTS}:
        sys.exit(f"There is no part “{unknown.pop()}”. Choose from: {', '.join(PARTS + LONG_PARTS)}.")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell starts background jobs with SIGINT ignored.
    models = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    processor = models[0].partition(": ")[2] if models else platform.machine()
    print(f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}. Median (least to most).")
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(isolated_environment(Path(folder)), PYTHONPATH=str(Path(__file__).parents[1]))
        # Users start the program with cached bytecode, so allow that here.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.chdir(folder)
        for name in names or PARTS:
            print(f"\n## {name}\n", flush=True)
            before = psutil.cpu_times()
            importlib.import_module(f"benchmarks.{name}").main()
            after = psutil.cpu_times()
            print(f"\nTaken by the hypervisor: {100 * (after.steal - before.steal) / (sum(after) - sum(before)):.0f} %")


main(sys.argv[1:])
