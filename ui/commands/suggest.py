"""The `lowcut suggest` command, which suggests a filter for a recording."""

import json
import sys
from pathlib import Path

import click

from ..session.wrapping import say, wrapped

JSON_KEYS = ("cutoff_hz", "order", "lowest_pitch_hz", "hum_hz", "is_hum_in_voice", "rumble_db")


@click.command()
@click.argument("name", type=click.Path(readable=False), metavar="FILE")
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON. Missing values are null.")
def suggest(name: str, as_json: bool) -> None:
    """Suggest a cutoff and a slope for the voice or instrument in a file."""
    from ...app.live.suggesting import explain, suggest_for_file

    found, warnings = suggest_for_file(Path(name))
    for warning in warnings:
        say(f"warning: {warning}")
    if as_json:
        click.echo(json.dumps({key: getattr(found, key) for key in JSON_KEYS}, indent=2))
    else:
        click.echo(wrapped(explain(found), sys.stdout))
        if found.cutoff_hz:
            click.echo(f"As flags: --cutoff {found.cutoff_hz:g} --order {found.order}")
