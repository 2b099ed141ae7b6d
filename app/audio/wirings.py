"""Remembers which output channels each device uses, and the JACK port connections that the user has changed by hand."""

from collections.abc import MutableMapping

from ..errors import InvalidValue
from .devices.formats import describe_outputs, first_outputs, read_output_channels
from .devices.listing import DIRECTIONS, Device, Direction, saved_name
from .devices.routing import real_devices
from .devices.stream_plans import Opened, Pair
from .process.jack_links import Patch, Patches


def lacking_outputs(device: Device, channels: tuple[int, ...]) -> str:
    """Return a message that names the output channels which the device lacks, or "" if it has them all."""
    missing = tuple(number for number in channels if number > device.output_channels)
    return f"“{device.full_name}” has no {describe_outputs(missing)}" if missing else ""


def refuse_outputs(device: Device, lack: str) -> InvalidValue:
    """Return the error for output channels that the device lacks. `lack` is the message from `lacking_outputs`."""
    return InvalidValue(f"{lack}. Choose from 1 to {device.output_channels}.")


class Wirings:
    """Remembers each device's output channels, and the JACK port connections that the user has changed by hand.

    Only the thread of `Connection` uses this class. [connection's thread]
    """

    def __init__(self, outputs: MutableMapping[str, str]) -> None:
        self._outputs = outputs  # Maps a device to its output channels, such as "3,4".
        self._patches: dict[tuple, Patch] = {}

    def choose_outputs(self, device: Device, channels: tuple[int, ...]) -> None:
        self._outputs[saved_name(device)] = ",".join(map(str, channels))

    def outputs_for(self, device: Device | None, asked: tuple[int, ...] | None) -> tuple[tuple[int, ...], str]:
        """Return the output channels to use on `device`, and a warning for the user, which is normally "".

        The channels are `asked`, or else those saved for this device. If the device does not have those channels, the
        result is its first channels, and the warning names the missing ones.
        """
        if device is None or not (asked or saved_name(device) in self._outputs):
            return first_outputs(device), ""
        channels = asked or read_output_channels(self._outputs[saved_name(device)])
        lack = lacking_outputs(device, channels)
        if lack:
            return first_outputs(device), lack
        return channels, ""

    def patches_for(self, pair: Pair, outputs: tuple[int, ...]) -> Patches:
        """Return the JACK port connections that the user changed on these devices: the input's, then the output's."""
        source, sink = (self._patches.get(place, Patch()) for place in _places(pair, outputs))
        return source, sink

    def keep_patches(self, opened: Opened, patches: Patches) -> None:
        """Remember `patches`, the JACK port connections that the user has changed by hand on this stream."""
        self._patches.update(zip(_places(opened.pair, opened.format.outputs_used), patches, strict=True))

    def forget_patch(self, opened: Opened, direction: Direction) -> None:
        """Forget the JACK port connections that the user has changed by hand on the stream's input or output."""
        place = _places(opened.pair, opened.format.outputs_used)[DIRECTIONS.index(direction)]
        if (patch := self._patches.get(place, Patch())).has_changes:
            self._patches[place] = Patch(additions=patch.additions + 1)


def _places(pair: Pair, outputs: tuple[int, ...]) -> tuple[tuple, tuple]:
    """Return the dictionary keys for the user's changes to JACK port connections: the input's, then the output's."""
    source, sink = real_devices(pair)
    return (source, "input"), (sink, outputs)
