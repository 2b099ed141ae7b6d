"""The `lowcut design` command, which prints a filter's coefficients or code."""

import json
import math
from pathlib import Path
from typing import Any

import click

from ...app.errors import InvalidValue
from ...app.export.languages import LANGUAGES
from ...app.state.declarations import CUTOFF, FILTER, HIGH_CUT, METHOD, Filter
from ...app.state.quantities import format_part, format_percent, read_frequency_hz
from .options import CAPACITANCE, PRESET_OPTION, RESISTANCE, chosen_values, number, parameter_options

SAFE_ERROR_DB = 1e-5
USUAL_RATE_HZ = 48000.0
SOX_NEEDS_RATE = (
    "To run this filter, the program SoX needs your sound file's sample rate. "
    "Add the rate, such as --rate 44100 (“soxi -r FILE” prints it)."
)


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
    type=number("HZ", read_frequency_hz, 3, 1e9, "Hz"),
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
def design(
    resistance: float | None,
    capacitance: float | None,
    rate: float | None,
    as_json: bool,
    code: str | None,
    impulse_file: Path | None,
    **flags: Any,
) -> None:
    """Print a filter's coefficients, or its code. Needs no sound card."""
    import numpy as np

    from ...app.export.filter_code import write_code, write_for_any_rate
    from ...app.export.sound_systems import save_impulse_response
    from ...app.state.filter_design import coefficients_for
    from ...dsp.theory.circuit import Circuit, nearest_standard_parts
    from ...dsp.theory.rounding import HARMLESS_ERROR_DB, is_stable, worst_error_db

    preset = flags["preset"]
    from_flags = chosen_values(FILTER, flags)
    values = dict((preset.filter if preset else Filter()).updated(from_flags))
    cutoff, method = from_flags.get(CUTOFF), values[METHOD]
    if as_json and code:
        raise click.UsageError("Give --json or --code, not both.")
    if impulse_file and code != "pipewire":
        raise click.UsageError("--impulse needs --code pipewire. Add that, or remove --impulse.")
    if cutoff is None and resistance and capacitance:
        cutoff = Circuit(resistance, capacitance).cutoff_hz
    elif resistance or capacitance or not (cutoff or preset):
        raise click.UsageError("Give either --cutoff, or a --preset, or both -R and -C.")
    cutoff = values[CUTOFF] = cutoff or values[CUTOFF]
    if rate is None and code in ("sox", "ffmpeg"):
        CUTOFF.read(cutoff)
        if not (effects := write_for_any_rate(code, values)):
            raise click.UsageError(SOX_NEEDS_RATE)
        click.echo(effects, nl=False)
        return
    rate = rate or USUAL_RATE_HZ
    try:
        CUTOFF.read(cutoff, rate)
        HIGH_CUT.read(values[HIGH_CUT], rate)
    except InvalidValue as error:
        raise click.UsageError(
            f"The rate is {rate:.10g} Hz (for thousands, write 44.1k). {error}" if rate < 1000 else str(error)
        ) from error
    coefficients = coefficients_for(values, rate)
    parts = nearest_standard_parts(cutoff)
    roots = coefficients.roots
    if code:
        text = write_code(code, values, rate, impulse_file)
        if impulse_file:
            save_impulse_response(impulse_file, coefficients)
        click.echo(text, nl=False)
        return
    b = (roots.gain * np.poly(roots.zeros)).tolist()
    a = (np.poly(roots.poles).real + 0.0).tolist()  # Adding 0.0 turns −0.0 into 0.0.
    error_db = worst_error_db(coefficients, [(b, a)]) if is_stable(a) else math.inf
    is_usable = error_db < HARMLESS_ERROR_DB
    figures = {
        "cutoff_hz": cutoff,
        "sample_rate": rate,
        "method": method,
        "alpha": coefficients.alpha,
        "order": coefficients.order,
        "b": b if is_usable else None,
        "a": a if is_usable else None,
        "b_a_unsafe": error_db > SAFE_ERROR_DB,
        "sos": coefficients.sections,
        "pole": coefficients.alpha if coefficients.order % 2 else None,
        "poles": [[pole.real, pole.imag] for pole in roots.poles],
        "actual_cutoff_hz": coefficients.cutoff_hz,
        "passband_cutoff_hz": coefficients.passband_cutoff_hz,
        "standard_parts": parts._asdict() | {"cutoff_hz": parts.cutoff_hz},
    }
    click.echo(json.dumps(figures, indent=2) if as_json else _as_text(figures))


def _as_text(figures: dict[str, Any]) -> str:
    """Format the results of `lowcut design` as a table for people to read."""
    asked_hz, actual_hz, parts = figures["cutoff_hz"], figures["actual_cutoff_hz"], figures["standard_parts"]
    true_cutoff = (
        f"{actual_hz:.7g} Hz ({format_percent(actual_hz / asked_hz - 1)})" if actual_hz else "none: never above −3 dB"
    )
    if figures["method"] == "rc":
        passband_hz = figures["passband_cutoff_hz"]
        true_cutoff += f". From its own passband, {passband_hz:.7g} Hz ({format_percent(passband_hz / asked_hz - 1)})"
    resistor, capacitor = format_part(parts["resistance_ohm"], "Ω"), format_part(parts["capacitance_farad"], "F")
    sections = {"Sections": "b0, b1, b2, a0, a1, a2, as SciPy's sosfilt takes them"}
    sections |= {f"  {number}": str(row) for number, row in enumerate(figures["sos"], 1)}
    rows = {
        "Asked for": f"{asked_hz:.7g} Hz at {figures['sample_rate']:.7g} Hz",
        "Method": f"{figures['method']}, order {figures['order']}",
        "α": repr(figures["alpha"]),
        **(sections if figures["order"] > 1 or not figures["b"] else {"b": str(figures["b"]), "a": str(figures["a"])}),
        "Poles": ", ".join(f"{complex(*pole) if pole[1] else pole[0]:.9g}" for pole in figures["poles"]),
        "True cutoff": true_cutoff,
        "Standard parts": f"{resistor} and {capacitor} give {parts['cutoff_hz']:.5g} Hz",
    }
    return "\n".join(f"{name:16}{value}" for name, value in rows.items())
