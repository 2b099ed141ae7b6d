"""A helper process that creates the device “lowcut microphone” in the sound server, and removes it when lowcut ends.

The device has a process of its own, so that it outlives any audio process that fails. A program that records from it
then never has to choose it again. This process also notices when lowcut is killed, which matters on PulseAudio, where a
device would otherwise stay for ever.
"""

import contextlib
import os
import signal
import sys
from collections.abc import Iterator
from typing import Any, NoReturn

from ...errors import LowcutError
from ...system.spawn import Parent
from ..devices import remedies
from ..devices.listing import SERVED_RATE_HZ, VIRTUAL_MICROPHONE, VIRTUAL_MICROPHONE_FEED, VIRTUAL_MICROPHONE_LABEL
from .libpipewire import Client
from .sound_server import NoServer, connection

OWNER = "lowcut.owner"  # a property of the device: the id of the process that created it
EXIT_TIMEOUT_S = 2.0


def _refuse_if_taken(server: Any) -> None:
    """Raise LowcutError if the device exists already, unless a process that has since died left it behind."""
    for source in server.source_list():
        if source.name == VIRTUAL_MICROPHONE:
            if OWNER not in source.proplist:
                raise LowcutError(remedies.EXPORT_HAS_MICROPHONE)
            if os.path.exists(f"/proc/{source.proplist[OWNER]}/cwd"):  # noqa: PTH110  A zombie has no `cwd`.
                raise LowcutError(remedies.OTHER_COPY_HAS_MICROPHONE)


@contextlib.contextmanager
def _on_pipewire(is_stereo: bool) -> Iterator[None]:
    """Create a virtual source. PipeWire removes it when this process ends.

    A mono voice needs a mono source. From two equal channels, a program that records in mono would get 3 dB too much.
    """
    properties = {
        "factory.name": "support.null-audio-sink",
        "media.class": "Audio/Source/Virtual",
        "node.name": VIRTUAL_MICROPHONE,
        "node.description": VIRTUAL_MICROPHONE_LABEL,
        "audio.position": "FL,FR" if is_stereo else "MONO",
        "monitor.channel-volumes": "true",  # With this, the system's volume and mute for the device work.
        "priority.session": 0,  # The device must not become the default by itself.
        "session.suspend-timeout-seconds": 0,  # WirePlumber 0.4 crashes when it suspends a node that has been removed.
        OWNER: os.getpid(),
    }
    with contextlib.closing(Client("lowcut")) as client:  # PipeWire's thread must stop before the client is freed.
        client.create("adapter", "Node", properties)
        yield


@contextlib.contextmanager
def _on_pulseaudio() -> Iterator[None]:
    """Create an output that plays nowhere, and a microphone that gives what is played into that output."""
    with connection() as server:
        _unload_modules(server)
    try:
        with connection() as server:
            sink = f"sink_name={VIRTUAL_MICROPHONE_FEED} format=float32le rate={SERVED_RATE_HZ} channels=2 norewinds=1"
            properties = 'device.description="lowcut (internal)"'
            server.module_load("module-null-sink", f"{sink} sink_properties='{properties}'")
            source = f"source_name={VIRTUAL_MICROPHONE} master={VIRTUAL_MICROPHONE_FEED}.monitor"
            properties = f'device.description="{VIRTUAL_MICROPHONE_LABEL}" {OWNER}={os.getpid()}'
            server.module_load("module-remap-source", f"{source} source_properties='{properties}'")
        yield
    finally:
        with contextlib.suppress(NoServer), connection() as server:
            _unload_modules(server)


def _unload_modules(server: Any) -> None:
    for module in reversed(server.module_list()):
        if VIRTUAL_MICROPHONE_FEED in (module.argument or ""):
            server.module_unload(module.index)


def main(layout: str) -> NoReturn:
    """Create the device, and send "" to the parent, or else the reason for refusing. `layout` is "mono" or "stereo"."""
    parent = Parent(EXIT_TIMEOUT_S)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        with connection() as server:
            _refuse_if_taken(server)
            is_pipewire = "PipeWire" in server.server_info().server_name
        with _on_pipewire(layout == "stereo") if is_pipewire else _on_pulseaudio():
            parent.send("")
            parent.messages.get()
    except LowcutError as error:
        parent.send(str(error))
    except (NoServer, SystemExit):
        pass  # The parent sees that this process has ended, and tries again.
    os._exit(0)
