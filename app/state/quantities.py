"""Parses and formats numbers with units, such as "1.2 kHz" or "4k7". Every text field and flag uses these parsers."""

import math
import re
import unicodedata
from decimal import Decimal

from ..errors import InvalidValue

LONGEST_TEXT = 64
NOTE_NAMES = ("C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B")
_NOTE = re.compile(r"([a-g])([#♯b♭]?)(-?\d)")
_DIGITS = r"(?:\d{1,3}(?: \d{3})+|\d+)"
_DECIMAL = re.compile(rf"([+-]?)({_DIGITS})?(?:([.,])(\d*))?(?:e([+-]?\d{{1,3}}))?")
_COMMA_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:,\d{3}){2,}|(?:,\d{3})+\.\d*)")


def shorten(text: str) -> str:
    """Truncate the user's text and replace unprintable characters, so that a one-line message can quote it."""
    printable = "".join(character if character.isprintable() else " " for character in text[:LONGEST_TEXT])
    return printable + ("…" if len(text) > LONGEST_TEXT else "")


def _normalise(text: str) -> str:
    """Normalise Unicode, spaces and minus signs before a number is parsed.

    Return "?", which is never a valid number, if the text is too long or has a character such as a superscript. Unicode
    normalisation would otherwise turn "10²" into "102".
    """
    if len(text) > LONGEST_TEXT or any(unicodedata.category(character) == "No" for character in text):
        return "?"
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u200b", " ").replace("\ufeff", " ")
    return " ".join(text.split())


def read_quantity(text: str, unit: str, prefixes: dict[str, int]) -> float | None:
    """Parse a number with an optional prefix and unit, such as "4.7k", "4k7" or "1,2 kHz". Return None if invalid.

    `unit` is a regular expression, and `prefixes` gives each letter's power of ten. An ambiguous number such as "1,200"
    raises InvalidValue.
    """
    body = re.sub(rf" ?(?:{unit})$", "", _normalise(text), flags=re.IGNORECASE)
    letters = "|".join(prefixes) or "(?!)"
    power = 0
    if match := re.fullmatch(rf"(\d+)({letters})(\d+)", body):
        body, power = f"{match[1]}.{match[3]}", prefixes[match[2]]
    elif match := re.fullmatch(rf"(.*?) ?({letters})", body):
        body, power = match[1], prefixes[match[2]]
    if _COMMA_GROUPED.fullmatch(body):
        body = body.replace(",", "")
    match = _DECIMAL.fullmatch(body.lower())
    if not match or not (match[2] or match[4]):
        return None
    sign, whole, point, fraction, exponent = match.groups("")

    def value(digits: str) -> float:  # decimal arithmetic, so that 1.1k is exactly 1100
        return float(Decimal(sign + digits.replace(" ", "")).scaleb(power + int(exponent or 0)))

    number = value(f"{whole or 0}.{fraction}")
    if point == "," and len(fraction) == 3 and re.fullmatch(r"[1-9]\d{0,2}", whole):
        readings = f"{value(whole + fraction):.10g}", f"{number:.10g}"
        raise InvalidValue(f"“{shorten(text)}” could mean {readings[0]} or {readings[1]}. Type one of those.")
    return number


def read_frequency_hz(text: str) -> float | None:
    """Parse a frequency or a note name, and return it in Hz, or None if the text is neither.

    Notes are in equal temperament, with A4 at 440 Hz. The caller checks the range.
    """
    if match := _NOTE.fullmatch(_normalise(text).lower()):
        accidental = {"": 0, "#": 1, "♯": 1}.get(match[2], -1)
        midi_note = NOTE_NAMES.index(match[1].upper()) + accidental + 12 * (int(match[3]) + 1)
        return 440 * 2 ** ((midi_note - 69) / 12)
    return read_quantity(text, "hz|hertz", {"k": 3, "K": 3})


def read_share_of_rate(text: str) -> float | None:
    """Parse a frequency in radians per sample, such as "0.25pi", "3π/4" or "0.5 rad", as a fraction of the sample rate.

    Return None if the text has another form.
    """
    body = _normalise(text).lower()
    if match := re.fullmatch(r"(.*?) ?[*·]? ?(?:pi|π)(?: ?/ ?([1-9]\d*))?(?: ?rad)?", body):
        factor = read_quantity(match[1] or "1", "", {})
        return None if factor is None else factor / int(match[2] or 1) / 2
    omega = read_quantity(body, "rad", {}) if body.endswith("rad") else None
    return None if omega is None else omega / (2 * math.pi)


def read_alpha(text: str) -> float:
    """Parse the filter's coefficient α, such as "0.995", "α = 0.995" or "1−3.1e-9"."""
    body = re.sub("^α ?= ?", "", _normalise(text))
    if match := re.fullmatch(r"(1 ?-|-1 ?\+) ?(.+)", body):
        distance = read_quantity(match[2], "", {})
        alpha = None if distance is None else distance - 1 if "+" in match[1] else 1 - distance
    else:
        alpha = read_quantity(body, "", {})
    if alpha is None or not -1 < alpha < 1:
        raise InvalidValue(f"α must be above −1 and below 1, such as 0.995; got “{shorten(text)}”.")
    return alpha


def format_alpha(alpha: float) -> str:
    """Format α with six decimals, or as its distance from 1 or −1 if six decimals would hide that."""
    if abs(alpha) < 1 - 1e-5:
        return format_number(alpha, ".6f")
    return f"{'1−' if alpha > 0 else '−1+'}{1 - abs(alpha):.1e}".replace("e-0", "e-")


def format_hz(freq_hz: float, digits: int = 4) -> str:
    """Format a frequency in Hz or kHz, rounded to `digits` significant digits."""
    rounded_hz = float(f"{freq_hz:.{digits}g}")
    return f"{rounded_hz / 1000:.10g} kHz" if rounded_hz >= 1000 else f"{rounded_hz:.10g} Hz"


def format_number(value: float, spec: str) -> str:
    """Format a number with a typographic minus sign. A value that rounds to zero never appears as "−0.0"."""
    text = format(value, spec)
    return (format(0, spec) if float(text) == 0 else text).replace("-", "−")


def note_name(freq_hz: float) -> str:
    """Return the name of the nearest musical note, followed by the offset in cents unless that is 0.

    Return "" for a frequency below the lowest note, C0.
    """
    midi_note = 69 + 12 * math.log2(freq_hz / 440)
    if (nearest := round(midi_note)) < 12:
        return ""
    cents = round(100 * (midi_note - nearest))
    return f"{NOTE_NAMES[nearest % 12]}{nearest // 12 - 1}" + (f" {format_number(cents, '+d')} ct" if cents else "")


def format_percent(share: float) -> str:
    """Format a fraction as a percentage with a sign, such as "+1.5 %"."""
    return format_number(100 * share, "+.2f" if abs(share) < 0.01 else "+.1f").replace("+0.00", "0.00") + " %"


def format_time(time_s: float) -> str:
    """Format a duration as m:ss, or as h:mm:ss from one hour on."""
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"


def format_slope(order: int, unit: str = "dB an octave") -> str:
    return f"{6 * order} {unit}"


# "m" is not accepted for ohms. It means milli, but people who type it usually mean mega.
_OHM_PREFIXES = {"R": 0, "r": 0, "k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "MEG": 6}
_FARAD_PREFIXES = {"p": -12, "P": -12, "n": -9, "N": -9, "u": -6, "U": -6, "μ": -6, "m": -3}
_PREFIX_LETTERS = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


def read_resistance_ohm(text: str) -> float:
    """Parse a resistance, such as "470" or "4k7". Raise InvalidValue if it is invalid or out of range."""
    value = read_quantity(text, "ohms?|Ω", _OHM_PREFIXES)
    if value is None or not 1 <= value <= 1e9:
        raise InvalidValue(f"R must be from 1 Ω to 1000 MΩ, such as 470, 4.7k, 4k7 or 1M; got “{shorten(text)}”.")
    return value


def read_capacitance_farad(text: str) -> float:
    """Parse a capacitance, such as "100n" or "2.2 µF". Raise InvalidValue if it is invalid or out of range."""
    # On old capacitors and schematics, "mf" means microfarads. Only the SI spelling of 1 mF or more is certain.
    match = re.fullmatch(r"(.*?) ?(mfd?)", _normalise(text), re.IGNORECASE)
    if match and (number := read_quantity(match[1], "", {})) and not (match[2] == "mF" and number >= 1):
        raise InvalidValue(
            f"“{shorten(text)}” could mean {number:.10g} µF, as on old parts, or {number:.10g} millifarads, "
            f"which is {1000 * number:.10g} µF. Type {number:.10g}u or {1000 * number:.10g}u."
        )
    value = read_quantity(text, "f|farads?", _FARAD_PREFIXES)
    if value is None or not 1e-12 <= value <= 0.1:
        raise InvalidValue(f"C must be from 1 pF to 100 mF, such as 100n, 4n7, 2.2u or 470p; got “{shorten(text)}”.")
    return value


def format_part(value: float, unit: str) -> str:
    """Format a resistance or a capacitance with an SI prefix, such as "4.7 kΩ"."""
    rounded = float(f"{value:.4g}")
    power = min(max(3 * math.floor(math.log10(rounded) / 3 + 1e-9), -12), 9)
    return f"{rounded / 10**power:.4g} {_PREFIX_LETTERS[power]}{unit}"
