"""The audio file formats that lowcut can write, and the limits of each."""

from pathlib import Path
from typing import NamedTuple

from ..errors import InvalidValue
from .sound import FLOAT32, MOST_CHANNELS, Depth


class OutputFormat(NamedTuple):
    container: str  # libsndfile's name for the format.
    codec: str = ""  # libsndfile's name for a lossy codec. Empty for a lossless format.
    most_channels: int = MOST_CHANNELS


FORMATS = {
    "wav": OutputFormat("WAV"),
    "flac": OutputFormat("FLAC", most_channels=8),
    "aiff": OutputFormat("AIFF"),
    "aif": OutputFormat("AIFF"),
    "caf": OutputFormat("CAF"),
    "w64": OutputFormat("W64"),
    "au": OutputFormat("AU"),
    # Ogg orders surround channels in its own way, and libsndfile does not convert.
    "ogg": OutputFormat("OGG", "VORBIS", most_channels=2),
    "opus": OutputFormat("OGG", "OPUS", most_channels=2),
    "mp3": OutputFormat("MP3", "MPEG_LAYER_III", most_channels=2),
}
# The usual extensions of sound and video files. Whether a file can be read depends only on its content.
READABLE_EXTENSIONS = (
    *FORMATS,
    *("aifc", "bwf", "rf64", "oga", "m4a", "m4b", "mka", "aac", "ac3", "amr", "ape", "mp2", "wma", "wv"),
    *("mp4", "m4v", "mov", "mkv", "webm", "avi", "flv", "mpg", "mts", "wmv", "3gp"),
    *("m2ts", "ogv", "mpeg", "vob", "mxf", "3g2"),
)
CODEC_RATES_HZ = {
    "OPUS": (8000, 12000, 16000, 24000, 48000),
    "MPEG_LAYER_III": (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000),
}
HIGHEST_VORBIS_RATE_HZ = 200_000  # libsndfile crashes above this rate.
HIGHEST_FLAC_RATE_HZ, HIGHEST_ODD_FLAC_RATE_HZ = 655_350, 65_535


def rate_limit(form: OutputFormat, sample_rate: int) -> str:
    """Return a description of the sample rates that the format allows, or "" if it allows `sample_rate`."""
    rates = CODEC_RATES_HZ.get(form.codec)
    if rates and sample_rate not in rates:
        return f"only {', '.join(map(str, rates))} Hz"
    if form.codec == "VORBIS" and sample_rate > HIGHEST_VORBIS_RATE_HZ:
        return f"at most {HIGHEST_VORBIS_RATE_HZ} Hz"
    is_odd = sample_rate > HIGHEST_ODD_FLAC_RATE_HZ and sample_rate % 10 != 0
    if form.container == "FLAC" and (is_odd or sample_rate > HIGHEST_FLAC_RATE_HZ):
        return f"at most {HIGHEST_FLAC_RATE_HZ} Hz, and above {HIGHEST_ODD_FLAC_RATE_HZ} Hz only multiples of 10"
    return ""


def format_named_by(path: Path) -> OutputFormat | None:
    """Return the output format for the extension of `path`, or None if lowcut cannot write that format."""
    return FORMATS.get(path.suffix.lower().removeprefix("."))


def has_sound_extension(path: Path) -> bool:
    """True if `path` has a usual extension of a sound or video file."""
    return path.suffix.lower().removeprefix(".") in READABLE_EXTENSIONS


def require_format(path: Path) -> OutputFormat:
    """Return the output format for the extension of `path`. Raise InvalidValue if there is none."""
    if form := format_named_by(path):
        return form
    raise InvalidValue(f"“{path}” does not name a format that lowcut writes. End the name with .{', .'.join(FORMATS)}.")


def depth_for(form: OutputFormat, depth: Depth | None) -> Depth:
    """Return the bit depth in which this format should store samples of `depth`.

    The result is the nearest depth that loses nothing, if the format has one. A lossy source (`depth` is None) counts
    as float, because decoded lossy audio can exceed full scale.
    """
    depth = depth or FLOAT32
    bits = -(-depth.bits // 8) * 8  # Round up to whole bytes.
    if form.container == "FLAC":
        return Depth(min(bits, 24))
    return Depth(bits, depth.is_float)


def subtype_for(form: OutputFormat, depth: Depth) -> str:
    """Return libsndfile's name for the sample encoding, such as PCM_16 or VORBIS."""
    if form.codec:
        return form.codec
    if depth.is_float:
        return "FLOAT" if depth.bits == 32 else "DOUBLE"
    if depth.bits > 8:
        return f"PCM_{depth.bits}"
    return "PCM_U8" if form.container in ("WAV", "W64") else "PCM_S8"
