"""Chooses the sample rates and channel counts to try when opening a stream.

The channel counts are chosen so that the operating system does not mix a device's channels together.
"""

import itertools
import re
from collections.abc import Iterator

from ...errors import InvalidValue
from ...state.quantities import shorten
from .listing import ALSA, JACK, SERVED_RATE_HZ, WASAPI, Device, Direction
from .server_devices import PINNED_PIPEWIRE
from .stream_plans import Format, Pair

# The lowest of these rates are for Bluetooth headsets.
COMMON_RATES_HZ = (48_000, 44_100, 96_000, 32_000, 24_000, 16_000, 8000)
MOST_CHANNELS = 64
# ALSA's `pipewire` plugin treats the keys of this table as loudspeaker layouts, and the server would match their
# channels by position. With any other count, the channels have no positions and are linked in order.
NEXT_COUNT_WITHOUT_LAYOUT = {2: 3, 4: 7, 5: 7, 6: 7, 8: 9}


def read_output_channels(text: str) -> tuple[int, ...]:
    """Parse one or two output channel numbers, such as "3,4". Raises InvalidValue if the text is not valid."""
    match = re.fullmatch(r"\s*(\d{1,3})\s*(?:,\s*(\d{1,3})\s*)?", text, re.ASCII)
    channels = tuple(int(number) for number in match.groups() if number) if match else ()
    if not channels or len(set(channels)) < len(channels) or not all(1 <= n <= MOST_CHANNELS for n in channels):
        raise InvalidValue(
            f"Give two different outputs (channel numbers from 1 to {MOST_CHANNELS}), such as 3,4, or one for mono; "
            f"got “{shorten(text)}”."
        )
    return channels


def describe_outputs(channels: tuple[int, ...]) -> str:
    return "outputs {} and {}".format(*channels) if len(channels) == 2 else f"output {channels[0]}"


def first_outputs(device: Device | None) -> tuple[int, ...]:
    """Return the default output channels: (1, 2), or fewer if the device has fewer."""
    return (1, 2)[: device.output_channels if device else 0]


def has_many_channels(pair: Pair) -> bool:
    """True if the input or the output belongs to the sound server and has more than two channels.

    The sound server would treat such channels as surround sound and mix them, so the caller must prevent that.
    """
    return any(node and node.channels > 2 for node in pair.nodes)


def _channel_counts(pair: Pair, portaudio_pair: Pair, direction: Direction, needed: int) -> list[int]:
    """Return the channel counts to try for the input or the output, best first."""
    device: Device | None = getattr(pair, direction)
    if device is None:
        return [0]
    most = min(device.channels(direction), MOST_CHANNELS)
    count = min(most, max(2, needed))
    if portaudio_pair.host_api == JACK:
        return [count]
    # The system's mixer would downmix the device into a stream with fewer channels, so open all of them.
    is_mixed = most > 2 and bool(device.node(direction) or device.host_api == WASAPI)
    count = most if is_mixed else count
    if portaudio_pair.devices[0].name == PINNED_PIPEWIRE and has_many_channels(pair):
        return [NEXT_COUNT_WITHOUT_LAYOUT.get(count, count)]
    if device.host_api == ALSA and count > 2 and not is_mixed:
        # PortAudio would copy an odd last channel to the next output, and Intel HDA accepts only even counts.
        return list(dict.fromkeys([min(most, count + count % 2), most, 1]))
    return [count] if is_mixed else list(dict.fromkeys([count, 1]))


def plan_formats(
    pair: Pair, portaudio_pair: Pair, sample_rate: float | None, inputs_needed: int, outputs: tuple[int, ...]
) -> Iterator[Format]:
    """Yield the stream formats to try on a device pair, best first.

    The requested rate comes first, then the devices' own rates, then common rates. At each rate, stereo comes before
    mono. `portaudio_pair` holds the PortAudio devices through which `pair` is opened.
    """
    if portaudio_pair.host_api == JACK:
        # JACK has only one rate. But PipeWire's JACK tells a new client the true rate only after the scan, so guess.
        jack_device = portaudio_pair.devices[0]
        guesses = (*COMMON_RATES_HZ, 88_200, 176_400, 192_000) if jack_device.is_pipewire_jack else ()
        rates = [jack_device.sample_rate, *guesses]
    else:
        own = [SERVED_RATE_HZ if device.is_sound_server else device.sample_rate for device in reversed(pair.devices)]
        rates = [sample_rate, *own, *COMMON_RATES_HZ]
    outputs_needed = max(outputs, default=0)
    input_counts = _channel_counts(pair, portaudio_pair, "input", inputs_needed)
    output_counts = _channel_counts(pair, portaudio_pair, "output", outputs_needed)
    if portaudio_pair.host_api == JACK:  # On JACK, the links select the output channels.
        output_counts = [len(outputs)]
    for rate, inputs, count in itertools.product(dict.fromkeys(filter(None, rates)), input_counts, output_counts):
        if portaudio_pair.host_api == JACK or count >= outputs_needed:
            yield Format(rate, inputs, count, outputs)
        elif outputs == (1, 2):
            yield Format(rate, inputs, count, (1,))
