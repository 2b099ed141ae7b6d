"""`lowcut measure`"""

import contextlib
import json
import os
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...app.audio.sound_system import SoundSystem
from ...app.errors import LowcutError
from ...app.state.declarations import LISTEN, SOURCE, VOLUME
from ...app.state.layers import Origin
from ...app.state.source import Source
from ...app.system.whole_files import check_free, write_whole
from ..session.wrapping import say, wrapped
from .options import (
    CAPACITANCE,
    DEVICE_OPTIONS,
    FORCE_OPTION,
    NEW_FILE,
    RESISTANCE,
    chosen_values,
    parameter_options,
    request_from,
)

if TYPE_CHECKING:
    from ...app.state.view import Parts
    from ...dsp.measuring.curve import Curve
    from ...dsp.measuring.diagnosis import CircuitResult

LONGEST_FILE_S, MOST_FILE_FRAMES = 60, 2**22  # which are 21 s at 192 kHz
POLL_S, TIMEOUT_S = 0.05, 30
LIVE_FLAGS = ("input", "output", "output_channels", "rate", "block", "latency", "volume", "calibrate")


@click.command()
@click.argument("name", type=click.Path(readable=False), metavar="[FILE]", required=False)
@click.option("-R", "--resistance", type=RESISTANCE, help="With -C: the parts to compare it with, such as 470.")
@click.option("-C", "--capacitance", type=CAPACITANCE, help="With -R: such as 1u.")
@click.option(
    "--input-resistance", "load", type=RESISTANCE, help="The card's, which lies in parallel with R: such as 10k."
)
@click.option("--csv", "table", type=NEW_FILE, metavar="FILE.csv", help="Write the measured curve.")
@FORCE_OPTION
@click.option("--calibrate", is_flag=True, default=None, help="Measure plain wires, and keep that for this card.")
@click.option(
    "--calibration",
    "calibration_file",
    type=click.Path(path_type=Path),
    metavar="FILE.csv",
    help="Take out this curve of plain wires.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON, with null where it cannot tell.")
@DEVICE_OPTIONS
@parameter_options([VOLUME])
def measure(name: str | None, table: Path | None, calibration_file: Path | None, as_json: bool, **flags: Any) -> None:
    """Measure a real high-pass, through the sound card or from a recording.

    Channel 1 is the signal before the circuit, and channel 2 the signal after it.
    """
    from ...app.storage.curve_files import curve_csv, read_calibration
    from ...app.teaching.circuit_findings import compare, describe, expected_cutoff_hz

    parts = _parts(flags["resistance"], flags["capacitance"], flags["load"])
    if name is not None and (misplaced := [flag for flag in LIVE_FLAGS if flags[flag] is not None]):
        flag = misplaced[0].replace("_", "-")
        raise click.UsageError(f"--{flag} is for measuring through the sound card, and not from a file.")
    if flags["calibrate"] and calibration_file:
        raise click.UsageError("Give --calibrate or --calibration, not both.")
    if table and os.path.realpath(table) in [os.path.realpath(each) for each in (name, calibration_file) if each]:
        raise click.UsageError(f"“{table}” is an input, and would be lost. Give --csv another name.")
    if table and not flags["force"]:
        check_free(table)
    calibration = read_calibration(calibration_file) if calibration_file else None
    result, calibration = (
        _live(flags, calibration) if name is None else (_from_file(Path(name), calibration), calibration)
    )
    fit, lines = result.fit, [describe(result)]
    if table and len(result.curve.freqs_hz):
        write_whole(table, curve_csv(result.curve), may_replace=flags["force"])
    elif table:
        say(f"warning: there is no curve, so “{table}” was not written.")
    lines += [compare(parts, fit)] if parts and fit else []
    lines += (
        ["Kept as this card's calibration."] if flags["calibrate"] else ["A calibration is in use."] * bool(calibration)
    )
    if not as_json:
        click.echo(wrapped(" ".join(lines), sys.stdout))
        return
    figures = {key: getattr(fit, key, None) for key in ("cutoff_hz", "order", "gain_db", "is_inverted", "lag_frames")}
    figures["expected_cutoff_hz"] = parts and expected_cutoff_hz(parts)
    figures |= {"problem": result.problem and result.problem.name.lower(), "is_calibrated": bool(calibration)}
    click.echo(json.dumps(figures, indent=2))
    if not fit or fit.is_inverted or fit.lag_frames:
        say(" ".join(lines))


def _parts(resistance_ohm: float | None, capacitance_farad: float | None, load_ohm: float | None) -> "Parts | None":
    from ...app.state.view import Parts

    if resistance_ohm and capacitance_farad:
        return Parts(resistance_ohm, capacitance_farad, load_ohm)
    if resistance_ohm or capacitance_farad or load_ohm:
        raise click.UsageError("To compare it with its parts, give both -R and -C.")
    return None


def _from_file(path: Path, calibration: "Curve | None") -> "CircuitResult":
    import numpy as np

    from ...app.files.reading import first_blocks, open_sound
    from ...dsp.measuring.diagnosis import diagnose_circuit

    with contextlib.closing(open_sound(path)) as reader:
        rate, blocks = reader.sound.sample_rate, [np.zeros((0, reader.sound.channels), np.float32)[:, :2]]
        blocks += [block[:, :2].copy() for block in first_blocks(reader, min(LONGEST_FILE_S * rate, MOST_FILE_FRAMES))]
    for warning in reader.warnings:
        say(f"warning: {warning}")
    return diagnose_circuit(np.concatenate(blocks), rate, calibration)


def _live(flags: dict[str, Any], calibration: "Curve | None") -> tuple["CircuitResult", "Curve | None"]:
    from ...app.host.engine import Flags
    from ...app.teaching.circuit_findings import WIRING
    from ..session.session import Options, Session

    if all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr)):  # on Windows, NUL passes for a terminal
        say(WIRING)
        click.confirm("Play pink noise for 5 seconds?", default=True, abort=True, err=True)
    values = {SOURCE: Source("circuit"), VOLUME: 0.0, **chosen_values([VOLUME], flags)}
    with Session(Options(Flags(values, request_from(flags))), SoundSystem()) as session:
        session.may_save_settings, engine = False, session.engine
        circuit_analyser, deadline_s = engine.circuit_analyser, None
        if calibration or flags["calibrate"]:
            circuit_analyser.use_instead(calibration)
        while not ((result := circuit_analyser.result) and circuit_analyser.is_full):
            if session.is_over():
                raise engine.status.error or LowcutError("Stopped before the measurement was done.")
            if deadline_s is None and (opened := engine.status.opened):
                if not (opened.pair.input and opened.pair.output):
                    raise LowcutError("Measuring needs an input and an output. “lowcut devices” lists them.")
                deadline_s = time.monotonic() + TIMEOUT_S
                engine.store.set(LISTEN, opened.format.input_channels > 1, Origin.PROGRAM)
                say(f"Measuring with {opened.pair}…")
            elif deadline_s and time.monotonic() > deadline_s:
                raise LowcutError("The sound did not run for long enough. Check the device, and try again.")
            time.sleep(POLL_S)
        calibration = circuit_analyser.calibration
        if flags["calibrate"]:
            circuit_analyser.calibrate()
    return result, calibration
