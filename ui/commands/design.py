"""`lowcut design`"""

import json
from typing import Any

import click

from ...app.errors import InvalidValue
from ...app.parameters import CUTOFF, METHOD
from ...app.parts import format_part, read_capacitance_farad, read_resistance_ohm
from ...app.quantities import format_percent, read_frequency_hz
from .options import Reader, number, parameter_option


@click.command()
@parameter_option(CUTOFF)
@click.option("-R", "--resistance", type=Reader("OHM", read_resistance_ohm), help="With -C, instead of --cutoff: 4k7.")
@click.option("-C", "--capacitance", type=Reader("FARAD", read_capacitance_farad), help="With -R: 100n.")
@click.option(
    "--rate",
    type=number("HZ", read_frequency_hz, 3, 1e9, "Hz"),
    default="48000",
    help="The sample rate.  [default: 48000]",
)
@parameter_option(METHOD, default=METHOD.default)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
@click.option(
    "--code", type=click.Choice(["python", "c", "octave"], case_sensitive=False), help="Print the filter as code."
)
def design(
    cutoff: float | None,
    resistance: float | None,
    capacitance: float | None,
    rate: float,
    method: str,
    as_json: bool,
    code: str | None,
) -> None:
    """Print a filter's coefficients, or its code. Needs no sound card."""
    from ...app.code import write_code
    from ...dsp import methods
    from ...dsp.circuit import Circuit, nearest_standard_parts

    if as_json and code:
        raise click.UsageError("Give --json or --code, not both.")
    if cutoff is None and resistance and capacitance:
        cutoff = Circuit(resistance, capacitance).cutoff_hz
    elif cutoff is None or resistance or capacitance:
        raise click.UsageError("Give either --cutoff, or both -R and -C.")
    try:
        CUTOFF.read(cutoff, rate)
    except InvalidValue as error:
        raise click.UsageError(str(error)) from error
    coefficients, parts = methods.design(cutoff, rate, method), nearest_standard_parts(cutoff)
    if code:
        click.echo(write_code(code, coefficients, cutoff, method), nl=False)
        return
    figures = {
        "cutoff_hz": cutoff,
        "sample_rate": rate,
        "method": method,
        "alpha": coefficients.alpha,
        "b": [coefficients.b0, -coefficients.b0],
        "a": [1.0, -coefficients.alpha + 0.0],
        "pole": coefficients.alpha,
        "zero": 1.0,
        "actual_cutoff_hz": coefficients.cutoff_hz,
        "standard_parts": parts._asdict() | {"cutoff_hz": parts.cutoff_hz},
    }
    click.echo(json.dumps(figures, indent=2) if as_json else _as_text(figures))


def _as_text(figures: dict[str, Any]) -> str:
    asked_hz, actual_hz, parts = figures["cutoff_hz"], figures["actual_cutoff_hz"], figures["standard_parts"]
    truth = (
        f"{actual_hz:.7g} Hz ({format_percent(actual_hz / asked_hz - 1)})" if actual_hz else "none: never above −3 dB"
    )
    resistor, capacitor = format_part(parts["resistance_ohm"], "Ω"), format_part(parts["capacitance_farad"], "F")
    rows = {
        "Asked for": f"{asked_hz:.7g} Hz at {figures['sample_rate']:.7g} Hz, {figures['method']}",
        "α": repr(figures["alpha"]),
        "b": str(figures["b"]),
        "a": str(figures["a"]),
        "Pole, zero": f"z = {figures['pole']:.9g}, z = 1",
        "True cutoff": truth,
        "Standard parts": f"{resistor} and {capacitor} give {parts['cutoff_hz']:.5g} Hz",
    }
    return "\n".join(f"{name:16}{value}" for name, value in rows.items())
