"""Filters one audio track of a file into another file."""

import contextlib
import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.filters import FixedHighPass
from ...dsp.firmware_filter import FirmwareFilter
from ...dsp.theory.constants import FRACTION_BITS
from ...dsp.theory.decibels import db_to_amplitude
from ..errors import InvalidValue, LowcutError
from ..state.declarations import CUTOFF, HIGH_CUT, clamped, explain_clamping
from ..state.filter_design import coefficients_for
from ..state.value_types import Values
from ..system.atomic_files import atomic_file, check_free, explain, remedy_for
from .batch import Job
from .bit_rates import compression_level
from .formats import OutputFormat, depth_for, require_format
from .metadata_copier import MetadataCopier
from .pcm import reduction_db
from .progress import Progress
from .reading import open_sound
from .sound import FLOAT32, Depth, Reader, Sound
from .writers import Writer, check_fits, open_writer

# The samples in one block, counting all channels. A block this small stays in the CPU cache while it is processed.
BLOCK_SAMPLES = 2**17
LARGEST_AIFF_BYTES = 2**32 - 2**20
# Decoders differ in their last digits, so a lossy file's peak must stay a little under full scale.
HIGHEST_LOSSY_PEAK = 0.999
# Every encoding pass changes the peaks. With this extra reduction, few files need a third pass.
LOSSY_MARGIN_DB = 0.1
# Some float files are scaled to ±32768, which is 90 dB. A higher peak can only be damage.
LARGEST_REDUCTION_DB = 100
HIGH_CUT_TOO_LOW = (
    "The high cut (low-pass) is not above the cutoff of the high-pass, so every frequency is turned down. "
    "Raise the high cut, or lower the cutoff."
)


def render_file(job: Job, progress: Progress = lambda _: None) -> list[str]:
    """Write the filtered file, and return the warnings."""
    source, target, form = job.source, job.target, require_format(job.target)
    check_target(job)
    try:
        with contextlib.ExitStack() as stack:
            reader = stack.enter_context(contextlib.closing(open_sound(source, job.track)))
            scratch = stack.enter_context(atomic_file(target, job.may_replace, as_private_as=source))
            warnings = _render_to(scratch, reader, job, form, progress)
            reader.close()  # Windows cannot replace a file that is open, and the output may replace the input.
            if target.exists():  # Flush the new file before it replaces the old one, or a power cut could lose both.
                with scratch.open("r+b") as file:
                    os.fsync(file.fileno())
            progress(1.0)
    except OSError as error:
        raise LowcutError(
            f"Could not write “{target}”: {explain(error)}. Nothing was changed. {remedy_for(error)}"
        ) from error
    if job.as_float and (form.codec or not depth_for(form, FLOAT32).is_float):
        warnings.append(f"“{target}” cannot hold float samples, so --float did nothing. Use .wav for them.")
    return reader.warnings + warnings


def check_target(job: Job) -> None:
    """Raise LowcutError if the job's output would replace something that it may not replace."""
    source, target = job.source, job.target
    if os.path.exists(target) and not target.is_file():  # noqa: PTH110  Path.exists raises on a name too long
        raise LowcutError(f"“{target}” is not an ordinary file. Choose another name.")
    if job.may_replace:
        return
    if os.path.realpath(source) == os.path.realpath(target) and os.path.lexists(source):
        raise LowcutError(
            f"The output file “{target}” is the input itself. Choose another name, or add --force to replace it."
        )
    check_free(target)


def _render_to(scratch: Path, reader: Reader, job: Job, form: OutputFormat, progress: Progress) -> list[str]:
    """Filter the sound into the file `scratch`, and return the warnings.

    The first pass does not change the level. If the result clips, the file is written again at a lower level.
    """
    values, warnings = _filter_values(reader, job)
    sound = _output_sound(reader.sound, job)
    check_fits(job.target, sound)
    level = None
    if form.codec:
        original_coding = None if job.kbps else reader.coding()
        level = compression_level(form, sound, job.kbps, original_coding)
    copier = MetadataCopier(reader, sound, form, job.tag_code_page)
    lowered_db = 0.0
    while True:
        process = _make_process(reader, values, job, copier.channel_order, db_to_amplitude(-lowered_db))
        with scratch.open("w+b", buffering=0) as file:
            writer = open_writer(file, job.target, sound, copier.chunks, compression_level=level)
            with contextlib.closing(writer):
                _process_all_blocks(reader, process, writer, progress)
        if form.codec and not writer.frames:
            raise LowcutError(
                f"“{job.source}” holds no sound, and a file in the format of “{job.target}” cannot be empty. "
                "Save as .wav or .flac instead."
            )
        if form.container in ("AIFF", "AU") and scratch.stat().st_size > LARGEST_AIFF_BYTES:
            raise LowcutError(f"“{job.target}” would be larger than 4 GB, the limit of its format. Use .wav or .flac.")
        if job.arithmetic.is_integer:  # Fixed-point output must saturate as the firmware does, so it is never lowered.
            break
        overload = _decoded_peak(scratch, progress) / HIGHEST_LOSSY_PEAK if form.codec else writer.overload
        if overload <= 1:
            break
        if overload > db_to_amplitude(LARGEST_REDUCTION_DB - lowered_db):
            raise LowcutError(
                f"“{job.source}” has samples more than {LARGEST_REDUCTION_DB} dB above full scale, so it is damaged. "
                "Repair the file, or save it as a floating-point .wav, which can hold such samples."
            )
        lowered_db += reduction_db(overload) + (LOSSY_MARGIN_DB if form.codec else 0)
    copier.finish(scratch)
    if lowered_db:
        warnings.append(f"“{job.target}” was lowered by {lowered_db:.2f} dB, so that its peaks do not clip.")
    return warnings + copier.warnings(job.target)


def _output_sound(sound: Sound, job: Job) -> Sound:
    """Return the format of the output. Fixed-point results get enough bits to be stored exactly."""
    if job.as_float:
        return replace(sound, depth=FLOAT32)
    if job.arithmetic.is_integer:
        bits, depth = FRACTION_BITS[job.arithmetic.name] + 1, sound.depth
        if not depth or depth.bits < bits or (depth == FLOAT32 and bits > 24):
            return replace(sound, depth=Depth(bits))
    return sound


def _decoded_peak(written: Path, progress: Progress) -> float:
    """Decode the written file and return its peak amplitude.

    A lossy codec changes the peaks, so they are known only after decoding.
    """
    peak = 0.0
    with contextlib.closing(open_sound(written)) as reader:
        for block in reader.blocks(BLOCK_SAMPLES):
            peak = max(peak, float(np.nan_to_num(np.abs(block).max(), nan=math.inf)))
            progress(1.0)
    return peak


def _filter_values(reader: Reader, job: Job) -> tuple[Values, list[str]]:
    """Return the filter's parameters at the file's sample rate, and warnings about them."""
    rate = reader.sound.sample_rate
    try:
        demanded = {parameter: parameter.read(value, rate) for parameter, value in job.flags.items()}
    except InvalidValue as error:
        raise InvalidValue(f"“{reader.path}” is at {rate} Hz. {error}") from error
    asked = job.preset.updated(demanded)
    values, clamping = clamped(asked, rate), explain_clamping(asked, rate)
    warnings = [clamping] if clamping else []
    if values[HIGH_CUT] is not None and values[HIGH_CUT] <= values[CUTOFF]:
        warnings.append(HIGH_CUT_TOO_LOW)
    return values, [f"“{reader.path}”: {text}" for text in warnings]


def _make_process(
    reader: Reader, values: Values, job: Job, channel_order: tuple[int, ...], gain: float
) -> Callable[[NDArray], NDArray]:
    """Return a function that turns each block of `reader` into a block of the output."""
    rate = reader.sound.sample_rate
    coefficients = coefficients_for(values, rate)
    highpass, rounded = FixedHighPass(coefficients), job.arithmetic.realise(coefficients)
    firmware = rounded and FirmwareFilter(rounded, reader.sound.channels)
    must_settle = job.settles

    def filtered(block: NDArray) -> NDArray:
        nonlocal must_settle
        if job.settles and reader.is_in_gap:  # Do not filter a gap. With a DC offset, each end of it would be a step.
            must_settle = True
            return block
        # Settle the filter on this block in reverse, as an estimate of the sound before it.
        if must_settle and len(block):
            must_settle = False
            highpass.start_from_offsets(np.nan_to_num(block, posinf=0, neginf=0).mean(axis=0, dtype=float))
            filtered(block[:0:-1])
        return highpass.process(block)

    def process(block: NDArray) -> NDArray:
        if channel_order:
            block = block[:, channel_order]
        block = firmware.process(block) if firmware else filtered(block)
        return block if gain == 1 else block * gain

    return process


def _process_all_blocks(
    reader: Reader, process: Callable[[NDArray], NDArray], writer: Writer, progress: Progress
) -> None:
    """Read, process and write every block.

    A second thread writes each block while the next is processed. The first block is written on this thread, because
    starting a thread can take longer than filtering a short file.
    """
    block_frames = BLOCK_SAMPLES // reader.sound.channels
    frames, writing = 0, None
    with ThreadPoolExecutor(1, "writer") as pool:
        for block in reader.blocks(block_frames):
            filtered = process(block)
            if writing:
                writing.result()
            frames += len(block)
            if frames <= block_frames:
                writer.write(filtered)
            else:
                writing = pool.submit(writer.write, filtered)
            progress(min(frames / reader.sound.frames, 1) if reader.sound.frames else 0)
        if writing:
            writing.result()
