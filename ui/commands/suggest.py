"""The `lowcut suggest` command, which suggests a filter for each recording that it is given."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...app.errors import LowcutError
from ...app.files.batch import list_sounds
from ...app.files.progress import Cancelled
from ..session.wrapping import printable, say, wrapped
from .progress import ProgressBars

if TYPE_CHECKING:
    from ...dsp.tuning.suggestion import Suggestion

JSON_KEYS = ("cutoff_hz", "order", "lowest_pitch_hz", "hum_hz", "is_hum_in_voice", "rumble_db")


@click.command()
@click.argument("names", type=click.Path(readable=False), metavar="FILE...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON. Missing values are null.")
def suggest(names: tuple[str, ...], as_json: bool) -> None:
    """Suggest a cutoff and a slope for the voice or instrument in each file. A folder stands for the files in it."""
    paths, warnings = list_sounds(map(Path, names), skips_filtered=False)
    is_batch = len(paths) > 1 or paths != list(map(Path, names))
    for warning in warnings:
        say(warning)
    from ...app.files.tuning import suggest_for_file

    bars = ProgressBars()
    results = []
    for path in paths:
        try:
            with bars.show(path) as progress:
                found, warnings = suggest_for_file(path, progress=progress)
        except Cancelled:
            raise LowcutError(f"Stopped before the analysis of “{path}” was finished.") from None
        except LowcutError as error:
            if not is_batch:
                raise
            say(str(error))
            continue
        for warning in warnings:
            say(f"warning: {warning}")
        results.append(({"file": str(path)} if is_batch else {}) | _for_json(found))
        if not as_json:
            if is_batch:
                click.echo(printable(("\n" if len(results) > 1 else "") + str(path)))
            _print(found)
    if as_json:
        click.echo(json.dumps(results if is_batch else results[0], indent=2))
    if len(results) < len(paths):
        raise LowcutError(f"{len(paths) - len(results)} of {len(paths)} files failed (see the messages above).")


def _for_json(found: "Suggestion") -> dict[str, Any]:
    return {key: getattr(found, key) for key in JSON_KEYS} | {"level": found.level and found.level.verdict}


def _print(found: "Suggestion") -> None:
    from ...app.state.advice import explain

    click.echo(wrapped(explain(found), sys.stdout))
    if found.cutoff_hz:
        click.echo(f"As flags: --cutoff {found.cutoff_hz:g} --order {found.order}")
