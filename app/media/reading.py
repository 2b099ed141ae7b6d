"""Opens an audio file by its content, with the library that reads that kind correctly.

libsndfile misreads float W64, stops early on variable-rate MP3, gives Ogg's surround channels in another order, and
refuses some FLAC. FFmpeg is slower to load and on plain samples. So the first has uncompressed files, and the second
the rest.
"""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray

from ..system.whole_files import explain
from .headers import is_cut_short
from .riff import Wav, read_wav
from .sndfile_reader import DEPTHS, SndfileReader, WavReader, is_plain_wav
from .sound import Reader, UnreadableFile, check_limits

TRUSTED_SNDFILE_FORMATS = ("AIFF", "AU", "CAF")
EXCERPTS, EXCERPT_S, EXCERPT_BLOCK_FRAMES = 12, 5.0, 2**14
# With these first bytes libsndfile is not even asked: its MP3 decoder prints to the terminal.
_MPEG_STARTS = (b"ID3", b"\xff")


def open_sound(path: Path) -> Reader:
    try:
        if path.exists() and not path.is_file():
            raise UnreadableFile(
                path, "it is a folder" if path.is_dir() else "it is a pipe or a device. Save it as a file"
            )
        with contextlib.ExitStack() as stack:
            reader = _choose_reader(path, stack.enter_context(path.open("rb", buffering=0)))
            stack.pop_all()
            return reader
    except OSError as error:
        raise UnreadableFile(path, f"{explain(error)}. Check its name and permissions") from error


def _choose_reader(path: Path, file: BinaryIO) -> Reader:
    start = file.read(4)
    if not start:
        raise UnreadableFile(path, "it is empty")
    wav = read_wav(file)
    is_short = wav.is_cut_short if wav else is_cut_short(file)
    reader = _open_reader(path, file, start, wav)
    if is_short:
        reader.warn_cut_short()
    return reader


def _open_reader(path: Path, file: BinaryIO, start: bytes, wav: Wav | None) -> Reader:
    if wav:
        check_limits(path, wav.sample_rate, wav.channels)
        if is_plain_wav(wav):
            return WavReader(path, file, wav)
    opened = None if start.startswith(_MPEG_STARTS) else _try_sndfile(path)
    if opened and _is_trusted(opened):
        return SndfileReader(path, file, opened)
    from .ffmpeg_reader import FfmpegReader

    try:
        reader = FfmpegReader(path, file)
    except UnreadableFile:
        if opened and opened.format not in ("FLAC", "OGG", "MP3"):  # one of its rarities
            return SndfileReader(path, file, opened)
        if opened:
            opened.close()
        raise
    if opened:
        opened.close()
    return reader


def _is_trusted(opened: soundfile.SoundFile) -> bool:
    if opened.format == "W64":  # FFmpeg 7 drops the last packet of one that is padded
        return opened.subtype in ("PCM_16", "PCM_24")
    return opened.format in TRUSTED_SNDFILE_FORMATS and opened.subtype in DEPTHS


def _try_sndfile(path: Path) -> soundfile.SoundFile | None:
    """By descriptor, so that the name plays no part. libsndfile closes it, even when it fails."""
    try:
        return soundfile.SoundFile(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)))
    except soundfile.LibsndfileError:
        return None


def excerpts(reader: Reader) -> Iterator[Iterator[NDArray]]:
    """A minute at most, each stretch block by block: spread evenly through a long file, or else from its start."""
    frames, length = round(EXCERPT_S * reader.sound.sample_rate), reader.sound.frames or 0
    if length > EXCERPTS * frames:
        for start in np.linspace(0, length - frames, EXCERPTS).astype(int):
            yield first_blocks(reader, frames, int(start))
    else:
        yield first_blocks(reader, EXCERPTS * frames)


def first_blocks(reader: Reader, frames: int, start: int = 0) -> Iterator[NDArray]:
    """Small ones, so that 64 channels at 768 kHz need little memory."""
    for block in reader.blocks(EXCERPT_BLOCK_FRAMES, start):
        yield block[:frames].astype(np.float32)
        if (frames := frames - len(block)) <= 0:
            return
