"""A measured curve as CSV, and the calibration that is kept for each sound card in that form."""

import contextlib
import csv
import hashlib
import io
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.measuring.curve import Curve
from ...dsp.measuring.diagnosis import is_of_plain_wires
from ...dsp.measuring.fit import LEAST_BANDS
from ..errors import LowcutError
from ..system.folders import config_folder
from ..system.whole_files import explain, write_whole
from .stored_text import BadFile, check_version, read_text

# A calibration has its version in a column, where a spreadsheet keeps it. A file with none is of version 1.
VERSION, VERSION_COLUMN = 2, "version"
RANGES = {
    "frequency_hz": (0, 400_000),
    "gain_db": (-1000, 1000),
    "phase_deg": (-360, 360),
    "coherence": (0, 1),
    "gain_error_db": (0, np.inf),
}
COLUMNS = list(RANGES)


def as_csv(columns: Mapping[str, NDArray]) -> bytes:
    """A NaN is an empty cell."""
    rows = (["" if np.isnan(cell) else f"{cell:.6f}" for cell in row] for row in zip(*columns.values(), strict=True))
    csv.writer(text := io.StringIO()).writerows([list(columns), *rows])
    return text.getvalue().encode()


def curve_csv(curve: Curve) -> bytes:
    return as_csv(dict(zip(COLUMNS, curve, strict=True)))


def read_calibration(path: Path) -> Curve:
    """By its headings, so that it may have been through a spreadsheet."""
    try:
        curve = Curve(*_read_table(read_text(path).split("\n")).T)
        if len(curve.freqs_hz) < LEAST_BANDS or not np.all(np.diff(curve.freqs_hz, prepend=0) > 0):
            raise BadFile(f"it needs {LEAST_BANDS} rows or more, with rising frequencies")
    except (BadFile, csv.Error) as error:
        raise LowcutError(f"“{path}” is not a curve as “lowcut measure --csv” writes it: {error}.") from error
    if not is_of_plain_wires(curve):
        raise LowcutError(f"“{path}” is not flat, so it is no calibration. Measure plain wires, with no circuit.")
    return curve


def _read_table(lines: list[str]) -> NDArray:
    """Whatever stands above the headings, such as a title or Excel's `sep=`, is passed over."""
    top = max(range(len(lines)), key=lambda number: sum(name in lines[number].lower() for name in COLUMNS))
    heading, *rows = csv.reader(lines[top:], delimiter=max(",;\t", key=lines[top].count))
    names = [name.strip().lower() for name in heading]
    if missing := [name for name in COLUMNS if name not in names]:
        raise BadFile(f"it has no heading “{missing[0]}”")
    table = []
    for number, row in enumerate(rows, top + 2):
        if "".join(row).strip():
            cells = dict(zip(names, row, strict=False))
            if version := cells.get(VERSION_COLUMN, "").strip():
                check_version(round(_read_cell(version, VERSION_COLUMN, number)), VERSION)
            table.append([_read_cell(cells.get(name, ""), name, number) for name in COLUMNS])
    return np.reshape(table, (-1, len(COLUMNS)))


def _read_cell(text: str, name: str, row: int) -> float:
    value, (low, high) = np.nan, RANGES.get(name, (-np.inf, np.inf))
    with contextlib.suppress(ValueError):
        value = float(text.replace(",", "."))
    if not np.isfinite(value):
        raise BadFile(f"row {row} has a cell that is no number")
    if not low <= value <= high:
        raise BadFile(f"in row {row}, {name} cannot be {value:g}. A spreadsheet may have dropped the decimal points")
    return value


def _calibration_file(card: str) -> Path:
    return config_folder() / "calibrations" / f"{hashlib.sha256(card.encode(errors='replace')).hexdigest()[:16]}.csv"


def kept_calibration(card: str) -> Curve | None:
    return read_calibration(path) if os.path.lexists(path := _calibration_file(card)) else None


def keep_calibration(card: str, calibration: Curve) -> None:
    columns = dict(zip(COLUMNS, calibration, strict=True)) | {VERSION_COLUMN: np.full(len(calibration[0]), VERSION)}
    write_whole(_calibration_file(card), as_csv(columns), makes_folder=True)


def forget_calibration(card: str) -> None:
    try:
        _calibration_file(card).unlink(missing_ok=True)
    except OSError as error:
        raise LowcutError(f"Could not delete “{_calibration_file(card)}”: {explain(error)}.") from error
