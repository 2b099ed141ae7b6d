"""Describes which loudspeaker each channel of a file is meant for."""

from collections.abc import Sequence
from typing import NamedTuple

# FFmpeg's names, in the order of the bits of a WAV file's channel mask.
WAV_SPEAKERS = (
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC"),
    *("SL", "SR", "TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)
# A stereo downmix plays on the front pair, and WAV has one name for both kinds of side loudspeaker.
SYNONYMS = {"DL": "FL", "DR": "FR", "SDL": "SL", "SDR": "SR", "SSL": "SL", "SSR": "SR"}
USUAL_MASKS = {1: 0b100, 2: 0b11}  # The default mask for each number of channels. No format needs to state it.


class Speakers(NamedTuple):
    """The loudspeaker positions of a file's channels, in the terms of WAV's channel mask."""

    mask: int = 0  # WAV's channel mask, or 0 if the file states no positions.
    order: tuple[int, ...] = ()  # The channel indices, sorted into WAV's order. Empty if they are already in order.
    unplaced: tuple[str, ...] = ()  # Loudspeakers that WAV has no bit for. Their channels come last.

    def needs_stating(self, channels: int) -> bool:
        """True if a file must state these loudspeaker positions, because they are not the default for `channels`."""
        return self.mask not in (0, USUAL_MASKS.get(channels)) and channels > 1


def speakers_named(names: Sequence[str]) -> Speakers:
    """Return the loudspeaker positions for a list of FFmpeg channel names, such as FL and FR."""
    bits: dict[int, int] = {}  # Maps a bit of the mask to the index of its channel.
    others: list[int] = []
    for channel, name in enumerate(names):
        if name in SYNONYMS and SYNONYMS[name] not in names:
            name = SYNONYMS[name]
        if name in WAV_SPEAKERS and WAV_SPEAKERS.index(name) not in bits:
            bits[WAV_SPEAKERS.index(name)] = channel
        else:
            others.append(channel)
    if not bits:
        return Speakers()
    order = [bits[bit] for bit in sorted(bits)] + others
    return Speakers(
        mask=sum(1 << bit for bit in bits),
        order=() if order == sorted(order) else tuple(order),
        unplaced=tuple(names[channel] for channel in others),
    )
