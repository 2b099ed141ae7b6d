"""Times `HighPass.process` on a minute of sound, against pedalboard, SciPy and a plain copy."""

import numpy as np
import pedalboard
from scipy import signal

from benchmarks.figures import in_turns, ratio, spread, table, timed
from lowcut.dsp import HighPass
from support.acoustics import butterworth, noise

RATE, FRAMES, CUTOFF_HZ = 48000, 60 * 48000, 300
CASES = {  # Each case is (channels, dtype, order, frames in a block).
    "Mono float32": (1, np.float32, 1, FRAMES),
    "Stereo float32": (2, np.float32, 1, FRAMES),
    "Mono float64": (1, np.float64, 1, FRAMES),
    "Six channels": (6, np.float32, 1, FRAMES),
    "Order 2": (1, np.float32, 2, FRAMES),
    "Order 8": (1, np.float32, 8, FRAMES),
    "128-frame blocks": (1, np.float32, 1, 128),
}


def contenders(channels, dtype, order, block_frames):
    """Return the functions to time, by name.

    Each gets the memory layout that suits it, and returns its output blocks.
    """
    x = noise((FRAMES, channels)).astype(dtype)
    blocks = np.split(x, FRAMES // block_frames)
    planar_blocks = [np.ascontiguousarray(block.T) for block in blocks]
    b, a = (part.astype(dtype) for part in signal.butter(1, CUTOFF_HZ, "highpass", fs=RATE))
    sections = signal.butter(order, CUTOFF_HZ, "highpass", fs=RATE, output="sos").astype(dtype)

    def with_lowcut():
        highpass = HighPass(CUTOFF_HZ, RATE, order)
        return [highpass.process(block) for block in blocks]

    def with_pedalboard():
        plugin = pedalboard.HighpassFilter(CUTOFF_HZ)
        return [plugin.process(block, RATE, reset=False).T for block in planar_blocks]

    def with_scipy():
        if order > 1:
            return [signal.sosfilt(sections, block).T for block in planar_blocks]
        state, outputs = np.zeros((channels, 1), dtype), []
        for block in planar_blocks:
            y, state = signal.lfilter(b, a, block, zi=state)
            outputs.append(y.T)
        return outputs

    # pedalboard supports only the first order and only float32.
    peers = {"pedalboard": with_pedalboard} if order == 1 and dtype is np.float32 else {}
    filters = {"lowcut": with_lowcut, **peers, "SciPy": with_scipy}
    reference = butterworth(x.astype(float), CUTOFF_HZ, RATE, order)
    for name, run in filters.items():
        assert np.abs(np.concatenate(run()) - reference).max() < (1e-6 if name == "lowcut" else 1e-3), name
    return filters | {"copy": lambda: [block.copy() for block in blocks]}


def main():
    rows = []
    for label, case in CASES.items():
        times_s = in_turns({name: timed(run) for name, run in contenders(*case).items()}, rounds=15)
        peers = [
            ratio(times_s[name], times_s["lowcut"]) if name in times_s else ""
            for name in ("pedalboard", "SciPy", "copy")
        ]
        rows.append([label, spread(np.multiply(times_s["lowcut"], 1e9 / FRAMES / case[0])), *peers])
    table(["Work", "lowcut, ns a sample", "pedalboard takes", "SciPy takes", "A copy takes"], *rows)
