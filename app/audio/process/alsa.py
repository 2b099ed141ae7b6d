"""Asks ALSA for what PortAudio's device list leaves out or gets wrong.

PortAudio leaves out a device that is busy. It also believes ALSA's `plug` devices, such as `default`, which accept any
number of channels and silently drop those that the card lacks.
"""

import ctypes
import errno
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..devices.formats import MOST_CHANNELS
from ..devices.listing import ALSA, DIRECTIONS, SERVED_RATE_HZ, Device, Direction
from ..devices.server_devices import PINNED_PIPEWIRE

DEFAULT = "default"
DEVICE_FOLDER = Path("/dev/snd")
STREAM_KINDS = {"output": 0, "input": 1}  # snd_pcm_stream_t
SND_PCM_NONBLOCK = 1


class Probe(NamedTuple):
    """The result of opening an ALSA device for a moment."""

    description: str = ""  # ALSA's own description of the device's plugins, down to the card
    is_busy: bool = False


def probe(name: str, direction: Direction) -> Probe:
    """Open the ALSA device called `name`, read its description, and close it again."""
    try:
        alsa = ctypes.CDLL("libasound.so.2")
    except OSError:
        return Probe()
    alsa.snd_output_buffer_string.restype = ctypes.c_size_t
    pcm, output, text = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_void_p()
    if (error := alsa.snd_pcm_open(ctypes.byref(pcm), name.encode(), STREAM_KINDS[direction], SND_PCM_NONBLOCK)) < 0:
        return Probe(is_busy=error == -errno.EBUSY)
    alsa.snd_output_buffer_open(ctypes.byref(output))
    alsa.snd_pcm_dump(pcm, output)
    length = alsa.snd_output_buffer_string(output, ctypes.byref(text))
    description = ctypes.string_at(text, length).decode(errors="replace")
    alsa.snd_output_close(output)
    alsa.snd_pcm_close(pcm)
    return Probe(description)


def are_cards_forbidden() -> bool:
    """True if this computer has ALSA sound cards, but the user may not open any of them."""
    paths = list(DEVICE_FOLDER.glob("pcm*"))
    return bool(paths) and not any(os.access(path, os.R_OK | os.W_OK) for path in paths)


def corrected(devices: Sequence[Device]) -> list[Device]:
    """Return PortAudio's device list with ALSA's real channel counts, and with its default device even if busy."""
    return _with_busy_default(
        [_corrected(device, devices) if device.host_api == ALSA else device for device in devices]
    )


def _corrected(device: Device, devices: Sequence[Device]) -> Device:
    if device.is_sound_server and (device.name != DEFAULT or _leads_to_server(DEFAULT)):
        return replace(device, is_server_plugin=True)
    if device.name == PINNED_PIPEWIRE:
        return device
    inputs, outputs = (_real_channels(device, direction, devices) for direction in DIRECTIONS)
    return replace(device, input_channels=inputs, output_channels=outputs)


def _leads_to_server(name: str) -> bool:
    """True if the ALSA device called `name` leads to the PipeWire or PulseAudio plugin."""
    return bool(re.search("<-> (PipeWire|PulseAudio)", probe(name, "output").description))


def _real_channels(device: Device, direction: Direction, devices: Sequence[Device]) -> int:
    """Return the number of channels that reach the card behind `device`, or PortAudio's count if that is not known."""
    claimed = device.channels(direction)
    if claimed <= MOST_CHANNELS:
        return claimed
    description = probe(device.name, direction).description
    if counts := re.findall(r"^\s*channels\s*: (\d+)", description, re.MULTILINE):  # dmix has already set the card up
        return int(counts[-1])
    cards = re.findall(r"Hardware PCM card (\d+) .* device (\d+)", description)
    endings = tuple(f"(hw:{card},{number})" for card, number in cards)
    return sum(card.channels(direction) for card in devices if card.name.endswith(endings)) or claimed


def _with_busy_default(devices: list[Device]) -> list[Device]:
    """List ALSA's default device as busy if another program holds it. PortAudio would make another card the default."""
    listed = next((device for device in devices if (device.host_api, device.name) == (ALSA, DEFAULT)), None)
    default = listed or Device(len(devices), DEFAULT, ALSA, 0, 0, SERVED_RATE_HZ)
    busy = tuple(side for side in DIRECTIONS if not default.channels(side) and probe(DEFAULT, side).is_busy)
    if not busy:
        return devices
    others = [device for device in devices if device is not listed]
    for side in busy:
        default = replace(default, **{f"{side}_channels": 2, f"is_default_{side}": True}, busy_directions=busy)
        others = [replace(each, **{f"is_default_{side}": False}) if each.host_api == ALSA else each for each in others]
    return [*others, default]
