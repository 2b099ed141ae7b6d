"""Reads and writes measured frequency responses as CSV, including each sound card's saved calibration."""

import csv
import hashlib
import io
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsp.measuring.curve import Curve
from ...dsp.measuring.diagnosis import is_of_plain_wires
from ...dsp.measuring.fit import LEAST_BANDS
from ..errors import LowcutError
from ..state.quantities import shorten
from ..system.atomic_files import explain, write_atomically
from ..system.folders import config_folder
from .stored_text import BadFile, check_version, read_text

# The format version is stored in a column, so that it survives editing in a spreadsheet. A file without that column is
# version 1.
VERSION, VERSION_COLUMN = 2, "version"
RANGES = {
    "frequency_hz": (0.1, 400_000),
    "gain_db": (-200, 200),
    "phase_deg": (-360, 360),
    "coherence": (0, 1),
    "gain_error_db": (0, 1e6),
}
# A calibration is measured with plain wires, so its gain should be flat. A row may differ from its neighbours by
# LARGEST_STEP_DB. It may differ from the median by much more, because two inputs roll off differently at the ends of
# the band. Both limits grow by ERRORS_ALLOWED times the row's measurement error.
LARGEST_STEP_DB, LARGEST_DEVIATION_DB, ERRORS_ALLOWED = 3.0, 30.0, 6
NEIGHBOUR_ROWS = 2
COLUMNS = list(RANGES)


def as_csv(columns: Mapping[str, NDArray]) -> bytes:
    """Return the columns as CSV, with their names in the first row. NaN becomes an empty cell."""
    rows = (["" if np.isnan(cell) else f"{cell:.6f}" for cell in row] for row in zip(*columns.values(), strict=True))
    text = io.StringIO()
    csv.writer(text).writerows([list(columns), *rows])
    return text.getvalue().encode()


def curve_csv(curve: Curve) -> bytes:
    return as_csv(dict(zip(COLUMNS, curve, strict=True)))


class _Cell(NamedTuple):
    """One cell of a CSV file, with its position for use in error messages."""

    row: int  # Counted from 1, as in a spreadsheet.
    column: str
    text: str

    def refusal(self, problem: str) -> BadFile:
        return BadFile(f"row {self.row}, column “{self.column}”, holds “{shorten(self.text)}”, which {problem}")


def read_calibration(path: Path) -> Curve:
    """Read a calibration curve from a CSV file, and check that it is flat.

    Columns are found by their headings, so the file may have been edited in a spreadsheet.
    """
    try:
        rows = _read_rows(read_text(path).split("\n"))
        curve = _read_curve(rows)
    except (BadFile, csv.Error) as error:
        raise LowcutError(f"“{path}” is not a curve in the format of “lowcut measure --csv”: {error}.") from error
    is_outlier = _outlier_rows(curve)
    if is_outlier.all() or not is_of_plain_wires(curve.where(~is_outlier)):
        raise LowcutError(
            f"The frequency response in “{path}” is not flat, so it cannot be a calibration. "
            "Measure again with the sound card's output wired straight to both inputs."
        )
    if is_outlier.any():
        problem = rows[is_outlier.argmax()]["gain_db"].refusal("is far from the other rows")
        raise LowcutError(
            f"“{path}” cannot be a calibration: {problem}. "
            "Correct the file, or measure again with the sound card's output wired straight to both inputs."
        )
    return curve


def _read_rows(lines: list[str]) -> list[dict[str, _Cell]]:
    """Return the data rows of a CSV file, each as a dict of cells by column name.

    Lines above the headings, such as a title or Excel's `sep=`, are skipped. So is a row of units.
    """
    # The headings are on the line that contains the most column names.
    top = max(range(len(lines)), key=lambda number: sum(name in lines[number].lower() for name in COLUMNS))
    delimiter = max(",;\t", key=lines[top].count)
    heading, *texts = csv.reader(lines[top:], delimiter=delimiter)
    names = [name.strip().lower() for name in heading]
    if missing := [name for name in COLUMNS if name not in names]:
        raise BadFile(f"it has no heading “{missing[0]}”")
    rows = []
    for number, row in enumerate(texts, top + 2):
        if "".join(row).strip():
            cells = dict(zip(names, row, strict=False))
            rows.append({name: _Cell(number, name, cells.get(name, "").strip()) for name in (*COLUMNS, VERSION_COLUMN)})
    has_units = rows and re.fullmatch(r"\W*(in )?(hz|hertz)\W*", rows[0]["frequency_hz"].text, re.IGNORECASE)
    return rows[1:] if has_units else rows


def _read_curve(rows: list[dict[str, _Cell]]) -> Curve:
    # A phase or a coherence never reaches 1000, so a comma in one can only be the decimal mark.
    has_decimal_comma = any("," in row[name].text for row in rows for name in ("phase_deg", "coherence"))
    decimal_mark = "," if has_decimal_comma else "."
    for row in rows:
        if row[VERSION_COLUMN].text:
            check_version(round(_read_number(row[VERSION_COLUMN], decimal_mark)), VERSION)
    if len(rows) < LEAST_BANDS:
        raise BadFile(f"it needs {LEAST_BANDS} rows or more")
    curve = Curve(*np.array([[_read_number(row[name], decimal_mark) for name in COLUMNS] for row in rows]).T)
    for index in np.flatnonzero(np.diff(curve.freqs_hz) <= 0):
        raise rows[index + 1]["frequency_hz"].refusal("is not above the row before it. The frequencies must rise")
    return curve


def _read_number(cell: _Cell, decimal_mark: str) -> float:
    """Parse a cell as a number, allowing thousands separators, and check that it is in its column's range."""
    text = re.sub("[−–]", "-", cell.text)
    separator = "[.\\s'’]" if decimal_mark == "," else "[,\\s'’]"
    if grouped := re.match(rf"[+-]?[1-9]\d{{0,2}}({separator}\d{{3}})+(?!\d)", text):  # Remove thousands separators.
        text = re.sub(separator, "", grouped[0]) + text[grouped.end() :]
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise cell.refusal("is not a number")
    low, high = RANGES.get(cell.column, (-math.inf, math.inf))
    if not low <= value <= high:
        raise cell.refusal(f"is not from {low:g} to {high:g}. A spreadsheet may have dropped the decimal points")
    return value


def _outlier_rows(curve: Curve) -> NDArray:
    """Return a boolean mask of the outliers in a calibration curve.

    A row is an outlier if its gain is too far from the median of the nearby rows, or from the median of all rows. A
    noisy row is allowed to be further away.
    """
    padded = np.pad(curve.gain_db, NEIGHBOUR_ROWS, "reflect")
    nearby_db = np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * NEIGHBOUR_ROWS + 1), axis=1)
    noise_db = ERRORS_ALLOWED * curve.error_db
    is_outlier = np.abs(curve.gain_db - nearby_db) > LARGEST_STEP_DB + noise_db
    return is_outlier | (np.abs(curve.gain_db - np.median(curve.gain_db)) > LARGEST_DEVIATION_DB + noise_db)


def _calibration_file(card: str) -> Path:
    return config_folder() / "calibrations" / f"{hashlib.sha256(card.encode(errors='replace')).hexdigest()[:16]}.csv"


def load_calibration(card: str) -> Curve | None:
    """Return the saved calibration of this sound card, or None if it has none."""
    path = _calibration_file(card)
    return read_calibration(path) if os.path.lexists(path) else None


def save_calibration(card: str, calibration: Curve) -> None:
    """Save the calibration of this sound card in the user's configuration folder."""
    columns = dict(zip(COLUMNS, calibration, strict=True)) | {VERSION_COLUMN: np.full(len(calibration[0]), VERSION)}
    write_atomically(_calibration_file(card), as_csv(columns), makes_folder=True)


def delete_calibration(card: str) -> None:
    """Delete the saved calibration of this sound card, if it has one."""
    try:
        _calibration_file(card).unlink(missing_ok=True)
    except OSError as error:
        raise LowcutError(f"Could not delete “{_calibration_file(card)}”: {explain(error)}.") from error
