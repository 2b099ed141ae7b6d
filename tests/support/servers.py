"""Starts real sound servers and X servers that need no hardware.

If a server is not installed, the test is skipped. On Linux CI the test fails instead.
"""

import functools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from support.system_needs import FOLDER_NAME
from support.waiting import wait_until

UNPACKED = Path(sys.prefix, FOLDER_NAME)


def missing(what):
    """Skip the test because `what` is not installed. On Linux CI, fail it instead."""
    if sys.platform != "linux":
        pytest.skip(f"needs {what}, which these tests use on Linux only")
    reason = f"{what} is missing. On Debian or Ubuntu `python3 run.py test` fetches it; elsewhere, install it"
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(name):
    """Return the path of a program, preferring the unpacked copy. If there is none, skip or fail the test."""
    folders = f"{UNPACKED}/usr/bin{os.pathsep}{os.environ.get('PATH', '')}"
    # Debian 13 adds "_client" to the names of some JACK tools.
    path = shutil.which(name, path=folders) or shutil.which(f"{name}_client", path=folders)
    return path if path and sys.platform == "linux" else missing(name)


@functools.cache
def _find(pattern):
    patterns = dict.fromkeys(pattern.replace("LIB", folder) for folder in ("usr/lib/*-linux-*", "usr/lib64", "usr/lib"))
    return next((path for root in (UNPACKED, Path("/")) for option in patterns for path in root.glob(option)), None)


def system_file(pattern):
    """Return the first file that matches `pattern`, in which LIB stands for the system's library folder."""
    return _find(pattern) or missing(pattern)


@functools.cache
def unpacked_environment():
    """Return the variables with which the unpacked servers and PipeWire clients find their files outside /usr."""
    if not UNPACKED.exists():
        return {}
    folders = {
        "JACK_DRIVER_DIR": "LIB/jack",
        "SPA_PLUGIN_DIR": "LIB/spa-0.2",
        "PIPEWIRE_MODULE_DIR": "LIB/pipewire-0.3",
        "PIPEWIRE_CONFIG_DIR": "usr/share/pipewire",
        "WIREPLUMBER_MODULE_DIR": "LIB/wireplumber-0.*",
    }
    libraries = ("LIB/libpipewire-0.3.so.0", "LIB/pulseaudio/libpulsecore*")
    paths = [system_file(pattern).parent for pattern in libraries] + [pulse_modules(), *UNPACKED.glob("lib/*-linux-*")]
    return {name: str(system_file(pattern)) for name, pattern in folders.items()} | {
        "LD_LIBRARY_PATH": ":".join(map(str, paths))
    }


def pulse_modules():
    return system_file("LIB/pulse*/modules/module-null-sink.so").parent


class Server:
    """Base class for a server process that runs for the length of a `with` block."""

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
    """A JACK server with the dummy driver.

    By default it has long periods and waits for its clients, so that a busy machine loses no sound.
    """

    log = "jack.log"

    def __init__(self, rate=48000, period_frames=1024, inputs=2, waits=True, outputs=2):
        self.outputs = outputs
        self.name = f"lowcut-test-{os.getpid()}"
        self.rate, self.period_frames, self.inputs, self.waits = rate, period_frames, inputs, waits

    def start(self):
        driver = f"-d dummy -r {self.rate} -p {self.period_frames} -C {self.inputs} -P {self.outputs}".split()
        command = [program("jackd"), "-n", self.name, *(["--sync"] if self.waits else []), *driver]
        self.launch(command, env=os.environ | unpacked_environment() | {"JACK_NO_AUDIO_RESERVATION": "1"})
        wait_until(lambda: self.process.poll() is not None or self.ports())
        assert self.process.poll() is None, Path(self.log).read_text()[-1000:]

    def stop(self):
        # A killed server keeps one of JACK's eight slots until its name is used again.
        if self.process.poll() is not None:
            self.start()
        super().stop()

    def ports(self):
        return subprocess.run([program("jack_lsp"), "-s", self.name], capture_output=True, text=True).stdout.split()


class Screen(Server):
    """A private X server, Xvfb."""

    def __init__(self, width=1920, height=1080):
        self.width, self.height = width, height

    def start(self):
        program("Xvfb")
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
        """Return the screen as an array of (rows, columns, RGB).

        Xvfb's frame buffer file ends with the pixels, in BGRX.
        """
        content = np.fromfile(Path(self._folder.name, "Xvfb_screen0"), np.uint8)
        return content[-4 * self.width * self.height :].reshape(self.height, self.width, 4)[:, :, 2::-1]

    def xdotool(self, *arguments):
        command = [program("xdotool"), *map(str, arguments)]
        return subprocess.run(command, env={"DISPLAY": self.display}, capture_output=True, text=True).stdout.strip()

    def window(self):
        """Wait until lowcut's window is visible, and return its X id."""
        return wait_until(lambda: self.xdotool("search", "--onlyvisible", "--name", "^lowcut$"), 120)


class PulseServer(Server):
    """A PulseAudio server with virtual devices. Sound played into the sink `mic` reaches its microphone.

    ALSA lists the server as `pulse` and `default`, as on most Linux desktops.
    """

    def __init__(self):
        self._folder = tempfile.TemporaryDirectory(prefix="lowcut-")  # A socket's path must be short.
        folder = Path(self._folder.name)
        (folder / "alsa.conf").write_text("pcm.pulse { type pulse }\npcm.default { type pulse }\n")
        self.env = {"PULSE_SERVER": f"unix:{folder}/socket", "ALSA_CONFIG_PATH": str(folder / "alsa.conf")}

    def start(self):
        folder = self._folder.name
        modules = [
            "module-null-sink sink_name=out norewinds=1 rate=48000 sink_properties=device.description=Speakers",
            "module-null-sink sink_name=mic norewinds=1 rate=48000 sink_properties=device.description=Feed",
            f"module-native-protocol-unix socket={folder}/socket auth-anonymous=1",
        ]
        script = [f"load-module {module}" for module in modules]
        script[2:2] = [
            "load-module module-remap-source master=mic.monitor source_name=microphone"
            " source_properties=device.description=Microphone",
            "set-default-sink out",
            "set-default-source microphone",
        ]
        Path(folder, "start.pa").write_text("\n".join(script) + "\n")
        command = [program("pulseaudio"), "-n", "--exit-idle-time=-1", "--use-pid-file=no", "-F", f"{folder}/start.pa"]
        command += ["--dl-search-path", pulse_modules()]
        rates = "default-sample-rate = 48000\nalternate-sample-rate = 48000\nresample-method = trivial\n"
        # Without this, Wine's sound is resampled and loses its highest frequencies.
        Path(folder, "daemon.conf").write_text(rates)
        self.launch(
            command,
            env=unpacked_environment()
            | {"PULSE_CONFIG": f"{folder}/daemon.conf", "HOME": folder, "XDG_RUNTIME_DIR": folder},
        )
        wait_until(lambda: self.pactl("info"))

    def pactl(self, *arguments):
        env = unpacked_environment() | {"HOME": self._folder.name} | self.env
        return subprocess.run([program("pactl"), *arguments], env=env, capture_output=True, text=True).stdout.strip()

    def stop(self):
        super().stop()
        self._folder.cleanup()
