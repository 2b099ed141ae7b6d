"""Suggests a filter for a sound file, and renders a file with the filter that was suggested for it."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from numpy.typing import NDArray

from ...dsp.tuning.suggestion import Suggestion, suggest
from ..errors import LowcutError
from ..state.advice import describe_setting, microphone_advice, why_undecided
from ..state.declarations import CUTOFF, METHOD, ORDER
from .batch import Job
from .progress import Progress
from .reading import SMALL_BLOCK_FRAMES, open_sound
from .render import check_target, render_file

LOWEST_RATE_HZ = 1000
ANALYSIS_SHARE = 0.9  # The part of the progress bar that the analysis fills. Rendering fills the rest.


class RateTooLow(LowcutError):
    """Raised for a file whose sample rate is too low for Suggest."""


class Rendered(NamedTuple):
    """The outcome of one job."""

    choice: str  # If the job was to suggest a filter, this says which one the file got, as in "67 Hz at…".
    warnings: list[str]


def suggest_for_file(
    path: Path, track: int | None = None, progress: Progress = lambda _: None
) -> tuple[Suggestion, list[str]]:
    """Analyse the whole of an audio file. Return the suggestion, and any warnings from reading the file."""
    with contextlib.closing(open_sound(path, track)) as reader:
        rate, length = reader.sound.sample_rate, reader.sound.frames
        if rate < LOWEST_RATE_HZ:
            raise RateTooLow(f"“{path}” is at {rate} Hz, which is too low to hold a voice. Choose its cutoff yourself.")

        def blocks() -> Iterator[NDArray]:
            frames = 0
            for block in reader.blocks(SMALL_BLOCK_FRAMES):
                yield block
                frames += len(block)
                progress(min(frames / length, 1) if length else 0)

        return suggest(blocks(), rate), reader.warnings


def _render_with_suggestion(job: Job, progress: Progress) -> Rendered:
    """Render a file with the cutoff and order that suit it, or with the job's own if Suggest cannot judge it."""
    check_target(job)  # Do not spend minutes on a file that cannot be saved.
    try:
        found, _ = suggest_for_file(job.source, job.track, lambda share: progress(ANALYSIS_SHARE * share))
    except RateTooLow:
        if not job.has_fallback:
            raise
        choice = _describe_fallback(job, "the sample rate is too low to hold a voice")
        return Rendered(choice, render_file(job, progress))
    if found.cutoff_hz and found.order:
        job = replace(job, flags={**job.flags, CUTOFF: found.cutoff_hz, ORDER: found.order, METHOD: "exact"})
        choice = describe_setting(found.cutoff_hz, found.order)
    elif job.has_fallback:
        choice = _describe_fallback(job, why_undecided(found))
    else:
        raise LowcutError(f"“{job.source}” was left alone, because {why_undecided(found)}. Choose its cutoff yourself.")
    warnings = render_file(job, lambda share: progress(ANALYSIS_SHARE + (1 - ANALYSIS_SHARE) * share))
    advice = microphone_advice(found, f"The microphone in “{job.source}”")
    return Rendered(choice, [advice, *warnings] if advice else warnings)


def _describe_fallback(job: Job, reason: str) -> str:
    """Return the words that name the job's own filter, and give the `reason` why no filter was suggested."""
    given = job.preset.updated(job.flags)
    setting = describe_setting(given.cutoff, given.order) if isinstance(given.cutoff, float) else "filter"
    return f"the given {setting}, because {reason}"


def run_job(job: Job, progress: Progress) -> Rendered:
    """Render one file, after analysing it if the job asks for a suggested filter."""
    return _render_with_suggestion(job, progress) if job.suggests else Rendered("", render_file(job, progress))
