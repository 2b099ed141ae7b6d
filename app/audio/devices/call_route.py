"""Chooses the two devices of the stream that carries the filtered microphone to other programs. Pure functions."""

from collections.abc import Sequence

from ...errors import LowcutError
from . import remedies
from .listing import VIRTUAL_MICROPHONE, VIRTUAL_MICROPHONE_FEED, Device, DeviceName, Node, find, usable
from .server_devices import as_device
from .stream_plans import Pair


class CallRefused(LowcutError):
    """The virtual microphone cannot work until the user has changed something, so its switch goes off."""


def pair_on_server(nodes: Sequence[Node], microphone_node: str) -> Pair:
    """Return the microphone, and the sound server's device that its filtered sound goes into. A missing one is None."""
    by_name = {node.name: as_device(node) for node in nodes}
    is_pipewire = any(node.is_on_pipewire for node in nodes)
    return Pair(
        by_name.get(microphone_node), by_name.get(VIRTUAL_MICROPHONE if is_pipewire else VIRTUAL_MICROPHONE_FEED)
    )


def pair_with_cable(devices: Sequence[Device], microphone: DeviceName, heard_on: Device | None) -> Pair:
    """Return the microphone, and the output side of a virtual cable on the same host API.

    `heard_on` is the output on which the user listens. Raises DeviceMissing if the microphone is not in `devices`.
    """
    cables = [device for device in usable(devices, "output") if device.is_cable]
    if not cables:
        raise CallRefused(remedies.no_cable())
    source = find(devices, microphone, "input")[0]
    # As the input, the cable would feed itself. As the output, it would carry whatever the user listens to.
    if source.is_cable or (heard_on and heard_on.is_cable):
        raise LowcutError(remedies.CABLE_IS_IN_USE)
    if cable := next((cable for cable in cables if cable.host_api == source.host_api), None):
        return Pair(source, cable)
    raise LowcutError(
        f"The virtual cable does not work with “{source.full_name}”. Choose an input on another host API."
    )
