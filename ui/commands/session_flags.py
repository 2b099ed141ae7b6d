"""The flags of the commands that run live sound: devices, recording, OSC and the report."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...app.audio.devices.formats import read_output_channels
from ...app.audio.devices.listing import NO_INPUT, NO_OUTPUT, DeviceName
from ...app.audio.devices.stream_plans import (
    BLOCK_RANGE_FRAMES,
    CARD_RATE_RANGE_HZ,
    LATENCY_RANGE_MS,
    Request,
)
from ...app.audio.sound_system import SoundSystem
from ...app.state.declarations import SOUND
from ...app.state.quantities import read_frequency_hz, read_quantity
from ...dsp.theory.constants import SAMPLE_RATE_RANGE_HZ
from .options import NEW_FILE, FlagType, number, stacked
from .parameter_flags import PRESET_OPTION, chosen_values, parameter_options

if TYPE_CHECKING:
    from ..session.session import Session

DEVICE = FlagType("NAME", DeviceName)


def _read_take_name(text: str) -> Path:
    from ...app.live.recorder import check_take_name

    return check_take_name(Path(text))


def _read_endpoint(text: str) -> Any:
    from ...app.remote.osc import read_endpoint

    return read_endpoint(text)


DEVICE_OPTIONS = stacked(
    [
        click.option(
            "--input", type=DEVICE, help="The input device. Give all or part of its name, or “none” for no input."
        ),
        click.option(
            "--output",
            type=DEVICE,
            help="The output device, or “none” to run silently with no devices. “lowcut devices” lists them.",
        ),
        click.option(
            "--output-channels",
            type=FlagType("L,R", read_output_channels),
            help="The output channels, counted from 1, such as 3,4 (or one number for mono). "
            "lowcut remembers this choice for the output device.",
        ),
        click.option(
            "--rate",
            type=number("HZ", read_frequency_hz, *SAMPLE_RATE_RANGE_HZ, "Hz"),
            help="The sample rate to ask for. By default, the device's own. A rate below 8 kHz needs --output none.",
        ),
        click.option(
            "--block",
            type=click.IntRange(*BLOCK_RANGE_FRAMES),
            metavar="FRAMES",
            help="Use a fixed buffer size: the number of samples per channel that are processed at a time.",
        ),
        click.option(
            "--latency",
            type=number("MS", lambda text: read_quantity(text, "ms", {}), *LATENCY_RANGE_MS, "ms"),
            help="Ask the input and the output device for this latency (delay) each, in milliseconds. "
            "By default, lowcut starts with a low latency, and raises it if the sound has dropouts.",
        ),
    ]
)


def request_from(flags: dict[str, Any]) -> Request:
    """Return the devices and stream settings that the flags ask for."""
    if flags["output"] == NO_OUTPUT:
        if flags["input"] not in (None, NO_INPUT) or flags["output_channels"]:
            raise click.UsageError("--output none uses no sound card. Leave out --input and --output-channels.")
    elif flags["rate"] and not CARD_RATE_RANGE_HZ[0] <= flags["rate"] <= CARD_RATE_RANGE_HZ[1]:
        raise click.UsageError(
            "A sound card's --rate must be from {} to {} Hz (for thousands, write 44.1k). ".format(*CARD_RATE_RANGE_HZ)
            + "To see the filter at another rate, add --output none."
        )
    return Request(
        flags["input"], flags["output"], flags["rate"], flags["block"], flags["latency"], flags["output_channels"]
    )


def session_options(command: Any) -> Any:
    """Add the flags that the window and `lowcut live` share to a Click command."""
    options = [
        parameter_options(SOUND.values()),
        PRESET_OPTION,
        DEVICE_OPTIONS,
        click.option(
            "--duration",
            type=number("S", lambda text: read_quantity(text, "s", {}), 0.01, math.inf, "s"),
            help="Quit after this many seconds of sound.",
        ),
        click.option(
            "--report",
            type=NEW_FILE,
            metavar="FILE.json",
            help="When lowcut quits, save statistics in this file, such as the latency and the number of dropouts.",
        ),
        click.option(
            "--record",
            type=FlagType("FILE", _read_take_name, are_files=True),
            help="Record the filtered sound, as .wav or .flac.",
        ),
        click.option(
            "--record-dry",
            is_flag=True,
            default=None,
            help="With --record: also save the unfiltered sound, in a second file with “-dry” added to its name.",
        ),
        click.option(
            "--record-mono",
            is_flag=True,
            default=None,
            help="With --record: record in mono, as the average of the left and right channels.",
        ),
        click.option(
            "--osc",
            type=FlagType("PORT", _read_endpoint),
            help="Let other programs control lowcut with Open Sound Control (OSC) messages on this UDP port. "
            "The address is 127.0.0.1 (this computer only), unless you give ADDRESS:PORT.",
        ),
        click.option(
            "--osc-feedback",
            type=FlagType("PORT", _read_endpoint),
            help="When a setting changes, send an Open Sound Control (OSC) message to this UDP port. "
            "The address is 127.0.0.1 (this computer), unless you give ADDRESS:PORT.",
        ),
    ]
    return stacked(options)(command)


def session_from(flags: dict[str, Any]) -> "Session":
    """Check the flags, and return a session for them that has not been started yet."""
    for kind in ("dry", "mono"):
        if flags[f"record_{kind}"] and not flags["record"]:
            raise click.UsageError(f"--record-{kind} needs a recording. Add --record FILE.")
    if flags["osc"] and flags["osc"] == flags["osc_feedback"]:
        raise click.UsageError(
            "--osc-feedback would send to lowcut itself. Give the port that the controller listens on."
        )
    values, request = chosen_values(SOUND.values(), flags), request_from(flags)
    # Create this before the imports, so that the audio process loads at the same time as they do.
    sound_system = SoundSystem()
    from ...app.host.engine import Flags
    from ..session.session import Options, Session

    options = Options(
        flags=Flags(values, request, flags["preset"] and flags["preset"].filter),
        duration_s=flags["duration"],
        report=flags["report"],
        record=flags["record"],
        records_dry=bool(flags["record_dry"]),
        records_mono=bool(flags["record_mono"]),
        osc=flags["osc"],
        osc_feedback=flags["osc_feedback"],
    )
    return Session(options, sound_system)
