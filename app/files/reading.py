"""Opens an audio file, choosing from its content the library that reads it correctly.

libsndfile misreads float W64, stops early on variable-rate MP3, gives Ogg's surround channels in another order, and
refuses some FLAC. FFmpeg is slower to load, and slower on uncompressed samples. So libsndfile reads uncompressed files,
and FFmpeg reads the rest.
"""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from ..errors import LowcutError
from ..system.atomic_files import explain
from .file_view import FileView
from .headers import repair_header
from .joined import JoinedReader, split_into_parts
from .riff import Wav, read_wav
from .sndfile_reader import DEPTHS, SndfileReader, WavReader, is_plain_wav
from .sound import Reader, UnreadableFile, check_limits

TRUSTED_SNDFILE_FORMATS = ("AIFF", "AU", "CAF")
SMALL_BLOCK_FRAMES = 2**14
# libsndfile is never tried on a file that starts like this, because its MP3 decoder prints to the terminal.
_MPEG_STARTS = (b"ID3", b"\xff")
_ONE_TRACK_STARTS = (*_MPEG_STARTS, b"fLaC", b"FORM", b"caff", b".snd", b"riff")


def open_sound(path: Path, track: int | None = None) -> Reader:
    """Open one audio track of a file for reading. `track` counts from 1, and None means the default track."""
    try:
        if path.exists() and not path.is_file():
            cause = "it is a folder" if path.is_dir() else "it is a pipe or a device. Save it as a file"
            raise UnreadableFile(path, cause)
        with contextlib.ExitStack() as stack:
            file = FileView.whole(stack.enter_context(path.open("rb", buffering=0)))
            reader = _open_file(path, file, track)
            if track and track > reader.track_count:
                reader.close()
                tracks = f"{reader.track_count} audio tracks" if reader.track_count > 1 else "one audio track"
                raise LowcutError(f"“{path}” has {tracks}, so there is no track {track}. Choose a lower number.")
            if track is None and reader.track_count > 1:
                reader.warn(f"has {reader.track_count} audio tracks. Only track {reader.track} is used here")
            reader.resources.enter_context(stack.pop_all())
            return reader
    except OSError as error:
        raise UnreadableFile(path, f"{explain(error)}. Check its name and permissions") from error


def count_tracks(path: Path) -> int:
    """Return the number of audio tracks in a file.

    An unreadable file counts as one track, so that `open_sound` reports the error later.
    """
    if not os.path.isfile(path):  # noqa: PTH113  Path.is_file can raise
        return 1
    with contextlib.suppress(OSError), path.open("rb", buffering=0) as file:
        start = file.read(12)
        # These formats have one track, so FFmpeg need not be loaded.
        if start.startswith(_ONE_TRACK_STARTS) or start[8:] == b"WAVE":
            return 1
        from .ffmpeg_streams import OPEN_ERRORS, open_container

        with contextlib.suppress(*OPEN_ERRORS), open_container(FileView.whole(file)) as container:
            return max(1, len(container.streams.audio))
    return 1


def is_sound(path: Path) -> bool:
    """True if the file can be opened as audio, whatever its extension."""
    try:
        open_sound(path).close()
    except LowcutError:
        return False
    return True


def _open_file(path: Path, file: FileView, track: int | None) -> Reader:
    if not file.read_at(0, 1):
        raise file.error or UnreadableFile(path, "it is empty")
    parts = split_into_parts(file)
    if len(parts) > 1:
        return JoinedReader(path, parts, lambda part: _open_part(path, part, track))
    return _open_part(path, file, track)


def _open_part(path: Path, file: FileView, track: int | None) -> Reader:
    wav = read_wav(file)
    patches, is_cut_short = wav.repair if wav else repair_header(file)
    reader = _choose_reader(path, FileView.whole(file, patches), wav, track)
    if is_cut_short:
        reader.warn_cut_short()
    return reader


def _choose_reader(path: Path, file: FileView, wav: Wav | None, track: int | None) -> Reader:
    if wav:
        check_limits(path, wav.sample_rate, wav.channels)
        if is_plain_wav(wav):
            return WavReader(path, file, wav)
    opened = None if file.read_at(0, 4).startswith(_MPEG_STARTS) else _try_sndfile(file)
    if opened and _is_trusted(opened):
        return SndfileReader(path, file, opened)
    from .ffmpeg_reader import FfmpegReader

    try:
        reader = FfmpegReader(path, file, track)
    except UnreadableFile:
        if opened and opened.format not in ("FLAC", "OGG", "MP3"):  # Only libsndfile reads this rare format.
            return SndfileReader(path, file, opened)
        if opened:
            opened.close()
        raise
    if opened:
        opened.close()
    return reader


def _is_trusted(opened: soundfile.SoundFile) -> bool:
    """True if libsndfile is known to read this format correctly, so that FFmpeg is not needed."""
    if opened.format == "W64":  # FFmpeg 7 drops the last packet of a padded W64 file.
        return opened.subtype in ("PCM_16", "PCM_24")
    return opened.format in TRUSTED_SNDFILE_FORMATS and opened.subtype in DEPTHS


def _try_sndfile(file: Any) -> soundfile.SoundFile | None:
    try:
        return soundfile.SoundFile(file)
    except soundfile.LibsndfileError:
        return None


def first_blocks(reader: Reader, frames: int) -> Iterator[NDArray]:
    """Yield up to `frames` frames from the start of the file, as float32 blocks.

    The blocks are small, so that even 64 channels at 768 kHz need little memory.
    """
    for block in reader.blocks(SMALL_BLOCK_FRAMES):
        yield block[:frames].astype(np.float32)
        frames -= len(block)
        if frames <= 0:
            return
