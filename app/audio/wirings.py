"""Which of a device's outputs the sound goes to, and the links that were made by hand."""

from collections.abc import MutableMapping

from ..errors import InvalidValue
from .devices.formats import describe_outputs, first_outputs, read_output_channels
from .devices.listing import DIRECTIONS, Device, Direction, without_port_number
from .devices.routing import places
from .devices.stream_plans import Opened, Pair
from .process.jack_links import Patch, Patches


def lacking_outputs(device: Device, channels: tuple[int, ...]) -> str:
    """Say which of these outputs the device lacks, or return "" if it has them all."""
    missing = tuple(number for number in channels if number > device.output_channels)
    return f"“{device.full_name}” has no {describe_outputs(missing)}" if missing else ""


def refuse_outputs(device: Device, lack: str) -> InvalidValue:
    return InvalidValue(f"{lack}. Choose from 1 to {device.output_channels}.")


class Wirings:
    """Remembers the outputs and the hand-made links of each device. [connection's thread]"""

    def __init__(self, outputs: MutableMapping[str, str]) -> None:
        self._outputs = outputs  # by device, such as "3,4"
        self._patches: dict[tuple, Patch] = {}

    def choose_outputs(self, device: Device, channels: tuple[int, ...]) -> None:
        self._outputs[_key(device)] = ",".join(map(str, channels))

    def outputs_for(self, device: Device | None, asked: tuple[int, ...] | None) -> tuple[tuple[int, ...], str]:
        """Return the outputs asked for, or else the remembered ones, and "".

        If the device lacks those, return its first outputs, and the reason.
        """
        if device is None or not (asked or _key(device) in self._outputs):
            return first_outputs(device), ""
        channels = asked or read_output_channels(self._outputs[_key(device)])
        lack = lacking_outputs(device, channels)
        return first_outputs(device) if lack else channels, lack

    def patches_for(self, pair: Pair, outputs: tuple[int, ...]) -> Patches:
        source, sink = (self._patches.get(place, Patch()) for place in _places(pair, outputs))
        return source, sink

    def keep_patches(self, opened: Opened, patches: Patches) -> None:
        self._patches.update(zip(_places(opened.pair, opened.format.outputs_used), patches, strict=True))

    def forget_patch(self, opened: Opened, direction: Direction) -> None:
        place = _places(opened.pair, opened.format.outputs_used)[DIRECTIONS.index(direction)]
        if (patch := self._patches.get(place, Patch())).has_changes:
            self._patches[place] = Patch(additions=patch.additions + 1)


def _key(device: Device) -> str:
    """`default` is another device from hour to hour, so it goes by the one behind it."""
    return node.name if (node := device.node("output")) else without_port_number(str(device.full_name))


def _places(pair: Pair, outputs: tuple[int, ...]) -> tuple[tuple, tuple]:
    source, sink = places(pair)
    return (source, "input"), (sink, outputs)
