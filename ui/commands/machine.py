"""The commands that inspect or set up this computer: `lowcut devices`, `lowcut doctor` and `lowcut shortcut`."""

import json
import sys

import click

from ...app.audio.devices.listing import device_table
from ...app.errors import LowcutError
from ...assets import FOLDER
from ..session.wrapping import printable
from .start_failures import explaining_missing_qt

JSON_FIELDS = (
    *("name", "host_api", "input_channels", "output_channels", "sample_rate"),
    *("is_default_input", "is_default_output", "is_monitor"),
)


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
def devices(as_json: bool) -> None:
    """List the sound devices."""
    from ...app.audio.sound_system import SoundSystem

    sound_system = SoundSystem(will_play=False)
    try:
        found = sorted(sound_system.scan(), key=lambda device: device.rank)
    finally:
        sound_system.shut_down()
    if as_json:
        click.echo(json.dumps([{key: getattr(device, key) for key in JSON_FIELDS} for device in found], indent=2))
    else:
        click.echo(printable("\n".join(device_table(found))) if found else sound_system.why_no_devices())


@click.command()
def doctor() -> None:
    """Check the installation and the sound devices."""
    from ...app.host.doctor import diagnose

    click.echo(printable(diagnose(screen=_check_screen())))


def _check_screen() -> str:
    """Try to start Qt on the screen, and return a sentence that reports the result."""
    try:
        with explaining_missing_qt():
            from ..window.qt_start import start_qt
        return f"Qt opens on “{start_qt(needs_screen=True).platformName()}”."
    except LowcutError as error:
        return str(error)


@click.command()
@click.option("--remove", is_flag=True, help="Remove lowcut from the menu.")
def shortcut(remove: bool) -> None:
    """Add lowcut to the applications menu, or to the Start menu."""
    from ...app.system.menu_entry import add_entry, remove_entry

    if remove:
        click.echo("Removed lowcut from the menu." if remove_entry() else "lowcut was not in the menu.")
    else:
        click.echo(
            f"Added lowcut to the menu, as “{add_entry(_icon())}”. To undo this, run “lowcut shortcut --remove”."
        )


def _icon() -> bytes:
    """Return the content of the icon file: ICO on Windows, and SVG elsewhere."""
    if sys.platform != "win32":
        return (FOLDER / "icon.svg").read_bytes()
    with explaining_missing_qt():
        from ..window.qt_start import windows_icon
    return windows_icon()
