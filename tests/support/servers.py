"""Real servers with no hardware behind them. A missing one fails the test: nothing is skipped."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from support.waiting import wait_until


def program(name):
    path = shutil.which(name)
    assert path, f"{name} is missing. `python3 run.py test` installs it, or says how."
    return path


class Server:
    process, log = None, os.devnull

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def launch(self, command, **options):
        with Path(self.log).open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, **options)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(3)
        except subprocess.TimeoutExpired:
            self.kill()


class JackServer(Server):
    """Long periods, and a server that waits for its clients, so that a busy machine loses no sound."""

    def __init__(self, rate=48000, period_frames=1024, inputs=2, waits=True, log=os.devnull):
        self.log = log
        self.name = f"lowcut-test-{os.getpid()}"
        self.rate, self.period_frames, self.inputs, self.waits = rate, period_frames, inputs, waits

    def start(self):
        driver = f"-d dummy -r {self.rate} -p {self.period_frames} -C {self.inputs}".split()
        command = [program("jackd"), "-n", self.name, *(["--sync"] if self.waits else []), *driver]
        self.launch(command, env=os.environ | {"JACK_NO_AUDIO_RESERVATION": "1"})
        wait_until(self.ports)

    def stop(self):
        if self.process.poll() is not None:  # a killed server keeps one of JACK's eight slots until its name is reused
            self.start()
        super().stop()

    def ports(self):
        return subprocess.run([program("jack_lsp"), "-s", self.name], capture_output=True, text=True).stdout.split()


class Screen(Server):
    def __init__(self, width=1920, height=1080):
        self.width, self.height = width, height

    def start(self):
        self._folder = tempfile.TemporaryDirectory(prefix="lowcut-")
        read_end, write_end = os.pipe()
        options = f"-displayfd {write_end} -screen 0 {self.width}x{self.height}x24 -nolisten tcp -noreset".split()
        self.launch([program("Xvfb"), *options, "-nocursor", "-fbdir", self._folder.name], pass_fds=[write_end])
        os.close(write_end)
        with os.fdopen(read_end) as pipe:
            self.display = ":" + pipe.readline().strip()

    def stop(self):
        super().stop()
        self._folder.cleanup()

    def pixels(self):
        """(rows, columns, RGB), from the server's own frame buffer. The file ends with it, in BGRX."""
        content = np.fromfile(Path(self._folder.name, "Xvfb_screen0"), np.uint8)
        return content[-4 * self.width * self.height :].reshape(self.height, self.width, 4)[:, :, 2::-1]

    def xdotool(self, *arguments):
        command = [program("xdotool"), *map(str, arguments)]
        return subprocess.run(command, env={"DISPLAY": self.display}, capture_output=True, text=True).stdout.strip()

    def window(self):
        return wait_until(lambda: self.xdotool("search", "--onlyvisible", "--name", "^lowcut$"), 120)


class PulseServer(Server):
    """Seen through ALSA as `pulse` and `default`, as on most Linux desktops. `mic` is a sink to play into."""

    def __init__(self):
        self._folder = tempfile.TemporaryDirectory(prefix="lowcut-")  # short, for the socket's path
        folder = Path(self._folder.name)
        (folder / "alsa.conf").write_text("pcm.pulse { type pulse }\npcm.default { type pulse }\n")
        self.env = {"PULSE_SERVER": f"unix:{folder}/socket", "ALSA_CONFIG_PATH": str(folder / "alsa.conf")}

    def start(self):
        folder = self._folder.name
        modules = [
            "module-null-sink sink_name=out norewinds=1 rate=48000",
            "module-null-sink sink_name=mic norewinds=1 rate=48000",
            f"module-native-protocol-unix socket={folder}/socket auth-anonymous=1",
        ]
        script = [f"load-module {module}" for module in modules]
        script[2:2] = ["set-default-sink out", "set-default-source mic.monitor"]
        Path(folder, "start.pa").write_text("\n".join(script) + "\n")
        command = [program("pulseaudio"), "-n", "--exit-idle-time=-1", "--use-pid-file=no", "-F", f"{folder}/start.pa"]
        self.launch(command, env={"HOME": folder, "XDG_RUNTIME_DIR": folder})
        info = [program("pactl"), "info"]
        wait_until(lambda: subprocess.run(info, env={"HOME": folder} | self.env, capture_output=True).returncode == 0)

    def stop(self):
        super().stop()
        self._folder.cleanup()
