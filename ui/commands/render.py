"""The `lowcut render` command, which filters audio files."""

import os
import shlex
from pathlib import Path
from typing import Any

import click

from ...app.errors import InvalidValue, LowcutError
from ...app.files.batch import Job, clashes, for_each_track, list_sounds, output_name
from ...app.files.formats import FORMATS, format_named_by, require_format
from ...app.files.metadata.code_pages import require_code_page
from ...app.files.progress import Cancelled
from ...app.state.arithmetic import FLOAT64
from ...app.state.declarations import CUTOFF, FILTER, METHOD, ORDER, Filter
from ...app.state.quantities import shorten
from ...app.system.atomic_files import check_writable, explain
from ..session.wrapping import printable, say
from .options import FORCE_OPTION, FlagType
from .parameter_flags import ARITHMETIC_OPTIONS, PRESET_OPTION, arithmetic_from, chosen_values, parameter_options
from .progress import ProgressBars


def _read_kbps(text: str) -> int:
    number = text.lower().removesuffix("k")
    if not (number.isdecimal() and len(number) < 5 and int(number)):
        raise InvalidValue(f"“{shorten(text)}” is not a bit rate. Give one in kb/s, such as 128.")
    return int(number)


@click.command()
@click.argument("names", type=click.Path(readable=False), metavar="IN... OUT", nargs=-1)
@parameter_options(FILTER)
@PRESET_OPTION
@click.option(
    "--suggest",
    "suggests",
    is_flag=True,
    help="Give each file the cutoff and slope that suit it. "
    "A file that cannot be judged gets the --cutoff or --preset, if you give one.",
)
@click.option(
    "--format",
    "ending",
    type=click.Choice(list(FORMATS)),
    metavar="EXT",
    help="The format of the output files, such as flac. Use this only when OUT is a folder.",
)
@click.option(
    "--float",
    "as_float",
    is_flag=True,
    help="Write 32-bit floating-point samples. They cannot clip, so lowcut never has to lower the level.",
)
@click.option(
    "--settle",
    is_flag=True,
    help="Avoid a thump at the start of a file whose waveform is not centred on zero (a DC offset). "
    "The filter starts as if the sound had already been playing.",
)
@click.option(
    "--bitrate",
    "kbps",
    type=FlagType("KBPS", _read_kbps),
    help="The bit rate for MP3, Ogg and Opus, in kb/s.  [default: about the input's own]",
)
@click.option(
    "--tag-encoding",
    "code_page",
    type=FlagType("NAME", require_code_page),
    help="The code page of old tags, such as cp1250.  [default: keep their bytes]",
)
@click.option(
    "--track",
    type=click.IntRange(min=1),
    metavar="N",
    help="Filter only this audio track, counted from 1.  [default: one output for each track]",
)
@ARITHMETIC_OPTIONS
@FORCE_OPTION
def render(
    names: tuple[str, ...],
    suggests: bool,
    ending: str | None,
    as_float: bool,
    force: bool,
    settle: bool,
    kbps: int | None,
    track: int | None,
    code_page: str | None,
    **flags: Any,
) -> None:
    """Filter audio files. If IN is several files or a folder, OUT is a folder and each file keeps its name."""
    if len(names) < 2:
        raise click.UsageError("Give the input and then the output, such as: lowcut render in.wav out.wav --cutoff 80")
    from_flags = chosen_values(FILTER, flags)
    preset = flags["preset"]
    has_cutoff = CUTOFF in from_flags or preset is not None
    if not (has_cutoff or suggests):
        raise click.UsageError("Give --cutoff, such as --cutoff 80, or a --preset, or --suggest.")
    if not has_cutoff and from_flags.keys() & {ORDER, METHOD}:
        raise click.UsageError(
            "--suggest chooses the order and the method. Leave them out, or add a --cutoff for them."
        )
    if (arithmetic := arithmetic_from(flags)) != FLOAT64 and (settle or suggests):
        raise click.UsageError(
            "--arithmetic runs one exported filter from a zero state. Leave out --settle and --suggest."
        )
    base = preset.filter if preset else Filter()
    pairs = _plan_paths(tuple(map(Path, names[:-1])), names[-1], ending)
    if kbps and not all(require_format(output).codec for _, output in pairs):
        raise click.UsageError(
            "--bitrate is for .mp3, .ogg and .opus. Give the output one of these endings, or add --format."
        )
    if not force:
        _check_not_two_inputs(names)
    options = {"as_float": as_float, "may_replace": force, "settles": settle, "kbps": kbps, "tag_code_page": code_page}
    options |= {"suggests": suggests, "has_fallback": has_cutoff, "arithmetic": arithmetic}
    jobs = [job for pair in pairs for job in for_each_track(Job(*pair, base, from_flags, track=track, **options))]
    _render_all(jobs)


def _check_not_two_inputs(names: tuple[str, ...]) -> None:
    """Raise if the input and the output are two different files that both exist.

    If `lowcut render *.wav` matches two files, the second is taken as the output. The usual error for an existing
    output advises adding --force, which would overwrite that recording. The error raised here explains both choices.
    """
    if len(names) == 2 and all(map(os.path.isfile, names)) and not Path(names[0]).samefile(names[1]):
        raise LowcutError(
            f"“{names[1]}” exists. To filter both files, add an output folder at the end: "
            f"lowcut render {shlex.join(names)} filtered/. "
            f"Add --force only if you want to overwrite “{names[1]}” with a filtered copy of “{names[0]}”."
        )


def _render_all(jobs: list[Job]) -> None:
    """Render each job with a progress bar. If one of several fails, continue with the rest and raise at the end."""
    from ...app.files.tuning import run_job

    bars = ProgressBars()
    failures: list[LowcutError] = []
    refusals = clashes(jobs)
    for index, job in enumerate(jobs):
        try:
            if index in refusals:
                raise LowcutError(refusals[index])
            with bars.show(job.source) as progress:
                choice, warnings = run_job(job, progress)
        except Cancelled:
            raise LowcutError(f"Stopped. “{job.target}” was not written, and nothing was lost.") from None
        except LowcutError as error:
            if len(jobs) == 1:
                raise
            failures.append(error)
            say(str(error))
        else:
            for warning in warnings:
                say(f"warning: {warning}")
            click.echo(printable(f"Wrote “{job.target}”" + (f" with {choice}." if choice else ".")))
    if failures:
        raise LowcutError(
            f"{len(failures)} of {len(jobs)} files failed (see the messages above). Any others were filtered."
        )


def _plan_paths(sources: tuple[Path, ...], target: str, ending: str | None) -> list[tuple[Path, Path]]:
    """Return the input and output path of each file to render. Create the output folder if one is needed."""
    path = Path(target)
    is_folder = os.path.isdir(path) or target.endswith(("/", os.sep))  # noqa: PTH112  Path.is_dir can raise
    files, warnings = list_sounds(sources)
    if files == [sources[0]] and not is_folder:
        if ending:
            raise click.UsageError(
                "--format is for a folder of outputs. For one file, choose the format by its name, such as out.flac."
            )
        require_format(path)
        check_writable(path)
        return [(sources[0], path)]
    # This catches a command such as "lowcut render *.wav".
    if not is_folder and (os.path.lexists(path) or format_named_by(path)):
        raise InvalidValue(
            f"To filter several files, the output must be a folder, but “{target}” is not one. "
            "Add a folder at the end of the command."
        )
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise LowcutError(f"Could not make the folder “{path}”: {explain(error)}. Choose another.") from error
    for warning in warnings:
        say(warning)
    return [(source, path / output_name(source, ending)) for source in files]
