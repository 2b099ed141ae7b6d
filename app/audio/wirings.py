"""Which of a device's outputs the sound goes to, and the links that were made by hand."""

from ..errors import InvalidValue
from .devices.formats import describe_outputs, first_outputs
from .devices.listing import DIRECTIONS, Device, Direction, without_port_number
from .devices.routing import places
from .devices.stream_plans import Opened, Pair
from .process.jack_links import Patch, Patches


class Wirings:
    """[supervisor thread], but `outputs` is replaced and never altered, so [any thread] may read it."""

    def __init__(self) -> None:
        self.outputs: dict[str, tuple[int, ...]] = {}  # by device, and kept between runs
        self._patches: dict[tuple, Patch] = {}

    def choose_outputs(self, device: Device, channels: tuple[int, ...]) -> None:
        self.outputs = self.outputs | {_key(device): channels}

    def outputs_for(
        self, device: Device | None, asked: tuple[int, ...] | None, may_refuse: bool = True
    ) -> tuple[tuple[int, ...], str]:
        """Those asked for, or else the remembered ones. If the device lacks them: its first ones, and the reason."""
        channels = device and (asked or self.outputs.get(_key(device)))
        if device is None or not channels:
            return first_outputs(device), ""
        missing = tuple(number for number in channels if number > device.output_channels)
        if not missing:
            return channels, ""
        problem = f"“{device.full_name}” has no {describe_outputs(missing)}"
        if asked and may_refuse:
            raise InvalidValue(f"{problem}. Choose from 1 to {device.output_channels}.")
        return first_outputs(device), problem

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
