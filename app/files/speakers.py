"""Which loudspeaker each channel is meant for."""

from collections.abc import Sequence
from typing import NamedTuple

# FFmpeg's names, in the order of the bits of a WAV file's channel mask.
WAV_SPEAKERS = (
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC"),
    *("SL", "SR", "TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)
# A stereo downmix plays on the front pair, and WAV has one name for both kinds of side loudspeaker.
SYNONYMS = {"DL": "FL", "DR": "FR", "SDL": "SL", "SDR": "SR", "SSL": "SL", "SSR": "SR"}
USUAL_MASKS = {1: 0b100, 2: 0b11}  # by the number of channels. No format needs to state these


class Speakers(NamedTuple):
    mask: int = 0  # WAV's bits, or 0 where the file states no loudspeakers
    order: tuple[int, ...] = ()  # the file's channels, listed in WAV's order. Empty if they are stored that way
    unplaced: tuple[str, ...] = ()  # loudspeakers that WAV has no bit for. Their channels come last

    def needs_stating(self, channels: int) -> bool:
        """True if a player could not guess these loudspeakers from the number of channels."""
        return self.mask not in (0, USUAL_MASKS.get(channels)) and channels > 1


def speakers_named(names: Sequence[str]) -> Speakers:
    """Describe the channels that FFmpeg calls `names`."""
    bits: dict[int, int] = {}  # each bit's channel
    others: list[int] = []
    for channel, name in enumerate(names):
        name = SYNONYMS[name] if name in SYNONYMS and SYNONYMS[name] not in names else name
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
