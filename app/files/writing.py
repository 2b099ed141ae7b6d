"""Opens an audio file for writing, with the writer that suits its format."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import soundfile

from ..errors import LowcutError
from .formats import depth_for, rate_limit, require_format, subtype_for
from .metadata.chunks import Chunk
from .sound import Sound
from .writers import FlacTakeWriter, SndfileWriter, WavWriter, Writer


def check_fits(name: Path, sound: Sound) -> None:
    """Raise if the format that `name` ends with cannot hold the channels or the sample rate of `sound`."""
    form = require_format(name)
    if sound.channels > form.most_channels:
        raise LowcutError(f"“{name}” cannot hold {sound.channels} channels, only {form.most_channels}. Use .wav.")
    if limit := rate_limit(form, sound.sample_rate):
        raise LowcutError(f"“{name}” cannot hold a rate of {sound.sample_rate} Hz: its format takes {limit}. Use .wav.")


def open_writer(
    file: BinaryIO,
    name: Path,
    sound: Sound,
    wav_chunks: Sequence[Chunk] = (),
    is_take: bool = False,
    compression_level: float | None = None,
) -> Writer:
    """Write to `file` in the format that `name` ends with. A take stays readable if the program is killed."""
    form = require_format(name)
    depth = depth_for(form, sound.depth)
    sound = replace(sound, depth=depth)
    if form.container == "WAV":
        return WavWriter(file, sound, wav_chunks)
    try:
        if is_take:
            return FlacTakeWriter(file, sound, subtype_for(form, depth))
        return SndfileWriter(file, sound, form.container, subtype_for(form, depth), compression_level)
    except (soundfile.LibsndfileError, ValueError) as error:
        raise LowcutError(
            f"“{name}” cannot hold {sound.channels} channels at {sound.sample_rate} Hz. Use .wav."
        ) from error
