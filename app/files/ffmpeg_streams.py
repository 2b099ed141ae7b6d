"""Opens a file with FFmpeg, and reads what its header says about an audio track."""

import contextlib
import re
from importlib.metadata import version
from typing import Any

import av
from av.error import FFmpegError

from .file_view import FileView
from .sound import Coding, Depth
from .speakers import Speakers, speakers_named

LOSSLESS_CODECS = ("pcm_", "flac", "alac", "wavpack", "ape", "tta", "tak", "wmalossless", "mlp", "truehd")
OPEN_ERRORS = (FFmpegError, OSError, ValueError)
# Before version 19, which dropped the option, PyAV refuses a whole file over one tag that is not UTF-8.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "surrogateescape"} if int(version("av").split(".")[0]) < 19 else {}
# Apple's tag for gapless playback: a zero, the encoder's delay, its padding, and the true number of frames.
_ITUNES_LENGTH = re.compile(r"\s*(?:[0-9A-F]{8} ){3}([0-9A-F]{16})\b.*", re.IGNORECASE)


def open_container(file: FileView) -> Any:
    view: Any = FileView.whole(file)  # with a position of its own
    return av.open(view, "r", options={"protocol_whitelist": "none"}, **_LENIENT_TAGS)


def has_video(container: Any) -> bool:
    return any(not each.disposition & each.disposition.attached_pic for each in container.streams.video)


def speakers_of(layout: Any) -> Speakers:
    return speakers_named([channel.name for channel in layout.channels])


def stated_speakers(file: FileView) -> Speakers:
    """Return the loudspeakers that the header of a CAF, AIFF or W64 file states. libsndfile does not pass them on."""
    with contextlib.suppress(*OPEN_ERRORS, IndexError, AttributeError), open_container(file) as container:
        return speakers_of(container.streams.audio[0].codec_context.layout)
    return Speakers()


def stated_frames(container: Any, stream: Any, sample_rate: int, start_s: float) -> int | None:
    """Return the length that the header states, or None where FFmpeg only estimates it."""
    name = container.format.name
    if "mp4" in name and (match := _ITUNES_LENGTH.fullmatch(container.metadata.get("iTunSMPB", ""))):
        frames = round(int(match[1], 16) * stream.time_base * sample_rate)
        if frames:
            return frames
    if name == "mp3":
        is_stated = bool(stream.start_time)  # only a Xing header, which counts the frames, sets this
    else:
        is_stated = any(part in name for part in ("flac", "mp4", "wv", "matroska"))
        is_stated |= (name, stream.codec_context.name) == ("ogg", "vorbis")
    if is_stated and stream.duration:
        return round(float(stream.duration * stream.time_base) * sample_rate)
    if is_stated and container.duration and len(container.streams) == 1:
        return round((container.duration / av.time_base - start_s) * sample_rate)
    return None


def starts_with_hole(flac: FileView) -> bool:
    """True unless a later frame follows the FLAC file's header directly, as it does in a file cut out of another."""
    offset, is_last_block = next(flac.find_all(b"fLaC"), 0) + 4, False
    while not is_last_block and len(header := flac.read_at(offset, 4)) == 4:
        offset, is_last_block = offset + 4 + int.from_bytes(header[1:], "big"), header[0] >= 128
    frame = flac.read_at(offset, 5)
    return frame[:2] not in (b"\xff\xf8", b"\xff\xf9") or frame[4:] == b"\0"


def depth_of(stream: Any, sample_format: Any, file: FileView) -> Depth | None:
    """Return the true bit depth. FFmpeg widens 12 bits to 16 and 24 to 32, and PyAV does not pass the depth on."""
    codec = stream.codec_context
    if not codec.name.startswith(LOSSLESS_CODECS):
        return Depth(16) if sample_format.name.startswith("s16") else None
    if sample_format.name.startswith(("flt", "dbl")):
        return Depth(sample_format.bits, is_float=True)
    header = codec.extradata or b""
    if codec.name == "flac" and len(header) >= 14:
        return Depth(((header[12] & 1) << 4 | header[13] >> 4) + 1)
    if codec.name == "alac" and len(header) >= 18:
        return Depth(header[17])
    is_full_width = sample_format.bits < 32 or codec.name.startswith(("pcm_s32", "pcm_u32", "pcm_s64"))
    if codec.name == "wavpack" and not is_full_width:
        is_full_width = file.read_at(24, 1)[0] & 3 == 3
    return Depth(min(sample_format.bits, 32) if is_full_width else 24)


def coding_of(container: Any, stream: Any) -> Coding | None:
    """Return a lossy track's codec, with the bit rate that its header states or else that of its packets."""
    codec = stream.codec_context
    if codec.name.startswith(LOSSLESS_CODECS):
        return None
    name = codec.codec.canonical_name
    if codec.bit_rate:
        return Coding(name, codec.bit_rate / 1000)
    size_bytes, first_tick, last_tick = 0, None, 0
    with contextlib.suppress(FFmpegError):
        for packet in container.demux(stream):
            if packet.pts is not None:
                size_bytes, last_tick = size_bytes + packet.size, packet.pts + (packet.duration or 0)
                first_tick = packet.pts if first_tick is None else first_tick
    seconds = float((last_tick - (first_tick or 0)) * stream.time_base)
    return Coding(name, 8 * size_bytes / seconds / 1000) if seconds > 0 else None
