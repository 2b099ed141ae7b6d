"""Filtering a file into another."""

import contextlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.filters import FixedHighPass, LowPass
from ..errors import InvalidValue, LowcutError
from ..parameters.declarations import CUTOFF, HIGH_CUT, with_consequences
from ..parameters.filter_design import coefficients_for
from ..parameters.store import Values, held_in_range
from ..system.whole_files import explain, remedy_for, replacing
from .formats import depth_for, mp3_rates_kbps, require_format
from .metadata_copier import MetadataCopier
from .reading import open_sound
from .sound import FLOAT32, Reader, Sound
from .writers import Writer
from .writing import open_writer

# Of all channels together: small enough to stay in the processor's cache between the steps.
BLOCK_SAMPLES = 2**17
LARGEST_AIFF_BYTES = 2**32 - 2**20
CROSSED_CUTS = "The high cut is not above the cutoff, so all of the sound is turned down. Check the two."

Progress = Callable[[float], None]  # from 0 to 1. It may raise, to cancel.


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path
    preset: Values  # held in range of the file's rate
    flags: Values  # on top of the preset, and refused if out of range
    as_float: bool = False
    may_replace: bool = False
    settles: bool = False  # start the filter as if the sound had been going on
    mp3_kbps: int | None = None
    tag_code_page: str | None = None


def render_file(job: Job, progress: Progress = lambda _: None) -> list[str]:
    """Returns the warnings."""
    source, target, may_replace = job.source, job.target, job.may_replace
    form = require_format(target)
    if not may_replace and os.path.realpath(source) == os.path.realpath(target) and os.path.lexists(source):
        raise LowcutError(f"“{target}” is the input itself. Choose another name; --force would replace the original.")
    _check_target(target, may_replace)
    try:
        with replacing(target) as scratch:
            # The input is closed before the output takes its place, which Windows otherwise refuses.
            with contextlib.closing(open_sound(source)) as reader:
                process, warnings = _make_filter(reader, job)
                sound = _sound_to_write(reader.sound, job)
                copier = MetadataCopier(source, sound, form.container, job.tag_code_page)
                with scratch.open("x+b", buffering=0) as file:
                    writer = open_writer(file, target, sound, copier.chunks)
                    with contextlib.closing(writer):
                        _pump(reader, process, writer, progress)
            if form.codec and not writer.frames:
                raise LowcutError(f"“{source}” holds no sound, and “{target}” cannot be empty. Use .wav or .flac.")
            if form.container in ("AIFF", "AU") and scratch.stat().st_size > LARGEST_AIFF_BYTES:
                raise LowcutError(f"“{target}” would pass 4 GB, which its format cannot. Use .wav or .flac.")
            if form.codec:
                warnings += _lossy_overs(scratch, target, progress)
            copier.finish(scratch)
            if target.exists():  # it must not give way to a file that a power cut could still lose
                with scratch.open("r+b") as file:
                    os.fsync(file.fileno())
            progress(1.0)
            _check_target(target, may_replace)
    except OSError as error:
        raise LowcutError(
            f"Could not write “{target}”: {explain(error)}. Nothing was changed. {remedy_for(error)}"
        ) from error
    if writer.clipped_samples:
        warnings.append(
            f"“{target}”: {writer.clipped_samples} samples passed full scale and were clipped. "
            "lowcut render --float, into a WAV, keeps them."
        )
    if job.as_float and (form.codec or not depth_for(form, FLOAT32).is_float):
        warnings.append(f"“{target}” cannot hold float samples, so --float did nothing. Use .wav for them.")
    return reader.warnings + warnings + copier.warnings(target)


def _sound_to_write(sound: Sound, job: Job) -> Sound:
    if job.mp3_kbps and job.mp3_kbps not in (rates := mp3_rates_kbps(sound.sample_rate)):
        raise InvalidValue(
            f"“{job.source}” is at {sound.sample_rate} Hz, where MP3 has no {job.mp3_kbps} kb/s. "
            f"Choose from {', '.join(map(str, rates))}."
        )
    return replace(sound, depth=FLOAT32 if job.as_float else sound.depth, mp3_kbps=job.mp3_kbps or sound.mp3_kbps)


def _lossy_overs(written: Path, name: Path, progress: Progress) -> list[str]:
    """A codec moves the peaks, so only decoding tells where they are."""
    peak = 0.0
    with contextlib.closing(open_sound(written)) as reader:
        for block in reader.blocks(BLOCK_SAMPLES):
            peak = max(peak, float(np.abs(block).max()))
            progress(1.0)
    if peak <= 1:
        return []
    over_db = max(0.1, 20 * np.log10(peak))
    return [f"“{name}” peaks at +{over_db:.1f} dBFS, so players may clip it. Turn the input down first."]


def _check_target(target: Path, may_replace: bool) -> None:
    if os.path.lexists(target) and not may_replace:
        raise LowcutError(f"“{target}” exists. Add --force to replace it, or choose another name.")
    if os.path.exists(target) and not target.is_file():  # noqa: PTH110  Path.exists raises on a name too long
        raise LowcutError(f"“{target}” is not an ordinary file. Choose another name.")


def _make_filter(reader: Reader, job: Job) -> tuple[Callable[[NDArray], NDArray], list[str]]:
    rate = reader.sound.sample_rate
    try:
        demanded = {parameter: parameter.read(value, rate) for parameter, value in job.flags.items()}
    except InvalidValue as error:
        raise InvalidValue(f"“{reader.path}” is at {rate} Hz. {error}") from error
    values, notice = held_in_range({**job.preset, **with_consequences(demanded)}, rate)
    highpass = FixedHighPass(coefficients_for(values, rate))
    lowpass = LowPass(values[HIGH_CUT], rate) if values[HIGH_CUT] else None

    must_settle = job.settles

    def process(block: NDArray) -> NDArray:
        nonlocal must_settle
        if job.settles and reader.is_in_gap:  # an offset would make a step at each of its ends
            must_settle = True
            return block
        if must_settle and len(block):  # the start, backwards, stands for what came before it
            must_settle = False
            highpass.rest_on(np.nan_to_num(block, posinf=0, neginf=0).mean(axis=0, dtype=float))
            process(block[:0:-1])
        filtered = highpass.process(block, axis=0)
        return lowpass.process(filtered, axis=0) if lowpass else filtered

    is_crossed = values[HIGH_CUT] is not None and values[HIGH_CUT] <= values[CUTOFF]
    return process, [f"“{reader.path}”: {text}" for text in (notice, CROSSED_CUTS * is_crossed) if text]


def _pump(reader: Reader, process: Callable[[NDArray], NDArray], writer: Writer, progress: Progress) -> None:
    """One block is written while the next is read and filtered."""
    frames, writing = 0, None
    with ThreadPoolExecutor(1, "writer") as pool:
        for block in reader.blocks(BLOCK_SAMPLES // reader.sound.channels):
            filtered = process(block)
            if writing:
                writing.result()
            writing = pool.submit(writer.write, filtered)
            frames += len(block)
            progress(min(frames / reader.sound.frames, 1) if reader.sound.frames else 0)
        if writing:
            writing.result()
