"""The `lowcut live` command, which runs the filter in the terminal."""

from typing import Any

import click

from .options import session_from, session_options


@click.command()
@session_options
def live(**flags: Any) -> None:
    """Run in the terminal, with no window.

    ← and → move the cutoff by a semitone (less with Shift), and Page Up and Page Down move it by an octave.

    Other keys: S slope, ↑ ↓ volume, L listen, Y replay, B bypass, D hear what is removed, K play or pause, Esc mute,
    R rescan devices, Q quit.
    """
    with session_from(flags) as session:
        from ..terminal.console import run_terminal

        run_terminal(session)
