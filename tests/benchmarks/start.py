"""Times the start-up until the first sample, on first and later starts, for the checkout and the download in dist/."""

import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil

from benchmarks.figures import in_turns, spread, table, timed
from support.command import LOWCUT, ROOT, lowcut, running
from support.servers import JackServer, Screen

IMPORTS = "import numpy, numba, sounddevice, PyQt6.QtWidgets, pyqtgraph; import os; os._exit(0)"


def until_sound(server, screen, program=LOWCUT, **env):
    """Start lowcut, and return the seconds until it sounds, the seconds until its window shows, and its PSS in MB."""
    import jack

    heard, client = threading.Event(), jack.Client("ear", servername=server.name)
    inport = client.inports.register("in")
    client.set_process_callback(lambda _: heard.set() if inport.get_array().any() else None)
    with client:
        start_s = time.perf_counter()
        with running("--source", "pink", "--listen", program=program, DISPLAY=screen.display, **env) as run:
            while not (ports := client.get_ports("lowcut:out")):
                assert run.poll() is None, "lowcut ended before it made a sound"
                time.sleep(0.003)
            client.connect(ports[0], inport)
            assert heard.wait(60)
            sound_s = time.perf_counter() - start_s
            screen.window()
            window_s = time.perf_counter() - start_s
            time.sleep(1)
            processes = [(parent := psutil.Process(run.pid)), *parent.children(recursive=True)]
            memory_mb = sum(process.memory_full_info().pss for process in processes) / 1e6
            run.terminate()
            run.wait()
    return sound_s, window_s, memory_mb


def download_trials(server, screen):
    """Return the trials that start the download in dist/, by name.

    Each first start uses a freshly unpacked copy, with no settings and no caches.
    """
    for path in sorted((ROOT / "dist").glob("lowcut-*")):
        print(f"{path.name}: {path.stat().st_size / 1e6:.0f} MB")
    if not (archives := sorted((ROOT / "dist").glob("*.tar.xz"))):
        print("There is no download to measure. “python3 run.py bundle” builds one.")
        return {}
    home = Path("new-user").absolute()
    env = {name: str(home / name) for name in ("HOME", "LOWCUT_HOME", "XDG_CACHE_HOME")}

    def start():
        return until_sound(server, screen, next(home.glob("lowcut-*/lowcut")), **env)

    def start_anew():
        shutil.rmtree(home, ignore_errors=True)
        home.mkdir()
        subprocess.run(["tar", "--extract", "--file", archives[-1], "--directory", home], check=True)
        return start()

    return {"The download, the first time": start_anew, "The download, again": start}


def main():
    with JackServer(period_frames=256, waits=False) as server, Screen() as screen:
        os.environ["JACK_DEFAULT_SERVER"] = server.name
        bare = {
            "Importing the dependencies": timed(lambda: subprocess.run([sys.executable, "-c", IMPORTS], check=True)),
            "`--help`": timed(lambda: lowcut("--help")),
        }
        trials = {"The checkout": lambda: until_sound(server, screen), **download_trials(server, screen)}
        in_turns(bare | {"": trials["The checkout"]}, rounds=1)  # This round warms the caches.
        results = in_turns(bare | trials, rounds=5)
        results["The checkout, if it must compile first"] = [until_sound(server, screen, NUMBA_CACHE_DIR="empty")]
    rows = [[name, spread(results.pop(name)), "", ""] for name in bare]
    for name, starts in results.items():
        sound_s, window_s, memory_mb = zip(*starts, strict=True)
        rows.append([name, spread(sound_s), spread(window_s), spread(memory_mb, ".0f")])
    table(["Start", "Seconds", "With the window", "Memory, MB"], *rows)
