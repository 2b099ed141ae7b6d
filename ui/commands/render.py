"""`lowcut render`"""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from ...app.errors import InvalidValue, LowcutError
from ...app.media.batch import clashes, files_of, output_name
from ...app.media.formats import FORMATS, MP3_KBPS, format_named_by, require_format
from ...app.metadata.code_pages import require_code_page
from ...app.parameters.declarations import CUTOFF, DEFAULT_FILTER, FILTER
from ...app.parameters.quantities import shorten
from ...app.system.whole_files import check_writable, explain
from ..session.interrupts import on_interrupt
from ..session.wrapping import printable, say
from .options import PRESET_OPTION, Reader, chosen_values, parameter_options

PROGRESS_STEPS = 1000


class Cancelled(Exception):
    pass


def _read_kbps(text: str) -> int:
    if (number := text.lower().removesuffix("k")) not in map(str, MP3_KBPS):
        raise InvalidValue(f"“{shorten(text)}” is no bit rate of MP3. Choose from {', '.join(map(str, MP3_KBPS))}.")
    return int(number)


@click.command()
@click.argument("names", type=click.Path(readable=False), metavar="IN... OUT", nargs=-1)
@parameter_options(FILTER)
@PRESET_OPTION
@click.option(
    "--format",
    "ending",
    type=click.Choice(list(FORMATS)),
    metavar="EXT",
    help="The format for a folder of outputs, such as flac.",
)
@click.option("--float", "as_float", is_flag=True, help="Write 32-bit float samples, which cannot clip.")
@click.option("--settle", is_flag=True, help="Start as if the sound had been going on, so a DC offset gives no thump.")
@click.option(
    "--bitrate",
    "mp3_kbps",
    type=Reader("KBPS", _read_kbps),
    help="For MP3, in kb/s.  [default: an MP3 input's own, or else 192]",
)
@click.option(
    "--tag-encoding",
    "code_page",
    type=Reader("NAME", require_code_page),
    help="The code page of old tags, such as cp1250.  [default: a guess]",
)
@click.option("--force", is_flag=True, help="Replace files that exist.")
def render(
    names: tuple[str, ...],
    ending: str | None,
    as_float: bool,
    force: bool,
    settle: bool,
    mp3_kbps: int | None,
    code_page: str | None,
    **flags: Any,
) -> None:
    """Filter audio files. With several, or a folder of them, each keeps its name."""
    if len(names) < 2:
        raise click.UsageError("Give the input and then the output, such as: lowcut render in.wav out.wav --cutoff 80")
    demanded, preset = chosen_values(FILTER, flags), flags["preset"]
    if CUTOFF not in demanded and preset is None:
        raise click.UsageError("Give --cutoff, such as --cutoff 80, or a --preset.")
    base = preset.values if preset else DEFAULT_FILTER
    jobs = _plan(tuple(map(Path, names[:-1])), names[-1], ending)
    if mp3_kbps and any(format_named_by(output) != FORMATS["mp3"] for _, output in jobs):
        raise click.UsageError("--bitrate is for MP3. End the output's name with .mp3, or add --format mp3.")

    from ...app.media.render import Job, render_file

    # A flag, not KeyboardInterrupt, which would be swallowed if it landed in a call back from C.
    signals: list[int] = []
    on_interrupt(lambda: signals.append(1))
    failures: list[LowcutError] = []
    refusals = clashes(jobs)
    for index, (source, output) in enumerate(jobs):
        try:
            if index in refusals:
                raise LowcutError(refusals[index])
            with _progress_bar(source, signals) as progress:
                warnings = render_file(
                    Job(source, output, base, demanded, as_float, force, settle, mp3_kbps, code_page), progress
                )
        except Cancelled:
            raise LowcutError(f"Stopped. “{output}” was not written, and nothing was lost.") from None
        except LowcutError as error:
            if len(jobs) == 1:
                raise
            failures.append(error)
            say(str(error))
        else:
            for warning in warnings:
                say(f"warning: {warning}")
            click.echo(printable(f"Wrote “{output}”."))
    if failures:
        raise LowcutError(f"{len(failures)} of {len(jobs)} files failed, as said above. The rest are done.")


@contextlib.contextmanager
def _progress_bar(source: Path, signals: list[int]) -> Iterator[Callable[[float], None]]:
    label, is_hidden = shorten(source.name), not sys.stderr.isatty()
    with click.progressbar(length=PROGRESS_STEPS, label=label, file=sys.stderr, hidden=is_hidden) as bar:

        def progress(share: float) -> None:
            if signals:
                raise Cancelled
            if steps := int(share * PROGRESS_STEPS) - bar.pos:
                bar.update(steps)

        yield progress


def _plan(sources: tuple[Path, ...], target: str, ending: str | None) -> list[tuple[Path, Path]]:
    path = Path(target)
    is_folder = os.path.isdir(path) or target.endswith(("/", os.sep))  # noqa: PTH112  Path.is_dir can raise
    files = files_of(sources)
    if files == [sources[0]] and not is_folder:
        if ending:
            raise click.UsageError("--format is for a folder of outputs. One file takes its format from its name.")
        require_format(path)
        check_writable(path)
        return [(sources[0], path)]
    if not is_folder and (os.path.lexists(path) or format_named_by(path)):  # such as "lowcut render *.wav"
        raise InvalidValue(f"With several inputs the last name must be a folder, and “{target}” is not. Add one.")
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise LowcutError(f"Could not make the folder “{path}”: {explain(error)}. Choose another.") from error
    return [(source, path / output_name(source, ending)) for source in files]
