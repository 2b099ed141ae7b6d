"""Tells from names and ports whether a computer's own microphone would hear its own speakers."""

import re

from .stream_plans import Pair

# PulseAudio's and ALSA UCM's ports, and what Windows and macOS call the devices.
OWN_MICROPHONE = re.compile(
    r"internal|built-?in mic|integrated|digital mic|\[in\] (mic1|dmic)|mic(rophone)? array|(macbook|imac).*mic", re.I
)
SPEAKERS = re.compile(r"speaker", re.I)
# Windows calls a USB headset's output “Speakers”, and ALSA calls a laptop's “Speaker + Headphones”.
PLUGGED_IN = re.compile(r"(?<!speaker \+ )head|usb|blue|hdmi|external", re.I)


def is_laptop_on_speakers(pair: Pair) -> bool:
    """A port says more than a name, since one device has both the speakers and the headphone socket."""
    if not (pair.input and pair.output):
        return False
    sides = zip(pair.devices, pair.nodes, (OWN_MICROPHONE, SPEAKERS), strict=True)
    return all(
        wanted.search(label := (node and node.port) or device.name) and not PLUGGED_IN.search(f"{label} {device.name}")
        for device, node, wanted in sides
    )
