"""Measures “Use in calls” beside EasyEffects' filter on one PipeWire server: delay, processor time and memory.

EasyEffects needs the packages `easyeffects` and `calf-plugins`. LOWCUT_MINUTES is the length of the memory trial.
"""

import contextlib
import os
import shutil
import subprocess
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from benchmarks.figures import in_turns, ratio, spread, table
from support.acoustics import noise
from support.calls import VIRTUAL
from support.command import LOWCUT
from support.pipewire import MIC, RATE, PipeWireDesktop, delays_ms
from support.servers import Screen, program
from support.sounds import speech
from support.waiting import wait_until

SETTLING_S, TRIAL_S, ROUNDS = 4, 8, int(os.environ.get("LOWCUT_ROUNDS", 3))
MINUTES = int(os.environ.get("LOWCUT_MINUTES", 20))
EASYEFFECTS_SETTINGS = """[com/github/wwmm/easyeffects/streaminputs]
plugins=['filter#0']

[com/github/wwmm/easyeffects/streaminputs/filter/0]
mode='12dB/oct Highpass'
frequency=80.0

[com/github/wwmm/easyeffects]
process-all-inputs=false
process-all-outputs=false
"""


def voice(duration_s):
    """Return speech over noise. The noise lets the delay be measured at any moment."""
    return 0.2 * np.resize(speech(RATE), duration_s * RATE) + noise(duration_s * RATE, 0.02)


@contextlib.contextmanager
def started(desktop, screen, command, node):
    """Start a program, wait until the server lists its microphone `node`, and yield its process."""
    env = os.environ | desktop.env | {"DISPLAY": screen.display, "GSETTINGS_BACKEND": "keyfile"}
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    process = psutil.Popen(command, env=env, **quiet)
    try:
        wait_until(lambda: desktop.ports(node, "-o"), 120)
        yield process
    finally:
        for each in family(process):
            with contextlib.suppress(psutil.NoSuchProcess):
                each.terminate()
        process.wait()
        wait_until(lambda: not desktop.ports(node, "-o"))


def family(process):
    return [process, *process.children(recursive=True)]


def processor_s(process):
    """Return the processor time of a process and its children, from the scheduler's exact count for each thread."""
    threads = [path for each in family(process) for path in Path(f"/proc/{each.pid}/task").glob("*/schedstat")]
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def memory_mb(process):
    return sum(each.memory_full_info().pss for each in family(process)) / 1e6


def record_in_a_call(desktop, node):
    """Start a program that records from `node` at 256 frames a block, as a call would."""
    return desktop.client("pw-record", "--target", node, "--latency", 256, "--format", "s16", desktop.home / "call.wav")


def trial(route, screen, command, node, has_window=False):
    """Return the delay in ms, the processor time in percent of a core, and the memory in MB, of one program."""
    with PipeWireDesktop(route) as desktop, started(desktop, screen, command, node) as process:
        desktop.play(voice(SETTLING_S + TRIAL_S + 5))
        record_in_a_call(desktop, node)
        if has_window:  # Xvfb has no window manager, so unmap the window as one would to minimise it.
            screen.xdotool("windowunmap", screen.window())
        with desktop.recording(MIC, node) as take:
            time.sleep(SETTLING_S)
            before_s = processor_s(process)
            time.sleep(TRIAL_S)
            percent = 100 * (processor_s(process) - before_s) / TRIAL_S
        before, after = (each[SETTLING_S * RATE :] for each in take)
        bass_gain = np.divide(
            *(np.abs(np.fft.rfft(each[: 4 * RATE] * np.hanning(4 * RATE))[40:80]).sum() for each in (after, before))
        )
        assert bass_gain < 0.2, "the program does not filter"
        return np.median(delays_ms(before, after)), percent, memory_mb(process)


def report_cost(screen):
    headless, window = [LOWCUT, "live", "--virtual-mic"], [LOWCUT, "--virtual-mic"]
    trials = {
        "lowcut, no window": partial(trial, "jack", screen, headless, VIRTUAL),
        "lowcut, window minimised": partial(trial, "jack", screen, window, VIRTUAL, has_window=True),
        "lowcut, no window, no `pipewire-jack`": partial(trial, "pipewire", screen, headless, VIRTUAL),
    }
    if shutil.which("easyeffects"):
        (path := Path(os.environ["XDG_CONFIG_HOME"], "glib-2.0/settings/keyfile")).parent.mkdir(parents=True)
        path.write_text(EASYEFFECTS_SETTINGS)
        command = [program("dbus-run-session"), "easyeffects", "--gapplication-service"]
        trials["EasyEffects"] = partial(trial, "jack", screen, command, "easyeffects_source")
    results = {name: np.transpose(rounds) for name, rounds in in_turns(trials, ROUNDS).items()}
    reference = results.get("EasyEffects")
    rows = [
        [
            name,
            spread(delay, ".1f"),
            spread(percent, ".1f"),
            "" if reference is None else ratio(percent, reference[1]),
            spread(memory, ".0f"),
        ]
        for name, (delay, percent, memory) in results.items()
    ]
    table(["Program", "Delay, ms", "Processor, % of a core", "Against EasyEffects", "Memory, MB"], *rows)


def report_memory(screen):
    with (
        PipeWireDesktop("jack") as desktop,
        started(desktop, screen, [LOWCUT, "live", "--virtual-mic"], VIRTUAL) as process,
    ):
        desktop.play(voice(60 * MINUTES + 10))
        record_in_a_call(desktop, VIRTUAL)
        sizes_mb = []
        for _ in range(MINUTES):
            time.sleep(60)
            sizes_mb.append(memory_mb(process))
    print(f"\nMemory at the end of each of {MINUTES} minutes, MB:", *(f"{size:.0f}" for size in sizes_mb))


def main():
    with Screen() as screen:
        if ROUNDS:
            report_cost(screen)
        if MINUTES:
            report_memory(screen)
