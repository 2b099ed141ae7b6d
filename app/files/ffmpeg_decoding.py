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
# These have a checksum in every packet. Unless it is checked, a damaged packet decodes as a burst of noise.
CHECKED_CODECS = ("flac", "wavpack", "tta", "ape", "tak", "ac3", "eac3")
# Damaged bytes can pass for a packet of another sample rate, but not this many times in a row.
MOST_STRAY_FRAMES = 8
WAVPACK_BLOCK = b"wvpk"


class Decoded(NamedTuple):
    """One packet's sound, which FFmpeg calls a frame."""

    frame: Any
    follows_damage: bool
    skipped_bytes: int  # between the previous good packet and this one
    packet_bytes: int


class FormatChanged(Exception):
    """The track goes on with another sample rate or number of channels."""

    def __init__(self, frame: Any) -> None:
        self.sample_rate, self.channels = format_of(frame)


def format_of(frame: Any) -> tuple[int, int]:
    return frame.sample_rate, frame.layout.nb_channels


def samples_of(frame: Any) -> NDArray:
    """Return (frames, channels), in the decoder's own sample type."""
    channels, dtype = frame.layout.nb_channels, SAMPLE_TYPES[frame.format.name.removesuffix("p")]
    if not frame.format.is_planar:
        return np.frombuffer(frame.planes[0], dtype, frame.samples * channels).reshape(-1, channels)
    # `frame.planes` runs past the end of its table with eight channels or more.
    planes = [av.audio.plane.AudioPlane(frame, index) for index in range(channels)]  # pyright: ignore
    return np.column_stack([np.frombuffer(plane, dtype, frame.samples) for plane in planes])


class Decoder:
    """Iterates over the good frames of `stream`, from wherever its container stands."""

    def __init__(self, file: FileView, container: Any, stream: Any, expected: tuple[int, int] | None = None) -> None:
        """`expected` is the sample rate and the number of channels, once they are known."""
        self._file, self._container, self._stream, self._expected = file, container, stream, expected
        self._format_name, self._codec_name = container.format.name, stream.codec_context.name
        self.is_after_damage = False  # no good frame has come since. At the end, it means that the file is cut short
        if self._codec_name in CHECKED_CODECS:
            stream.codec_context.options = {"err_detect": "crccheck+explode"}

    def __iter__(self) -> Iterator[Decoded]:
        """With no checksum, the packet in which damage begins may still decode, as noise. So it is dropped too."""
        held: Decoded | None = None
        for decoded in self._decoded():
            if held and decoded.follows_damage and self._codec_name not in CHECKED_CODECS:
                decoded = decoded._replace(skipped_bytes=held.skipped_bytes + held.packet_bytes + decoded.skipped_bytes)
            elif held:
                yield held
            held = decoded
        if held:
            yield held

    def _decoded(self) -> Iterator[Decoded]:
        good_end: int | None = None  # the offset after the last good packet
        strays = offset_error = 0
        for packet in self._packets():
            # The MP3 decoder passes over zeros in front of a frame without a word, and they may be a hole.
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
                    self.is_after_damage, strays = True, strays + 1
                    if strays > MOST_STRAY_FRAMES:
                        raise FormatChanged(frame)
                    continue
                skipped_bytes = 0 if end is None or good_end is None else max(0, end - packet_bytes - good_end)
                yield Decoded(frame, self.is_after_damage, skipped_bytes, packet_bytes)
                good_end, self.is_after_damage, strays = end, False, 0

    def _decode(self, packet: Any) -> list[Any]:
        if (self._format_name, self._codec_name) == ("ogg", "vorbis") and packet.size:
            # FFmpeg trims the wrong amount off a short file. A copy lacks that instruction, and the reader trims.
            copy = av.Packet(bytes(packet))
            copy.pts, copy.time_base = packet.pts, packet.time_base
            return self._stream.decode(copy)
        return packet.decode()

    def _packets(self) -> Iterator[Any]:
        """FFmpeg finds the next packet after damage by itself, except in WavPack."""
        offset = 0
        while True:
            with contextlib.suppress(FFmpegError, IndexError):
                for packet in self._container.demux(self._stream):
                    offset = max(offset, packet.pos or 0)
                    yield packet
                return
            self.is_after_damage = True
            blocks = self._file.find_all(WAVPACK_BLOCK, offset + 1) if self._format_name == "wv" else iter(())
            if not (offset := next(blocks, 0)):
                return
            self._container.seek(offset, unsupported_byte_offset=True)
