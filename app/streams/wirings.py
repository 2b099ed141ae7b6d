"""Which of a device's outputs the sound goes to, and the links that were made by hand."""

from ..audio_process.jack_links import Patch, Patches
from ..devices.formats import describe_outputs, first_outputs
from ..devices.listing import DIRECTIONS, Device, Direction
from ..devices.routing import places
from ..devices.stream_plans import Opened, Pair
from ..errors import InvalidValue


class Wirings:
    """[supervisor thread], but `outputs` is replaced and never altered, so [any thread] may read it."""

    def __init__(self) -> None:
        self.outputs: dict[str, tuple[int, ...]] = {}  # by device, and kept between runs
        self._patches: dict[tuple, Patch] = {}

    def choose_outputs(self, device: Device, channels: tuple[int, ...]) -> None:
        self.outputs = self.outputs | {_key(device): channels}

    def outputs_for(self, device: Device | None, demanded: tuple[int, ...] | None) -> tuple[tuple[int, ...], str]:
        """Returns them, and why, if the remembered ones are not to be had. Demanded ones raise InvalidValue."""
        channels = device and (demanded or self.outputs.get(_key(device)))
        if device is None or not channels:
            return first_outputs(device), ""
        missing = tuple(number for number in channels if number > device.output_channels)
        if not missing:
            return channels, ""
        problem = f"“{device.full_name}” has no {describe_outputs(missing)}"
        if demanded:
            raise InvalidValue(f"{problem}. Choose from 1 to {device.output_channels}.")
        return first_outputs(device), problem

    def patches_for(self, pair: Pair, outputs: tuple[int, ...]) -> Patches:
        source, sink = (self._patches.get(place, Patch()) for place in _places(pair, outputs))
        return source, sink

    def keep_patches(self, opened: Opened, patches: Patches) -> None:
        self._patches.update(zip(_places(opened.pair, opened.format.outputs_used), patches, strict=True))

    def forget_patch(self, opened: Opened, direction: Direction) -> None:
        place = _places(opened.pair, opened.format.outputs_used)[DIRECTIONS.index(direction)]
        if (patch := self._patches.get(place, Patch())).added or patch.removed:
            self._patches[place] = Patch(additions=patch.additions + 1)


def _key(device: Device) -> str:
    """`default` is another device from hour to hour, so it goes by the one behind it."""
    return node.name if (node := device.node("output")) else str(device.full_name)


def _places(pair: Pair, outputs: tuple[int, ...]) -> tuple[tuple, tuple]:
    source, sink = places(pair)
    return (source, "input"), (sink, outputs)
