"""Exports the filter as source code, or as the configuration of another program."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...dsp.theory.design import Coefficients
from ..state.arithmetic import FLOAT64, Arithmetic
from ..state.declarations import CUTOFF, METHOD
from ..state.value_types import Values
from . import effect_chains, sound_systems
from .c_code import write_c


def _python(title: str, b0: float, alpha: float) -> str:
    return f'''# {title}
B0 = {b0!r}
ALPHA = {alpha!r}


def highpass(samples):
    """y[n] = B0 * (x[n] - x[n-1]) + ALPHA * y[n-1]"""
    filtered = []
    x1 = y1 = 0.0
    for x in map(float, samples):  # integers could overflow, and float32 is not precise enough
        y1 = B0 * (x - x1) + ALPHA * y1
        x1 = x
        filtered.append(y1)
    return filtered
'''


def _octave(title: str, b0: float, alpha: float) -> str:
    return f"""% {title}
b = [{b0!r}, {-b0!r}];
a = [1, {-alpha + 0.0!r}];
highpass = @(x) filter(b, a, double(x));
"""


def _python_sections(title: str, rows: list[str]) -> str:
    table = "".join(f"    ({row}),\n" for row in rows)
    return f"""# {title}
SECTIONS = [
{table}]


def highpass(samples):
    filtered = [float(x) for x in samples]  # integers could overflow, and float32 is not precise enough
    for b0, b1, b2, _, a1, a2 in SECTIONS:
        s1 = s2 = 0.0
        for n, x in enumerate(filtered):
            filtered[n] = y = b0 * x + s1
            s1, s2 = b1 * x - a1 * y + s2, b2 * x - a2 * y
    return filtered
"""


def _octave_sections(title: str, rows: list[str]) -> str:
    table = "".join(f"  {row};\n" for row in rows)
    call = "double(x)"
    for number in range(1, len(rows) + 1):
        call = f"filter(sos({number}, 1:3), sos({number}, 4:6), {call})"
    return f"% {title}\nsos = [\n{table}];\nhighpass = @(x) {call};\n"


SECTION_WRITERS = {"python": _python_sections, "octave": _octave_sections}
WRITERS: dict[str, Callable[[str, float, float], str]] = {"python": _python, "octave": _octave}


def _title(coefficients: Coefficients, values: Values) -> str:
    """Return the one-line description of the filter for the comment at the top of exported code."""
    actual_hz, rate = coefficients.cutoff_hz, coefficients.sample_rate
    truth = "never reaches -3 dB" if actual_hz is None else f"-3 dB at {actual_hz:.7g} Hz"
    if coefficients.is_plain:
        return f"First-order high-pass for {values[CUTOFF]:.7g} Hz at {rate:.7g} Hz, {values[METHOD]}: {truth}."
    high_cut = ", then a high cut" if coefficients.lowpass_k != 1 else ""
    return f"High-pass of order {coefficients.order} at {rate:.7g} Hz ({truth}){high_cut}."


def write_for_any_rate(language: str, values: Values) -> str | None:
    """Return the filter as code that works at any sample rate, or None if `language` cannot express that."""
    writers = {"sox": effect_chains.sox_at_any_rate, "ffmpeg": effect_chains.ffmpeg_at_any_rate}
    return writers[language](values) if language in writers else None


def write_code(
    language: str,
    values: Values,
    coefficients: Coefficients,
    impulse_file: Path | None = None,
    arithmetic: Arithmetic = FLOAT64,
    prefix: str = "",
) -> str:
    """Return the filter with these `values` and `coefficients` as code or configuration in `language`.

    The result is plain ASCII, and its only variable parts are numbers and the method's name. The one exception is the
    path `impulse_file`, which PipeWire's configuration may contain. `arithmetic` and the names' `prefix` apply to C.
    """
    sample_rate, rounded = coefficients.sample_rate, arithmetic.realise(coefficients)
    title = _title(replace(coefficients, alpha=rounded.alpha) if rounded else coefficients, values)
    match language:
        case "sox":
            return effect_chains.sox_at_one_rate(coefficients)
        case "ffmpeg":
            return effect_chains.ffmpeg_at_one_rate(coefficients)
        case "pipewire":
            return sound_systems.pipewire_microphone(title, values, sample_rate, impulse_file)
        case "equalizer-apo":
            return sound_systems.equalizer_apo(title, values, sample_rate)
        case "c":
            return write_c(title, coefficients, rounded, prefix)
    if not coefficients.is_plain:
        return SECTION_WRITERS[language](title, [", ".join(map(repr, row)) for row in coefficients.sections])
    return WRITERS[language](title, coefficients.b0, coefficients.alpha)
