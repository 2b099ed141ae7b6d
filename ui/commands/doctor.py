"""`lowcut doctor`"""

import click

from ...app.errors import LowcutError
from ..session.wrapping import printable
from .missing_qt import explaining_missing_qt


@click.command()
def doctor() -> None:
    """Report versions, devices, what opens and what is missing."""
    from ...app.reports.doctor import diagnose

    click.echo(printable(diagnose(screen=_check_screen())))


def _check_screen() -> str:
    try:
        with explaining_missing_qt():
            from ..window.qt_start import start_qt
        return f"Qt opens on “{start_qt(needs_screen=True).platformName()}”."
    except LowcutError as error:
        return str(error)
