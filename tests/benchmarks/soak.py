"""Twenty minutes of random changes and 50 server kills, with the window open: `python3 run.py bench soak`."""

import os
import time

from PyQt6.QtWidgets import QApplication

from lowcut.app.audio.devices import ALSA, JACK
from support.engines import started
from support.servers import JackServer, PulseServer, Screen
from support.soak import Round, soak
from support.window import Driver


def main():
    with Screen() as screen, JackServer(period_frames=256, waits=False) as jack, PulseServer() as pulse:
        os.environ.update(pulse.env, JACK_DEFAULT_SERVER=jack.name, DISPLAY=screen.display)
        application, engine, start_s = QApplication(["soak"]), started(), time.monotonic()
        try:
            with Driver(application, engine) as ui:
                print("minutes", *Round._fields)
                for result in soak(engine, {JACK: jack, ALSA: pulse}, kills=50, changes_s=23, seed=1, idle=ui.idle):
                    figures = (f"{figure:.2f}" for figure in result[1:])
                    print(f"{(time.monotonic() - start_s) / 60:.1f}", result.host_api[:4], *figures, flush=True)
        finally:
            engine.close()
        del application


if __name__ == "__main__":
    main()
