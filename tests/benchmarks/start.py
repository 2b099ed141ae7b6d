"""From a warm start to the first sample at the output, beside importing the dependencies."""

import os
import subprocess
import sys
import threading
import time

from benchmarks.figures import in_turns, ratio, spread, table, timed
from support.command import lowcut, running
from support.servers import JackServer, Screen

IMPORTS = "import numpy, numba, sounddevice, PyQt6.QtWidgets, pyqtgraph; import os; os._exit(0)"


def until_sound(server, screen):
    """Seconds until a second JACK client hears something, and until the window is on the screen."""
    import jack

    heard, client = threading.Event(), jack.Client("ear", servername=server.name)
    ear = client.inports.register("in")
    client.set_process_callback(lambda _: heard.set() if ear.get_array().any() else None)
    with client:
        start_s = time.perf_counter()
        with running("--source", "pink", "--listen", DISPLAY=screen.display) as program:
            while not (ports := client.get_ports("lowcut:out")):
                time.sleep(0.003)
            client.connect(ports[0], ear)
            assert heard.wait(60)
            sound_s = time.perf_counter() - start_s
            screen.window()
            window_s = time.perf_counter() - start_s
            program.terminate()
            program.wait()
    return sound_s, window_s


def main():
    with JackServer(period_frames=256, waits=False) as server, Screen() as screen:
        os.environ["JACK_DEFAULT_SERVER"] = server.name
        trials = {
            "imports": timed(lambda: subprocess.run([sys.executable, "-c", IMPORTS], check=True)),
            "lowcut": lambda: until_sound(server, screen),
            "help": timed(lambda: lowcut("--help")),
        }
        in_turns(trials, rounds=1)  # warms the caches
        results = in_turns(trials, rounds=7)
    sound_s, window_s = zip(*results["lowcut"], strict=True)
    rows = {
        "Importing the dependencies": results["imports"],
        "First sound": sound_s,
        "Sound and window": window_s,
        "`--help`": results["help"],
    }
    table(
        ["Until", "Seconds", "Against the imports"],
        *([name, spread(s), ratio(s, results["imports"])] for name, s in rows.items()),
    )
