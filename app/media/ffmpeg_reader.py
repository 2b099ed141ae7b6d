"""Compressed sound, and the sound of a video, through FFmpeg."""

import itertools
import os
from collections import deque
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

import av
import numpy as np
from av.error import FFmpegError
from numpy.typing import NDArray

from .pcm import float_type, integers_to_floats
from .sound import Depth, Reader, Sound, UnreadableFile, check_limits

SAMPLE_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
SPEAKERS = (
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC"),
    *("SL", "SR", "TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)
LOSSLESS_CODECS = ("pcm_", "flac", "alac", "wavpack", "ape", "tta", "tak", "wmalossless", "mlp", "truehd")
# A decoder needs some sound before the place that is sought.
PREROLL_S = 0.3
# Headers that give a duration round it, and codecs pad.
LENGTH_TOLERANCE_S = 0.25
MOST_BAD_PACKETS_IN_A_ROW = 50
# These stamp each packet with its true time. A smaller step is their rounding; a larger one is a clock that was reset.
TIMED_FORMATS = ("matroska", "mp4", "mpegts", "flv")
SHORTEST_GAP_S, SURPRISING_GAP_S, LONGEST_GAP_S = 0.02, 10, 3600
WITNESS_FRAMES = 40
# Before version 19, which dropped the option, PyAV refuses a whole file over one tag that is not UTF-8.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "surrogateescape"} if int(version("av").split(".")[0]) < 19 else {}
DAMAGED = "is damaged or cut short. What can be decoded is used"
NOT_AUDIO = "it is not audio in any format that libsndfile or FFmpeg knows, or its header is damaged or cut short"


class _Nameless:
    """FFmpeg would guess from the name, and a playlist's name would lead it to other files."""

    def __init__(self, file: BinaryIO) -> None:
        self.read, self.tell, self._file = file.read, file.tell, file

    def seek(self, offset: int, whence: int) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, OverflowError):  # a damaged header's offset
            return -1


def open_container(file: BinaryIO) -> Any:
    file.seek(0)
    nameless: Any = _Nameless(file)
    return av.open(nameless, "r", options={"protocol_whitelist": "none"}, **_LENIENT_TAGS)


class FfmpegReader(Reader):
    def __init__(self, path: Path, file: BinaryIO) -> None:
        super().__init__(path, file)
        self._container: Any = None
        self._open()
        stream, codec = self._stream, self._stream.codec_context
        self._is_flac = codec.name == "flac"
        first = next(self._decode(), None)
        if first is None and (self.warnings or not self._is_flac or stream.duration):
            raise UnreadableFile(path, "none of its sound can be decoded. It is damaged or cut short: get another copy")
        # The header can be wrong about these, as it is for HE-AAC.
        rate, layout, form = (
            (first.sample_rate, first.layout, first.format) if first else (codec.rate, codec.layout, codec.format)
        )
        check_limits(path, rate, layout.nb_channels)
        self._start_s = first.time if first and first.time is not None else 0.0
        self._is_timed = self._has_video or any(name in self._container.format.name for name in TIMED_FORMATS)
        lead_s = self._lead_s()
        self._start_s -= lead_s
        self._promised_frames = self._read_promise(rate)
        seconds = lead_s + float(stream.duration * stream.time_base) if stream.duration else self._container_seconds()
        kbps = round((codec.bit_rate or 0) / 1000) if codec.name.startswith("mp3") else None
        frames = round(seconds * rate) or None
        self.sound = Sound(
            rate,
            layout.nb_channels,
            self._depth(form),
            frames,
            _mask(layout),
            mp3_kbps=kbps,
            start_s=self._start_s * self._is_timed,
        )

    @property
    def _has_video(self) -> bool:
        return any(not each.disposition & each.disposition.attached_pic for each in self._container.streams.video)

    def _lead_s(self) -> float:
        """How long the picture runs before the sound starts."""
        if not self._has_video or self._container.start_time is None:
            return 0.0
        lead_s = self._start_s - self._container.start_time / av.time_base
        return lead_s if 0 < lead_s < LONGEST_GAP_S else 0.0

    def _open(self) -> None:
        if self._container:
            self._container.close()
        try:
            self._container = open_container(self._file)
        except (FFmpegError, OSError, ValueError) as error:
            raise UnreadableFile(self.path, NOT_AUDIO) from error
        streams = [stream for stream in self._container.streams.audio if stream.codec_context]
        if not streams:
            raise UnreadableFile(self.path, "it has no audio track. Choose a file with sound")
        self._stream = next(
            (stream for stream in streams if stream.disposition & stream.disposition.default), streams[0]
        )
        if len(streams) > 1:
            self.warn(f"has {len(streams)} audio tracks. Only track {streams.index(self._stream) + 1} is used")

    def _container_seconds(self) -> float:
        return max(0, self._container.duration or 0) / av.time_base if self._container else 0

    def _read_promise(self, rate: int) -> float:
        """How many frames must come out if the file is whole. Where the duration is only a guess, none."""
        name, stream = self._container.format.name, self._stream
        if name == "mp3":
            is_exact = bool(stream.start_time)  # which only a Xing header, with its count of frames, sets
        else:
            is_exact = any(part in name for part in ("flac", "mp4", "wv", "matroska"))
        if stream.duration:
            seconds = float(stream.duration * stream.time_base)
        else:
            seconds = self._container_seconds() - self._start_s if len(self._container.streams) == 1 else 0
        return (seconds - (0 if name == "flac" else LENGTH_TOLERANCE_S)) * rate - 0.5 if is_exact else 0

    def _depth(self, form: Any) -> Depth | None:
        """FFmpeg widens 12 bits to 16 and 24 to 32, and PyAV does not pass the true depth on."""
        codec = self._stream.codec_context
        if not codec.name.startswith(LOSSLESS_CODECS):
            return Depth(16) if form.name.startswith("s16") else None
        if form.name.startswith(("flt", "dbl")):
            return Depth(form.bits, is_float=True)
        header = codec.extradata or b""
        if self._is_flac and len(header) >= 14:
            return Depth(((header[12] & 1) << 4 | header[13] >> 4) + 1)
        if codec.name == "alac" and len(header) >= 18:
            return Depth(header[17])
        is_full_width = form.bits < 32 or codec.name.startswith(("pcm_s32", "pcm_u32", "pcm_s64"))
        if codec.name == "wavpack" and not is_full_width:
            self._file.seek(24)
            is_full_width = self._file.read(1)[0] & 3 == 3
        return Depth(min(form.bits, 32) if is_full_width else 24)

    def _decode(self) -> Iterator[Any]:
        """Bad packets are skipped, as the ffmpeg program does, but not in silence."""
        bad_packets = 0
        try:
            for packet in self._container.demux(self._stream):
                try:
                    yield from packet.decode()
                    bad_packets = 0
                except FFmpegError:
                    self.warn(DAMAGED)
                    if (bad_packets := bad_packets + 1) > MOST_BAD_PACKETS_IN_A_ROW:
                        return
        except (FFmpegError, IndexError):
            self.warn(DAMAGED)
        except OSError as error:
            raise UnreadableFile(self.path, f"{error.strerror}. Check its disk") from error

    def _frames_from(self, start_frame: int) -> tuple[Iterator[Any], int]:
        """Decoded frames, and the position of the first of them."""
        self._open()
        if (seconds := start_frame / self.sound.sample_rate - PREROLL_S) > 0:
            try:
                self._container.seek(int((self._start_s + seconds) / self._stream.time_base), stream=self._stream)
            except FFmpegError:
                return self._frames_from(0)
            frames = self._decode()
            first = next(frames, None)
            if first is None or first.time is None:
                return self._frames_from(0)
            return itertools.chain([first], frames), round((first.time - self._start_s) * self.sound.sample_rate)
        return self._decode(), 0

    def _pieces(self, start_frame: int, largest_frames: int) -> Iterator[tuple[bool, NDArray]]:
        """With silence, marked True, wherever the file has no sound, so that it stays in step with its picture."""
        rate, channels = self.sound.sample_rate, self.sound.channels
        frames, position = self._frames_from(start_frame)
        position = min(position, start_frame) if self._is_timed else position
        for frame, coming in _with_those_coming(frames):
            if (frame.sample_rate, frame.layout.nb_channels) != (rate, channels):
                raise UnreadableFile(self.path, "its rate or channels change part-way. Split it there first")
            if self._is_timed and (gap := self._gap_before(coming, position)):
                for start in range(max(position, start_frame), position + gap, largest_frames):
                    yield True, np.zeros((min(largest_frames, position + gap - start), channels), np.float32)
                position += gap
            samples = integers_to_floats(_samples(frame), float_type(self.sound.depth))
            yield False, samples[max(0, start_frame - position) :]
            position += frame.samples
        if start_frame == 0 and not self._is_whole(position):
            self.warn_cut_short()

    def _gap_before(self, frames: Iterable[Any], position: int) -> int:
        """As far as all of these agree on it, since a single stamp may be damaged."""
        rate, gaps = self.sound.sample_rate, []
        shortest = SHORTEST_GAP_S * rate if position else 0
        for frame in frames:
            if frame.time is None or (gap := round((frame.time - self._start_s) * rate) - position) <= shortest:
                return 0
            gaps.append(gap)
            position += frame.samples
        if min(gaps) > LONGEST_GAP_S * rate:
            self.warn("has a jump in its clock, which was closed up")
            return 0
        if min(gaps) > SURPRISING_GAP_S * rate:
            self.warn("has a long gap in its sound, which became silence")
        return min(gaps)

    def blocks(self, block_frames: int, start_frame: int = 0) -> Iterator[NDArray]:
        dtype = float_type(self.sound.depth)
        for is_in_gap, stretch in itertools.groupby(self._pieces(start_frame, block_frames), lambda each: each[0]):
            self.is_in_gap, pieces, gathered = is_in_gap, [], 0
            for _, piece in stretch:
                pieces.append(piece)
                if (gathered := gathered + len(piece)) >= block_frames:
                    yield np.concatenate(pieces, dtype=dtype)
                    pieces, gathered = [], 0
            if gathered:
                yield np.concatenate(pieces, dtype=dtype)

    def _is_whole(self, decoded_frames: int) -> bool:
        if self._container.format.name != "ogg":
            return decoded_frames >= self._promised_frames
        # Ogg states no length. Its last page carries an end-of-stream flag instead.
        self._file.seek(max(0, self._file.seek(0, os.SEEK_END) - 70_000))
        page = self._file.read().rpartition(b"OggS\0")[2]
        return len(page) > 21 and bool(page[0] & 4) and len(page) >= 22 + page[21] + sum(page[22 : 22 + page[21]])

    def close(self) -> None:
        if self._container:
            self._container.close()
        super().close()


def _with_those_coming(frames: Iterator[Any]) -> Iterator[tuple[Any, Iterable[Any]]]:
    """Each decoded frame, and a run of frames that starts with it."""
    coming = deque(itertools.islice(frames, WITNESS_FRAMES))
    while coming:
        yield coming[0], coming
        coming.popleft()
        coming.extend(itertools.islice(frames, 1))


def _samples(frame: Any) -> NDArray:
    channels, dtype = frame.layout.nb_channels, SAMPLE_TYPES[frame.format.name.removesuffix("p")]
    if not frame.format.is_planar:
        return np.frombuffer(frame.planes[0], dtype, frame.samples * channels).reshape(-1, channels)
    # `frame.planes` runs past the end of its table with eight channels or more.
    planes = [av.audio.plane.AudioPlane(frame, index) for index in range(channels)]  # pyright: ignore
    return np.column_stack([np.frombuffer(plane, dtype, frame.samples) for plane in planes])


def _mask(layout: Any) -> int:
    names = [channel.name for channel in layout.channels]
    places = [SPEAKERS.index(name) for name in names if name in SPEAKERS]
    return sum(1 << place for place in places) if len(places) == len(names) and places == sorted(places) else 0
