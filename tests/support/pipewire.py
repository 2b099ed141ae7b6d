"""A private PipeWire server, whose devices can be plugged, unplugged, played into and recorded."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from support.servers import Server, program, system_file, unpacked_environment
from support.waiting import wait_until

RATE = 48000
MIC, SPEAKERS, HEADPHONES = "builtin_mic", "builtin_speakers", "usb_headphones"
# The routes are ALSA's two plugins and PipeWire's libjack. A fourth, "pw-jack", is not in this list.
ROUTES = ("pipewire", "pulse", "jack")
NO_PORTAL = 'default_access.properties["enable-flatpak-portal"] = false\n'  # The portal would need D-Bus.
NO_HARDWARE_FROM_0_5 = """wireplumber.profiles = {
    main = { hardware.audio = disabled, hardware.bluetooth = disabled, hardware.video-capture = disabled }
}
"""


def _unnamed(channels, separator):
    """Return the names AUX0, AUX1 and so on, for channels that have no speaker position."""
    return separator.join(f"AUX{index}" for index in range(channels))


class PipeWireDesktop(Server):
    """Runs PipeWire, WirePlumber and pipewire-pulse with virtual devices. A program with `env` connects by `route`."""

    def __init__(self, route="pipewire"):
        program("pipewire")
        self._folder = tempfile.TemporaryDirectory(prefix="lowcut-")
        self.home = Path(self._folder.name)
        self._servers, self._clients, self._count = {}, [], 0
        self.env = unpacked_environment() | {
            "XDG_RUNTIME_DIR": str(self.home),
            "PIPEWIRE_RUNTIME_DIR": str(self.home),
            "PULSE_SERVER": f"unix:{self.home}/pulse/native",
            "ALSA_CONFIG_PATH": str(self._write("alsa.conf", self._alsa_configuration(route))),
            "DBUS_SESSION_BUS_ADDRESS": f"unix:path={self.home}/no-bus",
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={self.home}/no-bus",
        }
        self.env["PIPEWIRE_MODULE_DIR"] = str(system_file("LIB/pipewire-0.3"))  # lowcut looks for libjack here.
        if "jack" not in route:
            self.env["PIPEWIRE_NOJACK"] = "1"
        if route == "pw-jack":
            libjack = system_file("LIB/pipewire-0.3/jack/libjack.so.0").parent
            self.env["LD_LIBRARY_PATH"] = f"{libjack}:{self.env.get('LD_LIBRARY_PATH', '')}".rstrip(":")
            self.env["JACK_DEFAULT_SERVER"] = "default"
        own = {name: str(self.home / name) for name in ("HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME")}
        self._own_env = self.env | own | {"PATH": os.environ["PATH"]}
        self._own_env.pop("PIPEWIRE_CONFIG_DIR", None)  # This variable would hide the user's configuration folder.
        self._configure_servers()

    def _write(self, name, text):
        (path := self.home / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
        return path

    def _alsa_configuration(self, route):
        text = "pcm.pulse { type pulse }\n"
        if route == "pulse":
            return text + "pcm.default { type pulse }\n"
        plugin = system_file("LIB/alsa-lib/libasound_module_pcm_pipewire.so")
        definitions = system_file("usr/share/alsa/alsa.conf.d/50-pipewire.conf")
        return text + f'pcm_type.pipewire.lib "{plugin}"\n<{definitions}>\npcm.default {{ type pipewire }}\n'

    def _configure_servers(self):
        # Remove the overrides that force at least 1024 frames on a virtual machine, to behave as on a laptop.
        for path in system_file("usr/share/pipewire").glob("*.conf"):
            name, text = path.name, path.read_text()
            self._write(
                f"XDG_CONFIG_HOME/pipewire/{name}", re.sub(r"vm\.overrides = \{.*?\}", "", text, flags=re.DOTALL)
            )
        folder = self.home / "wireplumber"
        shutil.copytree(system_file("usr/share/wireplumber"), folder)
        self._write("wireplumber/bluetooth.lua.d/90-enable-all.lua", "")
        no_hardware = "".join(f"{kind}_monitor.enable = function() end\n" for kind in ("alsa", "v4l2", "libcamera"))
        self._write("wireplumber/main.lua.d/89-no-hardware.lua", no_hardware + NO_PORTAL)
        self._write("wireplumber/wireplumber.conf.d/no-hardware.conf", NO_HARDWARE_FROM_0_5)
        self._own_env |= {"WIREPLUMBER_CONFIG_DIR": str(folder), "WIREPLUMBER_DATA_DIR": str(folder)}

    def drop_in(self, configuration):
        """Add a configuration file for the server, as a user would. Call this before the server starts."""
        self._write("XDG_CONFIG_HOME/pipewire/pipewire.conf.d/lowcut.conf", configuration)

    def _spawn(self, name, *arguments):
        with (self.home / "log").open("a") as log:
            command = [program(name), *map(str, arguments)]
            return subprocess.Popen(command, env=self._own_env, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def run(self, name, *arguments, timeout_s=30):
        ended = [server for server, process in self._servers.items() if process.poll() is not None]
        assert not ended, (ended, (self.home / "log").read_text()[-1000:])
        command = [program(name), *map(str, arguments)]
        return subprocess.run(
            command, env=self._own_env, capture_output=True, errors="replace", timeout=timeout_s
        ).stdout

    def pactl(self, *arguments):
        return self.run("pactl", *arguments)

    def link(self, source, sink):
        """Link two ports. PipeWire 0.3.65 sometimes does not answer, and then the link is removed and made again."""
        try:
            self.run("pw-link", source, sink, timeout_s=3)
        except subprocess.TimeoutExpired:
            self.run("pw-link", "-d", source, sink)
            self.run("pw-link", source, sink)

    def start(self):
        self._servers["pipewire"] = self._spawn("pipewire")
        wait_until(lambda: self._objects("Node"))
        self._servers["wireplumber"] = self._spawn("wireplumber")
        self.start_pulse()
        self.plug_output(SPEAKERS, "Built-in Speakers", priority=1000)
        self.plug_input(MIC, "Built-in Microphone")

    def start_pulse(self):
        self._servers["pulse"] = self._spawn("pipewire", "-c", "pipewire-pulse.conf")

    def kill_pulse(self):
        self._end(self._servers.pop("pulse"), signal.SIGKILL)

    def shut_down(self):
        """Stop the clients and then the servers. As in a normal restart, the devices go a moment before the server."""
        for process in [*self._clients, *reversed(self._servers.values())]:
            self._end(process)
        self._servers, self._clients = {}, []

    def kill(self):
        self._servers["pipewire"].kill()
        self.shut_down()

    def stop(self):
        self.shut_down()
        self._folder.cleanup()

    def _end(self, process, how=signal.SIGTERM):
        process.send_signal(how)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(3)
        process.kill()
        process.wait()

    def _objects(self, kind):
        """Return the server's objects of this kind, such as "Node".

        pw-dump prints an extra JSON array for each object that is removed while it runs, so several arrays are parsed.
        """
        objects, text = [], self.run("pw-dump")
        while text := text.strip():
            array, end = json.JSONDecoder().raw_decode(text)
            objects, text = objects + array, text[end:]
        return [item for item in objects if item.get("type", "").endswith(f":{kind}") and item.get("info")]

    def nodes(self):
        return {node["id"]: node["info"]["props"] for node in self._objects("Node")}

    def links(self):
        """Return every link as the pair of its source and target node names."""
        names = {number: properties.get("node.name") for number, properties in self.nodes().items()}
        ends = ("output-node-id", "input-node-id")
        return {tuple(names.get(link["info"][end]) for end in ends) for link in self._objects("Link")}

    def ports(self, node, side):
        """Return a node's port names. `side` is "-i" for its inputs or "-o" for its outputs."""
        return [port for port in self.run("pw-link", side).splitlines() if port.startswith(f"{node}:")]

    def _plug(self, name, description, media_class, priority, layout):
        """Create a virtual device inside the server.

        `pw-loopback` is not used for this, because it can stall for good when PipeWire changes its driver.
        """
        names = f'node.name={name} node.description="{description}" media.class={media_class}'
        kind = f"factory.name=support.null-audio-sink audio.position=[{layout}] object.linger=true"
        # WirePlumber 0.4 crashes when it suspends a node that has been removed.
        kind += " session.suspend-timeout-seconds=0"
        count = len(layout.split())
        # An output drives the graph, so that a direct link takes one quantum, as it does on a real card.
        ranks = f"priority.session={priority} priority.driver={priority if media_class == 'Audio/Sink' else 2}"
        self.run("pw-cli", "create-node", "adapter", f"{{ {names} {kind} audio.channels={count} {ranks} }}")
        wait_until(lambda: len(self.ports(name, "-o")) == len(self.ports(name, "-i")) == count)

    def plug_output(self, name=HEADPHONES, description="USB Headphones", priority=1100, layout="FL FR"):
        """Add an output device. It becomes the default if its priority is above the speakers' 1000."""
        self._plug(name, description, "Audio/Sink", priority, layout)
        wait_until(lambda: name in self.run("pactl", "list", "short", "sinks"))
        if priority >= 1000:
            wait_until(lambda: name in self.run("pactl", "get-default-sink"))

    def plug_input(self, name, description, priority=2000, layout="FL FR"):
        self._plug(name, description, "Audio/Source/Virtual", priority, layout)
        wait_until(lambda: name in self.run("pactl", "list", "short", "sources"))
        if priority >= 2000:
            wait_until(lambda: name in self.run("pactl", "get-default-source"))

    def set_default_output(self, name):
        """Ask for a new default output until the server confirms it, so that a later failure is not the server's."""
        wait_until(lambda: self.pactl("set-default-sink", name) == "" and name in self.pactl("get-default-sink"))

    def unplug(self, name):
        (number,) = (number for number, properties in self.nodes().items() if properties.get("node.name") == name)
        self.run("pw-cli", "destroy", number)

    def client(self, name, *arguments):
        """Start a client program in the background. It is stopped when the server shuts down."""
        self._clients.append(process := self._spawn(name, *arguments))
        return process

    def _new_name(self):
        self._count += 1
        return f"stream-{self._count}"

    def play(self, samples, into=MIC):
        """Start playing `samples` into a device.

        This uses `pacat`, because in 0.3.65 `pw-play` can fall silent when the quantum changes.
        """
        name, channels = self._new_name(), samples.size // len(samples)
        samples.astype("<f4").tofile(path := self.home / name)
        options = f"--raw --format=float32le --channels={channels} --rate={RATE} --latency-msec=500".split()
        # pacat can play only into an output, so link a new output to the input.
        if into not in self.run("pactl", "list", "short", "sinks").split():
            layout = "FL FR" if channels == 1 else _unnamed(channels, " ")
            if channels > 1:
                options.append(f"--channel-map={_unnamed(channels, ',').lower()}")
            microphone, into = into, f"feed-{name}"
            self.plug_output(into, "Feed", 1, layout)
            for ports in zip(self.ports(into, "-o"), self.ports(microphone, "-i"), strict=False):
                self.link(*ports)
        self.client("pacat", *options, f"--device={into}", f"--property=node.name={name}", path)
        wait_until(lambda: (name, into) in self.links())

    @contextlib.contextmanager
    def recording(self, *names):
        """Record the named ports, or the left channel of the named devices, on one clock.

        The yielded list gets one array for each name when the `with` block ends.
        """
        name = self._new_name()
        layout, path = _unnamed(max(2, len(names)), " ").split(), self.home / f"{name}.wav"
        options = f"--format f32 --rate {RATE} --channels {len(layout)} --channel-map {','.join(layout)}".split()
        unlinked = ("--latency", 1024, "--target", 0, "-P", f"{{ node.name={name} }}")
        process = self.client("pw-record", *unlinked, *options, path)
        wait_until(lambda: len(self.ports(name, "-i")) == len(layout))
        for node, channel in zip(names, layout, strict=False):
            self.link(node if ":" in node else self.ports(node, "-o")[0], f"{name}:input_{channel}")
        channels = []
        try:
            yield channels
        finally:
            self._end(process, signal.SIGINT)
        channels += list(soundfile.read(path)[0].T[: len(names)])


def delays_ms(before, after, piece_s=0.5):
    """Return the delay from `before` to `after` for each piece of a noise recording.

    Pieces that differ are left out.
    """
    frames, delays = int(piece_s * RATE), []
    for start in range(0, len(before) - 2 * frames, frames):
        a, b = before[start : start + frames], after[start : start + 2 * frames]
        likeness = np.fft.irfft(np.fft.rfft(b) * np.fft.rfft(a, len(b)).conj())[:frames]
        if likeness.max() > 0.3 * (a @ a):
            delays.append(1000 * likeness.argmax() / RATE)
    return delays
