"""From what the user asked for to the streams worth trying, in order. Pure functions over a device list."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InvalidValue
from .listing import JACK, NO_INPUT, Device, DeviceName, Direction, api_rank, find, usable

RATE_RANGE_HZ = (8000, 192_000)
BLOCK_RANGE_FRAMES = (16, 8192)
LATENCY_RANGE_MS = (1, 1000)
# Down to the rates of Bluetooth headsets.
COMMON_RATES_HZ = (48_000, 44_100, 96_000, 32_000, 24_000, 16_000, 8000)
# Trying a device takes time, and a long list is mostly aliases of the first few.
MOST_DEVICES_TRIED = 3


@dataclass(frozen=True)
class Request:
    """None leaves the choice to the program."""

    input: DeviceName | None = None
    output: DeviceName | None = None
    sample_rate: float | None = None
    block_frames: int | None = None
    latency_ms: float | None = None


class Pair(NamedTuple):
    input: Device | None
    output: Device | None

    @property
    def devices(self) -> list[Device]:
        return [device for device in self if device]

    @property
    def host_api(self) -> str:
        return self.devices[0].host_api

    def __str__(self) -> str:
        return " and ".join(dict.fromkeys(f"“{device.full_name}”" for device in self.devices))


NO_DEVICES = Pair(None, None)


class Format(NamedTuple):
    sample_rate: float
    input_channels: int
    output_channels: int


class Opened(NamedTuple):
    pair: Pair
    format: Format  # with the rate that was really opened
    latency_s: float | None
    step_ms: float


def _choices(devices: Sequence[Device], wanted: DeviceName | None, direction: Direction) -> list[Device]:
    if wanted == NO_INPUT and direction == "input":
        return []
    return find(devices, wanted, direction) if wanted else usable(devices, direction)


def plan_pairs(devices: Sequence[Device], request: Request) -> list[Pair]:
    """Duplex pairs, each on one host API, and then halves of a pair where no name rules that out."""
    inputs, outputs = _choices(devices, request.input, "input"), _choices(devices, request.output, "output")

    def on(host_api: str, choices: list[Device]) -> list[Device]:
        return [device for device in choices if device.host_api == host_api][:MOST_DEVICES_TRIED]

    host_apis = sorted(dict.fromkeys(device.host_api for device in devices), key=api_rank)
    pairs = [Pair(source, sink) for api in host_apis for sink in on(api, outputs) for source in on(api, inputs)]
    input_is_named = request.input not in (None, NO_INPUT)
    if input_is_named and request.output and not pairs:
        raise InvalidValue(
            f"“{inputs[0].full_name}” and “{outputs[0].full_name}” are on different host APIs, and one stream cannot "
            "join them. Choose both from one, or name only one of them."
        )
    if not input_is_named:
        pairs += [Pair(None, sink) for api in host_apis for sink in on(api, outputs)]
    if not request.output:
        pairs += [Pair(source, None) for api in host_apis for source in on(api, inputs)]
    return pairs


def plan_formats(pair: Pair, sample_rate: float | None, channels_needed: int) -> Iterator[Format]:
    """The rate asked for, then the devices' own, then common ones; stereo, then mono."""
    own_rates = [48_000 if device.is_sound_server else device.sample_rate for device in reversed(pair.devices)]
    rates = own_rates if pair.host_api == JACK else [sample_rate, *own_rates, *COMMON_RATES_HZ]
    inputs = min(pair.input.input_channels, max(2, channels_needed)) if pair.input else 0
    outputs = min(pair.output.output_channels, 2) if pair.output else 0
    for rate in dict.fromkeys(rate for rate in rates if rate):
        for input_channels in dict.fromkeys([inputs, min(inputs, 1)]):
            for output_channels in dict.fromkeys([outputs, min(outputs, 1)]):
                yield Format(rate, input_channels, output_channels)
