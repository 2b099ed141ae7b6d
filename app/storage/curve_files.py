"""A measured curve as CSV, and the calibration that is kept for each sound card in that form."""

import csv
import hashlib
import io
import os
from pathlib import Path

import numpy as np

from ...dsp.measuring.curve import Curve
from ...dsp.measuring.fit import LEAST_BANDS
from ..errors import LowcutError
from ..system.folders import config_folder
from ..system.whole_files import explain, write_whole
from .stored_text import BadFile, read_text

COLUMNS = ["frequency_hz", "gain_db", "phase_deg", "coherence", "gain_error_db"]


def write_curve(path: Path, curve: Curve, makes_folder: bool = False) -> None:
    text = io.StringIO()
    csv.writer(text).writerows([COLUMNS, *([f"{cell:.6f}" for cell in row] for row in zip(*curve, strict=True))])
    write_whole(path, text.getvalue().encode(), makes_folder)


def read_curve(path: Path) -> Curve:
    try:
        heading, *rows = filter(None, csv.reader(read_text(path).splitlines()))
        table = np.array(rows, float).reshape(len(rows), len(COLUMNS))
        is_ordered = np.all(np.diff(table[:, 0], prepend=0) > 0)
        if heading != COLUMNS or len(rows) < LEAST_BANDS or not (np.isfinite(table).all() and is_ordered):
            raise ValueError
    except BadFile as error:
        raise LowcutError(f"The curve “{path}” cannot be used: {error}.") from error
    except (ValueError, csv.Error) as error:
        raise LowcutError(f"“{path}” is not a curve as “lowcut measure --csv” writes it.") from error
    return Curve(*table.T)


def _calibration_file(card: str) -> Path:
    return config_folder() / "calibrations" / f"{hashlib.sha256(card.encode(errors='replace')).hexdigest()[:16]}.csv"


def kept_calibration(card: str) -> Curve | None:
    return read_curve(path) if os.path.lexists(path := _calibration_file(card)) else None


def keep_calibration(card: str, wires: Curve) -> None:
    write_curve(_calibration_file(card), wires, makes_folder=True)


def forget_calibration(card: str) -> None:
    try:
        _calibration_file(card).unlink(missing_ok=True)
    except OSError as error:
        raise LowcutError(f"Could not delete “{_calibration_file(card)}”: {explain(error)}.") from error
