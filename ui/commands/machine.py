"""`lowcut devices` and `lowcut doctor`, which describe this machine."""

import json

import click

from ...app.audio.devices.listing import Device, device_table
from ...app.errors import LowcutError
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
        click.echo(json.dumps([_as_json(device) for device in found], indent=2))
    else:
        click.echo(printable("\n".join(device_table(found))) if found else sound_system.why_no_devices())


def _as_json(device: Device) -> dict[str, object]:
    return {field: getattr(device, field) for field in JSON_FIELDS}


@click.command()
def doctor() -> None:
    """Report versions, devices, what opens and what is missing."""
    from ...app.host.doctor import diagnose

    click.echo(printable(diagnose(screen=_check_screen())))


def _check_screen() -> str:
    try:
        with explaining_missing_qt():
            from ..window.qt_start import start_qt
        return f"Qt opens on “{start_qt(needs_screen=True).platformName()}”."
    except LowcutError as error:
        return str(error)
