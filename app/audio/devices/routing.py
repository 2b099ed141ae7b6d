"""The rule that decides which devices the stream should use.

While a stream is muted, it follows the system's default input and output, except where the user has chosen a device.
While it is audible, it stays on its devices. If it cannot stay, it is muted.
"""

import contextlib
import enum
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...errors import InvalidValue
from ...state.monitoring import Route
from .fallbacks import following
from .formats import describe_outputs
from .listing import DIRECTIONS, Device, DeviceName, Direction, Node, find, has_name, saved_name
from .stream_plans import NO_DEVICES, Opened, Pair, Request, plan_pairs


class Action(enum.Enum):
    """What to do with the audio stream: keep its devices, move it to other devices, mute it, or wait."""

    STAY = enum.auto()
    MOVE = enum.auto()  # Move to `Decision.pair`.
    MUTE_FOR_PORT = enum.auto()
    MUTE_FOR_LOSS = enum.auto()
    WAIT_FOR_DEVICE = enum.auto()
    WAIT_FOR_SERVER = enum.auto()  # Listen stays on or off, as it was.


class Decision(NamedTuple):
    action: Action
    pair: Pair  # the devices to move to, or the lost devices, or else the current devices with fresh details


def real_devices(pair: Pair) -> tuple[tuple[DeviceName | None, str | None], ...]:
    """Return what identifies the input and the output of `pair`: each one's device name and sound server name.

    The sound server's name for a device is None if there is none. It is needed because the device called “default” can
    lead to different hardware at any time.
    """
    return tuple(
        (device and device.full_name, node and node.name) for device, node in zip(pair, pair.nodes, strict=True)
    )


def route_of(opened: Opened, links_added: int) -> Route:
    """Return the `Route` of a stream: which input and output it uses, and what is known about the risk of feedback.

    `links_added` counts the JACK port connections that the user has made to a sound card. Each of them may create a
    feedback path, so a different count makes a different route.
    """
    pair, format = opened.pair, opened.format
    sink = pair.nodes[1]
    sockets = (sink.port, *itertools.chain(*sink.plays_through)) if sink else ()
    identity = (
        real_devices(pair),
        sockets,
        format.outputs_used,
        format.input_channels > 0,
        opened.is_on_jack,
        links_added,
    )
    names = (saved_name(pair.output), *sockets, describe_outputs(format.outputs_used)) if pair.output else ()
    output = ", ".join(filter(None, names))
    return Route(identity, pair.is_own_monitor, is_laptop_on_speakers(pair), is_on_headphones(pair), output)


def gone_from(pair: Pair, nodes: Iterable[Node]) -> Pair:
    """Return the devices of `pair` that are no longer among `nodes`, the sound server's inputs and outputs.

    A device that was unplugged and plugged in again also counts as gone, because unplugging it ended its stream.
    """
    here = {(node.name, node.serial) for node in nodes}
    sides = zip(pair, pair.nodes, strict=True)
    return Pair(*(device if node and (node.name, node.serial) not in here else None for device, node in sides))


def has_left_headphones(before: Node | None, now: Node | None) -> bool:
    """True if the output device has switched to a port (a socket or a loudspeaker) that is not for headphones.

    Any such port counts, because even a line output may have loudspeakers on it. For a virtual output, such as an
    equaliser, this is also True if a device that it plays through has made such a switch or has gone.
    """
    if not (before and now):
        return False
    ports_now = dict([(before.name, now.port), *now.plays_through])
    return any(
        ports_now.get(name) != port and "head" not in ports_now.get(name, "").casefold()
        for name, port in [(before.name, before.port), *before.plays_through]
    )


def _as_it_is_now(device: Device, direction: Direction, devices: Sequence[Device]) -> Device | None:
    """Return `device` with its details from the latest device list, or None if it has gone."""
    if node := device.node(direction):
        for listed in devices:
            if listed.is_listed_by_server and (now := listed.node(direction)) and now.name == node.name:
                return listed if device.is_listed_by_server else replace(device, nodes=(now,))
        return None
    with contextlib.suppress(InvalidValue):
        listed = find(devices, device.full_name, direction)[0]
        # A device that was opened before the sound server was known is not pinned to a node, so treat it as gone.
        return None if listed.node(direction) else listed
    return None


def _best_pair(chosen: Request, devices: Sequence[Device]) -> Pair:
    """Return the available device pair that best fits the user's choice, or NO_DEVICES."""
    attempts = following(chosen)
    for request in attempts.wanted + attempts.fallbacks:
        with contextlib.suppress(InvalidValue):
            if pairs := plan_pairs(devices, request):
                return pairs[0]
    return NO_DEVICES


def decide(
    present: Pair, chosen: Request, devices: Sequence[Device], is_heard: bool, is_server_up: bool = False
) -> Decision:
    """Decide whether the stream should stay on its devices, move to others, be muted or wait.

    `is_heard` is True if the stream is audible. `is_server_up` is True if the sound server is running. `devices` cannot
    show that, because a running server lists no devices after its only sound card has been unplugged.
    """
    if any(present.nodes):
        has_server = is_server_up or any(device.is_listed_by_server for device in devices)
    else:
        servers = {(device.host_api, device.is_pipewire_jack) for device in devices}
        has_server = all((device.host_api, device.is_pipewire_jack) in servers for device in present.devices)
    if not has_server:
        return Decision(Action.WAIT_FOR_SERVER, present)
    sides = list(zip(present, DIRECTIONS, strict=True))
    now = Pair(*(device and _as_it_is_now(device, side, devices) for device, side in sides))
    lost = Pair(*(None if still else device for device, still in zip(present, now, strict=True)))
    if is_heard and lost.devices:
        return Decision(Action.MUTE_FOR_LOSS, lost)
    if is_heard:
        action = Action.MUTE_FOR_PORT if has_left_headphones(present.nodes[1], now.nodes[1]) else Action.STAY
        return Decision(action, now)
    is_choice_lost = any(
        device and has_name(device, name) and not any(has_name(listed, name) for listed in devices)
        for device, name in zip(lost, (chosen.input, chosen.output), strict=True)
    )
    best = _best_pair(chosen, devices)
    if is_choice_lost or (lost.devices and not best.devices):
        return Decision(Action.WAIT_FOR_DEVICE, lost)
    is_on_best_pair = real_devices(best) == real_devices(now) or not best.devices
    return Decision(Action.STAY, now) if is_on_best_pair and not lost.devices else Decision(Action.MOVE, best)


# These patterns match the port names of PulseAudio and ALSA UCM, and the device names of Windows and macOS.
OWN_MICROPHONE = re.compile(
    r"internal|built-?in mic|integrated|digital mic|\[in\] (mic1|dmic)|mic(rophone)? array|(macbook|imac).*mic", re.I
)
SPEAKERS = re.compile(r"speaker", re.I)
# Windows calls a USB headset's output “Speakers”, and ALSA calls a laptop's “Speaker + Headphones”.
PLUGGED_IN = re.compile(r"(?<!speaker \+ )head|usb|blue|hdmi|external", re.I)
HEADPHONES = re.compile(r"(?<!speaker \+ )head(phone|set)|earphone|buds|airpods", re.I)


def is_on_headphones(pair: Pair) -> bool:
    """True if the output device seems to be headphones, judging by the name of its active socket or by its own name."""
    port = pair.nodes[1].port if pair.nodes[1] else ""
    name = pair.output.name if pair.output else ""
    return bool(HEADPHONES.search(port) or (HEADPHONES.search(name) and not SPEAKERS.search(port)))


def is_laptop_on_speakers(pair: Pair) -> bool:
    """True if the device pair is a computer's built-in microphone and its built-in speakers.

    The name of each device's active port (its socket or loudspeaker) is used if it is known. The device's own name says
    less, because the speakers and the headphone socket belong to one device.
    """
    if not (pair.input and pair.output):
        return False
    for device, node, wanted in zip(pair.devices, pair.nodes, (OWN_MICROPHONE, SPEAKERS), strict=True):
        label = node.port if node and node.port else device.name
        if not wanted.search(label) or PLUGGED_IN.search(f"{label} {device.name}"):
            return False
    return True
