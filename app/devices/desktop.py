"""Joins the desktop's own list of devices to PortAudio's, and finds which of PortAudio's lead to them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from .listing import ALSA, DIRECTIONS, PIPEWIRE, PULSEAUDIO, SERVED_RATE_HZ, Device, Direction, Node, with_unique_names
from .stream_plans import Pair

# ALSA's `pipewire` plugin with a target for each direction. The audio process defines it.
PINNED_PIPEWIRE = "lowcut"
PULSE_PLUGIN = "pulse"
# What the two plugins claim. A `default` with any other count does not lead to the server.
PLUGIN_CHANNELS = (32, 64)


def _plugin(scanned: Sequence[Device], name: str) -> Device | None:
    return next((device for device in scanned if (device.host_api, device.name) == (ALSA, name)), None)


def leads_to_server(device: Device) -> bool:
    return device.is_sound_server and (device.name != "default" or device.output_channels in PLUGIN_CHANNELS)


def _is_called(client: Device, node: Node) -> bool:
    """PipeWire names a JACK client after the node's description, with its program in front if it has one."""
    return client.name == node.description or client.name.endswith("/" + node.description)


def _nodes_behind(device: Device, nodes: Sequence[Node]) -> tuple[Node, ...]:
    if leads_to_server(device):
        return tuple(node for node in nodes if node.is_default)
    if not device.is_pipewire_jack:
        return ()
    sinks = [node for node in nodes if node.direction == "output" and _is_called(device, node)][:1]
    sources = [node for node in nodes if node.direction == "input" and _is_called(device, node)]
    monitors = [node for node in nodes if sinks and node.monitor_of == sinks[0].name]
    return (*(sources + monitors)[:1], *sinks)


def _as_device(node: Node) -> Device:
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


def with_desktop(scanned: Sequence[Device], nodes: Sequence[Node]) -> list[Device]:
    """The desktop's devices, and PortAudio's with what each leads to. If none leads there, only PortAudio's."""
    listed = [device for device in scanned if device is not _plugin(scanned, PINNED_PIPEWIRE)]
    has_way = any(device.is_pipewire_jack for device in scanned) or any(
        _plugin(scanned, name) for name in (PINNED_PIPEWIRE, PULSE_PLUGIN)
    )
    if not (nodes and has_way):
        return listed

    def joined(device: Device) -> Device:
        device = replace(device, nodes=_nodes_behind(device, nodes))
        if device.is_pipewire_jack:  # where PortAudio takes the first client with ports for the default
            inputs, outputs = (bool((node := device.node(side)) and node.is_default) for side in DIRECTIONS)
            return replace(device, is_default_input=inputs, is_default_output=outputs)
        return device

    # A newer PortAudio lists the same devices itself, but cannot pin a stream to one.
    others = [joined(device) for device in listed if device.host_api != PULSEAUDIO]
    return with_unique_names(map(_as_device, nodes)) + others


def _jack_client(devices: Sequence[Device], node: Node | None, direction: Direction) -> Device | None:
    """PortAudio finds a client's ports by its name as a regular expression, which may match none, or another's."""
    if node is None or node.monitor_of:
        return None
    namesakes = [
        d for d in devices if d.is_desktops and d.channels(direction) and d.nodes[0].description == node.description
    ]
    clients = [d for d in devices if d.is_pipewire_jack and d.channels(direction) and d.name.endswith(node.description)]
    is_certain = len(namesakes) == len(clients) == 1 and not re.search(r"[][(){}+*?|^$\\:]", clients[0].name)
    return clients[0] if is_certain and clients[0].node(direction) == node else None


def portaudio_pairs(pair: Pair, scanned: Sequence[Device], devices: Sequence[Device]) -> list[Pair]:
    """The pairs of PortAudio's devices that can carry `pair`, the quickest first."""
    if not any(device.is_desktops or (device.nodes and device.is_sound_server) for device in pair.devices):
        return [pair]
    ways = []
    clients = Pair(*(_jack_client(devices, node, side) for node, side in zip(pair.nodes, DIRECTIONS, strict=True)))
    if all(device.is_desktops for device in pair.devices) and len(clients.devices) == len(pair.devices):
        ways.append(clients)
    plugins = [PINNED_PIPEWIRE] * any(node and node.is_on_pipewire for node in pair.nodes) + [PULSE_PLUGIN]
    if any(device.name == PULSE_PLUGIN for device in pair.devices):
        plugins.reverse()
    for plugin in filter(None, (_plugin(scanned, name) for name in plugins)):
        ways.append(Pair(*(plugin if node else device for device, node in zip(pair, pair.nodes, strict=True))))
    return ways
