"""Plans a batch: which files it holds, what each becomes, and which would spoil another."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..errors import LowcutError
from ..state.declarations import Filter
from ..state.value_types import Values
from ..system.whole_files import explain, first_free, with_number
from .formats import format_named_by, has_sound_ending

MOST_SKIPPED_LISTED = 20


@dataclass(frozen=True)
class Job:
    """One file to filter."""

    source: Path
    target: Path
    preset: Filter  # clamped to the file's sample rate
    flags: Values  # on top of the preset, and refused if out of range
    as_float: bool = False
    may_replace: bool = False
    settles: bool = False  # start the filter as if the sound had been going on
    kbps: int | None = None
    tag_code_page: str | None = None
    track: int | None = None  # counted from 1


class Listing(NamedTuple):
    files: list[Path]
    warnings: list[str]  # about what was skipped


def list_sounds(sources: Iterable[Path]) -> Listing:
    """Replace each folder by the sound files that lie directly in it."""
    listing = Listing([], [])
    for source in sources:
        if os.path.isdir(source):  # noqa: PTH112  Path.is_dir can raise
            _add_folder(source, listing)
        else:
            listing.files.append(source)
    return listing


def _add_folder(folder: Path, listing: Listing) -> None:
    from .reading import is_sound

    sounds, skipped = [], []
    try:
        for path in sorted(folder.iterdir()):
            if path.is_dir():
                skipped.append(f"the folder “{path.name}”")
            elif path.name.startswith("."):
                skipped.append(f"the hidden file “{path.name}”")
            elif path.is_file() and (has_sound_ending(path) or is_sound(path)):  # a damaged .wav must fail aloud
                sounds.append(path)
            else:
                skipped.append(f"“{path.name}” (no sound)")
    except OSError as error:
        raise LowcutError(f"The folder “{folder}” cannot be read: {explain(error)}. Check its permissions.") from error
    if not sounds:
        raise LowcutError(f"The folder “{folder}” holds no sound files. Name the files, or their own folder.")
    listing.files.extend(sounds)
    for start in range(0, len(skipped), MOST_SKIPPED_LISTED):
        listing.warnings.append(f"Skipped in “{folder}”: {', '.join(skipped[start : start + MOST_SKIPPED_LISTED])}.")


def output_name(source: Path, ending: str | None) -> str:
    """Lossy sound becomes WAV, so that it is not encoded again unless that is asked for."""
    form = format_named_by(source)
    return source.name if form and not form.codec and not ending else f"{source.stem}.{ending or 'wav'}"


def filtered_name(source: Path, folder: Path) -> Path:
    name = Path(output_name(source, None))
    return folder / f"{name.stem}-filtered{name.suffix}"


def for_each_track(job: Job) -> list[Job]:
    """Return one job for each audio track, with targets such as talk.wav and talk-2.wav."""
    from .reading import count_tracks

    if job.track:
        return [job]
    tracks = range(1, count_tracks(job.source) + 1)
    return [replace(job, target=with_number(job.target, track), track=track) for track in tracks]


def with_free_targets(jobs: Iterable[Job]) -> list[Job]:
    """Add a number to each target whose name a file or an earlier job has, unless the job may replace that file."""
    planned: dict[str, Job] = {}

    def is_taken(path: Path) -> bool:
        return path.name.casefold() in planned or os.path.lexists(path)

    for job in jobs:
        target = job.target if job.may_replace else first_free(partial(with_number, job.target), is_taken)
        planned[target.name.casefold()] = replace(job, target=target)
    return list(planned.values())


def clashes(jobs: Sequence[Job]) -> dict[int, str]:
    """Return a refusal, by its index, for each job that would replace another's result or input."""
    refusals: dict[int, str] = {}
    inputs = {os.path.realpath(job.source) for job in jobs}
    firsts: dict[str, int] = {}
    for index, job in enumerate(jobs):
        first = firsts.setdefault(job.target.name.casefold(), index)
        place = os.path.realpath(job.target)
        is_read_again = index + 1 < len(jobs) and jobs[index + 1].source == job.source  # for its next track
        if first != index:
            refusals[index] = (
                f"“{job.source}” and “{jobs[first].source}” would both become “{job.target}”. "
                "Render it by itself, to another name."
            )
        elif place in inputs and (place != os.path.realpath(job.source) or is_read_again):
            refusals[index] = f"“{job.source}” would replace the input “{job.target}”. Choose another name or folder."
    return refusals
