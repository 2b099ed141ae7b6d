"""Finds PipeWire's libjack, which gives a third of the latency of ALSA's plugins.

Debian and Ubuntu install it beside the system's libjack, for `pw-jack`. Whichever of the two a process loads first is
the one that PortAudio gets.
"""

import errno
import os
import platform
import socket
import sys
from pathlib import Path

from ..devices.stream_plans import Opened


def installed_libjack() -> Path | None:
    folders = [f"/usr/lib/{platform.machine()}-linux-gnu", "/usr/lib64", "/usr/lib"]
    modules = [os.environ.get("PIPEWIRE_MODULE_DIR"), *(f"{folder}/pipewire-0.3" for folder in folders)]
    return next((path for folder in modules if folder and (path := Path(folder, "jack/libjack.so.0")).exists()), None)


def libjack_to_load() -> Path | None:
    """None where the system's own is right: it is PipeWire's already, or it alone can reach a running JACK server."""
    library = installed_libjack() if sys.platform == "linux" and "PIPEWIRE_NOJACK" not in os.environ else None
    if library is None:
        return None
    is_under_pw_jack = "pipewire-0.3/jack" in os.environ.get("LD_LIBRARY_PATH", "")
    is_the_systems = any(Path("/etc/ld.so.conf.d").glob("*pipewire-jack*.conf"))
    return None if is_under_pw_jack or is_the_systems or _is_jack_server_running() else library


def would_gain_from_libjack(opened: Opened) -> bool:
    suits = all(device.is_listed_by_server for device in opened.pair.devices) and all(
        node and node.is_on_pipewire and not node.is_bluetooth for node in opened.pair.nodes
    )
    return suits and not opened.is_on_jack and installed_libjack() is None


def _is_jack_server_running() -> bool:
    name, user = os.environ.get("JACK_DEFAULT_SERVER") or "default", os.getuid()
    # JACK 2's socket and JACK 1's, each for one user and for all.
    sockets = f"jack_{name}_{user}_0", f"jack_{name}_0", f"jack-{user}/{name}/jack_0", f"jack/{name}/jack_0"
    # A killed server leaves its socket behind. A live one refuses a datagram in other words, and is not disturbed.
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return any(probe.connect_ex(f"/dev/shm/{path}"[:100]) == errno.EPROTOTYPE for path in sockets)
