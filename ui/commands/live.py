"""The `lowcut live` command, which runs the filter in the terminal."""

from typing import Any

import click

from .session_flags import session_from, session_options


@click.command()
@session_options
def live(**flags: Any) -> None:
    """Run in the terminal, with no window.

    ← and → move the cutoff by a semitone (less with Shift), and Page Up and Page Down move it by an octave.

    S changes the filter's slope, and ↑ and ↓ change the volume. L turns the output on or off, and Esc mutes it.

    B bypasses the filter. D plays the part of the sound that the filter removes. Y repeats the last few seconds of your
    voice. K plays or pauses a file. C turns “Use in calls” on or off.
    R looks for sound devices again. Q quits.
    """
    with session_from(flags) as session:
        from ..terminal.console import run_terminal

        run_terminal(session)
