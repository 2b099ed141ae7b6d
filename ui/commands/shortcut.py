"""`lowcut shortcut`"""

import sys

import click

from ...assets import FOLDER
from .start_failures import explaining_missing_qt


@click.command()
@click.option("--remove", is_flag=True, help="Take it out again.")
def shortcut(remove: bool) -> None:
    """Add lowcut to the applications menu, or to the Start menu."""
    from ...app.system.menu_entry import add_entry, remove_entry

    if remove:
        click.echo("lowcut is out of the menu." if remove_entry() else "lowcut was not in the menu.")
    else:
        click.echo(f"lowcut is in the menu, as “{add_entry(_icon())}”. “lowcut shortcut --remove” takes it out.")


def _icon() -> bytes:
    if sys.platform != "win32":
        return (FOLDER / "icon.svg").read_bytes()
    with explaining_missing_qt():
        from ..window.qt_start import windows_icon
    return windows_icon()
