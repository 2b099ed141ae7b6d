"""Compiles the audio callback and the file filters into Numba's cache during set-up, so that lowcut starts quickly."""

import sys
import time

import numpy as np

from ...dsp import HighPass, LowPass
from ..audio.realtime.loading import load_callback, load_pipewire_adapter


def _run_filters(kind: type) -> None:
    for each in (HighPass(), LowPass()):
        each.process(np.zeros(1, kind))


def main() -> None:
    steps = {
        "the live sound": lambda: (load_callback(), load_pipewire_adapter()),
        "the filter for 32-bit files": lambda: _run_filters(np.float32),
        "the filter for 64-bit files": lambda: _run_filters(np.float64),
    }
    for number, (name, step) in enumerate(steps.items(), 1):
        print(f"lowcut: compiling {name} ({number} of {len(steps)})...", end="", file=sys.stderr, flush=True)
        start_s = time.monotonic()
        step()
        print(f" {time.monotonic() - start_s:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
