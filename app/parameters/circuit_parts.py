"""Resistances and capacitances, as they are printed on parts and in catalogues."""

import math

from ..errors import InvalidValue
from .quantities import read_quantity, shorten

# No "m" for ohms: it would be milli, and is usually meant as mega.
_OHM_PREFIXES = {"R": 0, "r": 0, "k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "MEG": 6}
_FARAD_PREFIXES = {"p": -12, "P": -12, "n": -9, "N": -9, "u": -6, "U": -6, "μ": -6, "m": -3}
_PREFIX_LETTERS = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


def read_resistance_ohm(text: str) -> float:
    value = read_quantity(text, "ohms?|Ω", _OHM_PREFIXES)
    if value is None or not 1 <= value <= 1e9:
        raise InvalidValue(f"R must be from 1 Ω to 1000 MΩ, such as 470, 4.7k, 4k7 or 1M; got “{shorten(text)}”.")
    return value


def read_capacitance_farad(text: str) -> float:
    value = read_quantity(text, "f|farads?", _FARAD_PREFIXES)
    if value is None or not 1e-12 <= value <= 0.1:
        raise InvalidValue(f"C must be from 1 pF to 100 mF, such as 100n, 4n7, 2.2u or 470p; got “{shorten(text)}”.")
    return value


def format_part(value: float, unit: str) -> str:
    rounded = float(f"{value:.4g}")
    power = min(max(3 * math.floor(math.log10(rounded) / 3 + 1e-9), -12), 9)
    return f"{rounded / 10**power:.4g} {_PREFIX_LETTERS[power]}{unit}"
