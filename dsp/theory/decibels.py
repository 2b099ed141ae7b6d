"""Converts to and from decibels. Levels are clamped at FLOOR_DB, so that silence is not −∞."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

FLOOR_DB = -200.0


def power_to_db(power: ArrayLike) -> NDArray[np.float64]:
    return 10 * np.log10(np.maximum(power, 10 ** (FLOOR_DB / 10)))


def amplitude_to_db(amplitude: ArrayLike) -> NDArray[np.float64]:
    return power_to_db(np.abs(amplitude) ** 2)


def db_to_amplitude(level_db: float) -> float:
    return 10 ** (level_db / 20)
