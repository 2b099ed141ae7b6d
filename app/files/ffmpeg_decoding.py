"""Decodes one audio track with FFmpeg, and carries on after damage."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import av
import numpy as np
from av.error import FFmpegError
from numpy.typing import NDArray

from .file_view import FileView

SAMPLE_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
# These codecs have a checksum in every packet. Unless it is checked, a damaged packet decodes as a burst of noise.
CHECKED_CODECS = ("flac", "wavpack", "tta", "ape", "tak", "ac3", "eac3")
# Damaged bytes can look like a packet with another sample rate, but not more than this many times in a row.
MOST_STRAY_FRAMES = 8
WAVPACK_BLOCK = b"wvpk"


class Decoded(NamedTuple):
    """The decoded audio of one packet, which FFmpeg calls a frame, and details of any damage before it."""

    frame: Any
    follows_damage: bool
    skipped_bytes: int  # The bytes between the previous good packet and this one.
    packet_bytes: int


class FormatChanged(Exception):
    """Raised when the sample rate or the number of channels changes in the middle of a track."""

    def __init__(self, frame: Any) -> None:
        self.sample_rate, self.channels = format_of(frame)


def format_of(frame: Any) -> tuple[int, int]:
    """Return the sample rate and the number of channels of an FFmpeg frame."""
    return frame.sample_rate, frame.layout.nb_channels


def samples_of(frame: Any) -> NDArray:
    """Return the samples of an FFmpeg frame as an array of (frames, channels), in the decoder's sample type."""
    channels, dtype = frame.layout.nb_channels, SAMPLE_TYPES[frame.format.name.removesuffix("p")]
    if not frame.format.is_planar:
        return np.frombuffer(frame.planes[0], dtype, frame.samples * channels).reshape(-1, channels)
    # `frame.planes` runs past the end of its table with eight channels or more.
    planes = [av.audio.plane.AudioPlane(frame, index) for index in range(channels)]  # pyright: ignore
    return np.column_stack([np.frombuffer(plane, dtype, frame.samples) for plane in planes])


class Decoder:
    """Decodes `stream` from its container's current position, and yields the frames that are not damaged."""

    def __init__(self, file: FileView, container: Any, stream: Any, expected: tuple[int, int] | None = None) -> None:
        """Prepare to decode `stream`. `expected` is its sample rate and number of channels, if they are known."""
        self._file, self._container, self._stream, self._expected = file, container, stream, expected
        self._format_name, self._codec_name = container.format.name, stream.codec_context.name
        self._has_gapless_tag = "mp4" in self._format_name and "iTunSMPB" in container.metadata
        # True from a damaged packet until the next good frame. If it is true at the end, the file is truncated.
        self.is_after_damage = False
        if self._codec_name in CHECKED_CODECS:
            stream.codec_context.options = {"err_detect": "crccheck+explode"}

    def __iter__(self) -> Iterator[Decoded]:
        """Yield the undamaged frames in order.

        If the codec has no checksum, the packet in which the damage begins may still decode, as noise. So the last
        packet before any damage is dropped too.
        """
        previous: Decoded | None = None
        for decoded in self._decoded():
            if previous and decoded.follows_damage and self._codec_name not in CHECKED_CODECS:
                dropped_bytes = previous.skipped_bytes + previous.packet_bytes
                decoded = decoded._replace(skipped_bytes=dropped_bytes + decoded.skipped_bytes)
            elif previous:
                yield previous
            previous = decoded
        if previous:
            yield previous

    def _decoded(self) -> Iterator[Decoded]:
        good_end: int | None = None  # The file offset just after the last good packet.
        strays = offset_error = 0
        for packet in self._packets():
            # The MP3 decoder silently skips zeros before a frame, but they may be lost audio. Count them as skipped.
            mpeg_frame = bytes(packet).lstrip(b"\0") if self._format_name == "mp3" else None
            try:
                frames = self._decode(packet)
            except FFmpegError:
                # Tags and padding also reach the MP3 decoder. If they hid sound, the skipped bytes will show it.
                self.is_after_damage |= mpeg_frame is None or mpeg_frame.startswith(b"\xff")
                continue
            packet_bytes = packet.size if mpeg_frame is None else len(mpeg_frame)
            if self._format_name == "aac" and self.is_after_damage and packet.pos is not None:
                # For raw AAC, FFmpeg's offsets leave out the bytes that it skipped.
                offset_error = next(self._file.find_all(bytes(packet), good_end or 0), packet.pos) - packet.pos
            end = None if packet.pos is None else packet.pos + offset_error + packet.size
            for frame in frames:
                if self._expected and format_of(frame) != self._expected:
                    self.is_after_damage = True
                    strays += 1
                    if strays > MOST_STRAY_FRAMES:
                        raise FormatChanged(frame)
                    continue
                skipped_bytes = 0 if end is None or good_end is None else max(0, end - packet_bytes - good_end)
                yield Decoded(frame, self.is_after_damage, skipped_bytes, packet_bytes)
                good_end = end
                self.is_after_damage = False
                strays = 0

    def _decode(self, packet: Any) -> list[Any]:
        is_vorbis = (self._format_name, self._codec_name) == ("ogg", "vorbis")
        if packet.size and (
            is_vorbis or (self._has_gapless_tag and (packet.pts or 0) > (self._stream.start_time or 0))
        ):
            # FFmpeg can trim the wrong amount from the end of these files. A copy of the packet has no trimming
            # information, so decode a copy and let FfmpegReader trim.
            copy = av.Packet(bytes(packet))
            copy.pts, copy.time_base = packet.pts, packet.time_base
            return self._stream.decode(copy)
        return packet.decode()

    def _packets(self) -> Iterator[Any]:
        """Yield the stream's packets, continuing after damage.

        FFmpeg finds the next packet by itself, except in WavPack, where this searches for the next block.
        """
        offset = 0
        while True:
            with contextlib.suppress(FFmpegError, IndexError):
                for packet in self._container.demux(self._stream):
                    offset = max(offset, packet.pos or 0)
                    yield packet
                return
            self.is_after_damage = True
            if self._format_name != "wv":
                return
            offset = next(self._file.find_all(WAVPACK_BLOCK, offset + 1), 0)
            if not offset:
                return
            self._container.seek(offset, unsupported_byte_offset=True)
