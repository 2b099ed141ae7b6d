"""The flags that set the filter and the other parameters. Most are generated from the parameters' declarations."""

import functools
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import click

from ...app.errors import InvalidValue
from ...app.state.arithmetic import ARITHMETICS, ROUNDINGS, Arithmetic
from ...app.state.declarations import CUTOFF, METHOD, SOURCE, check_together
from ...app.state.quantities import read_alpha, read_share_of_rate, shorten
from ...app.state.source import SOURCE_LABELS, Source
from ...app.state.value_types import Choice, Frequency, OptionalFrequency, Parameter, ShareOfRate, Switch
from .options import Decorator, FlagType, stacked


class Given(NamedTuple):
    """Wraps the value of a flag that the user gave.

    Some flags accept "off", which is parsed as None. Click also uses None for a flag that was not given, so the wrapper
    is needed to tell the two apart.
    """

    value: Any


def _read_source(text: str) -> Source:
    """Parse the value of --source, which is a built-in source or the path of a sound file.

    The name of a built-in source takes priority. To play a file named "pink", write ./pink.
    """
    if text.strip().lower().partition(":")[0] in SOURCE_LABELS and not ("." in text and os.path.lexists(text)):
        return SOURCE.read(text)
    if not os.path.lexists(text):
        raise InvalidValue(
            f"There is no file “{text}”. Give a sound file, or a built-in source: {SOURCE.describe_range(math.inf)}."
        )
    from ...app.live.player import check_playable

    check_playable(Path(text))
    return Source("file", path=Path(text))


def _read_frequency(parameter: Parameter, text: str) -> Any:
    """Parse a frequency flag. A value in radians per sample is converted to hertz once the sample rate is known."""
    if (share := read_share_of_rate(text)) is None:
        return parameter.read(text)
    if not 0 < share < 0.5:
        raise InvalidValue(f"In radians per sample, a frequency must be above 0 and below pi; got “{shorten(text)}”.")
    return ShareOfRate(share, text)


def parameter_option(parameter: Parameter) -> Decorator:
    """Return the Click option that sets `parameter`, with a name and help text derived from it."""
    flag = "--" + parameter.name.replace("_", "-")
    if isinstance(parameter, Switch):
        return click.option(f"{flag}/--no-{flag[2:]}", default=None, help=parameter.help)
    read, values = parameter.read, parameter.describe_range(math.inf)
    words = parameter.options if isinstance(parameter, Choice) else ()
    if isinstance(parameter, Frequency | OptionalFrequency):
        read, values = functools.partial(_read_frequency, parameter), f"{values}, or 0.25pi in radians per sample"
    if parameter is SOURCE:
        read, values, words = _read_source, f"{values}, or a file", SOURCE_LABELS
    reader = FlagType(parameter.metavar, lambda text: Given(read(text)), lambda: words, are_files=parameter is SOURCE)
    return click.option(flag, type=reader, help=f"{parameter.help} Give {values}.")


def parameter_options(parameters: Iterable[Parameter]) -> Decorator:
    """Return the options for `parameters`, of which the first is the cutoff, and the option --alpha."""
    alpha = click.option(
        "--alpha",
        type=FlagType("A", read_alpha),
        help="Set the cutoff through the filter's coefficient α, such as 0.995, instead of --cutoff.",
    )
    cutoff, *others = map(parameter_option, parameters)
    return stacked([cutoff, alpha, *others])


def chosen_values(parameters: Iterable[Parameter], flags: dict[str, Any]) -> dict[Parameter, Any]:
    """Return the values of those `parameters` that were given as flags. Raise if the values conflict."""
    values = {
        parameter: flags[parameter.name].value for parameter in parameters if isinstance(flags[parameter.name], Given)
    }
    values |= {parameter: flags[parameter.name] for parameter in parameters if isinstance(flags[parameter.name], bool)}
    if (alpha := flags.get("alpha")) is not None:
        from ...app.state.filter_design import share_for_alpha

        if CUTOFF in values:
            raise click.UsageError("Give --cutoff or --alpha, not both.")
        values[CUTOFF] = ShareOfRate(share_for_alpha(alpha, values.setdefault(METHOD, "exact")), f"α = {alpha}")
    check_together(values)
    return values


def _find_preset(text: str) -> Any:
    from ...app.storage.presets import Presets

    return Presets().find(text)


def _preset_names() -> list[str]:
    """Return the presets' names for shell completion.

    The names contain no spaces, because Click's completion scripts do not put quotes around what they insert.
    """
    from ...app.storage.presets import Presets, file_stem

    presets = Presets()
    return [file_stem(preset.name) for preset in presets.factory() + presets.own()]


PRESET_OPTION = click.option(
    "--preset",
    type=FlagType("NAME", _find_preset, _preset_names, are_files=True),
    help="Start from a preset, such as voice, or from a .toml file.",
)

ARITHMETIC_OPTIONS = stacked(
    [
        click.option(
            "--arithmetic",
            type=click.Choice(list(ARITHMETICS), case_sensitive=False),
            default="float64",
            help="Compute as a microcontroller would, in 32-bit floats or in fixed point.  [default: float64]",
        ),
        click.option(
            "--rounding",
            type=click.Choice(ROUNDINGS, case_sensitive=False),
            help="How q31 and q15 round. Only error-feedback, the default, leaves no offset.",
        ),
    ]
)


def arithmetic_from(flags: dict[str, Any]) -> Arithmetic:
    """Return the arithmetic that --arithmetic and --rounding ask for."""
    arithmetic = Arithmetic(flags["arithmetic"], flags["rounding"] or ROUNDINGS[0])
    if flags["rounding"] and not arithmetic.is_integer:
        raise click.UsageError("--rounding is for the integer forms. Add --arithmetic q15 or q31.")
    return arithmetic
