"""Reads compressed audio, and the audio of a video, through FFmpeg.

Wherever audio is missing, the reader inserts silence of the same length, so that the rest stays in sync.
"""

import functools
import itertools
import statistics
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.error import FFmpegError
from numpy.typing import NDArray

from ..state.quantities import format_time
from .ffmpeg_decoding import Decoded, Decoder, FormatChanged, format_of, samples_of
from .ffmpeg_streams import (
    OPEN_ERRORS,
    coding_of,
    depth_of,
    has_video,
    open_container,
    speakers_of,
    starts_with_gap,
    stated_frames,
)
from .file_view import FileView
from .pcm import float_type, integers_to_floats
from .sound import Coding, Reader, Sound, UnreadableFile, check_limits

# A seek goes this far before its target, because a decoder needs some earlier audio to start correctly.
PREROLL_S = 0.3
# The decoded length may fall short of the header's by this much, because headers round it and codecs add padding.
LENGTH_TOLERANCE_S = 0.25
LONGEST_PADDING_FRAMES = 4096
# These formats give each packet a timestamp, on a clock that the video and the chapters share.
TIMESTAMPED_FORMATS = ("matroska", "mp4", "mpegts", "flv")
# These formats number their samples exactly.
COUNTED_FORMATS = ("flac", "wv", "tta", "ape", "tak")
# These formats have no timestamps, so only the number of skipped bytes shows how long a gap is.
UNTIMED_FORMATS = ("mp3", "aac", "ac3", "eac3", "dts", "amr")
SHORTEST_GAP_S = 0.02  # A smaller jump in the timestamps is taken to be rounding.
STAMP_ROUNDING_S = 0.002  # Directly after damage, any jump larger than this is a gap.
LONGEST_GAP_S = 3600  # A larger jump means that the clock was reset.
# Where long and short Vorbis packets meet, FFmpeg's timestamp is wrong by less than this.
VORBIS_STAMP_ERROR_FRAMES = 1024
# A single timestamp may be damaged, so a gap counts only if this many packets agree on it.
LOOKAHEAD_PACKETS = 40
OGG_PAGE_PACKETS = 255  # In Ogg, the first true timestamp after a gap can be a whole page later.
NOT_AUDIO = "it is not audio in a format that lowcut knows, or its start is damaged or cut short. Check the file"


class Piece(NamedTuple):
    """A run of samples: either decoded audio, or the silence that fills a gap."""

    is_gap: bool
    samples: NDArray


class FfmpegReader(Reader):
    """Reads one audio track through FFmpeg, and fills any gaps in it with silence."""

    def __init__(self, path: Path, file: FileView, track: int | None = None) -> None:
        """Open audio track `track`, counted from 1. If `track` is None, open the file's default track."""
        super().__init__(path)
        self._file = file
        self._container = self._open_container(path, file)
        self.resources.callback(lambda: self._container.close())
        self._choose_track(track)
        stream, codec = self._stream, self._stream.codec_context
        self._format_name: str = self._container.format.name
        self._is_vorbis = (self._format_name, codec.name) == ("ogg", "vorbis")
        decoder = Decoder(file, self._container, stream)
        first = next((decoded.frame for decoded in decoder), None)
        is_empty_flac = codec.name == "flac" and not stream.duration and not decoder.is_after_damage
        if first is None and not is_empty_flac:
            raise UnreadableFile(path, "none of its sound can be decoded. It is damaged or cut short: get another copy")
        # Prefer the first decoded frame, because the header's format can be wrong, as it is for HE-AAC.
        described = first or codec
        rate, channels = format_of(described)
        check_limits(path, rate, channels)
        first_s = first.time if first and first.time is not None else 0.0
        self._lead_s = self._time_before(first_s)
        self._starts_with_gap = self._format_name == "flac" and first_s > 0 and starts_with_gap(file)
        self._start_s = 0.0 if self._starts_with_gap else first_s - self._lead_s
        self._stated_frames = stated_frames(self._container, stream, rate, first_s)
        if self._stated_frames:
            self._stated_frames += round(self._lead_s * rate)
        is_clocked = has_video(self._container) or any(name in self._format_name for name in TIMESTAMPED_FORMATS)
        self._has_timestamps = is_clocked or self._format_name in (*COUNTED_FORMATS, "ogg")
        depth = depth_of(stream, described.format, file)
        # FFmpeg itself trims the padding of Opus in Matroska, which marks the end exactly. The duration in the header
        # is rounded to milliseconds, so it must not be used to trim again.
        self._is_padded = depth is None and not ("matroska" in self._format_name and "opus" in codec.name)
        self.sound = Sound(
            sample_rate=rate,
            channels=channels,
            depth=depth,
            frames=self._stated_frames or round(self._estimated_seconds() * rate) or None,
            speakers=speakers_of(described.layout),
            start_s=self._start_s if is_clocked else 0.0,
        )

    @staticmethod
    def _open_container(path: Path, file: FileView) -> Any:
        try:
            return open_container(file)
        except OPEN_ERRORS as error:
            raise UnreadableFile(path, NOT_AUDIO) from error

    @property
    def _stream(self) -> Any:
        return self._container.streams.audio[self.track - 1]

    def _choose_track(self, track: int | None) -> None:
        streams = self._container.streams.audio
        self.track_count = len(streams)
        if not streams:
            raise UnreadableFile(self.path, "it has no audio track. Choose a file with sound")
        if track is None:
            preferred = max(
                streams, key=lambda each: (bool(each.codec_context), bool(each.disposition & each.disposition.default))
            )
            track = int(streams.index(preferred)) + 1
        self.track = min(track, len(streams))  # The caller reports a track number that is too high.
        if not self._stream.codec_context:
            raise UnreadableFile(self.path, f"FFmpeg has no decoder for its audio track {self.track}. Convert it first")

    def _time_before(self, first_s: float) -> float:
        """Return how many seconds the video, or another track, runs before this track starts."""
        has_other_streams = has_video(self._container) or self.track_count > 1
        if not has_other_streams or self._container.start_time is None:
            return 0.0
        starts_s = [
            float(each.start_time * each.time_base) for each in self._container.streams if each.start_time is not None
        ]
        own_start = self._stream.start_time
        if own_start is not None and float(own_start * self._stream.time_base) <= min(starts_s):
            return 0.0  # This track starts first. Any time before its first sample is only the encoder's delay.
        lead_s = first_s - self._container.start_time / av.time_base
        return lead_s if 0 < lead_s < LONGEST_GAP_S else 0.0

    def _estimated_seconds(self) -> float:
        if self._stream.duration:
            return self._lead_s + float(self._stream.duration * self._stream.time_base)
        return max(0, self._container.duration or 0) / av.time_base

    def coding(self) -> Coding | None:
        with self._open_container(self.path, self._file) as container:
            return coding_of(container, container.streams.audio[self.track - 1])

    def blocks(self, block_frames: int, start_frame: int = 0) -> Iterator[NDArray]:
        dtype = float_type(self.sound.depth)
        pieces = self._without_padding(self._pieces(start_frame, block_frames), start_frame)
        for is_gap, run in itertools.groupby(pieces, lambda piece: piece.is_gap):
            self.is_in_gap = is_gap
            gathered, gathered_frames = [], 0
            for piece in run:
                gathered.append(piece.samples)
                gathered_frames += len(piece.samples)
                if gathered_frames >= block_frames:
                    yield np.concatenate(gathered, dtype=dtype)
                    gathered, gathered_frames = [], 0
            if gathered_frames:
                yield np.concatenate(gathered, dtype=dtype)

    def _without_padding(self, pieces: Iterator[Piece], position: int) -> Iterator[Piece]:
        """Yield the audio in `pieces`, without the padding that a lossy encoder added to fill its last packet.

        The padding is whatever follows the length that the file's header states. If that part is too long to be
        padding, it is real audio and is kept.
        """
        end = self._stated_frames
        if end and self._is_padded:
            excess: list[Piece] = []
            for is_gap, samples in pieces:
                inside = max(0, end - position)
                yield Piece(is_gap, samples[:inside])
                if len(samples) > inside:
                    excess.append(Piece(is_gap, samples[inside:]))
                position += len(samples)
                if position > end + LONGEST_PADDING_FRAMES:
                    yield from excess
                    break
        yield from pieces

    def _start_decoding(self, start_frame: int) -> tuple[Decoder, Iterator[Decoded], int]:
        """Start decoding a little before `start_frame`.

        Returns the decoder, an iterator of its decoded packets, and the position of the first of them in sample frames.
        """
        self._container.close()
        self._container = self._open_container(self.path, self._file)
        rate = self.sound.sample_rate
        decoder = Decoder(self._file, self._container, self._stream, (rate, self.sound.channels))
        frames = iter(decoder)
        seconds = start_frame / rate - PREROLL_S
        if seconds <= 0:
            return decoder, frames, 0
        try:
            self._container.seek(int((self._start_s + seconds) / self._stream.time_base), stream=self._stream)
        except FFmpegError:
            return self._start_decoding(0)
        first = next(frames, None)
        if first is None or first.frame.time is None:
            return self._start_decoding(0)
        position = round((first.frame.time - self._start_s) * rate)
        if self._has_timestamps:
            position = min(position, start_frame)
        return decoder, itertools.chain([first], frames), position

    def _pieces(self, start_frame: int, largest_frames: int) -> Iterator[Piece]:
        """Yield the audio from `start_frame` on, with silence in its gaps, and record warnings about damage."""
        rate, channels = self.sound.sample_rate, self.sound.channels
        position = start_frame
        read_frames = read_bytes = 0
        try:
            decoder, frames, position = self._start_decoding(start_frame)
            lookahead = LOOKAHEAD_PACKETS + (OGG_PAGE_PACKETS if self._format_name == "ogg" else 0)
            for decoded, upcoming in _with_lookahead(frames, lookahead):
                read_frames += decoded.frame.samples
                read_bytes += decoded.packet_bytes
                if self._format_name in UNTIMED_FORMATS:
                    gap = self._gap_from_skipped_bytes(decoded, read_frames / max(1, read_bytes))
                else:
                    gap = self._gap_from_timestamps(upcoming, position) if self._has_timestamps else 0
                is_late_start = read_frames == decoded.frame.samples and not self._starts_with_gap
                if gap and not is_late_start:
                    self.warn_of_gap(position, gap)
                elif decoded.follows_damage and position > start_frame:
                    self.warn("is damaged. Only the readable parts are used")
                for start in range(max(position, start_frame), position + gap, largest_frames):
                    yield Piece(True, np.zeros((min(largest_frames, position + gap - start), channels), np.float32))
                position += gap
                samples = integers_to_floats(samples_of(decoded.frame), float_type(self.sound.depth))
                yield Piece(False, samples[max(0, start_frame - position) :])
                position += len(samples)
        except FormatChanged as change:
            place = format_time(position / rate)
            cause = self.sound.describe_change(change.sample_rate, change.channels, f"about {place}")
            raise UnreadableFile(self.path, cause) from None
        if self._file.error:
            raise UnreadableFile(self.path, f"{self._file.error.strerror}. Check its disk")
        if start_frame == 0 and (decoder.is_after_damage or not self._is_whole(position)):
            self.warn_cut_short()

    def _gap_from_timestamps(self, upcoming: deque[Decoded], position: int) -> int:
        """Return how many sample frames are missing before the first packet of `upcoming`, by the timestamps."""
        rate = self.sound.sample_rate
        if self._format_name in COUNTED_FORMATS or (position == 0 and self._lead_s):
            shortest = 0.0
        elif self._is_vorbis:
            shortest = VORBIS_STAMP_ERROR_FRAMES
        else:
            shortest = rate * (STAMP_ROUNDING_S if upcoming[0].follows_damage else SHORTEST_GAP_S)
        # In the first Ogg page after a gap, FFmpeg's timestamps may continue from before the gap.
        is_in_new_page = self._format_name == "ogg" and upcoming[0].skipped_bytes > 0
        gaps = []
        for decoded in upcoming:
            is_in_new_page &= decoded is upcoming[0] or not decoded.skipped_bytes
            time_s = decoded.frame.time
            gap = None if time_s is None else round((time_s - self._start_s) * rate) - position
            if gap is not None and gap > shortest:
                gaps.append(gap)
            else:
                # A packet that does not confirm the gap rules it out, unless its timestamp is missing or unreliable.
                may_ignore = (gap is None) if gaps else is_in_new_page
                if not may_ignore:
                    return 0
            position += decoded.frame.samples
        if not gaps:
            return 0
        if min(gaps) > LONGEST_GAP_S * rate:
            self.warn("has a jump of over an hour in its timestamps. No silence was added for it")
            return 0
        if self._is_vorbis:
            return statistics.median_low(gap for gap in gaps if gap - min(gaps) < VORBIS_STAMP_ERROR_FRAMES)
        return min(gaps)

    def _gap_from_skipped_bytes(self, decoded: Decoded, frames_per_byte: float) -> int:
        """Estimate how many sample frames are missing before the packet `decoded`, rounded to whole packets.

        The estimate is based on the number of damaged bytes that the decoder skipped.
        """
        packet_frames = decoded.frame.samples
        if decoded.skipped_bytes * frames_per_byte < packet_frames / 4:
            return 0
        # With a variable bit rate the average is only a guess. A header that states the length gives a better one.
        if self._stated_frames and 1 / 8 < self._missing_frames_per_byte / frames_per_byte < 8:
            frames_per_byte = self._missing_frames_per_byte
        return round(decoded.skipped_bytes * frames_per_byte / packet_frames) * packet_frames

    @functools.cached_property
    def _missing_frames_per_byte(self) -> float:
        """The average number of sample frames lost for each damaged byte that the decoder skips.

        The lost frames are the header's length minus the decoded length, so computing this decodes the whole track.
        """
        missing_frames = self._stated_frames or 0
        skipped_bytes = packet_frames = 0
        with self._open_container(self.path, self._file) as container:
            stream = container.streams.audio[self.track - 1]
            for decoded in Decoder(self._file, container, stream, (self.sound.sample_rate, self.sound.channels)):
                missing_frames -= decoded.frame.samples
                skipped_bytes += decoded.skipped_bytes
                packet_frames = max(packet_frames, decoded.frame.samples)
        # Round up to whole packets, because the last packet's padding was counted as audio.
        return (missing_frames + -missing_frames % packet_frames) / max(1, skipped_bytes)

    def _is_whole(self, decoded_frames: int) -> bool:
        """True if the track was decoded to its proper end, so the file is not truncated."""
        if self._format_name == "ogg":
            return _ends_with_last_ogg_page(self._file)
        tolerance_s = 0 if self._format_name == "flac" else LENGTH_TOLERANCE_S
        return decoded_frames >= (self._stated_frames or 0) - tolerance_s * self.sound.sample_rate


def _ends_with_last_ogg_page(file: FileView) -> bool:
    """True if the Ogg file ends with a complete page that has the end-of-stream flag.

    Ogg states no length, so this is how a truncated file is detected.
    """
    longest_page_bytes = 70_000
    page = file.read_at(max(0, file.size_bytes - longest_page_bytes), longest_page_bytes).rpartition(b"OggS\0")[2]
    if len(page) <= 21:
        return False
    is_end_of_stream = bool(page[0] & 4)
    segment_count = page[21]
    body_bytes = sum(page[22 : 22 + segment_count])
    return is_end_of_stream and len(page) >= 22 + segment_count + body_bytes


def _with_lookahead(frames: Iterable[Decoded], count: int) -> Iterator[tuple[Decoded, deque[Decoded]]]:
    """Yield each decoded packet together with a look-ahead queue, which holds it and the packets after it."""
    frames = iter(frames)
    upcoming = deque(itertools.islice(frames, count))
    while upcoming:
        yield upcoming[0], upcoming
        upcoming.popleft()
        upcoming.extend(itertools.islice(frames, 1))
