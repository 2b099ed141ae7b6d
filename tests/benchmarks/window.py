"""Measures the window's processor time on Xvfb, against a baseline of two plain pyqtgraph curves."""

import threading
import time

import numpy as np
import psutil
from PyQt6.QtCore import QEvent, QObject, Qt, QTimer

from benchmarks.figures import in_turns, ratio, spread, table
from benchmarks.stage import moving_slider, spin, stage
from support.servers import JackServer

TRIAL_S, BARE = 3, "Two bare pyqtgraph curves"


class PaintCounter(QObject):
    count = 0

    def eventFilter(self, _watched, event):
        self.count += event.type() == QEvent.Type.Paint
        return False


def measure(plot, used_s):
    """Return the percentage of a core in use and the plot's frames a second.

    `used_s` returns the processor time so far.
    """
    plot.viewport().installEventFilter(counter := PaintCounter())
    spin(0.5)
    counter.count, before_s, start_s = 0, used_s(), time.perf_counter()
    spin(TRIAL_S)
    elapsed_s = time.perf_counter() - start_s
    return 100 * (used_s() - before_s) / elapsed_s, counter.count / elapsed_s


def used_without_engine_s():
    """Return the processor time of this process, less that of Python's other threads.

    The engine's threads keep running during the baseline. Counting them there would make lowcut look better.
    """
    threads = [thread for thread in threading.enumerate() if thread is not threading.main_thread()]
    return time.process_time() - sum(time.clock_gettime(time.pthread_getcpuclockid(each.ident)) for each in threads)


def bare_curves(size):
    import pyqtgraph as pg

    plot, timer, rng = pg.PlotWidget(), QTimer(), np.random.default_rng(0)
    plot.setRange(xRange=(0, 600), yRange=(-90, 6))
    curves, pictures = [plot.plot() for _ in range(2)], rng.normal(size=(64, 600)).cumsum(axis=1) / 2 - 40
    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: [curve.setData(pictures[rng.integers(64)]) for curve in curves])
    timer.start(16)
    plot.resize(size)
    plot.show()
    result = measure(plot, used_without_engine_s)
    timer.stop()
    plot.close()
    return result


def main():
    with JackServer(period_frames=256, waits=False) as server, stage(server.name) as ui:
        window = ui.window
        helpers = [child for child in psutil.Process().children() if "audio.process" in " ".join(child.cmdline())]

        def program():
            return measure(
                window.plot, lambda: time.process_time() + sum(sum(each.cpu_times()[:2]) for each in helpers)
            )

        def moving():
            with moving_slider(ui):
                return program()

        def presenting():
            window.presentation.toggle()
            result = program()
            window.presentation.toggle()
            return result

        def while_hidden(trial):
            window.hide()
            result = trial()
            window.show()
            return result

        def with_values(settling_s, **values):
            before = {name: ui[name] for name in values}
            ui.set(**values)
            spin(settling_s)
            result = program()
            ui.set(**before)
            return result

        trials = {
            "The default window": program,
            # The baseline runs right after the default window, which is compared with it.
            BARE: lambda: while_hidden(lambda: bare_curves(window.size())),
            "With the slider moving": moving,
            "Frozen": lambda: with_values(0, freeze=True),
            "Silent and muted": lambda: with_values(4, source="mic", listen=False),
            "Presentation mode, 1920×1080": presenting,
            "Hidden": lambda: while_hidden(program),
        }
        results = in_turns(trials, rounds=15)
    columns = {name: np.transpose(runs) for name, runs in results.items()}
    columns[BARE] = columns.pop(BARE)  # Move the baseline to the last row.
    table(
        ["Window", "Percent of a core", "Against the bare curves", "Frames a second"],
        *(
            [name, spread(used, ".0f"), ratio(used, columns[BARE][0]), spread(frames, ".0f")]
            for name, (used, frames) in columns.items()
        ),
    )
