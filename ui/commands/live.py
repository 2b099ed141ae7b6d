"""`lowcut live`"""

from typing import Any

import click

from .options import gather, session_options


@click.command()
@session_options
def live(**flags: Any) -> None:
    """Run in the terminal, with no window.

    Keys: ← → a semitone (Shift: finer), Page Up and Down an octave, ↑ ↓ volume, L listen, B bypass, D hear what is
    removed, K play or pause, Esc mute, R rescan, Q quit.
    """
    from ..session import Session
    from ..terminal import run_terminal

    with Session(gather(flags)) as session:
        run_terminal(session)
