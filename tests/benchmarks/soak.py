"""Twenty minutes of random changes and 50 server kills, with the window open."""

import os
import time

from benchmarks.stage import stage
from lowcut.app.devices.listing import ALSA, JACK
from support.servers import JackServer, PulseServer
from support.soak import Round, soak


def main():
    with JackServer(period_frames=256, waits=False) as jack, PulseServer() as pulse:
        os.environ.update(pulse.env)
        with stage(jack.name) as ui:
            start_s = time.monotonic()
            print("minutes", *Round._fields)
            for result in soak(ui.engine, {JACK: jack, ALSA: pulse}, kills=50, changes_s=22, seed=1, idle=ui.idle):
                figures = (f"{figure:.2f}" for figure in result[1:])
                print(f"{(time.monotonic() - start_s) / 60:.1f}", result.host_api[:4], *figures, flush=True)
