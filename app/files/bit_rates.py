"""Chooses the bit rate of a lossy output, and turns it into the "compression level" that libsndfile takes."""

import bisect
import functools
import io

import numpy as np
import soundfile

from ..errors import InvalidValue
from .formats import OutputFormat
from .sound import Coding, Sound

FFMPEG_NAMES = {"MPEG_LAYER_III": "mp3", "VORBIS": "vorbis", "OPUS": "opus"}
MP3_KBPS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 192, 224, 256, 320)
USUAL_MP3_KBPS = 192
# libsndfile's default bit rate for Vorbis and Opus is a little below this.
USUAL_OGG_KBPS = 128
OPUS_KBPS_PER_CHANNEL = (6, 256)
VORBIS_LEVELS = tuple(np.linspace(1, 0, 41))  # These run from the lowest bit rate to the highest.


def compression_level(
    form: OutputFormat, sound: Sound, asked_kbps: int | None, original: Coding | None
) -> float | None:
    """Return libsndfile's compression level for a lossy output, or None to use its default.

    Level 0 is the highest bit rate, and 1 is the lowest. The bit rate is `asked_kbps` if that is given. Otherwise it
    depends on `original`, the input file's codec and bit rate. If the codec stays the same, so does the bit rate. If
    the codec changes, the input's bit rate is kept only if it is above the default, because a low bit rate may sound
    worse in the new codec.
    """
    is_mp3 = form.codec == "MPEG_LAYER_III"
    usual_kbps = USUAL_MP3_KBPS if is_mp3 else USUAL_OGG_KBPS
    kbps: float | None = asked_kbps
    if asked_kbps:
        _check_offered(form, sound, asked_kbps)
    elif original and (original.codec == FFMPEG_NAMES[form.codec] or original.kbps > usual_kbps):
        kbps = round(original.kbps)
    if is_mp3:
        return _mp3_level(sound.sample_rate, kbps or USUAL_MP3_KBPS)
    if kbps is None:
        return None
    if form.codec == "OPUS":
        return float(np.interp(kbps / sound.channels, OPUS_KBPS_PER_CHANNEL, (1, 0)))
    return _vorbis_level(sound, kbps)


def _check_offered(form: OutputFormat, sound: Sound, kbps: int) -> None:
    """Raise InvalidValue if the codec cannot encode this sound at `kbps`."""
    if form.codec == "MPEG_LAYER_III":
        offered = _mp3_rates_kbps(sound.sample_rate)
        if kbps not in offered:
            choices = ", ".join(map(str, offered))
            raise InvalidValue(f"At {sound.sample_rate} Hz, MP3 cannot use {kbps} kb/s. Choose from {choices}.")
        return
    if form.codec == "OPUS":
        lowest, highest = (limit * sound.channels for limit in OPUS_KBPS_PER_CHANNEL)
    else:
        lowest, highest = (round(_vorbis_kbps(sound.sample_rate, sound.channels, level)) for level in (1, 0))
    if not highest:
        raise InvalidValue(f"At {sound.sample_rate} Hz, Vorbis has no bit rates to choose from. Leave out --bitrate.")
    if not lowest <= kbps <= highest:
        codec = form.codec.capitalize()
        raise InvalidValue(f"For this sound, {codec} cannot use {kbps} kb/s. Choose from {lowest} to {highest}.")


def _mp3_rates_kbps(sample_rate: int) -> list[int]:
    if sample_rate >= 32000:
        return [kbps for kbps in MP3_KBPS if kbps >= 32 and kbps != 144]
    return [kbps for kbps in MP3_KBPS if kbps <= (160 if sample_rate >= 16000 else 64)]


def _mp3_level(sample_rate: int, least_kbps: float) -> float:
    """Return the compression level for the lowest MP3 bit rate that is at least `least_kbps`.

    libsndfile maps levels from 0 to 1 onto the range from the highest bit rate to the lowest. It refuses exactly 1.
    """
    rates = _mp3_rates_kbps(sample_rate)
    kbps = next((kbps for kbps in rates if kbps >= least_kbps), rates[-1])
    return min(0.999, (rates[-1] - kbps) / (rates[-1] - rates[0]))


def _vorbis_level(sound: Sound, kbps: float) -> float:
    """Return the compression level of the lowest Vorbis quality whose nominal bit rate is at least `kbps`.

    The Vorbis encoder takes a quality, not a bit rate.
    """
    nominal_kbps = functools.partial(_vorbis_kbps, sound.sample_rate, sound.channels)
    if not nominal_kbps(0):  # Above 50 kHz the encoder states no bit rates, so use those for 48 kHz.
        nominal_kbps = functools.partial(_vorbis_kbps, 48000, sound.channels)
    index = bisect.bisect_left(VORBIS_LEVELS, kbps, key=lambda level: round(nominal_kbps(level)))
    return float(VORBIS_LEVELS[min(index, len(VORBIS_LEVELS) - 1)])


@functools.cache
def _vorbis_kbps(sample_rate: int, channels: int, level: float) -> float:
    """Return the nominal bit rate that the Vorbis encoder states at this compression level, or 0 if it states none."""
    encoded = io.BytesIO()
    soundfile.write(encoded, np.zeros((1, channels)), sample_rate, "VORBIS", format="OGG", compression_level=level)
    header = encoded.getvalue().partition(b"\1vorbis")[2]
    return max(0, int.from_bytes(header[13:17], "little", signed=True)) / 1000
