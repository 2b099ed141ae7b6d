"""Plans a batch of files to filter: lists the inputs, names the outputs, and finds names that clash."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..errors import LowcutError
from ..state.arithmetic import FLOAT64, Arithmetic
from ..state.declarations import Filter
from ..state.value_types import Values
from ..system.atomic_files import explain, first_free, with_number
from .formats import format_named_by, has_sound_extension

MOST_SKIPPED_LISTED = 20
FILTERED_SUFFIX = "-filtered"
REFILTER = "To filter a copy again, choose that file by itself."
# The end of a filtered copy's stem. A number may follow for the track, and another to make the name unique.
_FILTERED_STEM = re.compile(rf"{FILTERED_SUFFIX}(-\d+){{0,2}}$")


@dataclass(frozen=True)
class Job:
    """One file to filter."""

    source: Path
    target: Path
    preset: Filter  # Its values are clamped to suit the file's sample rate.
    flags: Values  # These override the preset. A value that is out of range is an error.
    as_float: bool = False
    may_replace: bool = False
    settles: bool = False  # Start the filter in a settled state, as if the sound had already been playing.
    kbps: int | None = None
    tag_code_page: str | None = None
    track: int | None = None  # The audio track, counted from 1.
    arithmetic: Arithmetic = FLOAT64
    suggests: bool = False  # Use the cutoff and order that Suggest finds for this file.
    has_fallback: bool = True  # If Suggest finds none, use `preset` and `flags`. Otherwise the job fails.


class Listing(NamedTuple):
    """The input files of a batch, and warnings about the entries that were skipped."""

    files: list[Path]
    warnings: list[str]


def list_sounds(sources: Iterable[Path], skips_filtered: bool = True) -> Listing:
    """List the input files, replacing each folder by the sound files in it. Subfolders are not searched.

    If `skips_filtered` is true, a folder's filtered copies, such as talk-filtered.wav, are left out. A file that is
    itself one of `sources` is always listed.
    """
    listing = Listing([], [])
    for source in sources:
        if os.path.isdir(source):  # noqa: PTH112  Path.is_dir can raise
            _add_folder(source, listing, skips_filtered)
        else:
            listing.files.append(source)
    return listing


def _add_folder(folder: Path, listing: Listing, skips_filtered: bool) -> None:
    from .reading import is_sound

    sounds, skipped = [], []
    try:
        for path in sorted(folder.iterdir()):
            if path.is_dir():
                skipped.append(f"the folder “{path.name}”")
            elif path.name.startswith("."):
                skipped.append(f"the hidden file “{path.name}”")
            elif path.is_file() and (has_sound_extension(path) or is_sound(path)):
                # The extension is enough, so that a damaged .wav gives an error and is not just skipped.
                sounds.append(path)
            else:
                skipped.append(f"“{path.name}” (no sound)")
    except OSError as error:
        raise LowcutError(f"The folder “{folder}” cannot be read: {explain(error)}. Check its permissions.") from error
    if not sounds:
        raise LowcutError(
            f"The folder “{folder}” holds no sound files. Choose the folder that directly contains the files."
        )
    listing.files.extend(_without_filtered_copies(folder, sounds, listing.warnings) if skips_filtered else sounds)
    for start in range(0, len(skipped), MOST_SKIPPED_LISTED):
        listing.warnings.append(f"Skipped in “{folder}”: {', '.join(skipped[start : start + MOST_SKIPPED_LISTED])}.")


def _without_filtered_copies(folder: Path, sounds: list[Path], warnings: list[str]) -> list[Path]:
    """Return the sounds of `folder` that are not named like a filtered copy. Add a warning if any are left out."""
    originals, copies = [], []
    for path in sounds:
        (copies if _FILTERED_STEM.search(path.stem) else originals).append(path)
    if not originals:
        raise LowcutError(f"The folder “{folder}” holds only filtered copies, such as “{copies[0].name}”. {REFILTER}")
    if copies:
        warnings.append(_skipped_copies(copies))
    return originals


def without_copies_of_chosen(listing: Listing) -> Listing:
    """Leave out each filtered copy whose original is listed too, as after Select All in a file dialog."""
    stems = {path.parent / path.stem for path in listing.files}
    files, copies = [], []
    for path in listing.files:
        original = _FILTERED_STEM.sub("", path.stem)
        (copies if original != path.stem and path.parent / original in stems else files).append(path)
    return Listing(files, listing.warnings + ([_skipped_copies(copies)] if copies else []))


def _skipped_copies(copies: list[Path]) -> str:
    more = f" and {len(copies) - 1} more" if len(copies) > 1 else ""
    return f"Skipped in “{copies[0].parent}” as already filtered: “{copies[0].name}”{more}. {REFILTER}"


def output_name(source: Path, ending: str | None) -> str:
    """Return the output's file name for `source`, with the extension `ending` if one is given.

    Without `ending`, a lossless format that lowcut can write is kept. Anything else becomes WAV, so that lossy sound is
    encoded again only on request.
    """
    form = format_named_by(source)
    if form and not form.codec and not ending:
        return source.name
    return f"{source.stem}.{ending or 'wav'}"


def filtered_name(source: Path, folder: Path, ending: str | None = None) -> Path:
    """Return the default output path in `folder`, such as talk-filtered.wav for talk.wav."""
    name = Path(output_name(source, ending))
    return folder / f"{name.stem}{FILTERED_SUFFIX}{name.suffix}"


def for_each_track(job: Job) -> list[Job]:
    """Return one job for each audio track, with targets such as talk.wav and talk-2.wav."""
    from .reading import count_tracks

    if job.track:
        return [job]
    tracks = range(1, count_tracks(job.source) + 1)
    return [replace(job, target=with_number(job.target, track), track=track) for track in tracks]


def with_free_targets(jobs: Iterable[Job]) -> list[Job]:
    """Return the jobs, with a number added to each output name that a file or an earlier job already uses.

    A job that may replace files keeps its output name.
    """
    planned: dict[str, Job] = {}

    def is_taken(path: Path) -> bool:
        return path.name.casefold() in planned or os.path.lexists(path)

    for job in jobs:
        target = job.target if job.may_replace else first_free(partial(with_number, job.target), is_taken)
        planned[target.name.casefold()] = replace(job, target=target)
    return list(planned.values())


def clashes(jobs: Sequence[Job]) -> dict[int, str]:
    """Find the jobs that would overwrite an input or another job's output.

    Returns an error message for each, keyed by the job's index.
    """
    refusals: dict[int, str] = {}
    inputs = {os.path.realpath(job.source) for job in jobs}
    firsts: dict[str, int] = {}
    for index, job in enumerate(jobs):
        first = firsts.setdefault(job.target.name.casefold(), index)
        place = os.path.realpath(job.target)
        # A file with several tracks is read once for each track.
        is_read_again = index + 1 < len(jobs) and jobs[index + 1].source == job.source
        if first != index:
            refusals[index] = (
                f"“{job.source}” and “{jobs[first].source}” would both become “{job.target}”. "
                f"Filter “{job.source}” separately, with another output name."
            )
        elif place in inputs and (place != os.path.realpath(job.source) or is_read_again):
            refusals[index] = (
                f"The filtered copy of “{job.source}” would replace the input file “{job.target}”. "
                "Choose another name or folder."
            )
    return refusals
