"""Flags that several commands share, and flags made from parameters."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...app.audio.devices import DeviceName
from ...app.audio.planning import BLOCK_RANGE_FRAMES, LATENCY_RANGE_MS, RATE_RANGE_HZ, Request
from ...app.errors import InvalidValue
from ...app.files import check_writable
from ...app.kinds import Parameter, Switch
from ...app.parameters import SOUND
from ...app.quantities import read_frequency_hz, read_quantity, shorten

if TYPE_CHECKING:
    from ..session import Options

Decorator = Callable[[Any], Any]


class Reader(click.ParamType):
    """A flag's value, read by one of the program's own readers."""

    def __init__(self, name: str, read: Callable[[str], Any]) -> None:
        self.name, self._read = name, read

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._read(value) if isinstance(value, str) else value
        except InvalidValue as error:
            self.fail(str(error), param, ctx)


def number(name: str, read: Callable[[str], float | None], low: float, high: float, unit: str) -> Reader:
    def read_in_range(text: str) -> float:
        value = read(text)
        if value is None or not low <= value <= high:
            bounds = f"at least {low:.10g}" if math.isinf(high) else f"from {low:.10g} to {high:.10g}"
            raise InvalidValue(f"It must be {bounds} {unit}; got “{shorten(text)}”.")
        return value

    return Reader(name, read_in_range)


def _new_file(text: str) -> Path:
    check_writable(Path(text))
    return Path(text)


NEW_FILE = Reader("FILE", _new_file)
DEVICE = Reader("NAME", DeviceName)


def parameter_option(parameter: Parameter, **settings: Any) -> Decorator:
    flag = "--" + parameter.name.replace("_", "-")
    if isinstance(parameter, Switch):
        return click.option(f"{flag}/--no-{flag[2:]}", default=None, help=parameter.help)
    help_text = f"{parameter.help} Give {parameter.describe_range(math.inf)}."
    reader = Reader(parameter.metavar, parameter.read)
    return click.option(flag, type=reader, help=help_text, **settings)


def session_options(command: Any) -> Any:
    options = [
        *(parameter_option(parameter) for parameter in SOUND.values()),
        click.option("--input", type=DEVICE, help="The input device: its name, part of it, or none."),
        click.option("--output", type=DEVICE, help="The output device. “lowcut devices” lists them."),
        click.option(
            "--rate",
            type=number("HZ", read_frequency_hz, *RATE_RANGE_HZ, "Hz"),
            help="The sample rate to ask for. By default, the device's own.",
        ),
        click.option(
            "--block",
            type=click.IntRange(*BLOCK_RANGE_FRAMES),
            metavar="FRAMES",
            help="Fix the number of frames in a block.",
        ),
        click.option(
            "--latency",
            type=number("MS", lambda text: read_quantity(text, "ms", {}), *LATENCY_RANGE_MS, "ms"),
            help="Fix the latency to ask for, each way. By default it starts low and rises as needed.",
        ),
        click.option(
            "--duration",
            type=number("S", lambda text: read_quantity(text, "s", {}), 0.01, math.inf, "s"),
            help="Quit after this many seconds of sound.",
        ),
        click.option("--report", type=NEW_FILE, metavar="FILE.json", help="Write the figures of the run at exit."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def gather(flags: dict[str, Any]) -> "Options":
    from ..session import Options

    values = {parameter: flags[name] for name, parameter in SOUND.items() if flags[name] is not None}
    request = Request(flags["input"], flags["output"], flags["rate"], flags["block"], flags["latency"])
    return Options(request, values, flags["duration"], flags["report"])
