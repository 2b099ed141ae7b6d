"""The `lowcut measure` command, which measures the response of a real circuit."""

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
from ...app.system.atomic_files import check_free, write_atomically
from ..session.wrapping import say, wrapped
from .options import CAPACITANCE, FORCE_OPTION, NEW_FILE, RESISTANCE
from .parameter_flags import chosen_values, parameter_option
from .session_flags import DEVICE_OPTIONS, request_from

if TYPE_CHECKING:
    from ...app.state.view import Parts
    from ...dsp.measuring.curve import Curve
    from ...dsp.measuring.diagnosis import CircuitResult

LONGEST_FILE_S, MOST_FILE_FRAMES = 60, 2**22  # 2**22 frames last 21 s at 192 kHz.
POLL_S, TIMEOUT_S = 0.05, 30
LIVE_FLAGS = ("input", "output", "output_channels", "rate", "block", "latency", "volume", "calibrate")


@click.command()
@click.argument("name", type=click.Path(readable=False), metavar="[FILE]", required=False)
@click.option(
    "-R",
    "--resistance",
    type=RESISTANCE,
    help="The circuit's resistance, such as 470. With -C, predicts a cutoff to compare with the result.",
)
@click.option("-C", "--capacitance", type=CAPACITANCE, help="The circuit's capacitance, such as 1u. Use with -R.")
@click.option(
    "--input-resistance",
    "load",
    type=RESISTANCE,
    help="The sound card's input resistance, such as 10k. It is in parallel with the circuit's resistor.",
)
@click.option("--csv", "table", type=NEW_FILE, metavar="FILE.csv", help="Save the measured curve in this file.")
@FORCE_OPTION
@click.option(
    "--calibrate",
    is_flag=True,
    default=None,
    help="Measure the difference between the sound card's two inputs, and save it to correct later measurements. "
    "First wire the output straight to both inputs, with no circuit.",
)
@click.option(
    "--calibration",
    "calibration_file",
    type=click.Path(path_type=Path),
    metavar="FILE.csv",
    help="Correct the result for the difference between the two inputs. "
    "Give a file that --csv saved while the output was wired straight to both inputs.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON. Unknown values are null.")
@DEVICE_OPTIONS
@parameter_option(VOLUME)
def measure(name: str | None, table: Path | None, calibration_file: Path | None, as_json: bool, **flags: Any) -> None:
    """Measure a real high-pass circuit, through the sound card or from a recording.

    Channel 1 is the signal before the circuit, and channel 2 the signal after it.
    """
    from ...app.storage.curve_files import curve_csv, read_calibration
    from ...app.teaching.circuit_findings import compare, describe, expected_cutoff_hz

    parts = _parts(flags["resistance"], flags["capacitance"], flags["load"])
    misplaced = [flag for flag in LIVE_FLAGS if flags[flag] is not None]
    if name is not None and misplaced:
        flag = misplaced[0].replace("_", "-")
        raise click.UsageError(f"--{flag} is for measuring through the sound card, and not from a file.")
    if flags["calibrate"] and calibration_file:
        raise click.UsageError("Give --calibrate or --calibration, not both.")
    if table and os.path.realpath(table) in [os.path.realpath(each) for each in (name, calibration_file) if each]:
        raise click.UsageError(
            f"“{table}” is an input file, and would be lost if --csv overwrote it. Give --csv another name."
        )
    if table and not flags["force"]:
        check_free(table)
    calibration = read_calibration(calibration_file) if calibration_file else None
    if name is None:
        result, calibration = _live(flags, calibration)
    else:
        result = _from_file(Path(name), calibration)
    fit = result.fit
    lines = [describe(result)]
    if table and len(result.curve.freqs_hz):
        write_atomically(table, curve_csv(result.curve), may_replace=flags["force"])
    elif table:
        say(f"warning: there is no curve, so “{table}” was not written.")
    if parts and fit:
        lines.append(compare(parts, fit))
    if flags["calibrate"]:
        lines.append("This measurement was saved as the sound card's calibration.")
    elif calibration:
        lines.append("A calibration is in use.")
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
    """Return the component values from the flags, or None if none were given. R and C must be given together."""
    from ...app.state.view import Parts

    if resistance_ohm and capacitance_farad:
        return Parts(resistance_ohm, capacitance_farad, load_ohm)
    if resistance_ohm or capacitance_farad or load_ohm:
        raise click.UsageError("To compare the measurement with the circuit's parts, give both -R and -C.")
    return None


def _from_file(path: Path, calibration: "Curve | None") -> "CircuitResult":
    """Measure a circuit from the first two channels of a recording. Only the start of a long file is read."""
    import numpy as np

    from ...app.files.reading import first_blocks, open_sound
    from ...dsp.measuring.diagnosis import diagnose_circuit

    with contextlib.closing(open_sound(path)) as reader:
        rate = reader.sound.sample_rate
        blocks = [np.zeros((0, reader.sound.channels), np.float32)[:, :2]]  # An empty file still needs one array.
        blocks += [block[:, :2].copy() for block in first_blocks(reader, min(LONGEST_FILE_S * rate, MOST_FILE_FRAMES))]
    for warning in reader.warnings:
        say(f"warning: {warning}")
    return diagnose_circuit(np.concatenate(blocks), rate, calibration)


def _live(flags: dict[str, Any], calibration: "Curve | None") -> tuple["CircuitResult", "Curve | None"]:
    """Measure a circuit by playing noise through the sound card. Return the result and the calibration used."""
    from ...app.host.engine import Flags
    from ...app.teaching.circuit_findings import WIRING
    from ..session.session import Options, Session

    # Check both streams, because on Windows the NUL device claims to be a terminal.
    if all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr)):
        say(WIRING)
        click.confirm("Play pink noise for 5 seconds?", default=True, abort=True, err=True)
    values = {SOURCE: Source("circuit"), VOLUME: 0.0, **chosen_values([VOLUME], flags)}
    with Session(Options(Flags(values, request_from(flags))), SoundSystem()) as session:
        session.may_save_settings = False
        engine = session.engine
        circuit_analyser = engine.circuit_analyser
        deadline_s = None
        if calibration or flags["calibrate"]:
            circuit_analyser.use_instead(calibration)
        while not ((result := circuit_analyser.result) and circuit_analyser.is_full):
            if session.is_over():
                raise engine.status.error or LowcutError("Stopped before the measurement was done.")
            if deadline_s is None and (opened := engine.status.opened):
                if not (opened.pair.input and opened.pair.output):
                    raise LowcutError("Measuring needs an input and an output device. “lowcut devices” lists them.")
                deadline_s = time.monotonic() + TIMEOUT_S
                engine.store.set(LISTEN, opened.format.input_channels > 1, Origin.PROGRAM)
                say(f"Measuring with {opened.pair}…")
            elif deadline_s and time.monotonic() > deadline_s:
                raise LowcutError("The sound card did not record enough sound to measure. Check it, and try again.")
            time.sleep(POLL_S)
        calibration = circuit_analyser.calibration
        if flags["calibrate"]:
            circuit_analyser.calibrate()
    return result, calibration
