"""The `lowcut design` command, which prints a filter's coefficients or code."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ...app.errors import InvalidValue
from ...app.export.languages import LANGUAGES
from ...app.state.arithmetic import FLOAT64
from ...app.state.declarations import CUTOFF, FILTER, HIGH_CUT, Filter
from ...app.state.quantities import read_frequency_hz
from ...app.state.value_types import Parameter, ShareOfRate
from ...app.system.atomic_files import check_free, write_atomically
from ...dsp.theory.constants import USUAL_RATE_HZ
from .options import CAPACITANCE, FORCE_OPTION, NEW_FILE, RESISTANCE, FlagType, number
from .parameter_flags import ARITHMETIC_OPTIONS, PRESET_OPTION, arithmetic_from, chosen_values, parameter_options

SOX_NEEDS_RATE = (
    "To run this filter, the program SoX needs your sound file's sample rate. "
    "Add the rate, such as --rate 44100 (“soxi -r FILE” prints it)."
)


def _read_prefix(text: str) -> str:
    from ...app.export.c_code import read_prefix

    return read_prefix(text)


@click.command()
@parameter_options(FILTER)
@PRESET_OPTION
@click.option(
    "-R",
    "--resistance",
    type=RESISTANCE,
    help="The resistance of an RC filter, such as 4.7k or 4k7. With -C, it sets the cutoff, instead of --cutoff.",
)
@click.option(
    "-C",
    "--capacitance",
    type=CAPACITANCE,
    help="The capacitance of an RC filter, such as 100n for 100 nF. Use with -R.",
)
@click.option(
    "--rate",
    type=number("HZ", read_frequency_hz, 1, 1e9, "Hz"),
    help="The sample rate.  [default: 48000, or any rate for --code sox and ffmpeg]",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
@click.option(
    "--code",
    type=click.Choice(list(LANGUAGES), case_sensitive=False),
    help="Print the filter as code, or as another program's arguments or configuration.",
)
@click.option(
    "--impulse",
    "impulse_file",
    type=click.Path(path_type=Path),
    metavar="NEW.wav",
    help="With --code pipewire: save the filter's impulse response in this file, and print a configuration that uses "
    "the file. Use this if PipeWire is older than 0.3.69, or if lowcut says that the filter would be inaccurate.",
)
@ARITHMETIC_OPTIONS
@click.option(
    "--name",
    "prefix",
    type=FlagType("PREFIX", _read_prefix),
    help="With --code c: put this before the names, as in ecg_highpass, so that two filters link into one program.",
)
@click.option(
    "--vectors",
    "vectors_file",
    type=NEW_FILE,
    metavar="FILE.csv",
    help="Save inputs and expected outputs, to test the C code on its target.",
)
@FORCE_OPTION
def design(
    resistance: float | None,
    capacitance: float | None,
    rate: float | None,
    as_json: bool,
    code: str | None,
    impulse_file: Path | None,
    prefix: str | None,
    vectors_file: Path | None,
    force: bool,
    **flags: Any,
) -> None:
    """Print a filter's coefficients, or its code. Needs no sound card."""
    from ...app.export.design_figures import design_figures, figures_as_text
    from ...app.export.filter_code import write_code, write_for_any_rate
    from ...app.export.sound_systems import save_impulse_response
    from ...app.state.filter_design import coefficients_for

    values, arithmetic = _filter_from(flags, resistance, capacitance), arithmetic_from(flags)
    if as_json and code:
        raise click.UsageError("Give --json or --code, not both.")
    if impulse_file and code != "pipewire":
        raise click.UsageError("--impulse needs --code pipewire. Add that, or remove --impulse.")
    # --arithmetic and --vectors also work without --code, when the figures are printed.
    needs_c = {"--name": prefix, "--arithmetic": code and arithmetic != FLOAT64, "--vectors": code and vectors_file}
    if code != "c" and (flag := next(filter(needs_c.get, needs_c), None)):
        raise click.UsageError(f"{flag} is for C code. Use --code c, or leave out {flag}.")
    is_in_hertz = not any(isinstance(value, ShareOfRate) for value in values.values())
    if rate is None and code in ("sox", "ffmpeg") and is_in_hertz:
        CUTOFF.read(values[CUTOFF])
        if not (effects := write_for_any_rate(code, values)):
            raise click.UsageError(SOX_NEEDS_RATE)
        click.echo(effects, nl=False)
        return
    rate = rate or float(USUAL_RATE_HZ)
    try:
        values |= {parameter: parameter.read(values[parameter], rate) for parameter in (CUTOFF, HIGH_CUT)}
    except InvalidValue as error:
        raise click.UsageError(
            f"The rate is {rate:.10g} Hz (for thousands, write 44.1k). {error}" if rate < 1000 else str(error)
        ) from error
    coefficients = coefficients_for(values, rate)
    if flags["alpha"] is not None:  # Converting α to a cutoff and back can change its last digit.
        coefficients = replace(coefficients, alpha=flags["alpha"])
    if code:
        text = write_code(code, values, coefficients, impulse_file, arithmetic, prefix or "")
    else:
        figures = design_figures(values, coefficients, arithmetic)
        text = (json.dumps(figures, indent=2) if as_json else figures_as_text(figures)) + "\n"
    if impulse_file:
        save_impulse_response(impulse_file, coefficients)
    if vectors_file:
        from ...app.export.vectors import vectors_csv

        if not force:
            check_free(vectors_file)
        write_atomically(vectors_file, vectors_csv(coefficients, arithmetic.realise(coefficients)), may_replace=force)
    click.echo(text, nl=False)


def _filter_from(flags: dict[str, Any], resistance: float | None, capacitance: float | None) -> dict[Parameter, Any]:
    """Return the filter's settings from the flags. The frequencies have not been checked against a sample rate."""
    from ...dsp.theory.circuit import Circuit

    preset, from_flags = flags["preset"], chosen_values(FILTER, flags)
    if CUTOFF not in from_flags and resistance and capacitance:
        from_flags[CUTOFF] = Circuit(resistance, capacitance).cutoff_hz
    elif resistance or capacitance or not (CUTOFF in from_flags or preset):
        raise click.UsageError("Give either --cutoff, or --alpha, or a --preset, or both -R and -C.")
    return dict((preset.filter if preset else Filter()).updated(from_flags))
