"""Command-line flags that several commands share, and flags that are generated from parameters."""

import functools
import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click
from click.shell_completion import CompletionItem

from ...app.audio.devices.formats import read_output_channels
from ...app.audio.devices.listing import NO_INPUT, NO_OUTPUT, DeviceName
from ...app.audio.devices.stream_plans import (
    BLOCK_RANGE_FRAMES,
    LATENCY_RANGE_MS,
    RATE_RANGE_HZ,
    SILENT_RATE_RANGE_HZ,
    Request,
)
from ...app.audio.sound_system import SoundSystem
from ...app.errors import InvalidValue
from ...app.files.formats import has_sound_extension
from ...app.state.arithmetic import ARITHMETICS, ROUNDINGS, Arithmetic
from ...app.state.declarations import CUTOFF, METHOD, SOUND, SOURCE, check_together
from ...app.state.quantities import (
    read_alpha,
    read_capacitance_farad,
    read_frequency_hz,
    read_quantity,
    read_resistance_ohm,
    read_share_of_rate,
    shorten,
)
from ...app.state.source import SOURCE_LABELS, Source
from ...app.state.value_types import Choice, Frequency, OptionalFrequency, Parameter, ShareOfRate, Switch
from ...app.system.atomic_files import check_writable

if TYPE_CHECKING:
    from ..session.session import Session

Decorator = Callable[[Any], Any]


def completions(words: Iterable[Any], incomplete: str, are_files: bool) -> list[CompletionItem]:
    """Return the shell completions for `incomplete`: the matching `words`, and file names if `are_files`.

    Files come first, because Click's script for bash drops any completions that come before them.
    """
    fitting = [CompletionItem(word) for word in map(str, words) if word.lower().startswith(incomplete.lower())]
    files = [CompletionItem(incomplete, type="file")] if are_files else []
    return files + fitting


class Reader(click.ParamType):
    """A Click parameter type that parses a flag's value with the function `read`.

    The shell completes the value from `words()`, and also with file names if `are_files` is true.
    """

    def __init__(
        self, name: str, read: Callable[[str], Any], words: Callable[[], Iterable[Any]] = list, are_files: bool = False
    ) -> None:
        self.name, self._read, self._words, self._are_files = name, read, words, are_files

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        return completions(self._words(), incomplete, self._are_files)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._read(value) if isinstance(value, str) else value
        except InvalidValue as error:
            self.fail(str(error), param, ctx)


def number(name: str, read: Callable[[str], float | None], low: float, high: float, unit: str) -> Reader:
    """Return a Click parameter type for a number from `low` to `high`, which `read` parses."""

    def read_in_range(text: str) -> float:
        value = read(text)
        if value is None or not low <= value <= high:
            bounds = f"at least {low:.10g}" if math.isinf(high) else f"from {low:.10g} to {high:.10g}"
            raise InvalidValue(f"The value must be {bounds} {unit}; got “{shorten(text)}”.")
        return value

    return Reader(name, read_in_range)


def _new_file(text: str) -> Path:
    """Return the path of an output file, after checking that it can be written.

    An existing sound file is refused, so that a mistake such as `--csv *.wav` cannot overwrite a recording.
    """
    path = Path(text)
    check_writable(path)
    if has_sound_extension(path) and path.exists():
        raise InvalidValue(f"The sound file “{path}” would be lost if lowcut wrote to that name. Give another name.")
    return path


NEW_FILE = Reader("FILE", _new_file, are_files=True)
DEVICE = Reader("NAME", DeviceName)
RESISTANCE, CAPACITANCE = Reader("OHM", read_resistance_ohm), Reader("FARAD", read_capacitance_farad)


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
    reader = Reader(parameter.metavar, lambda text: Given(read(text)), lambda: words, are_files=parameter is SOURCE)
    return click.option(flag, type=reader, help=f"{parameter.help} Give {values}.")


def _stacked(options: Iterable[Decorator]) -> Decorator:
    """Combine several option decorators into one, keeping their order in --help."""
    return lambda command: functools.reduce(lambda inner, option: option(inner), reversed(list(options)), command)


def parameter_options(parameters: Iterable[Parameter]) -> Decorator:
    """Return the options for `parameters`, of which the first is the cutoff, and the option --alpha."""
    alpha = click.option(
        "--alpha",
        type=Reader("A", read_alpha),
        help="Set the cutoff through the filter's coefficient α, such as 0.995, instead of --cutoff.",
    )
    cutoff, *others = map(parameter_option, parameters)
    return _stacked([cutoff, alpha, *others])


def chosen_values(parameters: Iterable[Parameter], flags: dict[str, Any]) -> dict[Parameter, Any]:
    """Return the values of those `parameters` that were given as flags. Raise if the values conflict."""
    values = {
        parameter: flags[parameter.name].value for parameter in parameters if isinstance(flags[parameter.name], Given)
    }
    values |= {parameter: flags[parameter.name] for parameter in parameters if isinstance(flags[parameter.name], bool)}
    if (alpha := flags["alpha"]) is not None:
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

    return [file_stem(preset.name) for preset in Presets().factory() + Presets().own()]


def _take_name(text: str) -> Path:
    from ...app.live.recorder import check_take_name

    return check_take_name(Path(text))


def _endpoint(text: str) -> Any:
    from ...app.remote.osc import read_endpoint

    return read_endpoint(text)


def _find_lesson(text: str) -> Any:
    from ...app.teaching.lesson_files import find_lesson

    return find_lesson(text)


FORCE_OPTION = click.option("--force", is_flag=True, help="Replace an output file that exists.")
LESSON = Reader("LESSON", _find_lesson, are_files=True)
PRESET_OPTION = click.option(
    "--preset",
    type=Reader("NAME", _find_preset, _preset_names, are_files=True),
    help="Start from a preset, such as voice, or from a .toml file.",
)

ARITHMETIC_OPTIONS = _stacked(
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
    arithmetic = Arithmetic(flags["arithmetic"], flags["rounding"] or ROUNDINGS[0])
    if flags["rounding"] and not arithmetic.is_integer:
        raise click.UsageError("--rounding is for the integer forms. Add --arithmetic q15 or q31.")
    return arithmetic


DEVICE_OPTIONS = _stacked(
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
            type=Reader("L,R", read_output_channels),
            help="The output channels, counted from 1, such as 3,4 (or one number for mono). "
            "lowcut remembers this choice for the output device.",
        ),
        click.option(
            "--rate",
            type=number("HZ", read_frequency_hz, *SILENT_RATE_RANGE_HZ, "Hz"),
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
    elif flags["rate"] and not RATE_RANGE_HZ[0] <= flags["rate"] <= RATE_RANGE_HZ[1]:
        raise click.UsageError(
            "A sound card's --rate must be from {} to {} Hz (for thousands, write 44.1k). ".format(*RATE_RANGE_HZ)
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
            type=Reader("FILE", _take_name, are_files=True),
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
            type=Reader("PORT", _endpoint),
            help="Let other programs control lowcut with Open Sound Control (OSC) messages on this UDP port. "
            "The address is 127.0.0.1 (this computer only), unless you give ADDRESS:PORT.",
        ),
        click.option(
            "--osc-feedback",
            type=Reader("PORT", _endpoint),
            help="When a setting changes, send an Open Sound Control (OSC) message to this UDP port. "
            "The address is 127.0.0.1 (this computer), unless you give ADDRESS:PORT.",
        ),
    ]
    return _stacked(options)(command)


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
