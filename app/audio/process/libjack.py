"""Finds PipeWire's version of the JACK library, libjack. It gives a third of the latency of ALSA's plugins.

Debian and Ubuntu install it for the `pw-jack` command, and keep the ordinary libjack as the system's default. PortAudio
uses whichever of the two libraries the process loads first.
"""

import errno
import itertools
import os
import platform
import socket
import sys
from pathlib import Path
from typing import Any

from ..devices.stream_plans import Opened


def jack_client(name: str) -> Any:
    """Connect to the running JACK server, and return the client. It can list ports whose names are not UTF-8."""
    import jack

    library: Any = jack
    # The library looks each port up again by its decoded name, so it cannot return a port with such a name.
    listed = library.Client._port_list_from_pointers

    def is_utf8(name: Any) -> bool:
        text = library._ffi.string(name)
        return text.decode(errors="ignore").encode() == text

    class Client(library.Client):
        def _port_list_from_pointers(self, names: Any) -> Any:
            present = itertools.takewhile(bool, (names[index] for index in itertools.count())) if names else ()
            return listed(self, [*filter(is_utf8, present), None])

    return Client(name, no_start_server=True)


def installed_libjack() -> Path | None:
    """Return the path of PipeWire's libjack, or None if it is not installed."""
    folders = [f"/usr/lib/{platform.machine()}-linux-gnu", "/usr/lib64", "/usr/lib"]
    modules = [os.environ.get("PIPEWIRE_MODULE_DIR"), *(f"{folder}/pipewire-0.3" for folder in folders)]
    paths = (Path(folder, "jack/libjack.so.0") for folder in modules if folder)
    return next((path for path in paths if path.exists()), None)


def libjack_to_load() -> Path | None:
    """Return the path of PipeWire's libjack if it should be loaded instead of the system's libjack, or else None.

    The result is None if the system's libjack is already PipeWire's. It is also None if a real JACK server is running,
    because PipeWire's libjack cannot connect to such a server.
    """
    library = installed_libjack() if sys.platform == "linux" and "PIPEWIRE_NOJACK" not in os.environ else None
    if library is None:
        return None
    is_under_pw_jack = "pipewire-0.3/jack" in os.environ.get("LD_LIBRARY_PATH", "")
    is_the_systems = any(Path("/etc/ld.so.conf.d").glob("*pipewire-jack*.conf"))
    return None if is_under_pw_jack or is_the_systems or _is_jack_server_running() else library


def would_gain_from_libjack(opened: Opened) -> bool:
    """True if installing PipeWire's libjack would lower this stream's latency."""
    suits = all(device.is_listed_by_server for device in opened.pair.devices) and all(
        node and node.is_on_pipewire and not node.is_bluetooth for node in opened.pair.nodes
    )
    return suits and not opened.is_on_jack and installed_libjack() is None


def _is_jack_server_running() -> bool:
    name, user = os.environ.get("JACK_DEFAULT_SERVER") or "default", os.getuid()
    # These are the sockets of JACK 2 and of JACK 1, each in its per-user form and its shared form.
    sockets = f"jack_{name}_{user}_0", f"jack_{name}_0", f"jack-{user}/{name}/jack_0", f"jack/{name}/jack_0"
    # A killed server leaves its socket file behind, so the file proves nothing. A live server's socket refuses a
    # datagram connection with a different error, EPROTOTYPE, and the server is not disturbed.
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return any(probe.connect_ex(f"/dev/shm/{path}"[:100]) == errno.EPROTOTYPE for path in sockets)
