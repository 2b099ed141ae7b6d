"""Runs the window for twenty minutes with random changes, killed servers, and headphones plugged in and pulled out."""

import os
import time

import numpy as np

from benchmarks.figures import spread, table
from benchmarks.stage import spin, stage
from lowcut.app.audio.devices.listing import ALSA, JACK, usable
from support.engines import is_open, let_run
from support.pipewire import HEADPHONES, SPEAKERS, PipeWireDesktop
from support.servers import JackServer
from support.soak import Round, soak

DURATION_S, CHANGES_S = 1200, 15


def leaked_samples(ui, desktop):
    """Plug in headphones, listen on them and unplug them. Return the number of samples that reached the speakers."""
    engine = ui.engine

    def headphones():
        return next(
            (each.full_name for each in usable(engine.status.devices, "output") if "Headphones" in each.name), None
        )

    ui.set(listen=False, source="pink")
    let_run(engine, 0.5, ui.idle)
    with desktop.recording(SPEAKERS) as speakers:
        desktop.plug_output()
        engine.connection.choose_device("output", name := ui.wait(headphones))
        ui.wait(lambda: engine.status.is_flowing and engine.status.opened.pair.output.full_name == name)
        ui.set(listen=True)
        ui.wait(lambda: is_open(engine))
        let_run(engine, 0.5, ui.idle)
        desktop.unplug(HEADPHONES)
        ui.wait(lambda: not ui["listen"])
        spin(0.5)
    return np.count_nonzero(speakers[0])


def main():
    rounds, leaks = [], []
    with JackServer(period_frames=256, waits=False) as jack, PipeWireDesktop() as desktop:
        os.environ.update(desktop.env)
        with stage(jack.name) as ui:
            start_s = time.monotonic()
            print("minutes", *Round._fields, "leaked_samples")
            for result in soak(ui.engine, {JACK: jack, ALSA: desktop}, 10**6, CHANGES_S, seed=1, idle=ui.idle):
                rounds.append(result)
                leaks.append(leaked_samples(ui, desktop))
                figures, elapsed_s = (f"{figure:.2f}" for figure in result[1:]), time.monotonic() - start_s
                print(f"{elapsed_s / 60:.1f}", result.host_api[:4], *figures, leaks[-1], flush=True)
                if elapsed_s > DURATION_S:
                    break
    print(f"\n{len(rounds)} kills and as many unpluggings, with {sum(leaks)} samples on the speakers.\n")
    columns = list(zip(*rounds, strict=True))[1:]
    table(
        ["After each kill", "Median (least to most)", "First", "Last"],
        *(
            [name, spread(values), f"{values[0]:.2f}", f"{values[-1]:.2f}"]
            for name, values in zip(Round._fields[1:], columns, strict=True)
        ),
    )
