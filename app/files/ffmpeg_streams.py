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
# Without this option, PyAV refuses a whole file if one tag is not UTF-8. PyAV 19 removed the option.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "surrogateescape"} if int(version("av").split(".")[0]) < 19 else {}
# Apple's tag for gapless playback: a zero, the encoder's delay, its padding, and the true number of frames.
_ITUNES_LENGTH = re.compile(r"\s*(?:[0-9A-F]{8} ){3}([0-9A-F]{16})\b.*", re.IGNORECASE)


def open_container(file: FileView) -> Any:
    """Open the file with FFmpeg, and return PyAV's container. FFmpeg may not open other files or URLs."""
    view: Any = FileView.whole(file)  # A new view has its own read position.
    return av.open(view, "r", options={"protocol_whitelist": "none"}, **_LENIENT_TAGS)


def has_video(container: Any) -> bool:
    """True if the container has a video stream. Cover art does not count."""
    return any(not each.disposition & each.disposition.attached_pic for each in container.streams.video)


def speakers_of(layout: Any) -> Speakers:
    return speakers_named([channel.name for channel in layout.channels])


def stated_speakers(file: FileView) -> Speakers:
    """Return the loudspeaker positions in the header of a CAF, AIFF or W64 file.

    FFmpeg reads them, because libsndfile does not report them.
    """
    with contextlib.suppress(*OPEN_ERRORS, IndexError, AttributeError), open_container(file) as container:
        return speakers_of(container.streams.audio[0].codec_context.layout)
    return Speakers()


def stated_frames(container: Any, stream: Any, sample_rate: int, start_s: float) -> int | None:
    """Return the track's length in frames as the header states it, or None if FFmpeg only estimates it."""
    name = container.format.name
    if "mp4" in name and (match := _ITUNES_LENGTH.fullmatch(container.metadata.get("iTunSMPB", ""))):
        frames = round(int(match[1], 16) * stream.time_base * sample_rate)
        if frames:
            return frames
    if name == "mp3":
        is_stated = bool(stream.start_time)  # FFmpeg sets this only if there is a Xing header, which states the length.
    else:
        is_stated = any(part in name for part in ("flac", "mp4", "wv", "matroska"))
        is_stated |= (name, stream.codec_context.name) == ("ogg", "vorbis")
    if is_stated and stream.duration:
        return round(float(stream.duration * stream.time_base) * sample_rate)
    if is_stated and container.duration and len(container.streams) == 1:
        return round((container.duration / av.time_base - start_s) * sample_rate)
    return None


def starts_with_gap(flac: FileView) -> bool:
    """True if damage has destroyed the first frames of a FLAC file. Call this if its first timestamp is after 0.

    A file that was cut out of a longer one also starts after 0, but gives False. It is recognised by a valid frame,
    with a frame number above 0, directly after the header.
    """
    offset = next(flac.find_all(b"fLaC"), 0) + 4
    is_last_block = False
    while not is_last_block and len(header := flac.read_at(offset, 4)) == 4:
        offset += 4 + int.from_bytes(header[1:], "big")
        is_last_block = header[0] >= 128
    frame = flac.read_at(offset, 5)
    return frame[:2] not in (b"\xff\xf8", b"\xff\xf9") or frame[4:] == b"\0"


def depth_of(stream: Any, sample_format: Any, file: FileView) -> Depth | None:
    """Return the bit depth that the track was stored with, or None for a lossy track that has none.

    FFmpeg widens 12 bits to 16 and 24 bits to 32, and PyAV does not report the original depth.
    """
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
    """Return the codec and bit rate of a lossy track, or None for a lossless one.

    If the header states no bit rate, it is measured from the packets.
    """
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
                size_bytes += packet.size
                last_tick = packet.pts + (packet.duration or 0)
                if first_tick is None:
                    first_tick = packet.pts
    seconds = float((last_tick - (first_tick or 0)) * stream.time_base)
    return Coding(name, 8 * size_bytes / seconds / 1000) if seconds > 0 else None
