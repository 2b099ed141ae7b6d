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
from ...dsp.measuring.fit import LEAST_BANDS
from ..errors import LowcutError
from ..system.folders import config_folder
from ..system.whole_files import explain, write_whole
from .stored_text import BadFile, read_text

COLUMNS = ["frequency_hz", "gain_db", "phase_deg", "coherence", "gain_error_db"]


def as_csv(columns: Mapping[str, NDArray]) -> bytes:
    """A NaN is an empty cell."""
    rows = (["" if np.isnan(cell) else f"{cell:.6f}" for cell in row] for row in zip(*columns.values(), strict=True))
    csv.writer(text := io.StringIO()).writerows([list(columns), *rows])
    return text.getvalue().encode()


def curve_csv(curve: Curve) -> bytes:
    return as_csv(dict(zip(COLUMNS, curve, strict=True)))


def read_curve(path: Path) -> Curve:
    """By its headings, so that it may have been through a spreadsheet."""
    try:
        lines = [line for line in read_text(path).splitlines() if line.strip(" ,;\t")]
        table = _read_table(lines)
        if len(table) < LEAST_BANDS or not np.all(np.diff(table[:, 0], prepend=0) > 0):
            raise BadFile(f"it needs {LEAST_BANDS} rows or more, with rising frequencies")
    except (BadFile, csv.Error) as error:
        raise LowcutError(f"“{path}” is not a curve as “lowcut measure --csv” writes it: {error}.") from error
    return Curve(*table.T)


def _read_table(lines: list[str]) -> NDArray:
    separator = max(",;\t", key="".join(lines[:1]).count)
    heading, *rows = csv.reader(lines or [""], delimiter=separator)
    names = [name.strip().lower() for name in heading]
    if missing := [name for name in COLUMNS if name not in names]:
        raise BadFile(f"its first line has no heading “{missing[0]}”")
    table = np.full((len(rows), len(COLUMNS)), np.nan)
    for number, row in enumerate(rows):
        with contextlib.suppress(ValueError, IndexError):
            table[number] = [float(row[names.index(name)].replace(",", ".")) for name in COLUMNS]
        if not np.isfinite(table[number]).all():
            raise BadFile(f"row {number + 2} has a cell that is no number")
    return table


def _calibration_file(card: str) -> Path:
    return config_folder() / "calibrations" / f"{hashlib.sha256(card.encode(errors='replace')).hexdigest()[:16]}.csv"


def kept_calibration(card: str) -> Curve | None:
    return read_curve(path) if os.path.lexists(path := _calibration_file(card)) else None


def keep_calibration(card: str, calibration: Curve) -> None:
    write_whole(_calibration_file(card), curve_csv(calibration), makes_folder=True)


def forget_calibration(card: str) -> None:
    try:
        _calibration_file(card).unlink(missing_ok=True)
    except OSError as error:
        raise LowcutError(f"Could not delete “{_calibration_file(card)}”: {explain(error)}.") from error
