"""Merges the sound server's device list with PortAudio's.

It also finds the PortAudio devices through which each of the sound server's devices can be opened.
"""

from collections.abc import Sequence
from dataclasses import replace

from .listing import (
    ALSA,
    DIRECTIONS,
    JACK,
    PIPEWIRE,
    PULSEAUDIO,
    SERVED_RATE_HZ,
    VIRTUAL_MICROPHONE_LABEL,
    Device,
    Node,
    with_unique_names,
)
from .stream_plans import Pair

# The name of an ALSA device that the audio process defines: the `pipewire` plugin with a fixed target in each
# direction.
PINNED_PIPEWIRE = "lowcut"
PULSE_PLUGIN = "pulse"
# The name of a pseudo-device: PipeWire's libjack, with links that lowcut makes itself. No JACK client can have this
# name.
LINKED_JACK = ":lowcut"


def _portaudio_device(scanned: Sequence[Device], name: str) -> Device | None:
    host_api = JACK if name == LINKED_JACK else ALSA
    return next((device for device in scanned if (device.host_api, device.name) == (host_api, name)), None)


def _is_named_after(client: Device, node: Node) -> bool:
    """True if the name of this JACK client shows that it stands for `node`, an input or output of the sound server.

    PipeWire names such a client "description" or "program/description", where the description is that of the node.
    """
    return client.name == node.description or client.name.endswith("/" + node.description)


def _nodes_behind(device: Device, nodes: Sequence[Node]) -> tuple[Node, ...]:
    """Return the sound server's inputs and outputs (nodes) that a stream on this PortAudio device would really use."""
    if device.is_server_plugin:
        return tuple(node for node in nodes if node.is_default)
    if not device.is_pipewire_jack:
        return ()
    sinks = [node for node in nodes if node.direction == "output" and _is_named_after(device, node)][:1]
    sources = [node for node in nodes if node.direction == "input" and _is_named_after(device, node)]
    monitors = [node for node in nodes if sinks and node.monitor_of == sinks[0].name]
    return (*(sources + monitors)[:1], *sinks)


def as_device(node: Node) -> Device:
    """Return the entry for one of the sound server's inputs or outputs in lowcut's device list."""
    is_input = node.direction == "input"
    is_labelled = not node.monitor_of or "monitor" in node.description.casefold()
    return Device(
        index=-1,
        name=node.description if is_labelled else f"{node.description} (monitor)",
        host_api=PIPEWIRE if node.is_on_pipewire else PULSEAUDIO,
        input_channels=node.channels if is_input else 0,
        output_channels=0 if is_input else node.channels,
        sample_rate=SERVED_RATE_HZ,
        is_default_input=is_input and node.is_default and not node.monitor_of,
        is_default_output=not is_input and node.is_default,
        nodes=(node,),
    )


def with_server_devices(scanned: Sequence[Device], nodes: Sequence[Node]) -> list[Device]:
    """Return one list that holds the sound server's devices, `nodes`, and then PortAudio's devices, `scanned`.

    Each PortAudio device is marked with the sound server's devices that it leads to. If PortAudio cannot reach the
    sound server, the list holds only PortAudio's devices.
    """
    own_plugins = [_portaudio_device(scanned, name) for name in (LINKED_JACK, PINNED_PIPEWIRE)]
    listed = [device for device in scanned if device not in own_plugins and device.name != VIRTUAL_MICROPHONE_LABEL]
    if not (nodes and (any(own_plugins) or _portaudio_device(scanned, PULSE_PLUGIN))):
        return listed

    def joined(device: Device) -> Device:
        device = replace(device, nodes=_nodes_behind(device, nodes))
        source, sink = map(device.node, DIRECTIONS)
        # Use the nodes' channel counts. A plugin claims dozens of channels, and a JACK client counts a monitor's
        # channels among its inputs.
        if device.nodes:
            inputs, outputs = (node.channels if node else 0 for node in (source, sink))
            device = replace(device, input_channels=inputs, output_channels=outputs)
        if device.is_pipewire_jack:  # On JACK, PortAudio treats the first client with ports as the default.
            is_input, is_output = (bool(node and node.is_default) for node in (source, sink))
            return replace(device, is_default_input=is_input, is_default_output=is_output)
        return device

    # Leave out PortAudio's PulseAudio devices. Newer versions list the same devices, but cannot pin a stream to one.
    others = [joined(device) for device in listed if device.host_api != PULSEAUDIO]
    return with_unique_names(map(as_device, nodes)) + others


def portaudio_pairs(pair: Pair, scanned: Sequence[Device]) -> list[Pair]:
    """Return the pairs of PortAudio devices through which `pair` can be opened, the lowest latency first."""
    nodes = [node for node in pair.nodes if node]
    if not nodes:
        return [pair]
    names = [PINNED_PIPEWIRE, PULSE_PLUGIN] if nodes[0].is_on_pipewire else [PULSE_PLUGIN]
    if any(device.name == PULSE_PLUGIN for device in pair.devices):
        names.reverse()
    elif any(device.is_pipewire_jack for device in pair.devices):
        # A device with no node is another program, and only JACK can reach that.
        has_other_program = len(nodes) != len(pair.devices)
        names = [LINKED_JACK] if has_other_program else [LINKED_JACK, *names]
    elif all(device.is_listed_by_server for device in pair.devices) and nodes[0].serial:
        if any(node.is_bluetooth for node in nodes):
            # Try JACK last: WirePlumber wakes a Bluetooth microphone only for a stream that it links itself.
            names.append(LINKED_JACK)
        else:
            names.insert(0, LINKED_JACK)
    portaudio_devices = filter(None, (_portaudio_device(scanned, name) for name in names))
    return [
        Pair(*(portaudio_device if node else device for device, node in zip(pair, pair.nodes, strict=True)))
        for portaudio_device in portaudio_devices
    ]
