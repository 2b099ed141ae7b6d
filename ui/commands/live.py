"""`lowcut live`"""

from typing import Any

import click

from .options import session_from, session_options


@click.command()
@session_options
def live(**flags: Any) -> None:
    """Run in the terminal, with no window.

    Keys: ← → a semitone (Shift: finer), Page Up and Down an octave, S slope, ↑ ↓ volume, L listen, Y replay, B bypass,
    D hear what is removed, K play or pause, Esc mute, R rescan, Q quit.
    """
    with session_from(flags) as session:
        from ..terminal.console import run_terminal

        run_terminal(session)
